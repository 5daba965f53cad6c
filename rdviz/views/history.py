"""Plots of a run against time, with marks where the settings changed.

A run's *curves* are a structured array with a row for each time step, and columns such as "t", "energy" and "h_t". Its
column "piece" goes up by one wherever painting or a new parameter makes the energy jump.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from bokeh import models
from numpy.typing import NDArray

from rdviz.display import run_drawings
from rdviz.display.drawing import Drawing
from rdviz.display.symbols import subscripted
from rdviz.run.record import Change
from rdviz.settings import describe
from rdviz.views.chart import EMPTY, LineChart, points, positive
from solver.backend.solving import MAX_ORDER

MAX_POINTS = 4000  # a longer curve is thinned
MAX_MARKS = 40
ONE_GESTURE = 0.02  # changes to one setting within this fraction of the time share a mark
OPENING = 0.02  # the fraction of the time within which a drop in energy looks like an upright line
FLAT = 0.03  # a curve within this fraction of the axis looks flat
AT_REST = 1e-9  # a curve within this fraction of the axis shows only rounding error


def energy_span(t: NDArray[np.float64], energy: NDArray[np.float64]) -> tuple[float, float]:
    """The range that an energy axis should cover.

    A noisy start sheds its energy at once. That drop is left out if it would make the rest of the curve look flat.
    """
    later = energy[t >= OPENING * t[-1]]
    low, high = energy.min(), energy.max()
    top = later.max()
    flattened = AT_REST * (high - low) < top - low < FLAT * (high - low)
    return low, top + (top - low) / 4 if flattened else high


class TimeChart(LineChart):
    """A chart against time, with a dashed mark at each change of settings and a cursor at the time on show."""

    def __init__(self, label: str, *, logx: bool = False, logy: bool = False, **y_range: Any) -> None:
        super().__init__("time t", label, logx=logx, logy=logy, **y_range)
        self._logx, self._logy = logx, logy
        if not logx:
            self.figure.x_range.start = 0
        marks = self.add(models.VSpan(x="x", line_dash="dashed", line_alpha=0.8), "muted", 1, x=EMPTY, text=[])
        self._marks = marks.data_source
        self._cursor = self.add(models.VSpan(x="x"), "ink", 1.5, x=EMPTY).data_source
        self.hover([marks], [("t", "@x{%.4g}"), ("changed", "@text")], formatters={"@x": "printf"}, attachment="above")

    def hover_over(self, lines: list[Any], label: str) -> None:
        tooltips = [("t", "@x{%.4g}"), (label, "@y{%.6g}")]
        self.hover(lines, tooltips, mode="vline", formatters={"@x": "printf", "@y": "printf"})

    def show_marks(self, changes: Sequence[Change]) -> None:
        """Mark each change but the first, which is the start of the run."""
        marks: list[tuple[float, dict[str, Any]]] = []
        for earlier, change in pairwise(changes):
            values = change.settings.differences(earlier.settings)
            if marks:
                last_t, last_values = marks[-1]
                if last_values.keys() == values.keys() and change.t - last_t < ONE_GESTURE * change.t:
                    marks.pop()
            marks.append((change.t, values))
        del marks[:-MAX_MARKS]
        texts = [subscripted(describe(values), changes[0].settings.typed_names) for _, values in marks]
        self._marks.data = {"x": np.array([t for t, _ in marks]), "text": texts}

    def _as_shown(self, drawing: Drawing) -> Drawing:
        """The drawing with this plot's log axes and marks."""
        x, y = replace(drawing.x, log=self._logx), replace(drawing.y, log=self._logy)
        return replace(drawing, x=x, y=y, marks=self._marks.data["x"].tolist())

    def show_cursor(self, t: float | None) -> None:
        self._cursor.data = {"x": EMPTY if t is None or (self._logx and t <= 0) else np.array([t])}


