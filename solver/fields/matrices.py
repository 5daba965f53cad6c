"""Converts rows of text cells to a matrix, or reports the row and column of the first cell that is not a number.

Throughout, `first` is the index of the first cell of each row that holds data. The cells before it are labels.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from solver.checks import Array
from solver.fields.cells import NUMBER, Row, is_value

TO_PYTHON_NUMBER = str.maketrans(",−dD", ".-ee")  # a decimal comma, a typographic minus, Fortran's exponent
_BATCH_ROWS = 256  # converted together: faster than row by row, and smaller than all at once
_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2},[0-9]{3}")


def as_matrix(rows: list[Row], first: int, separator: str) -> Array:
    """Return the numbers in `rows`, which must all have the same length."""
    pieces = []
    for start in range(0, len(rows), _BATCH_ROWS):
        batch = rows[start : start + _BATCH_ROWS]
        values = _plain_numbers([cell for row in batch for cell in row.cells[first:]])
        if values is None:
            raise _bad_cell(batch, first)
        pieces.append(values.reshape(len(batch), -1))
    _check_decimal_marks(rows, first, separator)
    return np.concatenate(pieces)


def check_rectangular(rows: list[Row]) -> None:
    """Raise ValueError at the first row whose number of cells is not the most common one."""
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
    """Convert `cells` to an array, or return None unless all are finite numbers."""
    plain = "\n".join(cells).translate(TO_PYTHON_NUMBER)
    with suppress(ValueError):
        values = np.array(plain.split("\n"), dtype=np.float64)
        if np.isfinite(values).all() and "_" not in plain:  # Python would read 1_0 as 10
            return values
    return None


def _bad_cell(rows: list[Row], first: int) -> ValueError:
    """Return an error that points at the first cell that is not a finite number."""
    row = next(row for row in rows if _plain_numbers(row.cells[first:]) is None)
    column, cell = next((i, cell) for i, cell in enumerate(row.cells, start=1) if i > first and not _is_finite(cell))
    if not cell:
        return ValueError(f"row {row.line}, column {column} is empty")
    shown = "NaN" if cell.lower() == "nan" else repr(cell[:30])
    return ValueError(f"row {row.line}, column {column}: {shown} is not a {'finite ' if is_value(cell) else ''}number")


def _is_finite(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) and math.isfinite(float(cell.translate(TO_PYTHON_NUMBER)))


def _check_decimal_marks(rows: list[Row], first: int, separator: str) -> None:
    """Refuse commas in numbers if they might group thousands, or if other numbers have decimal points."""

    def cells_with(mark: str) -> Iterator[tuple[int, int, str]]:
        for row in rows:
            for column, cell in enumerate(row.cells[first:], start=first + 1):
                if mark in cell:
                    yield row.line, column, cell

    comma = next(cells_with(","), None)
    if comma is None:
        return
    comma_line, comma_column, comma_cell = comma
    where = f"row {comma_line}, column {comma_column}: {comma_cell!r}"
    if point := next(cells_with("."), None):
        point_line, point_column, _ = point
        raise ValueError(
            f"{where} has a comma, but row {point_line}, column {point_column} has a decimal point; "
            "use one decimal mark and no thousands separators"
        )
    if separator != ";" and all(_THOUSANDS.fullmatch(cell) for *_, cell in cells_with(",")):
        raise ValueError(
            f"{where} may have a decimal comma or a thousands separator; "
            "save the file with decimal points and no thousands separators"
        )
