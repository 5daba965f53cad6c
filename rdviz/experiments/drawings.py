"""An experiment's figures as drawings, to be shown and saved like any other plot."""

from dataclasses import replace

import numpy as np

from rdviz.display import run_drawings
from rdviz.display.colours import Scale
from rdviz.display.drawing import Axis, Drawing, Series, Style
from rdviz.display.palette import SERIES
from rdviz.experiments.results import Chart, Picture, Result

COLOURS = (*SERIES, "#8c8c8c")
STYLES: dict[str, Style] = {"line": "line", "points": "joined", "reference": "dashed", "bound": "dashed"}


def drawings(result: Result) -> list[Drawing]:
    looks: dict[str, int] = {}
    return [
        _picture(figure, result.size)
        if isinstance(figure, Picture)
        else _chart(figure, _assign_looks(figure, looks), result.size)
        for figure in result.figures
    ]


def _assign_looks(chart: Chart, earlier: dict[str, int]) -> list[int]:
    """Each series' place in `COLOURS`. A label keeps its place from earlier charts where it can."""
    looks: list[int] = []
    for series in chart.series:
        if STYLES[series.style] == "dashed":
            looks.append(looks[-1] if series.style == "bound" else -1)
            continue
        wanted = [earlier.get(other.label) for other in chart.series]
        free = [look for look in range(len(COLOURS)) if look not in looks and look not in wanted]
        look = earlier.get(series.label)
        looks.append(free[0] if free and (look is None or look in looks) else look or 0)
        earlier.setdefault(series.label, looks[-1])
    return looks


def _chart(chart: Chart, looks: list[int], caption: str) -> Drawing:
    layers = [
        Series(one.label, np.asarray(one.x, float), np.asarray(one.y, float), COLOURS[look], STYLES[one.style])
        for one, look in zip(chart.series, looks, strict=True)
    ]
    x, y = Axis(chart.x_label, log=chart.log_x), Axis(chart.y_label, log=chart.log_y)
    return Drawing(chart.title, x, y, layers, caption)


def _picture(picture: Picture, caption: str) -> Drawing:
    rows, columns = picture.field.shape
    coords = {axis: (np.arange(n) + 0.5) * picture.length / n for axis, n in (("x", columns), ("y", rows))}
    return replace(run_drawings.picture("u", coords, picture.field, Scale(-1, 1)), title=picture.title, caption=caption)
