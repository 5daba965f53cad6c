"""Split a text file into rows of cells, whatever its encoding and separator."""

import csv
import io
import re
from dataclasses import dataclass

from solver.fields.encodings import encoding_of
from solver.fields.limits import MAX_TEXT_POINTS, MAX_TEXT_SIDE

NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][-+−]?[0-9]+)?")
MISSING = re.compile(r"[-+]?(?:nan|inf|infinity)|n/?a|null|none|#[a-z/0]+[!?]|#n/a|#nv", re.IGNORECASE)

_SEPARATORS = ";\t|, "  # in order of preference; a space stands for any run of white space
_MAX_CELLS = MAX_TEXT_SIDE + 64  # a side, with room for titles and labels
_MAX_LINE = 64 * _MAX_CELLS


@dataclass(slots=True)
class Row:
    line: int  # in the file, from 1
    cells: list[str]


def is_value(cell: str) -> bool:
    """Whether `cell` is a number or a stand-in for one, rather than a label."""
    return bool(NUMBER.fullmatch(cell) or MISSING.fullmatch(cell))


def split_rows(data: bytes) -> tuple[list[Row], str, list[Row]]:
    """The rows that are neither blank nor comments, less trailing empty cells; the separator; the first comments."""
    too_large = ValueError(
        f"the limit is {MAX_TEXT_SIDE} rows and columns, or a list of {MAX_TEXT_POINTS:,} points; use .npy for more"
    )
    lines: dict[int, str] = {}
    comments: list[Row] = []
    for number, line in enumerate(io.StringIO(_decode(data), newline=None), start=1):
        if len(lines) > MAX_TEXT_POINTS + 64 or len(line) > _MAX_LINE or number > 2**22:
            raise too_large
        if _is_comment(line.lstrip()):
            if len(comments) < _MAX_CELLS:
                comments.append(Row(number, [line.strip("#% \t\n")]))
        elif line.strip(" \n"):
            lines[number] = line.rstrip("\n")
    filled = [line for line in lines.values() if line.strip(_SEPARATORS)]
    sample = filled[:: -max(1, len(filled) // 8)]
    separator = max(_SEPARATORS, key=lambda candidate: _share_of_numbers(sample, candidate))
    rows, cells = [], 0
    for number, line in lines.items():
        rows.append(Row(number, _split(line, separator)))
        cells += len(rows[-1].cells)
        if len(rows[-1].cells) > _MAX_CELLS or cells > _MAX_CELLS**2:
            raise too_large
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
    rows = [_split(line, separator) for line in lines]
    return sum(sum(map(is_value, row)) / max(sum(map(bool, row)), 1) for row in rows if len(row) > 1)
