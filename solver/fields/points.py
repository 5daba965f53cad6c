"""Reads a text table that lists a grid's points, one on each line and in any order: x, y and one or more values.

A header may say which column is which. Without one, the table is such a list if two of its columns span a grid.
"""

import re
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.fields.request import Request

MAX_COLUMNS = 32
# Units after a name, as in "x [m]" or "x (m)".
_UNITS = re.compile(r"\s*(\[[^\[\]]*\]|\([^()]*\))")
_NOT_NAMES = re.compile(r"^[\w\s]*(=|:\s)|@.*")  # as in "columns: x y c" and "x y c @ t=0"
# The names of coordinates: x, pos_x, x_mm, xcoord, or ParaView's Points:0.
_AXIS = re.compile(
    r"(?:(?:pos|position|coord)[-_. ]?)?([xyz])(?:[-_ ].*|/.*|pos|coord)?|points[:_]([012])", re.IGNORECASE
)
# The names of columns that hold an index or a time, or have no name.
NOT_VALUES = re.compile(r"|(?-i:[ijt])|id|idx|index|node|unnamed: 0|time", re.IGNORECASE)  # T and I are fields
_LIST_FAULT = "this lists x, y and a value on each line, but"
_REGRID_ADVICE = "interpolate the values onto an even grid first"


class _Axis(NamedTuple):
    """A column of the table, seen as the coordinates along one axis of a grid."""

    places: Array
    """The distinct coordinates, ascending."""
    cell: NDArray[np.intp]
    """For each line of the table, the index of its coordinate in `places`."""

    @property
    def even(self) -> bool:
        """Whether the coordinates are evenly spaced, to within a quarter of a step, since files round them."""
        ideal, step = np.linspace(self.places[0], self.places[-1], self.places.size, retstep=True)
        return bool(np.abs(self.places - ideal).max() < 0.25 * step)


def column_names(cells: list[str], width: int, axes: str = "xy") -> list[str] | None:
    """Return the names of `width` columns from a header or a comment, or None unless they include `axes`."""
    text = _UNITS.sub("", "\t".join(cells)[:4096])
    split = [name.strip() for name in text.split("\t")]
    words = re.findall(r'[^\s,;|"#%]+', _NOT_NAMES.sub("", text))
    for names in (split, ["", *split], words):  # R's header leaves out the row names
        if len(names) == width and set(axes) <= set(map(axis_name, names)):
            return names
    return None


def read_points(table: Array, names: list[str] | None, request: Request) -> Array | None:
    """Return the field that `table` lists, or None if it is not a list of points."""
    with np.errstate(all="ignore"):
        axes = [axis_of(column) for column in table.T]
        pair = _named_pair(axes, names) if names else _grid_pair(axes)
        if pair is None:
            return None
        x, y = (axes[column] for column in pair)
        _check_filled(x, y, "" if names else "; if this is a matrix after all, save it as .npy")
    columns = _value_columns(table, names, pair)
    shape = (y.places.size, x.places.size)
    column = columns[request.choose(dict.fromkeys(columns, shape))]
    if not names:
        request.notify(
            f"read as a list of points, with x in column {pair[0] + 1}, y in column {pair[1] + 1} "
            f"and the value in column {column + 1}."
        )
    field = np.empty(shape)
    field[y.cell, x.cell] = table[:, column]
    return field


def axis_name(name: str) -> str | None:
    """Return "x", "y" or "z" if a column of this name is a coordinate, and otherwise None."""
    match = _AXIS.fullmatch(name)
    if match is None:
        return None
    letter, number = match.groups()
    return letter.lower() if letter else "xyz"[int(number)]


def axis_of(column: Array) -> _Axis:
    """Find the distinct coordinates in `column`, merging values that differ only by rounding."""
    values, index = np.unique(column, return_inverse=True)
    gaps = np.diff(values)
    starts = np.concatenate([[True], gaps > 1e-3 * gaps.max(initial=0)])  # less is round-off
    return _Axis(values[starts], (np.cumsum(starts) - 1)[index])


def _lines_per_point(x: _Axis, y: _Axis) -> NDArray[np.intp]:
    """Count how many lines give each point of the grid, in row-major order."""
    return np.bincount(y.cell * x.places.size + x.cell, minlength=x.places.size * y.places.size)


def _named_pair(axes: list[_Axis], names: list[str]) -> tuple[int, int]:
    """Return the columns of x and y, or of the two coordinates that vary in a slice through a volume."""
    varying = []
    for wanted in "xyz":
        candidates = [column for column, name in enumerate(names) if axis_name(name) == wanted]
        if candidates:
            column = min(candidates, key=lambda candidate: len(names[candidate]))  # x, rather than x_velocity
            if axes[column].places.size > 1:
                varying.append(column)
    if len(varying) < 2:
        raise ValueError(f"{_LIST_FAULT} its points lie on one line")
    return varying[0], varying[1]


def _grid_pair(axes: list[_Axis]) -> tuple[int, int] | None:
    """Return the two columns that look most like a grid's coordinates, or None if no two do."""
    lines = axes[0].cell.size
    if lines <= max(5, len(axes)):  # too short to tell from a matrix
        return None
    scores = {pair: _grid_score(axes[pair[0]], axes[pair[1]]) for pair in combinations(range(len(axes)), 2)}
    plausible = [pair for pair, score in scores.items() if score > 0]
    return max(plausible, key=lambda pair: scores[pair], default=None)


