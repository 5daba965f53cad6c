"""Reads the Learn tab's lessons, which are Markdown files, and turns them into HTML.

A lesson has four things beyond plain Markdown:

- A link to the app, such as `[Run it](?preset=heat)`, becomes a button that sets up that run.
- A heading that begins with "Answer" is folded away with its section.
- A paragraph such as "Controls: h_t, eps0" becomes a copy of those controls.
- LaTeX between `$`, `$$`, `\\(` or `\\[` delimiters is typeset in the browser.
"""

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

from rdviz.files.folders import files_in, readable_stem
from rdviz.resources import ASSETS
from solver.backend.reading import encoding_of

log = logging.getLogger(__name__)

SUFFIXES = (".md", ".markdown")
_FORMULA = re.compile(
    r"""
      \$\$ (?P<display_dollars>.+?) \$\$
    | \\\[ (?P<display_brackets>.+?) \\\]
    | \\\( (?P<inline_brackets>.+?) \\\)
      # As in Pandoc, a single $ has no space on its inner side and no digit after it, so "$5 or $6" stays text.
    | \$ (?P<inline_dollars>[^\s$](?:[^$]*[^\s$\\])?) \$ (?!\d)
    """,
    re.DOTALL | re.VERBOSE,
)
_DISPLAYED = ("display_dollars", "display_brackets")
_CONTROLS = re.compile(r"controls:\s*(\w+(?:[\s,]+\w+)*)\.?", re.IGNORECASE)
_ANSWER = re.compile(r"answers?\b", re.IGNORECASE)
_HEADING_TOKENS = 3  # the parser gives a heading as its opening tag, its text and its closing tag
_CODE_INDENT = 4  # Markdown takes a line that is indented this far for code


@dataclass(frozen=True)
class Lesson:
    title: str
    html: str
    name: str = ""
    """The file's name without its suffix. A link to the page can open the lesson by this name."""


def load_lessons() -> list[Lesson]:
    """Return the built-in lessons, and then any in the folder that the environment variable RDVIZ_LESSONS names.

    The files are read for each browser tab, so a teacher's edits show without a restart.
    """
    lessons = [_read(path) for path in files_in(ASSETS / "lessons", SUFFIXES)]
    if folder := os.environ.get("RDVIZ_LESSONS"):
        lessons += _lessons_in(folder)
    return lessons


def _lessons_in(folder: str) -> list[Lesson]:
    """Return the lessons in a teacher's folder or, if it gives none, one lesson that says why."""
    try:
        paths = files_in(Path(folder).expanduser(), SUFFIXES)
    except OSError as error:
        reason = str(error.strerror).lower()
    else:
        if paths:
            return [_read(path) for path in paths]
        reason = "it holds no .md file"
    log.warning("RDVIZ_LESSONS names %s, which gave no lessons: %s", folder, reason)
    text = f"The folder that `RDVIZ_LESSONS` names gave none: {reason}. The server's log has its path."
    return [parse_lesson(text, "Your lessons were not found")]


def _read(path: Path) -> Lesson:
    name = readable_stem(path)
    try:
        return parse_lesson(_decode(path.read_bytes(), path), name)
    except (OSError, UnicodeError) as error:
        log.warning("The lesson %s could not be read: %s", path, error)
        return parse_lesson("This lesson could not be read. Save it as UTF-8 text.", name)


def _decode(data: bytes, path: Path) -> str:
    """Decode a file as any common editor may have saved it. Binary and rich-text files raise UnicodeError."""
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
    """Turn Markdown into a lesson. Its title is the opening heading or, without one, `name`."""
    tokens = _MARKDOWN.parse(text)
    heading = ""
    if tokens and tokens[0].type == "heading_open":
        heading = "".join(part.content for part in tokens[1].children or ())
        tokens = tokens[_HEADING_TOKENS:]
    for token in tokens:
        for child in token.children or ():
            if child.type == "link_open":
                _adapt_link(child)
    return Lesson(heading or name, "".join(_sections(tokens)), name)


