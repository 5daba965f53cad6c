"""Tables with a line for each point of a grid: x, y and one or more values, in any order."""

import re
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.checks import Array
from solver.fields.request import Request

MAX_COLUMNS = 32
_UNITS = re.compile(r"\s*(\[[^\[\]]*\]|\([^()]*\))")
_ASIDES = re.compile(r"^[\w\s]*(=|:\s)|@.*")  # as in "columns: x y c" and "x y c @ t=0"
_AXIS = re.compile(
    r"(?:(?:pos|position|coord)[-_. ]?)?([xyz])(?:[-_ ].*|/.*|pos|coord)?|points[:_]([012])", re.IGNORECASE
)
NOT_VALUES = re.compile(r"|(?-i:[ijt])|id|idx|index|node|unnamed: 0|time", re.IGNORECASE)  # T and I are fields
_LISTS = "this lists x, y and a value on each line, but"
_CURE = "interpolate the values onto an even grid first"


class _Axis(NamedTuple):
    places: Array
    """The distinct coordinates, ascending."""
    cell: NDArray[np.intp]
    """Which of them each line has."""

    @property
    def even(self) -> bool:
        """To the precision of rounded coordinates."""
        ideal, step = np.linspace(self.places[0], self.places[-1], self.places.size, retstep=True)
        return bool(np.abs(self.places - ideal).max() < 0.25 * step)


def column_names(cells: list[str], width: int, axes: str = "xy") -> list[str] | None:
    """The names of `width` columns, if these cells of a header or a comment name the axes among them."""
    text = _UNITS.sub("", "\t".join(cells)[:4096])
    split = [name.strip() for name in text.split("\t")]
    words = re.findall(r'[^\s,;|"#%]+', _ASIDES.sub("", text))
    for names in (split, ["", *split], words):  # R's header leaves out the row names
        if len(names) == width and set(axes) <= set(map(axis_name, names)):
            return names
    return None


def read_points(table: Array, names: list[str] | None, request: Request) -> Array | None:
    """The field that `table` lists, or None if it is a matrix."""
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
    match = _AXIS.fullmatch(name)
    return None if match is None else (match[1] or "xyz"[int(match[2])]).lower()


def axis_of(column: Array) -> _Axis:
    values, index = np.unique(column, return_inverse=True)
    gaps = np.diff(values)
    starts = np.concatenate([[True], gaps > 1e-3 * gaps.max(initial=0)])  # less is round-off
    return _Axis(values[starts], (np.cumsum(starts) - 1)[index])


def _counts(x: _Axis, y: _Axis) -> NDArray[np.intp]:
    return np.bincount(y.cell * x.places.size + x.cell, minlength=x.places.size * y.places.size)


def _named_pair(axes: list[_Axis], names: list[str]) -> tuple[int, int]:
    """x and y, or the two that vary in a slice through a volume."""
    named = sorted((axis, len(name), i) for i, name in enumerate(names) if (axis := axis_name(name)))
    columns = [next(i for axis, _, i in named if axis == wanted) for wanted in sorted({axis for axis, *_ in named})]
    varying = [column for column in columns if axes[column].places.size > 1]
    if len(varying) < 2:
        raise ValueError(f"{_LISTS} its points lie on one line")
    return varying[0], varying[1]


def _grid_pair(axes: list[_Axis]) -> tuple[int, int] | None:
    """The two columns that look most like a grid's coordinates, even one with faults."""
    lines, scores = axes[0].cell.size, {}
    for pair in combinations(range(len(axes)), 2):
        x, y = (axes[column] for column in pair)
        fewest, points = min(x.places.size, y.places.size), x.places.size * y.places.size
        if fewest < 2 or lines <= max(5, len(axes)) or points > 2 * lines:
            continue
        counts, even = _counts(x, y), x.even and y.even
        if (counts == 1).all():
            scores[pair] = 2 + even
        elif even and fewest > 3 and (np.count_nonzero(counts) > 0.9 * lines or (fewest > 7 and np.ptp(counts) == 0)):
            scores[pair] = 1  # with holes, or with several layers or times
    return max(scores, key=scores.__getitem__, default=None)


def _check_filled(x: _Axis, y: _Axis, afterword: str) -> None:
    if x.places.size * y.places.size > 4 * x.cell.size:
        raise ValueError(f"{_LISTS} its points are scattered, not on a grid; {_CURE}{afterword}")
    counts = _counts(x, y)
    if (counts != 1).any():
        at = int(counts.argmax() if counts.max() > 1 else counts.argmin())
        row, column = divmod(at, x.places.size)
        fault = f"comes {counts[at]} times; keep one layer and one time" if counts[at] else f"is missing; {_CURE}"
        raise ValueError(f"{_LISTS} the point x = {x.places[column]:g}, y = {y.places[row]:g} {fault}{afterword}")
    for name, axis in (("x", x), ("y", y)):
        if not axis.even:
            raise ValueError(f"{_LISTS} {name} is not evenly spaced; {_CURE}{afterword}")


def _value_columns(table: Array, names: list[str] | None, pair: tuple[int, int]) -> dict[str, int]:
    """By name, less a constant z and whatever numbers the lines."""

    def is_value(column: int) -> bool:
        values = table[:, column]
        constant = (values == values[0]).all()
        if names:
            return not NOT_VALUES.fullmatch(names[column]) and not (constant and axis_name(names[column]))
        return not constant and not (values[0] in (0, 1) and (values == values[0] + np.arange(len(values))).all())

    others = [column for column in range(table.shape[1]) if column not in pair]
    # Failing those, the field is uniform.
    found = list(filter(is_value, others)) or [i for i in others if not names or axis_name(names[i])][-1:]
    if not found:
        raise ValueError("this lists the x and y of points, but has no column of values")
    distinct = names if names and len({names[i] for i in found}) == len(found) else [""] * table.shape[1]
    return {distinct[i] or f"column{i + 1}": i for i in found}


@np.errstate(all="ignore")
def refuse_scattered(table: Array, request: Request) -> None:
    """Tell scattered points with no header from a narrow matrix, which is smooth along or across, or plain noise."""
    lines, width = table.shape
    varying = table[:, np.ptp(table, axis=0) > 0]
    if width > 6 or lines < 4 * width:
        return
    jumpy = any(np.diff(column).std() > column.std() and np.unique(column).size > lines / 4 for column in varying.T)
    if jumpy and width > 2 and varying.shape[1] >= 2:
        smooth_across = (np.diff(table, axis=1).std(axis=0) < 0.5 * varying.std(axis=0).min()).all()
        pooled = np.sort(table, axis=None)
        ranks = np.searchsorted(pooled, np.sort(table, axis=0)) / pooled.size
        alike = np.abs(ranks - (np.arange(lines)[:, None] + 0.5) / lines).max() < 1.6 / np.sqrt(lines)
        if not smooth_across and not (alike and (lines <= 256 or width > 4)):
            raise ValueError(
                f"this looks like x, y and a value at scattered points, not on a grid; {_CURE}; "
                f"if it is a matrix of {lines} × {width} after all, save it as .npy"
            )
    request.notify(f"read as a matrix of {lines} × {width}, since no two of its columns are the x and y of a grid.")
