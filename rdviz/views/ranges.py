"""Each field of a system against time: its mean within its range, or its value at one point."""

import math

import numpy as np
from bokeh import models

from rdviz.display import run_drawings
from rdviz.display.drawing import Drawing
from rdviz.display.palette import FIELD_COLOURS
from rdviz.views.chart import EMPTY, points
from rdviz.views.history import TimeChart
from solver.checks import Array

MAX_POINTS = 500  # longer curves are thinned


class RangesView(TimeChart):
    """A line and a band for each of `fields` fields. The arrays that it is given have a row for each field."""

    def __init__(self, fields: int) -> None:
        super().__init__("value")
        bands, lines = [], []
        for colour in FIELD_COLOURS[:fields]:
            band = models.VArea(x="x", y1="low", y2="high", fill_color=colour, fill_alpha=0.2)
            bands.append(self.add(band, "", x=EMPTY, low=EMPTY, high=EMPTY))
        for colour in FIELD_COLOURS[:fields]:
            lines.append(self.add(models.Line(x="x", y="y"), colour, 2, x=EMPTY, y=EMPTY))
        self._bands = [band.data_source for band in bands]
        self._lines = [line.data_source for line in lines]
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.renderers = [*bands, *lines, self.frame]
        self.hover_over(lines, "value")
        self._given: tuple[Array, ...] = ()

    def show_values(self, times: Array, values: Array) -> None:
        """Show the lines alone."""
        self._given = times, values
        no_band = values[:, :0]
        self._show(times, values, no_band, no_band)

    def show_ranges(self, times: Array, means: Array, lows: Array, highs: Array) -> None:
        """Show means within bands. Where times are merged to thin the plot, the band covers them all."""
        self._given = times, means, lows, highs
        stride = math.ceil(times.size / MAX_POINTS)
        first = np.unique([*range(0, times.size, stride), times.size - 1])  # of each group of merged times
        lows, highs = np.minimum.reduceat(lows, first, axis=1), np.maximum.reduceat(highs, first, axis=1)
        self._show(times[first], means[:, first], lows, highs)

    def drawings(self) -> list[Drawing]:
        names = [self.name_of(index, f"field {index + 1}") for index in range(len(self._lines))]
        return [self._as_shown(run_drawings.fields_over_time(names, *self._given))] if self._given else []

    def _show(self, times: Array, values: Array, lows: Array, highs: Array) -> None:
        for line, band, value, low, high in zip(self._lines, self._bands, values, lows, highs, strict=True):
            line.data = points(times, np.ascontiguousarray(value))
            band.data = {"x": times[: low.size].copy(), "low": low.copy(), "high": high.copy()}
        self.hold_axes_if(times.size < 2)
