"""A map of PDHG's rate of convergence over two of its parameters.

The rate is the factor by which the residual shrinks in an iteration, so 1 or more is divergence. The map has a
predicted picture, measured cells on top of it, and markers. All are placed by *position*, which is the value on a
linear axis and its log₁₀ on a log axis, so that one Bokeh figure serves for both.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models
from bokeh.palettes import Viridis256

from rdviz.display.drawing import Drawing, Layer, Picture, PlotAxis, Series, Style
from rdviz.display.symbols import subscripted
from rdviz.views.chart import EMPTY, Chart, Look, points
from rdviz.views.field import contour_line
from solver.checks import Array

RATES = Viridis256[::-1]  # yellow is fast
DIVERGES = "#c9ced6"
SLOWEST = 3.0  # the end of the colour bar, in nines: a rate of 0.999
TICKS = (0.1, 0.5, 0.7, 0.9, 0.97, 0.99, 0.999)
MARKERS: dict[str, Style] = {"paper": "square", "guaranteed": "triangle", "optimum": "star", "current": "circle"}
LEGEND = {"paper": "the paper's", "guaranteed": "guaranteed", "optimum": "best on this map", "current": "current"}
BOUNDARY = "#b91c1c"  # the colour of the edge of convergence, and of the crosses on failed cells


def nines(rate: Any) -> Any:
    """−log₁₀(1 − rate), so 0.9 is 1 and 0.99 is 2, as they are a factor of ten apart in cost. NaN for divergence."""
    return np.where(rate < 1, -np.log10(np.maximum(1 - rate, 1e-9)), np.nan).astype(np.float32)


def _marker_fill(name: str) -> str:
    return "#e11d48" if name == "current" else "#ffffff"


class ConvergenceMap(Chart):
    def __init__(self) -> None:
        super().__init__(hv.Image(np.zeros((2, 2)), bounds=(0, 0, 1, 1)), (), cmap=list(RATES), clim=(0, SLOWEST))
        self.source.syncable = False
        self.figure.update(x_range=models.Range1d(syncable=False), y_range=models.Range1d(syncable=False))
        colours = self.renderer.glyph.color_mapper
        colours.nan_color = DIVERGES
        self._ticks = {float(nines(np.float64(rate))): f"{rate:g}" for rate in TICKS}
        scale = models.LinearColorMapper(palette=RATES, low=0, high=SLOWEST + 1e-3)
        bar = models.ColorBar(
            color_mapper=scale,
            width=10,
            padding=6,
            ticker=models.FixedTicker(ticks=list(self._ticks)),
            major_label_overrides=self._ticks,
        )
        self.figure.add_layout(bar, "right")
        self._boundary = self.line(BOUNDARY, 2)
        cell = models.Rect(x="x", y="y", width="width", height="height", line_color="white")
        cell.fill_color = {"field": "nines", "transform": colours}
        self._cells = self.add(cell, "", **self._cell_columns([], (1, 1)))
        cross = models.Scatter(x="x", y="y", marker="x", size=9)
        self._crosses = self.add(cross, BOUNDARY, 1.5, x=EMPTY, y=EMPTY).data_source
        marker = models.Scatter(x="x", y="y", marker="marker", size="size", fill_color="fill", line_color="#111111")
        markers = self.add(marker, "", 1.5, x=EMPTY, y=EMPTY, marker=[], size=EMPTY, fill=[], text=[])
        markers.level = "annotation"  # so that one on the edge is not cut in half
        self._markers = markers.data_source
        self.hover([self._cells], [("measured", "@text")])
        self.hover([markers], [("", "@text")], attachment="above")
        self._axes = PlotAxis("x"), PlotAxis("y")
        self._predicted: tuple[Array, Array, Array] | None = None
        self._measured: Sequence[tuple[float, float, float, str]] = ()
        self._cell_size = (1.0, 1.0)
        self._marked: Mapping[str, tuple[float, float, str]] = {}

    def borders(self, look: Look) -> dict[str, int]:
        return super().borders(look) | {"min_border_right": 84 if look.large else 64, "min_border_top": 13}

    def set_axes(self, x: PlotAxis, y: PlotAxis) -> None:
        """Set the limits and labels, with a tick at each whole position."""
        self._axes = (x, y)
        figure = self.figure
        for given, axis, span in ((x, figure.xaxis[0], figure.x_range), (y, figure.yaxis[0], figure.y_range)):
            low, high = _end_positions(given)
            span.update(start=low, end=high)
            ticks = list(range(int(np.ceil(low)), int(high) + 1))
            axis.update(
                axis_label=subscripted(given.label),
                ticker=models.FixedTicker(ticks=ticks),
                major_label_overrides={tick: f"{10.0**tick if given.log else tick:g}" for tick in ticks},
            )

    def show_prediction(self, x: Array, y: Array, rates: Array | None) -> None:
        """Show `rates`, indexed [y, x] at the evenly spaced positions `x` and `y`. None hides the picture."""
        self.renderer.visible = rates is not None
        if rates is None:
            self._predicted = None
            self._boundary.data = points(EMPTY, EMPTY)
            return
        self._predicted = (x, y, rates)
        self._boundary.data = contour_line(x, y, np.minimum(rates, 2), 1.0)
        dx, dy = x[1] - x[0], y[1] - y[0]
        corner = points([x[0] - dx / 2], [y[0] - dy / 2])
        self.source.data = {"image": [nines(rates)], "dw": [dx * x.size], "dh": [dy * y.size]} | corner

    def show_cells(self, cells: Sequence[tuple[float, float, float, str]], size: tuple[float, float]) -> None:
        """Show measured rates. Each cell is x, y, a rate (1 or more if it failed) and a text for hovering."""
        self._measured, self._cell_size = cells, size
        self._cells.data_source.data = columns = self._cell_columns(cells, size)
        failed = np.isnan(columns["nines"])
        self._crosses.data = points(columns["x"][failed], columns["y"][failed])

    def show_markers(self, markers: Mapping[str, tuple[float, float, str]]) -> None:
        """`markers` gives x, y and a text for hovering, for some of the names in `MARKERS`."""
        self._marked = markers
        names = [name for name in MARKERS if name in markers]
        shown = [markers[name] for name in names]
        self._markers.data = points([x for x, _, _ in shown], [y for _, y, _ in shown]) | {
            "marker": [MARKERS[name] for name in names],
            "size": np.array([11 if name == "current" else 22 for name in names]),
            "fill": [_marker_fill(name) for name in names],
            "text": [subscripted(text) for _, _, text in shown],
        }

    def drawings(self) -> list[Drawing]:
        layers: list[Layer] = []
        if self._predicted:
            layers.append(self._picture("predicted rate", *self._predicted))
            edge = self._values_at(self._boundary.data["x"], self._boundary.data["y"])
            layers.append(Series("diverges beyond", *edge, BOUNDARY, guide=True))
        if self._measured:
            layers.append(self._measured_picture())
        if not layers:
            return []
        for name, style in MARKERS.items():
            if name in self._marked:
                x, y, _ = self._marked[name]
                layers.append(Series(LEGEND[name], *self._values_at([x], [y]), _marker_fill(name), style, guide=True))
        return [Drawing("Convergence map", *self._axes, layers)]

    def _measured_picture(self) -> Picture:
        """The measured cells on their grid, which is NaN where a cell has not been measured yet."""
        (left, right), (bottom, top) = map(_end_positions, self._axes)
        width, height = self._cell_size
        x = np.arange(left + width / 2, right, width)
        y = np.arange(bottom + height / 2, top, height)
        rates = np.full((y.size, x.size), np.nan)
        for cell_x, cell_y, rate, _ in self._measured:
            rates[np.abs(y - cell_y).argmin(), np.abs(x - cell_x).argmin()] = rate
        return self._picture("measured rate", x, y, rates)

    def _values_at(self, *positions: Any) -> tuple[Array, Array]:
        """The parameters' values at these x and y positions."""
        x, y = (np.asarray(at, np.float64) for at in positions)
        return 10**x if self._axes[0].log else x, 10**y if self._axes[1].log else y

    def _picture(self, name: str, x: Array, y: Array, rates: Array) -> Picture:
        def shade(rates: Array) -> Array:
            return np.where(rates >= 1, 2 * SLOWEST, np.minimum(nines(rates), SLOWEST))

        return Picture(name, *self._values_at(x, y), rates, RATES, (0, SLOWEST), shade, self._ticks, DIVERGES)

    @staticmethod
    def _cell_columns(cells: Sequence[tuple[float, float, float, str]], size: tuple[float, float]) -> dict[str, Any]:
        x, y, rates = np.array([cell[:3] for cell in cells]).reshape(-1, 3).T.copy()
        width, height = (np.full(x.size, side) for side in size)
        text = [subscripted(cell[3]) for cell in cells]
        return {"x": x, "y": y, "width": width, "height": height, "nines": nines(rates), "text": text}


def _end_positions(axis: PlotAxis) -> list[float]:
    """The positions of the axis' two limits."""
    ends = np.array(axis.limits or (1, 10), np.float64)
    return (np.log10(ends) if axis.log else ends).round(9).tolist()
