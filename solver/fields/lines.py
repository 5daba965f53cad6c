"""Reads a text table as a field on a line: a list of values, alone or beside their x coordinates."""

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.fields.cells import TIME_HEADERS
from solver.fields.limits import check_shape
from solver.fields.points import MAX_COLUMNS, NOT_VALUES, axis_name, axis_of, column_names
from solver.fields.request import Request


def line_names(header: list[str], width: int, line_wanted: bool) -> list[str] | None:
    """Return the names of the `width` columns if `header` describes a line, and otherwise None.

    It does if x is the only axis among them. If the caller wants a line, the two columns x and y do too, as a graph.
    """
    if not 2 <= width <= MAX_COLUMNS:
        return None
    names = column_names(header, width, "x")
    if names is None:
        return None
    axis_count = sum(axis_name(name) is not None for name in names)
    return names if axis_count == 1 or (line_wanted and width == 2) else None


def read_line(table: Array, names: list[str] | None, request: Request) -> Array | None:
    """Return the table's values in order of x.

    With no `names`, the table must have one or two rows or columns. The first of two is x, and the result is None if
    that is not evenly spaced.
    """
    if names:
        return _read_named_columns(table, names, request)
    request.expect_no_name()
    *coordinates, values = table if len(table) < table.shape[1] else table.T
    check_shape(values.shape)
    if not coordinates:
        return np.asarray(values)
    if (order := _ascending_order(coordinates[0])) is None:
        return None
    request.notify("read as x and then the value.")
    return np.asarray(values[order])


def _read_named_columns(table: Array, names: list[str], request: Request) -> Array:
    """Return the chosen column in order of x, at the last time if the table has several."""
    x = [axis_name(name) for name in names].index("x")
    for column, name in enumerate(names):
        if name in TIME_HEADERS and np.ptp(times := table[:, column]) > 0:
            table = table[times == times.max()]
            request.notify(f"read at its last time, {times.max():g}.")
    columns = {name: i for i, name in enumerate(names) if i != x and not NOT_VALUES.fullmatch(name)}
    if not columns:
        raise ValueError("this lists x, but has no column of values")
    values = table[:, columns[request.choose(dict.fromkeys(columns, (len(table),)))]]
    check_shape(values.shape)
    if (order := _ascending_order(table[:, x])) is None:
        raise ValueError("x repeats or is not evenly spaced; interpolate the values onto an even grid first")
    return values[order]


@np.errstate(all="ignore")
def _ascending_order(x: Array) -> NDArray[np.intp] | None:
    """Return the indices that sort `x`, or None unless its values are distinct and evenly spaced."""
    axis = axis_of(x)
    return np.argsort(x) if axis.places.size == x.size and axis.even else None
