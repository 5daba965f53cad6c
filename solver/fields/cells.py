"""Split a text file into rows of cells, whatever its encoding and separator."""

import csv
import io
import re
from dataclasses import dataclass

from solver.fields.encodings import encoding_of
from solver.fields.limits import MAX_TEXT_POINTS, MAX_TEXT_SIDE

# A number may have a decimal comma, a typographic minus, or Fortran's exponent 1D-3.
NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][-+−]?[0-9]+)?")
# What programs write in place of a number, including a spreadsheet's errors such as #DIV/0!.
MISSING = re.compile(r"[-+]?(?:nan|inf|infinity)|n/?a|null|none|#[a-z/0]+[!?]|#n/a|#nv", re.IGNORECASE)
# What programs write above the rows' numbers, including nothing.
INDEX_HEADER = re.compile(r"|id|idx|index|row|#|no\.?|unnamed: 0", re.IGNORECASE)
TIME_HEADERS = ("t", "time", "Time", "TIME")  # but T is a temperature

_SEPARATORS = ";\t|, "  # in order of preference; a space stands for any run of white space
_LABEL_ROOM = 64  # rows or columns allowed for titles and labels
_MAX_CELLS = MAX_TEXT_SIDE + _LABEL_ROOM  # in a row
_MAX_LINE = 64 * _MAX_CELLS  # characters
_MAX_LINES = 2**22  # including blank lines and comments
_SAMPLED_LINES = 8  # about this many decide the separator


@dataclass(slots=True)
class Row:
    """One line of a text file, split into cells."""

    line: int  # in the file, from 1
    cells: list[str]


def is_value(cell: str) -> bool:
    """Whether `cell` is a number or a stand-in for one, rather than a label."""
    return bool(NUMBER.fullmatch(cell) or MISSING.fullmatch(cell))


def split_rows(data: bytes) -> tuple[list[Row], str, list[Row]]:
    """Return the file's rows, its separator, and its first comment lines as rows of one cell.

    The rows leave out blank lines, comments and trailing empty cells. The separator is the candidate that turns the
    largest share of cells into numbers.
    """
    too_large = ValueError(
        f"the limit is {MAX_TEXT_SIDE} rows and columns, or a list of {MAX_TEXT_POINTS:,} points; use .npy for more"
    )
    lines: dict[int, str] = {}
    comments: list[Row] = []
    for number, line in enumerate(io.StringIO(_decode(data), newline=None), start=1):
        if len(lines) > MAX_TEXT_POINTS + _LABEL_ROOM or len(line) > _MAX_LINE or number > _MAX_LINES:
            raise too_large
        if _is_comment(line.lstrip()):
            if len(comments) < _MAX_CELLS:
                comments.append(Row(number, [line.strip("#% \t\n")]))
        elif line.strip(" \n"):
            lines[number] = line.rstrip("\n")
    filled = [line for line in lines.values() if line.strip(_SEPARATORS)]
    sample = filled[:: -max(1, len(filled) // _SAMPLED_LINES)]  # from the end, away from any titles
    separator = max(_SEPARATORS, key=lambda candidate: _share_of_numbers(sample, candidate))
    rows = []
    total_cells = 0
    for number, line in lines.items():
        cells = _split(line, separator)
        total_cells += len(cells)
        if len(cells) > _MAX_CELLS or total_cells > _MAX_CELLS**2:
            raise too_large
        rows.append(Row(number, cells))
    return rows, separator, comments


def _decode(data: bytes) -> str:
    # Digits are the same in every legacy code page, so only labels can hold a replaced byte.
    text = data.decode(encoding_of(data), errors="replace").replace("\ufeff", "").rstrip("\x1a\0")
    if re.search(r"[\x00-\x08]", text):
        raise ValueError("this is not a .npy, CSV, text, PNG or JPEG file, nor .npz, .mat, NetCDF or TIFF")
    return text


def _is_comment(line: str) -> bool:
    return line.startswith(("#", "%", "```")) and not MISSING.match(line)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in line.split()]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _share_of_numbers(lines: list[str], separator: str) -> float:
    """Score a separator: over the lines that it splits, add up the share of filled cells that are numbers."""
    shares = []
    for line in lines:
        cells = _split(line, separator)
        if len(cells) > 1:
            filled = [cell for cell in cells if cell]
            shares.append(sum(is_value(cell) for cell in filled) / max(len(filled), 1))
    return sum(shares)
