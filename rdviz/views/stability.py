"""The plots of linear stability: how fast small waves grow on a uniform state, and where in parameter space they do."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models

from rdviz.display.drawing import Band, Drawing, Layer, Picture, PlotAxis, Series
from rdviz.display.palette import SERIES
from rdviz.views.chart import EMPTY, Chart, LineChart, Look, points
from rdviz.views.field import fix_range
from solver.checks import Array

SPECTRUM = SERIES[1]  # the colour of the field's spectrum
BAND = "#14b8a6"  # the colour of the wavenumbers that grow


class GrowthView(LineChart):
    """Growth rate against wavenumber, dashed where waves oscillate and shaded where they grow.

    The spectrum of the present field can be shown behind it.
    """

    def __init__(self) -> None:
        super().__init__("wavenumber 2π/λ", "growth rate")
        self.figure.update(x_range=models.Range1d(syncable=False), y_range=models.Range1d(syncable=False))
        self.figure.toolbar.active_drag = self.figure.toolbar_location = None
        band = models.VArea(x="x", y1="low", y2="y", fill_color=BAND, fill_alpha=0.16)
        self._band = self.add(band, "", x=EMPTY, low=EMPTY, y=EMPTY)
        area = models.VArea(x="x", y1=0, y2="y", fill_color=SPECTRUM, fill_alpha=0.45)
        self._area = self.add(area, "", x=EMPTY, y=EMPTY)
        self._area.level = self._band.level = "underlay"
        self._zero = self.line("muted", 1)
        self._oscillating = self.line("accent", 2, line_dash="dashed")
        self._height = 1.0
        self._rates: tuple[Array, Any] | None = None
        tooltips = [("wavenumber", "@x{%.3g}"), ("growth rate", "@y{%.3g}")]
        lines = [self.renderer, self.figure.renderers[-1]]
        self.hover(lines, tooltips, mode="vline", formatters={"@x": "printf", "@y": "printf"})

    def show(self, k: Array, rates: Any) -> None:
        """`rates` is the complex growth rate at each wavenumber in `k`."""
        self._rates = k, rates
        growth = rates.real
        oscillating = np.abs(rates.imag) > 1e-6 * np.abs(rates)
        # Short waves decay so fast that they would flatten the rest, so they may leave the plot.
        height = _round_up(max(abs(growth[0]), growth.max(), np.quantile(abs(growth), 0.3)) or 1.0)
        self._height = height
        growth = np.maximum(growth, -100 * height)
        # The dashed line takes one more point at either end, so that it meets the solid one.
        joined = oscillating | np.append(oscillating[1:], False) | np.append(False, oscillating[:-1])
        self.source.data = points(k, np.where(oscillating, np.nan, growth))
        self._oscillating.data = points(k, np.where(joined, growth, np.nan))
        shade = np.where(growth > 1e-9 * height, 1.1 * height, 0.0)
        self._band.data_source.data = points(k, shade) | {"low": -shade}
        self._zero.data = points([0, k[-1]], [0, 0])
        fix_range(self.figure.x_range, 0, k[-1])
        fix_range(self.figure.y_range, -1.1 * height, 1.1 * height)

    def show_spectrum(self, k: Array, amplitudes: Array) -> None:
        """Show the field's amplitudes at the wavenumbers `k`, scaled so that the largest is 1."""
        seen = slice(np.searchsorted(k, self.figure.x_range.end) + 1)
        self._area.data_source.data = points(k[seen], self._height * amplitudes[seen])

    def drawings(self) -> list[Drawing]:
        if self._rates is None:
            return []
        k, rates = self._rates
        band = self._band.data_source.data
        area = self._area.data_source.data
        steady = np.where(np.isnan(self.source.data["y"]), np.nan, rates.real)
        oscillating = np.where(np.isnan(self._oscillating.data["y"]), np.nan, rates.real)
        layers: list[Layer] = [
            Band("growing", k, band["low"], band["y"], BAND, guide=True),
            Series("", k[[0, -1]], np.zeros(2), "muted", guide=True),
            Series("growth rate", k, steady),
            Series("growth rate, oscillating", k, oscillating, style="dashed"),
            Series("spectrum of the field, scaled", area["x"], area["y"], SPECTRUM),
        ]
        x = PlotAxis("wavenumber", self.axes[0].name, limits=(0, k[-1]))
        y = PlotAxis("growth rate", limits=(-1.1 * self._height, 1.1 * self._height))
        return [Drawing("Growth of small waves", x, y, layers)]


