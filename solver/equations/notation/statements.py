"""Cuts a system's text into statements, each of which remembers its line and column for error messages."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from solver.checks import BadArgument
from solver.equations.notation.idioms import without_idioms
from solver.equations.notation.idioms.words import PLAIN_WALL
from solver.equations.notation.layout import without_layout
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.pasted import plain
from solver.expressions.parsing.spellings import DASHES
from solver.expressions.parsing.system_tokens import EQUALS, LETTER, MAX_TEXT
from solver.expressions.parsing.tokens import CLOSERS, OPENERS

QUALIFIER = (
    rf"\b(?:on|at|for|when) +(?={LETTER} *{EQUALS})|\bat +(?=both|the )"
    r"|\bon +(?=the|wall|bound|edge|both|all|∂|Γ)"
)
"""Starts the words that say where a condition holds, as in "at x = 0" or "on the walls"."""
EVERY_WALL = r"(?:all |both )?(?:the )?(?:other )?(?:walls|boundary|boundaries|ends|sides|edges)|∂ *[A-ZΩ]|Γ"

_LONGEST_RUN = 400  # of letters or of spaces, so that no regular expression takes long
_SIGN = rf"(?:[-+*/{DASHES}]|=)"
# A line that continues the previous one. But -1 < x < 1 stands alone.
_CONTINUES = re.compile(rf"[\s,]*{_SIGN}(?![^<≤=(]*(?:<=?|≤)\s*{LETTER}\s*[<≤,])")
_WORDS = rf"and|for(?! +{LETTER} *{EQUALS})|with|where(?! *\()"
# A wide space before 0 < x < 1, where no word such as "if" or "and" leads into it.
_GAP = rf"(?<=[\w)\]])(?<!if|or|nd|ot|se|de)[ \t]{{2,}}(?=[\d.]+ *[<≤] *{LETTER} *[<≤]|t *[>≥] *0|{LETTER} *∈)"
_SEPARATOR = re.compile(rf"[,;]|(?<!\S)(?:{_WORDS})(?= )|{_GAP}")
_LABEL = re.compile(r"(?:[A-Za-z][A-Za-z.'’ -]+\d?:\s*)(?!=)")  # such as "IC:" or "Boundary conditions:"
_A_SIDE = re.compile(r"\b(?:left|right|top|bottom|upper|lower|inlet|outlet)\b", re.IGNORECASE)
_A_GEOMETRY = re.compile(r"\b(?:spher|cylind)", re.IGNORECASE)


class Mistake(ValueError):
    """What is wrong with one statement, or on line 0 with the whole text."""

    def __init__(self, line: int, complaint: str, *, syntax: bool = False) -> None:
        super().__init__(complaint)
        self.line, self.complaint, self.syntax = line, complaint, syntax


class Statement(NamedTuple):
    """A piece of the text, with its position."""

    line: int
    column: int
    """How many characters of the line come before it."""
    text: str

    @property
    def padded(self) -> str:
        """The text after enough spaces to make a position in it a position in the line."""
        return " " * self.column + self.text

    def mistake(self, complaint: str, *, syntax: bool = False) -> Mistake:
        """Return an error, for the caller to raise, that names this statement's line."""
        return Mistake(self.line, complaint, syntax=syntax)

    def part(self, match: re.Match[str], group: str | int) -> "Statement":
        """Return the piece of this statement that `group` of `match` covers."""
        return self.between(*match.span(group))

    def between(self, start: int, stop: int | None = None) -> "Statement":
        """Return a slice of this statement, without the spaces at its ends."""
        piece = self.text[start:stop]
        return Statement(self.line, self.column + start + len(piece) - len(piece.lstrip()), piece.strip())

    def split(self, pattern: str) -> list["Statement"]:
        """Return the pieces between the matches of `pattern` that are outside brackets."""
        cuts = [at for match in outside_brackets(pattern, self.text) for at in match.span()]
        ends = [0, *cuts, len(self.text)]
        return [self.between(start, stop) for start, stop in zip(ends[::2], ends[1::2], strict=True)]


