"""Cuts the text into statements, each with its place."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from solver.checks import BadArgument
from solver.expressions.spellings import DASHES

MAX_TEXT = 4000
_CONTINUES = re.compile(rf"\s*[-+*/{DASHES}](?![^<≤=(]*(?:<=?|≤)\s*[xy]\s*[<≤])")  # but -1 < x < 1 stands alone


class Statement(NamedTuple):
    line: int
    column: int
    """How many characters of the line come before it."""
    text: str

    def mistake(self, complaint: str) -> BadArgument:
        return BadArgument("system", f": line {self.line}: {complaint}")

    def part(self, match: re.Match[str], group: str) -> "Statement":
        return Statement(self.line, self.column + match.start(group), match[group])


def statements(text: str) -> Iterator[Statement]:
    """They end with the line, or at a comma or semicolon outside brackets. What follows # is a remark."""
    if len(text) > MAX_TEXT:
        raise BadArgument("system", f"is too long: it has {len(text):,} characters, and the limit is {MAX_TEXT:,}")
    for number, line in _joined_lines(text):
        depth = start = 0
        for at, sign in enumerate(line + ";"):
            depth += (sign in "([{") - (sign in ")]}")
            if (sign in ",;" and depth <= 0) or at == len(line):
                if sign == "," and line[at - 1 : at].isdecimal() and line[at + 1 : at + 2].isdecimal():
                    raise Statement(number, at, line).mistake("decimals take a point, as in 0.5")
                if piece := line[start:at].strip():
                    yield Statement(number, line.index(piece, start), piece)
                start = at + 1


def _joined_lines(text: str) -> list[tuple[int, str]]:
    """A line that starts with a sign, or follows one that ends with a sign, goes on from the last."""
    lines: list[tuple[int, str]] = []
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text.removeprefix("\ufeff")), 1):
        if line := line.partition("#")[0].rstrip():
            if lines and (_CONTINUES.match(line) or _CONTINUES.match(lines[-1][1][-1])):
                lines[-1] = lines[-1][0], f"{lines[-1][1]} {line.strip()}"
            else:
                lines.append((number, line))
    return lines
