"""The gallery: every equation as a card, with a picture and a sentence, under its subject.

The cards are sent when the gallery opens. So they do not slow the first page, and a teacher's edits show at once.
"""

import base64
import logging
import os
from pathlib import Path

from rdviz.engine.deferred import require_compiled
from rdviz.files.examples import example_files, example_settings, load_example, picture_beside
from rdviz.files.folders import readable_stem
from rdviz.files.thumbnail import thumbnail_of_file
from rdviz.resources import ASSETS
from rdviz.run.scenario import checked
from rdviz.settings import SYSTEMS, TITLES, Settings
from solver.backend.problems import PRESETS, Example, Preset

log = logging.getLogger(__name__)

Card = dict[str, str]
"""A card's "subject", "title", "sentence" and "picture", and the "preset" or the teacher's "file" that it runs.

A card that runs neither reports a mistake.
"""

PAPER = "From the paper"
TEACHER = "From your teacher"
OWN = "Your own"
SUBJECTS = ("Phases", "Patterns", "Waves", "Shapes", "Fluids and fields", "Populations", "Noise", "Heat and diffusion")
"""The order of the headings, after the paper's and the teacher's."""
_ENTRIES: dict[str, Preset | Example] = {**PRESETS, **SYSTEMS}
IN_GALLERY = {name: entry for name, entry in _ENTRIES.items() if entry.subject}
SHORT_LIST = {
    PAPER: [name for name, entry in IN_GALLERY.items() if entry.subject == PAPER],
    "Favourites": ["gray-scott", "schnakenberg", "fitzhugh-nagumo", "heat"],
    OWN: ["system"],
}
"""The presets that the selector lists from the start, under its headings. Another joins them once it has been run."""
UNLISTED = [name for name in TITLES if not any(name in names for names in SHORT_LIST.values())]


def cards_by_subject() -> list[tuple[str, list[Card]]]:
    """Each heading of the gallery with its cards."""
    teachers = _teachers_cards()
    new_subjects = [card["subject"] for card in teachers if card["subject"] not in (*SUBJECTS, OWN)]
    groups: dict[str, list[Card]] = {subject: [] for subject in (PAPER, *new_subjects, *SUBJECTS)}
    for card in (*map(_built_in_card, IN_GALLERY), *teachers):
        groups.setdefault(card["subject"], []).append(card)
    return [(subject, cards) for subject, cards in groups.items() if cards]


def teachers_settings(file: str) -> Settings:
    """The settings of the teacher's example on a card. The browser's text is only ever compared with files' names."""
    try:
        path = next((path for path in _teachers_files() if _name(path) == file), None)
        if path is None:
            raise ValueError("it is no longer in the folder")
        settings = example_settings(path)
        require_compiled(settings)
        return checked(settings)
    except ValueError as error:
        raise ValueError(f"The example {file[:80]} cannot be run: {error}") from None


def _built_in_card(name: str) -> Card:
    entry = IN_GALLERY[name]
    path = ASSETS / "gallery" / f"{name}.webp"
    picture = _data_url(path.read_bytes()) if path.exists() else ""
    words = {"subject": entry.subject, "title": entry.title, "sentence": entry.sentence}
    return words | {"picture": picture, "preset": name}


def _teachers_files() -> list[Path]:
    folder = os.environ.get("RDVIZ_EXAMPLES")
    return example_files(Path(folder)) if folder else []


def _teachers_cards() -> list[Card]:
    try:
        return [_teachers_card(path) for path in _teachers_files()]
    except ValueError as error:
        log.warning("RDVIZ_EXAMPLES names %s, which gave no examples: %s", os.environ["RDVIZ_EXAMPLES"], error)
        reason = f"The folder that RDVIZ_EXAMPLES names gave none: {error}. The server's log has its path."
        return [{"subject": TEACHER, "title": "No examples were found", "sentence": reason}]


def _teachers_card(path: Path) -> Card:
    try:
        example, _ = load_example(path)
    except ValueError as error:
        log.warning("The example %s could not be read: %s", path, error)
        return {"subject": TEACHER, "title": _name(path), "sentence": f"This file could not be read: {error}"}
    known = {subject.lower(): subject for subject in SUBJECTS}
    subject = known.get(example.subject.lower(), example.subject or TEACHER)
    card = {"subject": subject, "title": example.title, "sentence": example.sentence, "file": _name(path)}
    if picture := picture_beside(path):
        try:
            card["picture"] = _data_url(thumbnail_of_file(picture))
        except OSError as error:
            log.warning("The picture %s could not be read: %s", picture, error)
    return card


def _name(path: Path) -> str:
    return readable_stem(path) + path.suffix


def _data_url(webp: bytes) -> str:
    return "data:image/webp;base64," + base64.b64encode(webp).decode()
