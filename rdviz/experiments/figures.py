"""Shorthands with which the experiments build their figures, each of which is a `Drawing`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rdviz.display import run_drawings
from rdviz.display.colours import ColourScale
from rdviz.display.drawing import Drawing, PlotAxis, Series, Style
from rdviz.display.palette import SERIES
from rdviz.experiments.results import Numbers
from solver.checks import Array

GREY = "#8c8c8c"
COLOURS = (*SERIES, GREY)
UNCHOSEN = "accent"  # the colour of a curve until `with_shared_colours` picks one
MOST_POINTS = 400  # in a thinned curve


def curve(name: str, x: Numbers, y: Numbers, style: Style = "line", colour: str = UNCHOSEN) -> Series:
    return Series(name, np.asarray(x, float), np.asarray(y, float), colour, style)


def reference_curve(name: str, x: Numbers, y: Numbers) -> Series:
    """A dashed grey curve by which the other curves of a chart are judged."""
    return curve(name, x, y, "dashed", GREY)


def thinned(series: Series) -> Series:
    """A long curve cut down for drawing, with enough early points for a logarithmic axis."""
    count = series.x.size
    if count == 0:
        return series
    positions = np.concatenate([np.linspace(1, count, MOST_POINTS // 2), np.geomspace(1, count, MOST_POINTS // 2)])
    kept = np.unique(positions.round().astype(int)) - 1
    return replace(series, x=series.x[kept], y=series.y[kept])


def chart(
    title: str, x_label: str, y_label: str, curves: Sequence[Series], *, log_x: bool = False, log_y: bool = False
) -> Drawing:
    return Drawing(title, PlotAxis(x_label, log=log_x), PlotAxis(y_label, log=log_y), curves)


def phase_picture(title: str, field: Array, length: float) -> Drawing:
    """A picture of a field that lies between −1 and 1 on [0, length]², indexed [y, x]."""
    rows, columns = field.shape
    coords = {"x": (np.arange(columns) + 0.5) * length / columns, "y": (np.arange(rows) + 0.5) * length / rows}
    return replace(run_drawings.picture("u", coords, field, ColourScale(-1, 1)), title=title)


def with_shared_colours(figures: Sequence[Drawing]) -> list[Drawing]:
    """Colour every curve that has no colour yet. Curves of one name get one colour in all figures, where they can."""
    first_colours: dict[str, str] = {}
    return [_coloured(figure, first_colours) for figure in figures]


def _coloured(figure: Drawing, first_colours: dict[str, str]) -> Drawing:
    """`first_colours` holds the colour that each name had in earlier figures, and gains this figure's names."""
    reserved = {first_colours.get(layer.name) for layer in figure.layers}
    used: set[str] = set()
    layers = []
    for layer in figure.layers:
        if isinstance(layer, Series) and layer.colour == UNCHOSEN:
            colour = first_colours.get(layer.name)
            if colour is None or colour in used:
                free = [other for other in COLOURS if other not in used and other not in reserved]
                colour = free[0] if free else COLOURS[0]
            used.add(colour)
            first_colours.setdefault(layer.name, colour)
            layer = replace(layer, colour=colour)
        layers.append(layer)
    return replace(figure, layers=layers)