class HistoryView(TimeChart):
    """One column of a run's curves against time."""

    def __init__(self, column: str, label: str, **axes: Any) -> None:
        super().__init__(label, **axes)
        self._column = column
        self._drawn: NDArray[np.void] | None = None
        self._stride = 1
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.renderers = [self.renderer, self.frame]
        # The first step of a sharp initial field can shed most of its energy. It is drawn but does not set the range.
        self._first_step = self.line("accent")
        self.hover_over([self.renderer], label)
        if column == "iterations":
            self.figure.yaxis[0].ticker.min_interval = 1
        self._span = None  # an invisible segment that sets the energy axis to `energy_span`
        if column == "energy" and not self._logx:
            span = self.add(models.Segment(x0="x", x1="x", y0="y", y1="y", line_alpha=0), "", x=EMPTY, y=EMPTY)
            self.figure.y_range.renderers = [span, self.frame]
            self._span = span.data_source

    def show(self, curves: NDArray[np.void]) -> None:
        """Show the curves. If they only add rows to those on show, just the new rows go to the browser."""
        drawn = self._drawn
        self._drawn = curves
        stride = 2 ** (curves.size // MAX_POINTS).bit_length()  # a power of two, so that it seldom changes
        # A growing run's curves are ever longer views of one buffer.
        same_buffer = drawn is not None and curves.base is not None and drawn.base is curves.base
        if drawn is not None and same_buffer and drawn.size > 1 and stride == self._stride:
            rows = self._points(curves, drawn.size)
            if rows["x"].size:
                self.source.stream(rows)
        else:
            self._stride = stride
            self.source.data = self._points(curves, 1)
            self._first_step.data = self._points(curves[:2], 0)
        x, y = self.source.data["x"], self.source.data["y"]
        known = np.isfinite(x + y)
        self.hold_axes_if(not known.any())
        if self._span is not None:
            self._span.data = points([0, 0], energy_span(x[known], y[known])) if known.any() else points(EMPTY, EMPTY)

    def drawings(self) -> list[Drawing]:
        return [] if self._drawn is None else [self._as_shown(run_drawings.column(self._drawn, self._column))]

    def _points(self, curves: NDArray[np.void], first: int) -> dict[str, Any]:
        """The points to draw for the rows from `first` on: the early ones, every `_stride`th, and each jump."""
        rows = curves[first:]
        index = np.arange(first, curves.size)
        piece_before = curves["piece"][max(first - 1, 0) :][:1]
        opens = np.diff(rows["piece"], prepend=piece_before) != 0
        kept = opens | (index % self._stride == 0) | (index < MAX_POINTS / 4)
        x, y = rows["t"][kept], rows[self._column][kept]
        if self._column == "energy":  # leave a gap at each jump
            gaps = np.flatnonzero(opens[kept])
            x, y = np.insert(x, gaps, x[gaps]), np.insert(y, gaps, np.nan)
        else:
            x, y = x[~np.isnan(y)], y[~np.isnan(y)]
        return points(positive(x) if self._logx else x, positive(y) if self._logy else y)


class StepView(HistoryView):
    """The time step on a log axis, and behind it the order of the scheme, on an axis of its own."""

    def __init__(self) -> None:
        super().__init__("h_t", "hₜ", logy=True)
        self.figure.extra_y_ranges = {"order": models.Range1d(0.5, MAX_ORDER + 0.5, syncable=False)}
        self.figure.extra_y_scales = {"order": models.LinearScale()}
        self.figure.add_layout(models.LinearAxis(y_range_name="order", ticker=[1, 3, MAX_ORDER]), "right")
        order = self.add(models.Step(x="x", y="y", mode="before"), "muted", 1.25, x=EMPTY, y=EMPTY)
        order.update(y_range_name="order", level="underlay")
        self._order = order.data_source

    def show(self, curves: NDArray[np.void]) -> None:
        super().show(curves)
        rows = curves[~np.isnan(curves["order"])]
        rows = rows[np.diff(rows["order"], append=0) != 0]  # the last of each stretch at one order
        stride = 1 + rows.size // MAX_POINTS
        rows = rows[::-stride][::-1]  # thinned from the end, so that the latest is kept
        if rows.size:
            self._order.data = points(np.append(0, rows["t"]), np.append(rows["order"][0], rows["order"]))
        else:
            self._order.data = points(EMPTY, EMPTY)

    def drawings(self) -> list[Drawing]:
        if self._drawn is None:
            return []
        order = self._as_shown(run_drawings.column(self._drawn, "order"))
        return [*super().drawings(), replace(order, y=replace(order.y, log=False, limits=(0.5, MAX_ORDER + 0.5)))]
