"""A comparison as text for a link: `auto;imex,h_t=0.01;duration=2`. An entry names what differs from the run."""

from collections.abc import Sequence

from rdviz.engine.bench import KNOBS
from rdviz.engine.race import MAX_LANES
from rdviz.page.run.controls import unavailable_methods
from rdviz.run.scenario import checked, problem_for
from rdviz.settings import CONTEST_OPTIONS, Contest, Settings
from rdviz.settings.kinds import shorten

ENTRY_KNOBS = (*KNOBS, "rtol")
OWN = ("order", *ENTRY_KNOBS)


def write_entries(entries: Sequence[Settings], choices: Contest, base: Settings) -> str:
    parts = []
    for entry in entries:
        own = [f"{name}={value}" for name, value in entry.differences(base).items() if name in OWN]
        parts.append(",".join(["auto" if entry.method == "pdhg" and entry.auto else entry.method, *own]))
    return ";".join([*parts, f"duration={choices.duration}"])


def read_entries(text: str, choices: Contest, base: Settings) -> tuple[tuple[Settings, ...], Contest]:
    """The entries, and `choices` with the duration if there is one. ValueError names what is wrong."""
    entries: list[Settings] = []
    for part in filter(None, text.replace(" ", "").split(";")):
        if part.startswith("duration="):
            choices = choices.changed(duration=part.removeprefix("duration="))
        elif len(entries) == MAX_LANES:
            raise ValueError(f"at most {MAX_LANES} can race")
        else:
            entries.append(_entry(part, base))
    return tuple(entries), choices


def _entry(text: str, base: Settings) -> Settings:
    method, *pairs = text.split(",")
    auto = CONTEST_OPTIONS["method"].parse(method) == "auto"
    if reason := unavailable_methods(problem_for(base)).get(method):
        raise ValueError(f"{method} does not apply here: {reason.rstrip('.')}")
    values = {name: value for name, _, value in (pair.partition("=") for pair in pairs)}
    if unknown := [name for name in values if name not in OWN]:
        raise ValueError(f"an entry can set {', '.join(OWN)}, but not “{shorten(unknown[0])}”")
    return checked(base.changed(method="pdhg" if auto else method, auto=auto, **values))
