"""An experiment's figures as drawings, to be saved like any other plot."""

from dataclasses import replace

import numpy as np

from rdviz import run_drawings
from rdviz.colours import Scale
from rdviz.drawing import Axis, Drawing, Series, Style
from rdviz.experiments import report
from rdviz.experiments.results import Chart, Picture, Result

STYLES: dict[str, Style] = {"line": "line", "points": "joined", "reference": "dashed", "bound": "dashed"}


def drawings(result: Result) -> list[Drawing]:
    """In the colours of `report.plots`."""
    looks: dict[str, int] = {}
    return [
        _picture(figure, result.size)
        if isinstance(figure, Picture)
        else _chart(figure, report.assign_looks(figure, looks), result.size)
        for figure in result.figures
    ]


def _chart(chart: Chart, looks: list[int], caption: str) -> Drawing:
    layers = [
        Series(one.label, np.asarray(one.x, float), np.asarray(one.y, float), report.COLOURS[look], STYLES[one.style])
        for one, look in zip(chart.series, looks, strict=True)
    ]
    x, y = Axis(chart.x_label, log=chart.log_x), Axis(chart.y_label, log=chart.log_y)
    return Drawing(chart.title, x, y, layers, caption)


def _picture(picture: Picture, caption: str) -> Drawing:
    rows, columns = picture.field.shape
    coords = {axis: (np.arange(n) + 0.5) * picture.length / n for axis, n in (("x", columns), ("y", rows))}
    return replace(run_drawings.picture("u", coords, picture.field, Scale(-1, 1)), title=picture.title, caption=caption)
