"""Lessons: Markdown files in which a link to the app becomes a button that sets up the demonstration."""

import logging
import os
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

from rdviz.resources import ASSETS
from solver.fields.encodings import encoding_of

log = logging.getLogger(__name__)

# Raw HTML is shown as text, and there are no pictures, which could come from another host.
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")


@dataclass(frozen=True)
class Lesson:
    title: str
    html: str


def load_lessons() -> list[Lesson]:
    """Those in the assets and then in the folder RDVIZ_LESSONS, by file name. Read for each tab, so edits show."""
    folders = [ASSETS / "lessons", *map(Path, filter(None, [os.environ.get("RDVIZ_LESSONS")]))]
    lessons = []
    for path in (path for folder in folders for path in sorted(folder.glob("*.md"))):
        try:
            lessons.append(parse_lesson(_decode(path.read_bytes()), path.stem))
        except (OSError, UnicodeError) as error:
            log.warning("The lesson %s could not be read: %s", path, error)
            lessons.append(parse_lesson("This lesson could not be read. Save it as UTF-8 text.", path.stem))
    return lessons


def _decode(data: bytes) -> str:
    return data.decode(encoding_of(data)).removeprefix("\ufeff")


def parse_lesson(text: str, name: str) -> Lesson:
    """The title is the opening heading, or else `name`."""
    tokens = _MARKDOWN.parse(text)
    if tokens and tokens[0].type == "heading_open":
        name, tokens = tokens[1].content, tokens[3:]
    for link in (child for token in tokens for child in token.children or () if child.type == "link_open"):
        address, _, query = str(link.attrs["href"]).partition("?")
        if query and (not address or address.endswith("/app")):
            link.attrs = {"href": f"?{query}", "class": "button setup", "role": "button"}
        else:
            link.attrs |= {"target": "_blank", "rel": "noopener"}
    return Lesson(name, _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}))
