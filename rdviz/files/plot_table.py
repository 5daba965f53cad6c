"""A drawing's data as CSV, at full precision. Cells that do not apply are empty."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rdviz.display.drawing import Band, Drawing, Picture, Series
from solver.checks import Array

MAX_ROWS = 2**21

Row = Sequence[float | str]


def plot_csv(drawing: Drawing) -> bytes:
    """A row for each point of a picture. Curves get a column each if they share their x, and otherwise a name."""
    if (count := sum(layer.values.size for layer in drawing.data if isinstance(layer, Picture))) > MAX_ROWS:
        raise ValueError(f"This plot has {count:,} values, too many for a CSV. Save the run, which holds them all.")
    text = io.StringIO()
    csv.writer(text).writerows([_cell(value) for value in row] for row in _rows(drawing))
    whole = text.getvalue().replace("\u00a0", " ")
    return whole.encode("utf-8" if whole.isascii() else "utf-8-sig")  # Excel needs the mark


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value  # or a spreadsheet would run it
    return "" if math.isnan(value) else repr(value).removesuffix(".0")


def _rows(drawing: Drawing) -> Iterator[Row]:
    x, y, layers = drawing.x.name, drawing.y.name, drawing.data
    curves = [curve for layer in layers if not isinstance(layer, Picture) for curve in _curves(layer, y)]
    pictures = [layer for layer in layers if isinstance(layer, Picture)]
    if drawing.table is not None and len(curves) <= 1:
        yield list(drawing.table)
        yield from _side_by_side(drawing.table.values())
    elif len(pictures) == 1 and not curves:
        yield [x, y or "y", pictures[0].name]
        yield from _points(pictures[0])
    elif not pictures and all(np.array_equal(along, curves[0][1]) for _, along, _ in curves):
        yield [x, *([name if y in name or y == "value" else f"{y}: {name}" for name, _, _ in curves] or [y])]
        yield from _side_by_side([*(along for _, along, _ in curves[:1]), *(values for _, _, values in curves)])
    else:
        yield ["series", x, y, *["value"] * bool(pictures)]
        for picture in pictures:
            yield from ([picture.name, *row] for row in _points(picture))
        for name, along, values in curves:
            known = ~np.isnan(values)
            yield from ([name, *row, *[""] * bool(pictures)] for row in _side_by_side([along[known], values[known]]))


def _curves(layer: Series | Band, unnamed: str) -> list[tuple[str, Array, Array]]:
    if isinstance(layer, Band):
        return [(f"{layer.name} from", layer.x, layer.low), (f"{layer.name} to", layer.x, layer.high)]
    return [(layer.column or layer.name or unnamed, layer.x, layer.y)]


def _side_by_side(columns: Iterable[Array]) -> Iterator[Row]:
    return zip(*(np.asarray(column).tolist() for column in columns), strict=True)


def _points(picture: Picture) -> Iterator[Row]:
    names = picture.ticks if picture.kinds and picture.ticks else {}
    for y, row in zip(picture.y.tolist(), picture.values, strict=True):
        for x, value in _side_by_side([picture.x, row]):
            if value == value:
                yield x, y, names.get(value, value)  # type: ignore[arg-type]
