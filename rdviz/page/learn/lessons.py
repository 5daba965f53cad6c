"""Lessons: Markdown files in which a link to the app becomes a button that sets up the demonstration."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.rules_inline import StateInline
from markdown_it.token import Token

from rdviz.resources import ASSETS
from solver.backend.reading import encoding_of

log = logging.getLogger(__name__)

SUFFIXES = (".md", ".markdown")
# As in Pandoc, a single $ hugs its formula and no digit follows the last, which leaves "$5 or $6" as text.
_FORMULA = re.compile(
    r"\$\$(?P<a>.+?)\$\$|\\\[(?P<b>.+?)\\\]|\\\((?P<c>.+?)\\\)|\$(?P<d>[^\s$](?:[^$]*[^\s$\\])?)\$(?!\d)", re.DOTALL
)
_CONTROLS = re.compile(r"controls:\s*(\w+(?:[\s,]+\w+)*)\.?", re.IGNORECASE)
_ANSWER = re.compile(r"answers?\b", re.IGNORECASE)


@dataclass(frozen=True)
class Lesson:
    title: str
    html: str
    name: str = ""
    """The file's, less its suffix; a link opens the lesson by it."""


def load_lessons() -> list[Lesson]:
    """Those in the assets and then in the folder RDVIZ_LESSONS, by file name. Read for each tab, so edits show."""
    lessons = [_read(path) for path in _files_in(ASSETS / "lessons")]
    if folder := os.environ.get("RDVIZ_LESSONS"):
        try:
            own, trouble = _files_in(Path(folder).expanduser()), "it holds no .md file"
        except OSError as error:
            own, trouble = [], str(error.strerror).lower()
        if not own:
            log.warning("RDVIZ_LESSONS names %s, which gave no lessons: %s", folder, trouble)
            text = f"The folder that `RDVIZ_LESSONS` names gave none: {trouble}. The server's log has its path."
            lessons.append(parse_lesson(text, "Your lessons were not found"))
        lessons += map(_read, own)
    return lessons


def _files_in(folder: Path) -> list[Path]:
    """With 2 before 10, and without what macOS and editors leave beside a file."""
    paths = [path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and path.name[0] not in ".~"]
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.lower()))


def _read(path: Path) -> Lesson:
    name = os.fsencode(path.stem).decode(errors="replace")
    try:
        return parse_lesson(_decode(path.read_bytes(), path), name)
    except (OSError, UnicodeError) as error:
        log.warning("The lesson %s could not be read: %s", path, error)
        return parse_lesson("This lesson could not be read. Save it as UTF-8 text.", name)


def _decode(data: bytes, path: Path) -> str:
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeError:
        if encoding != "utf-8":
            raise
        log.warning("The lesson %s is not UTF-8, so it was read as Windows-1252.", path)
        text = data.decode("cp1252")
    if "\0" in text or text.startswith("{\\rtf"):
        raise UnicodeError("it is not plain text")
    return text.removeprefix("\ufeff")


def parse_lesson(text: str, name: str) -> Lesson:
    """The title is the opening heading, or else `name`."""
    title, tokens = name, _MARKDOWN.parse(text)
    if tokens and tokens[0].type == "heading_open":
        title, tokens = "".join(part.content for part in tokens[1].children or ()) or name, tokens[3:]
    for link in (child for token in tokens for child in token.children or () if child.type == "link_open"):
        address, _, query = str(link.attrs["href"]).partition("?")
        if query and (not address or address.endswith("/app")):
            link.attrs = {"href": f"?{query}", "class": "button setup", "role": "button"}
        else:
            link.attrs |= {"target": "_blank", "rel": "noopener"}
    return Lesson(title, "".join(_sections(tokens)), name)


def _sections(tokens: list[Token]) -> Iterator[str]:
    """HTML for each heading with what follows it. An answer is folded, with any lesser headings within it."""
    while tokens:
        first = tokens[0]
        folded = first.type == "heading_open" and _ANSWER.match(tokens[1].content)
        heads = (i for i, token in enumerate(tokens) if i and token.type == "heading_open" and not token.level)
        end = next((i for i in heads if not folded or tokens[i].tag <= first.tag), len(tokens))
        if folded:
            yield f'<details class="answer"><summary>{_html(tokens[1:2])}</summary>{_html(tokens[3:end])}</details>'
        else:
            yield _html(tokens[:end])
        tokens = tokens[end:]


def _html(tokens: Sequence[Token]) -> str:
    for opening, inline in pairwise(tokens):
        if opening.type == "paragraph_open" and (named := _CONTROLS.fullmatch(inline.content)):
            opening.attrs, inline.children = {"data-controls": " ".join(re.findall(r"\w+", named[1]))}, []
    return str(_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}))


def _read_formula(state: StateInline, silent: bool) -> bool:
    if not (found := _FORMULA.match(state.src, state.pos, state.posMax)):
        return False
    if not silent:
        token = state.push("formula", "span", 0)
        token.content, token.info = found[str(found.lastgroup)], "displayed" * (found.lastgroup in ("a", "b"))
    state.pos = found.end()
    return True


def _read_displayed(state: StateBlock, first: int, end: int, silent: bool) -> bool:
    """A formula on lines of its own, where a leading minus or a lone = must not be taken for Markdown's."""
    start = state.bMarks[first] + state.tShift[first]
    found = (
        _FORMULA.match(state.src, start, state.eMarks[end - 1]) if state.sCount[first] - state.blkIndent < 4 else None
    )
    if not found or found.lastgroup not in ("a", "b") or state.src[found.end() :].partition("\n")[0].strip():
        return False
    if not silent:
        state.line = first + found[0].count("\n") + 1
        token = state.push("formula", "span", 0)
        token.content = state.getLines(first, state.line, state.blkIndent, False).strip()[2:-2]
        token.info = "displayed"
    return True


def _formula_html(_renderer: Any, tokens: Sequence[Token], index: int, *_: Any) -> str:
    """The source, which the page's script typesets."""
    return f'<span class="math {tokens[index].info}" role="math">{escape(tokens[index].content)}</span>'


# Raw HTML is shown as text, and there are no pictures, which could come from another host.
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
_MARKDOWN.inline.ruler.before("escape", "formula", _read_formula)
_MARKDOWN.block.ruler.before("table", "displayed", _read_displayed, {"alt": ["paragraph"]})
_MARKDOWN.add_render_rule("formula", _formula_html)
