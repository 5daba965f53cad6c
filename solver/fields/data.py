"""Reads a file as named data: a table of one argument, or else an array.

A table is two columns of numbers, or the first column and the one whose header is the data's name. Anything else is
read as a field is, with a picture's black as 0 and its white as 1.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path

import numpy as np

from solver.checks import Array
from solver.fields.cells import NUMBER, split_rows
from solver.fields.matrices import as_matrix
from solver.fields.points import column_names
from solver.fields.reading import is_text, parse_field
from solver.fields.request import ChoiceNeeded
from solver.fields.tables import indent, is_heading
from solver.model.data import Datum, Raster, Table

_HAVE_NAMES = (b"PK", b"MATLAB", b"CDF")  # how files of named arrays start
_UNIT = re.compile(r"\s*(?:[(\[/].*)?")  # as in the header "T (K)"
_INDEX = re.compile(r"|id|idx|index|row|#|no\.?|unnamed: 0", re.IGNORECASE)  # a header above the rows' numbers


def parse_data(content: bytes, file_name: str, name: str, notify: Callable[[str], object]) -> Datum:
    """Read the data called `name` from a file's content. Errors and notices start with `file_name`."""
    try:
        columns = _table_columns(content, name) if is_text(content, file_name) else None
    except ValueError as error:
        raise ValueError(f"{file_name}: {error}") from None
    values = _array(content, file_name, name, notify) if columns is None else columns
    try:
        if values.ndim == 2 and 2 in values.shape:
            return _table(values.T if values.shape[1] == 2 else values, Path(file_name).name)
        return Raster(values, Path(file_name).name)
    except ValueError as error:
        raise ValueError(f"{file_name}: {error}") from None


def _array(content: bytes, file_name: str, name: str, notify: Callable[[str], object]) -> Array:
    """Read the file's only array, or the one that is called `name`."""
    if content.startswith(_HAVE_NAMES):  # asked for first, since a line beside a larger array passes for coordinates
        with suppress(ChoiceNeeded):
            return parse_field(content, file_name, (0, 1), array=name, notify=notify)
    try:
        return parse_field(content, file_name, (0, 1), notify=notify)
    except ChoiceNeeded as choice:
        if name not in choice.arrays:
            found = ", ".join(key[:40] for key in list(choice.arrays)[:12])
            raise ValueError(f"{file_name} holds several arrays, {found}, and none is called {name}") from None
        return parse_field(content, file_name, (0, 1), array=name, notify=notify)


def _table(pair: Array, source: str) -> Table:
    """Make a table from a row of points and a row of values. The points may fall all the way, as a voltage does."""
    is_falling = (np.diff(pair[0]) <= 0).all()
    points, values = pair[:, ::-1] if is_falling else pair
    return Table(points, values, source)


def _table_columns(content: bytes, name: str) -> Array | None:
    """Return a text's points and values as two columns, or its only column alone. None means that it is wider."""
    rows, separator, comments = split_rows(content)
    rows = [row for row in rows if row.cells]
    body = list(dropwhile(is_heading, rows))
    if not body:
        return None
    margin = min(indent(row.cells) for row in body)
    width = max(len(row.cells) for row in body) - margin
    headings = [re.split(r"[\s,;]+", row.cells[0]) for row in comments if row.line < body[0].line]
    headings += [row.cells[margin:] for row in rows[: -len(body)]]
    header = headings[-1] if headings else []
    chosen = _chosen_columns(header, [row.cells[margin:] for row in body[:64]], width, name)
    if chosen is None:
        return None
    last = margin + chosen[-1]
    # Other columns are blanked out, so that messages still count the file's own columns.
    kept = {margin + column for column in chosen}
    for row in body:
        cells = row.cells + [""] * (last + 1 - len(row.cells))
        row.cells = [cells[column] if column in kept else "0" for column in range(last + 1)]
    table = as_matrix(body, margin, separator)[:, chosen]
    return table[:, 0] if len(chosen) == 1 else table


def _chosen_columns(header: list[str], sample: list[list[str]], width: int, name: str) -> list[int] | None:
    """Return the columns of the points and the values, given the first rows. None means that this is no table."""
    if width <= 2:
        return list(range(width))
    if len(header) == width - 1:  # R leaves the rows' names without a header
        header = ["", *header]
    if len(header) != width or column_names(header, width):  # a matrix, or a list of points in x and y
        return None
    numeric = [i for i in range(width) if any(NUMBER.match(cell) for cells in sample for cell in cells[i : i + 1])]
    columns = [i for i in numeric if not (i == 0 and _INDEX.fullmatch(header[0]))]
    named = [i for i in columns[1:] if header[i].startswith(name) and _UNIT.fullmatch(header[i].removeprefix(name))]
    if len(named) == 1:
        return [columns[0], *named]
    return columns if len(columns) == 2 else None