def outside_brackets(pattern: str | re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    """Yield the matches of `pattern` that no bracket encloses. A semicolon closes all brackets."""
    depth = counted = 0
    for match in re.finditer(pattern, text):
        before = text[counted : match.start()]
        depth += sum(map(before.count, OPENERS)) - sum(map(before.count, CLOSERS))
        counted = match.start()
        if match[0] == ";":
            depth = 0
        if depth <= 0:
            yield match


def statements(text: str) -> Iterator[Statement]:
    """Yield the statements of `text`. Each ends with its line, or at a comma, a semicolon or a word such as "and"."""
    if len(text) > MAX_TEXT:
        raise BadArgument("system", f"is too long: it has {len(text):,} characters, and the limit is {MAX_TEXT:,}")
    pieces = [piece for number, line in _joined_lines(text) for piece in _pieces(Statement(number, 0, line))]
    has_geometry = any(_A_GEOMETRY.search(piece.text.rpartition(":")[2]) for piece in pieces)
    for piece in pieces:
        label = _LABEL.match(piece.text)
        has_full_stop = re.search(r"(?:[^\d.]|\.\d+)\.$", piece.text)
        statement = piece.between(label.end() if label else 0, -1 if has_full_stop else None)
        if label and _A_SIDE.search(label[0]) and re.fullmatch(PLAIN_WALL, statement.text):
            note(piece.text, "a condition on every wall", f"for one wall write {statement.text} at x = 0")
        if label and _A_GEOMETRY.search(label[0]) and not has_geometry:
            note(label[0], "a label, so the domain is flat", "add a line sphere or cylinder, or else remove it")
        if statement.text:
            yield statement


def _pieces(line: Statement) -> Iterator[Statement]:
    """Cut a line at its separators, except those that are inside one statement."""
    cuts = list(outside_brackets(_SEPARATOR, line.text))
    following = []  # for each cut from the last to the first, the next text that is not empty
    after, stop = "", len(line.text)
    for cut in reversed(cuts):
        after = line.text[cut.end() : stop].strip() or after
        following.append(after)
        stop = cut.start()
    start = 0
    for cut, after in zip(cuts, reversed(following), strict=True):
        piece = line.between(start, cut.start())
        is_decimal = re.fullmatch(r"\d,\d", line.text[cut.start() - 1 : cut.end() + 1])
        if cut[0] == ";" or not (is_decimal or _belong_together(piece.text, cut[0], after)):
            yield piece
            start = cut.end()
    yield line.between(start)


def _belong_together(before: str, separator: str, after: str) -> bool:
    """Whether the pieces on either side of a separator are one statement."""
    if before and re.match(QUALIFIER, after):
        return True
    place = re.search(rf"(?:{QUALIFIER})({LETTER}) *=", before)
    position = rf"[-+{DASHES}]?[\d.]* *(?:pi|∞|{LETTER})?(?:/\d+)?\.?"
    if place and after and re.fullmatch(rf"(?:{place[1]}|[xy]) *=[^=]*|{position}", after):  # at x = 0, 1
        return True
    ends_in_coordinate = re.fullmatch(rf"(?:[^=]*(?:<=?|≤|:) *|(?i:periodic)\b.* )?{LETTER}", before)
    starts_with_another = re.match(rf"{LETTER}(?: *[<≤∈]| in\b|$)", after) and after[0] != before[-1:]
    if ends_in_coordinate and starts_with_another:  # x, y in [0, 1], or 0 < x, y < 1
        return True
    stands_alone = re.search(rf"{EQUALS}|∈| in *[\[(]|^(?:{PLAIN_WALL}|t *[>≥] *0\.?$)", after)
    is_logic = re.search(f"{EQUALS}|^inside", before) and re.search("[<>≤≥]|==|!=|~=|≠|^inside", before)
    return bool(separator == "and" and is_logic and after and not stands_alone)


def _continues(previous: str, row: str) -> bool:
    """Whether a row continues the previous one: there is a sign at the joint, and they are not two statements."""
    if re.fullmatch(_SIGN, previous[-1]):
        return True
    if not _CONTINUES.match(row):
        return False
    last = Statement(0, 0, previous).split("[,;]")[-1].text
    first = Statement(0, 0, row.lstrip(", ")).split("[,;]")[0]
    is_equation = len(first.split(EQUALS)) > 1 and not first.text.startswith("=")
    is_unfinished = last and not re.search(rf"{EQUALS}|[<>≤≥∈]| in |^[A-Za-z ]{{4,}}$", last)
    return bool(is_unfinished or not is_equation)


def _check_runs(lines: list[str]) -> None:
    for number, line in enumerate(lines, start=1):
        if re.search(rf"(?<!\w)\w{{{_LONGEST_RUN}}}|(?<![\s,])[\s,]{{{_LONGEST_RUN}}}", line):
            raise BadArgument("system", f": line {number}: a name or a gap is over {_LONGEST_RUN} characters long")


def _joined_lines(text: str) -> list[tuple[int, str]]:
    """Return each line as plain text with its number, leaving out blank lines and the comments that start with #."""
    bare = [line.partition("#")[0].replace("\f", " ") for line in re.split(r"\r\n|\r|\n", text.removeprefix("\ufeff"))]
    lines: list[tuple[int, str]] = []
    _check_runs(bare)
    text = plain("\n".join(without_layout(bare)))
    _check_runs(text.split("\n"))
    for number, whole in enumerate(without_idioms(text).split("\n"), start=1):
        for row in filter(None, map(str.rstrip, whole.split("\f"))):
            if lines and _continues(lines[-1][1], row):
                first_number, previous = lines.pop()
                lines.append((first_number, f"{previous} {row.strip().lstrip(', ')}"))
            else:
                lines.append((number, row))
    return lines
