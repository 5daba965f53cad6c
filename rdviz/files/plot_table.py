"""A drawing's data as CSV, at full precision. Cells that do not apply are empty."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rdviz.display.drawing import Band, Drawing, Picture, Series
from solver.checks import Array

MAX_ROWS = 2**21

Row = Sequence[float | str]


class _NamedCurve(NamedTuple):
    name: str
    x: Array
    y: Array


def plot_csv(drawing: Drawing) -> bytes:
    """A picture gets a row for each point. Curves get a column each if they share their x, or else named rows."""
    count = sum(layer.values.size for layer in drawing.data if isinstance(layer, Picture))
    if count > MAX_ROWS:
        raise ValueError(f"This plot has {count:,} values, too many for a CSV. Save the run, which holds them all.")
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in _rows(drawing))
    whole = text.getvalue().replace("\u00a0", " ")
    return whole.encode("utf-8" if whole.isascii() else "utf-8-sig")  # Excel needs the byte order mark


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value  # or a spreadsheet would run it
    return "" if math.isnan(value) else repr(value).removesuffix(".0")


def _rows(drawing: Drawing) -> Iterator[Row]:
    """The header, and then the data."""
    x_name, y_name = drawing.x.name, drawing.y.name
    pictures: list[Picture] = []
    curves: list[_NamedCurve] = []
    for layer in drawing.data:
        if isinstance(layer, Picture):
            pictures.append(layer)
        else:
            curves += _curves(layer, y_name)
    if drawing.table is not None and len(curves) <= 1:
        yield list(drawing.table)
        yield from _side_by_side(drawing.table.values())
    elif not pictures and not curves:
        yield [x_name, y_name]
    elif len(pictures) == 1 and not curves:
        yield [x_name, y_name or "y", pictures[0].name]
        yield from _points(pictures[0])
    elif not pictures and all(np.array_equal(curve.x, curves[0].x) for curve in curves):
        yield [x_name, *(_heading(curve.name, y_name) for curve in curves)]
        yield from _side_by_side([curves[0].x, *(curve.y for curve in curves)])
    else:
        yield from _named_rows(x_name, y_name, pictures, curves)


def _heading(name: str, y_name: str) -> str:
    """A curve's name, with the quantity in front where the name does not say what is measured."""
    return name if y_name in name or y_name == "value" else f"{y_name}: {name}"


def _named_rows(x_name: str, y_name: str, pictures: list[Picture], curves: list[_NamedCurve]) -> Iterator[Row]:
    """A row for each point, which starts with the name of its layer. Only pictures have the last column."""
    yield ["series", x_name, y_name, "value"] if pictures else ["series", x_name, y_name]
    for picture in pictures:
        for row in _points(picture):
            yield [picture.name, *row]
    no_value = [""] if pictures else []
    for curve in curves:
        known = ~np.isnan(curve.y)
        for row in _side_by_side([curve.x[known], curve.y[known]]):
            yield [curve.name, *row, *no_value]


def _curves(layer: Series | Band, default_name: str) -> list[_NamedCurve]:
    if isinstance(layer, Band):
        return [
            _NamedCurve(f"{layer.name} from", layer.x, layer.low),
            _NamedCurve(f"{layer.name} to", layer.x, layer.high),
        ]
    return [_NamedCurve(layer.column or layer.name or default_name, layer.x, layer.y)]


def _side_by_side(columns: Iterable[Array]) -> Iterator[Row]:
    return zip(*(np.asarray(column).tolist() for column in columns), strict=True)


def _points(picture: Picture) -> Iterator[Row]:
    """x, y and the value, or the name of its category, for each point. NaN is left out, or empty outside a region."""
    names = picture.ticks if picture.kinds and picture.ticks else {}
    for y, row in zip(picture.y.tolist(), picture.values, strict=True):
        for x, value in zip(picture.x.tolist(), row.tolist(), strict=True):
            if not math.isnan(value) or picture.shape.outline is not None:
                yield x, y, names.get(value, value)