class FateMapView(Chart):
    """A map of what becomes of the uniform state, over one or two parameters, with a dot at their present values.

    The map's values are indices into `legend`, which has a colour and a name for each outcome.
    """

    def __init__(self, legend: Sequence[tuple[str, str]]) -> None:
        colours, names = zip(*legend, strict=True)
        self._legend = legend
        picture = hv.Image(np.zeros((2, 2)), bounds=(0, 0, 1, 1))
        super().__init__(picture, (), cmap=list(colours), clim=(-0.5, len(colours) - 0.5), xticks=5, yticks=4)
        self.source.syncable = self.renderer.visible = False
        self.figure.update(x_range=models.Range1d(syncable=False), y_range=models.Range1d(syncable=False))
        dot = models.Scatter(x="x", y="y", size=11, fill_color="#ffffff", line_color="#111111")
        self._dot = self.add(dot, "", 2, x=EMPTY, y=EMPTY)
        self._dot.level = "annotation"  # so that it is not cut in half on the edge
        naming = models.CustomJSHover(code="return names[value]", args={"names": list(names)})
        self.hover([self.renderer], [("here", "@image{custom}")], formatters={"@image": naming})

    def borders(self, look: Look) -> dict[str, int]:
        return super().borders(look) | {"min_border_right": 20}

    def set_axes(self, axes: Mapping[str, tuple[float, float]]) -> None:
        """`axes` gives each parameter's range by its name. With one parameter, the map is a strip."""
        figure = self.figure
        both = list(axes.items())
        if len(both) == 1:
            both.append(("", (0.0, 1.0)))
        for (name, (low, high)), axis, span in zip(both, figure.axis, (figure.x_range, figure.y_range), strict=True):
            fix_range(span, low, high)
            axis.update(axis_label=name, visible=bool(name))
        self._axes = [PlotAxis(name, limits=ends) for name, ends in both]
        (left, right), (bottom, top) = (ends for _, ends in both)
        self._place = {"x": [left], "y": [bottom], "dw": [right - left], "dh": [top - bottom]}

    def show(self, fates: Any) -> None:
        self.renderer.visible = fates is not None
        if fates is not None:
            self.source.data = {"image": [fates], **self._place}

    def mark(self, x: float, y: float = 0.5) -> None:
        self._dot.data_source.data = points([x], [y])

    def drawings(self) -> list[Drawing]:
        if not self.renderer.visible:
            return []
        fates = self.source.data["image"][0]
        dot = self._dot.data_source.data
        rows, columns = fates.shape
        x = self._place["x"][0] + self._place["dw"][0] * (np.arange(columns) + 0.5) / columns
        y = self._place["y"][0] + self._place["dh"][0] * (np.arange(rows) + 0.5) / rows
        colours, names = zip(*self._legend, strict=True)
        ticks: dict[float, str] = dict(enumerate(names))
        layers: list[Layer] = [
            Picture("uniform state", x, y, fates, colours, (-0.5, len(names) - 0.5), ticks=ticks, kinds=True),
            Series("this run", dot["x"], dot["y"], "paper", "circle", guide=True),
        ]
        return [Drawing("Stability map", self._axes[0], self._axes[1], layers)]


def _round_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20, 50 and so on, at any scale."""
    decade = 10.0 ** math.floor(math.log10(value))
    return next(digit * decade for digit in (1, 2, 5, 10) if digit * decade >= value * (1 - 1e-6))
