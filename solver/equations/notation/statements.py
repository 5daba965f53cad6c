"""Cuts a system's text into statements, each of which remembers its line and column for error messages."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from solver.checks import BadArgument
from solver.expressions.spellings import DASHES

MAX_TEXT = 4000  # characters
# An arithmetic sign that continues the previous line.
_CONTINUES = re.compile(rf"\s*[-+*/{DASHES}](?![^<≤=(]*(?:<=?|≤)\s*[xy]\s*[<≤])")  # but -1 < x < 1 stands alone


class Statement(NamedTuple):
    """A piece of the text, with its position."""

    line: int
    column: int
    """How many characters of the line come before it."""
    text: str

    def mistake(self, complaint: str) -> BadArgument:
        """Return an error, for the caller to raise, that names this statement's line."""
        return BadArgument("system", f": line {self.line}: {complaint}")

    def part(self, match: re.Match[str], group: str) -> "Statement":
        """Return the piece of this statement that `group` of `match` covers."""
        return Statement(self.line, self.column + match.start(group), match[group])


def statements(text: str) -> Iterator[Statement]:
    """Yield the statements of `text`. Each ends with its line, or at a comma or semicolon outside brackets."""
    if len(text) > MAX_TEXT:
        raise BadArgument("system", f"is too long: it has {len(text):,} characters, and the limit is {MAX_TEXT:,}")
    for number, line in _joined_lines(text):
        depth = 0  # of brackets
        start = 0
        for at, character in enumerate(line + ";"):
            if character in "([{":
                depth += 1
            elif character in ")]}":
                depth -= 1
            elif (character in ",;" and depth <= 0) or at == len(line):
                if character == "," and line[at - 1 : at].isdecimal() and line[at + 1 : at + 2].isdecimal():
                    raise Statement(number, at, line).mistake("decimals take a point, as in 0.5")
                if piece := line[start:at].strip():
                    yield Statement(number, line.index(piece, start), piece)
                start = at + 1


def _joined_lines(text: str) -> list[tuple[int, str]]:
    """Return each line with its number, leaving out blank lines and the comments that start with #.

    A line is joined to the previous one if it starts with an arithmetic sign, or if the previous one ends with one.
    """
    lines: list[tuple[int, str]] = []
    for number, whole in enumerate(re.split(r"\r\n|\r|\n", text.removeprefix("\ufeff")), start=1):
        line = whole.partition("#")[0].rstrip()
        if not line:
            continue
        if lines:
            previous_number, previous = lines[-1]
            if _CONTINUES.match(line) or _CONTINUES.match(previous[-1]):
                lines[-1] = (previous_number, f"{previous} {line.strip()}")
                continue
        lines.append((number, line))
    return lines
