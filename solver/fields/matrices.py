"""Rows of cells as numbers, or the row and column of the first cell that is not one."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from solver.checks import Array
from solver.fields.cells import NUMBER, Row, is_value

PLAIN = str.maketrans(",−dD", ".-ee")
_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2},[0-9]{3}")


def as_matrix(rows: list[Row], first: int, separator: str) -> Array:
    pieces = []
    for start in range(0, len(rows), 256):  # faster than by rows, and smaller than all at once
        some = rows[start : start + 256]
        values = _plain_numbers([cell for row in some for cell in row.cells[first:]])
        if values is None:
            raise _bad_cell(some, first)
        pieces.append(values.reshape(len(some), -1))
    _check_decimal_marks(rows, first, separator)
    return np.concatenate(pieces)


def check_rectangular(rows: list[Row]) -> None:
    widths = [len(row.cells) for row in rows]
    usual = max(dict.fromkeys(widths), key=widths.count)
    for row, width in zip(rows, widths, strict=True):
        if width != usual:
            fault = "is empty or missing" if width < usual else "is one too many"
            raise ValueError(
                f"row {row.line}, column {min(width, usual) + 1} {fault}: the rows are ragged, "
                f"with {width} cells here and {usual} in row {rows[widths.index(usual)].line}"
            )


def _plain_numbers(cells: list[str]) -> Array | None:
    plain = "\n".join(cells).translate(PLAIN)
    with suppress(ValueError):
        values = np.array(plain.split("\n"), dtype=np.float64)
        if np.isfinite(values).all() and "_" not in plain:  # Python would read 1_0 as 10
            return values
    return None


def _bad_cell(rows: list[Row], first: int) -> ValueError:
    row = next(row for row in rows if _plain_numbers(row.cells[first:]) is None)
    column, cell = next((i, cell) for i, cell in enumerate(row.cells, start=1) if i > first and not _is_finite(cell))
    if not cell:
        return ValueError(f"row {row.line}, column {column} is empty")
    shown = "NaN" if cell.lower() == "nan" else repr(cell[:30])
    return ValueError(f"row {row.line}, column {column}: {shown} is not a {'finite ' if is_value(cell) else ''}number")


def _is_finite(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) and math.isfinite(float(cell.translate(PLAIN)))


def _check_decimal_marks(rows: list[Row], first: int, separator: str) -> None:
    """A comma in a number is a decimal comma, unless it might group thousands."""

    def cells_with(mark: str) -> Iterator[tuple[int, int, str]]:
        for row in rows:
            for column, cell in enumerate(row.cells[first:], start=first + 1):
                if mark in cell:
                    yield row.line, column, cell

    comma = next(cells_with(","), None)
    if comma is None:
        return
    where = "row {}, column {}: {!r}".format(*comma)
    if point := next(cells_with("."), None):
        raise ValueError(
            f"{where} has a comma, but row {point[0]}, column {point[1]} has a decimal point; "
            "use one decimal mark and no thousands separators"
        )
    if separator != ";" and all(_THOUSANDS.fullmatch(cell) for *_, cell in cells_with(",")):
        raise ValueError(
            f"{where} may have a decimal comma or a thousands separator; "
            "save the file with decimal points and no thousands separators"
        )