def _adapt_link(link: Token) -> None:
    """Make a link to the app into a button, and have any other link open in a new tab."""
    address, _, query = str(link.attrs["href"]).partition("?")
    if query and (not address or address.endswith("/app")):
        link.attrs = {"href": f"?{query}", "class": "button setup", "role": "button"}
    else:
        link.attrs |= {"target": "_blank", "rel": "noopener"}


def _sections(tokens: list[Token]) -> Iterator[str]:
    """Yield the HTML of each heading with the text that follows it. An answer's section is folded away."""
    while tokens:
        is_answer = tokens[0].type == "heading_open" and bool(_ANSWER.match(tokens[1].content))
        end = _section_end(tokens, with_subsections=is_answer)
        if is_answer:
            summary = _html(tokens[1:2])
            yield f'<details class="answer"><summary>{summary}</summary>{_html(tokens[_HEADING_TOKENS:end])}</details>'
        else:
            yield _html(tokens[:end])
        tokens = tokens[end:]


def _section_end(tokens: list[Token], *, with_subsections: bool) -> int:
    """Return the index of the heading that ends the section which `tokens` begins with."""
    for index, token in enumerate(tokens[1:], start=1):
        is_heading = token.type == "heading_open" and token.level == 0  # not one inside a list or a quotation
        is_subsection = token.tag > tokens[0].tag  # as "h3" > "h2"
        if is_heading and not (with_subsections and is_subsection):
            return index
    return len(tokens)


def _html(tokens: Sequence[Token]) -> str:
    """Render tokens. A "Controls: …" paragraph becomes an empty one, which the page's script fills."""
    for opening, inline in pairwise(tokens):
        if opening.type == "paragraph_open" and (controls := _CONTROLS.fullmatch(inline.content)):
            opening.attrs = {"data-controls": " ".join(re.findall(r"\w+", controls[1]))}
            inline.children = []
    return str(_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}))


def _read_formula(state: StateInline, silent: bool) -> bool:
    """A markdown-it rule for a formula within a paragraph. With `silent`, a rule matches but adds no token."""
    match = _FORMULA.match(state.src, state.pos, state.posMax)
    if not match:
        return False
    if not silent:
        token = state.push("formula", "span", 0)
        token.content = match[str(match.lastgroup)]
        token.info = "displayed" if match.lastgroup in _DISPLAYED else ""
    state.pos = match.end()
    return True


def _read_displayed(state: StateBlock, first_line: int, end_line: int, silent: bool) -> bool:
    """A markdown-it rule for a formula on lines of its own, where a leading minus or a lone = is not Markdown."""
    if state.sCount[first_line] - state.blkIndent >= _CODE_INDENT:
        return False
    start = state.bMarks[first_line] + state.tShift[first_line]  # the line's first character that is not a space
    match = _FORMULA.match(state.src, start, state.eMarks[end_line - 1])
    if not match or match.lastgroup not in _DISPLAYED:
        return False
    rest_of_line = state.src[match.end() :].partition("\n")[0]
    if rest_of_line.strip():
        return False
    if not silent:
        state.line = first_line + match[0].count("\n") + 1
        token = state.push("formula", "span", 0)
        with_delimiters = state.getLines(first_line, state.line, state.blkIndent, False).strip()
        token.content = with_delimiters[2:-2]
        token.info = "displayed"
    return True


def _formula_html(_renderer: Any, tokens: Sequence[Token], index: int, *_: Any) -> str:
    """Render a formula as its LaTeX source, which the page's script typesets."""
    return f'<span class="math {tokens[index].info}" role="math">{escape(tokens[index].content)}</span>'


# Raw HTML is shown as text, and there are no pictures, which could come from another host.
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
_MARKDOWN.inline.ruler.before("escape", "formula", _read_formula)
_MARKDOWN.block.ruler.before("table", "displayed", _read_displayed, {"alt": ["paragraph"]})
_MARKDOWN.add_render_rule("formula", _formula_html)
