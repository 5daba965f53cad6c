"""Tables of a field on a line: its values alone, or beside x."""

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.fields.limits import check_shape
from solver.fields.points import MAX_COLUMNS, NOT_VALUES, axis_name, axis_of, column_names
from solver.fields.request import Request


def line_names(header: list[str], width: int, wanted: bool) -> list[str] | None:
    """Those of the columns, if one is x and no other is an axis. Where a line is wanted, x and y are a graph's."""
    names = column_names(header, width, "x") if 2 <= width <= MAX_COLUMNS else None
    if names and (sum(axis_name(name) is not None for name in names) == 1 or (wanted and width == 2)):
        return names
    return None


def read_line(table: Array, names: list[str] | None, request: Request) -> Array | None:
    """With no names, the table has at most two rows or columns. None if the first of two is no axis."""
    if names:
        return _named(table, names, request)
    request.expect_no_name()
    *places, values = table if len(table) < table.shape[1] else table.T
    check_shape(values.shape)
    if not places:
        return np.asarray(values)
    if (order := _along(places[0])) is None:
        return None
    request.notify("read as x and then the value.")
    return np.asarray(values[order])


def _named(table: Array, names: list[str], request: Request) -> Array:
    x = [axis_name(name) for name in names].index("x")
    for column, name in enumerate(names):
        if name in ("t", "time", "Time") and np.ptp(times := table[:, column]) > 0:
            table = table[times == times.max()]
            request.notify(f"read at its last time, {times.max():g}.")
    columns = {name: i for i, name in enumerate(names) if i != x and not NOT_VALUES.fullmatch(name)}
    if not columns:
        raise ValueError("this lists x, but has no column of values")
    values = table[:, columns[request.choose(dict.fromkeys(columns, (len(table),)))]]
    check_shape(values.shape)
    if (order := _along(table[:, x])) is None:
        raise ValueError("x repeats or is not evenly spaced; interpolate the values onto an even grid first")
    return values[order]


@np.errstate(all="ignore")
def _along(x: Array) -> NDArray[np.intp] | None:
    """The order of these coordinates, if they are those of an even grid."""
    axis = axis_of(x)
    return np.argsort(x) if axis.places.size == x.size and axis.even else None
