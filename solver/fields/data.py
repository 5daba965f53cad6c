"""Reads a file as named data: a table of one argument, or else an array.

A table is two columns of numbers, or has a column whose header is the data's name. Its points are in the column of
time, or else in the first. Anything else is read as a field is, with a picture's black as 0 and its white as 1.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path

import numpy as np

from solver.checks import Array
from solver.fields.cells import INDEX_HEADER, NUMBER, TIME_HEADERS, split_rows
from solver.fields.matrices import as_matrix
from solver.fields.points import column_names
from solver.fields.reading import is_text, parse_field
from solver.fields.request import ChoiceNeeded, naming_the_file
from solver.fields.tables import indent, is_heading
from solver.model.data import Datum, Raster, Table

_HAVE_NAMES = (b"PK", b"MATLAB", b"CDF")  # how files of named arrays start
_SAMPLED_ROWS = 64  # that decide which columns hold numbers
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)  # the label of a last row
_UNIT = re.compile(r"\s*[(\[/].*")  # as in the header "T (K)"


def parse_data(content: bytes, file_name: str, name: str, notify: Callable[[str], object]) -> Datum:
    """Read the data called `name` from a file's content. Errors and notices start with `file_name`."""
    with naming_the_file(file_name, notify) as note:
        columns = _table_columns(content, name, note) if is_text(content, file_name) else None
    values = _array(content, file_name, name, notify) if columns is None else columns
    with naming_the_file(file_name, notify):
        if values.ndim == 2 and 2 in values.shape:
            return _table(values.T if values.shape[1] == 2 else values, Path(file_name).name)
        return Raster(values, Path(file_name).name)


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


def _table_columns(content: bytes, name: str, notify: Callable[[str], object]) -> Array | None:
    """Return a text's points and values as two columns, or its only column alone. None means that it is no table."""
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
    lacks_values = (width == 1 and len(header) == 2) or name in [_UNIT.sub("", title) for title in header[width:]]
    if lacks_values and separator != " ":
        raise ValueError(f"the column {(header[1] if width == 1 else name)[:40]!r} has no values")
    sample = [row.cells[margin:] for row in body[:_SAMPLED_ROWS]]
    if len(header) == width - 1 > 1 and [cells[0] for cells in sample] == [str(i + 1) for i in range(len(sample))]:
        header = ["", *header]  # R leaves the rows' numbers without a header
    chosen = _chosen_columns(header, sample, width, name)
    if chosen is None:
        return None
    if len(header) == width > 1 and header[chosen[1]] not in ("", name) and INDEX_HEADER.fullmatch(header[chosen[1]]):
        raise ValueError(f"the column {header[chosen[1]]!r} only numbers the rows, so there is no column of values")
    if len(body) > 1 and _SUMMARY.fullmatch(body[-1].cells[margin]):
        notify(f"left out row {body.pop().line}, which sums up the others.")
    if width > 2 and len(header) == width:
        notify(f"read the column {header[chosen[1]][:40]!r} against {header[chosen[0]][:40]!r}.")
    # Other columns are blanked out, so that messages still count the file's own columns.
    kept = {margin + column for column in chosen}
    for row in body:
        cells = row.cells + [""] * (max(kept) + 1 - len(row.cells))
        row.cells = [cells[column] if column in kept else "0" for column in range(max(kept) + 1)]
    table = as_matrix(body, margin, separator)[:, chosen]
    return table[:, 0] if len(chosen) == 1 else table


def _chosen_columns(header: list[str], sample: list[list[str]], width: int, name: str) -> list[int] | None:
    """Return the columns of the points and the values, given the first rows. None means that this is no table."""
    columns = list(range(width))
    if width > 2:
        if column_names(header, width):  # a list of points in x and y
            return None
        columns = [i for i in columns if any(NUMBER.match(cell) for cells in sample for cell in cells[i : i + 1])]
        if len(header) == width and len(columns) > 2 and INDEX_HEADER.fullmatch(header[0]):
            columns = [i for i in columns if i > 0]
    if len(header) == width > 1:
        titles = [_UNIT.sub("", title) for title in header]
        named = [i for i in columns if titles[i] == name]
        others = [i for i in columns if i not in named]
        others.sort(key=lambda i: titles[i] not in TIME_HEADERS)
        if len(named) == 1 and others:
            return [others[0], *named]
        columns.sort(key=lambda i: titles[i] not in TIME_HEADERS)
    return columns if len(columns) == min(width, 2) else None
