"""Each field of a system against time: its mean within its range, or its value at one point."""

import math

import numpy as np
from bokeh import models

from rdviz.display import run_drawings
from rdviz.display.drawing import Drawing
from rdviz.display.palette import SERIES
from rdviz.views.chart import EMPTY, points
from rdviz.views.history import Timeline
from solver.checks import Array

MAX_POINTS = 500


class RangesView(Timeline):
    def __init__(self, fields: int) -> None:
        super().__init__("value")
        bands, lines = [], []
        for colour in SERIES[:fields]:
            band = models.VArea(x="x", y1="low", y2="high", fill_color=colour, fill_alpha=0.2)
            bands.append(self.add(band, "", x=EMPTY, low=EMPTY, high=EMPTY))
        for colour in SERIES[:fields]:
            lines.append(self.add(models.Line(x="x", y="y"), colour, 2, x=EMPTY, y=EMPTY))
        self._bands, self._lines = ([drawn.data_source for drawn in group] for group in (bands, lines))
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.renderers = [*bands, *lines, self.frame]
        self.hover_over(lines, "value")
        self._given: tuple[Array, ...] = ()

    def show_values(self, times: Array, values: Array) -> None:
        """`values` has a row for each field."""
        self._given = times, values
        self._show(times, values, values[:, :0], values[:, :0])

    def show_ranges(self, times: Array, means: Array, lows: Array, highs: Array) -> None:
        """Where rows are merged, the band covers them all."""
        self._given = times, means, lows, highs
        first = np.unique([*range(0, times.size, math.ceil(times.size / MAX_POINTS)), times.size - 1])
        lows, highs = np.minimum.reduceat(lows, first, axis=1), np.maximum.reduceat(highs, first, axis=1)
        self._show(times[first], means[:, first], lows, highs)

    def drawings(self) -> list[Drawing]:
        names = [self.name_of(index, f"field {index + 1}") for index in range(len(self._lines))]
        return [self._as_shown(run_drawings.courses(names, *self._given))] if self._given else []

    def _show(self, times: Array, values: Array, lows: Array, highs: Array) -> None:
        for line, band, value, low, high in zip(self._lines, self._bands, values, lows, highs, strict=True):
            line.data = points(times, np.ascontiguousarray(value))
            band.data = {"x": times[: low.size].copy(), "low": low.copy(), "high": high.copy()}
        self.hold_axes_if(times.size < 2)