def _grid_score(x: _Axis, y: _Axis) -> int:
    """Rate two columns: 3 for a full and even grid, 2 for a full but uneven one, 1 for a faulty one, 0 for no grid.

    A faulty grid is recognised so that it can be refused with its fault, and not be read as a matrix.
    """
    lines = x.cell.size
    shorter_side = min(x.places.size, y.places.size)
    if shorter_side < 2 or x.places.size * y.places.size > 2 * lines:
        return 0
    counts = _lines_per_point(x, y)
    even = x.even and y.even
    if (counts == 1).all():
        return 3 if even else 2
    has_few_repeats = shorter_side > 3 and np.count_nonzero(counts) > 0.9 * lines  # but perhaps holes
    has_layers = shorter_side > 7 and np.ptp(counts) == 0  # every point comes equally often, as for several times
    return 1 if even and (has_few_repeats or has_layers) else 0


def _check_filled(x: _Axis, y: _Axis, extra_advice: str) -> None:
    """Raise ValueError unless the lines give every point of an even grid exactly once."""
    if x.places.size * y.places.size > 4 * x.cell.size:
        raise ValueError(f"{_LIST_FAULT} its points are scattered, not on a grid; {_REGRID_ADVICE}{extra_advice}")
    counts = _lines_per_point(x, y)
    if (counts != 1).any():
        at = int(counts.argmax() if counts.max() > 1 else counts.argmin())
        row, column = divmod(at, x.places.size)
        fault = (
            f"comes {counts[at]} times; keep one layer and one time" if counts[at] else f"is missing; {_REGRID_ADVICE}"
        )
        raise ValueError(
            f"{_LIST_FAULT} the point x = {x.places[column]:g}, y = {y.places[row]:g} {fault}{extra_advice}"
        )
    for name, axis in (("x", x), ("y", y)):
        if not axis.even:
            raise ValueError(f"{_LIST_FAULT} {name} is not evenly spaced; {_REGRID_ADVICE}{extra_advice}")


def _value_columns(table: Array, names: list[str] | None, pair: tuple[int, int]) -> dict[str, int]:
    """Return the columns that may be the field, by name: all but the coordinates `pair`, a constant z and an index."""

    def holds_values(column: int) -> bool:
        values = table[:, column]
        constant = (values == values[0]).all()
        if names:
            return not NOT_VALUES.fullmatch(names[column]) and not (constant and axis_name(names[column]))
        numbers_the_lines = values[0] in (0, 1) and (values == values[0] + np.arange(len(values))).all()
        return not constant and not numbers_the_lines

    others = [column for column in range(table.shape[1]) if column not in pair]
    found = [column for column in others if holds_values(column)]
    if not found:  # the field may be uniform, and so have been taken for a constant z
        found = [column for column in others if not names or axis_name(names[column])][-1:]
    if not found:
        raise ValueError("this lists the x and y of points, but has no column of values")
    if names and len({names[column] for column in found}) == len(found):
        return {names[column] or f"column{column + 1}": column for column in found}
    return {f"column{column + 1}": column for column in found}


@np.errstate(all="ignore")
def refuse_scattered(table: Array, request: Request) -> None:
    """Raise ValueError if a tall, narrow table with no header looks like scattered points rather than a matrix.

    It passes as a matrix, with a notice, if it is smooth down its columns or along its rows, or is plain noise.
    """
    lines, width = table.shape
    if width > 6 or lines < 4 * width:
        return
    varying = table[:, np.ptp(table, axis=0) > 0]
    if width > 2 and varying.shape[1] >= 2 and any(_is_rough(column) for column in varying.T):
        smooth_along_rows = (np.diff(table, axis=1).std(axis=0) < 0.5 * varying.std(axis=0).min()).all()
        # A long table of 3 or 4 random columns is more likely a list of random points than a noisy matrix.
        is_noise = (lines <= 256 or width > 4) and _columns_share_a_distribution(table)
        if not smooth_along_rows and not is_noise:
            raise ValueError(
                f"this looks like x, y and a value at scattered points, not on a grid; {_REGRID_ADVICE}; "
                f"if it is a matrix of {lines} × {width} after all, save it as .npy"
            )
    request.notify(f"read as a matrix of {lines} × {width}, since no two of its columns are the x and y of a grid.")


def _is_rough(column: Array) -> bool:
    """Whether neighbouring values are nearly unrelated, and are not just a few levels as in a mask."""
    return bool(np.diff(column).std() > column.std() and np.unique(column).size > column.size / 4)


def _columns_share_a_distribution(table: Array) -> bool:
    """Apply a Kolmogorov-Smirnov test, at about the 1% level, to each column against all values together."""
    lines = len(table)
    pooled = np.sort(table, axis=None)
    ranks = np.searchsorted(pooled, np.sort(table, axis=0)) / pooled.size
    expected = (np.arange(lines)[:, None] + 0.5) / lines
    return bool(np.abs(ranks - expected).max() < 1.6 / np.sqrt(lines))
