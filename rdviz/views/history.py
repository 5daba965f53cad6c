"""One column of a run's curves against time, with marks where the settings changed."""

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
from rdviz.views.chart import EMPTY, Curves, points, positive
from solver.backend.solving import MAX_ORDER

MAX_POINTS = 4000
MAX_MARKS = 40
ONE_GESTURE = 0.02  # of the time shown; changes to one setting this close together share a mark
OPENING = 0.02  # of the time shown; a drop within it is drawn as an upright line
FLAT, AT_REST = 0.03, 1e-9  # of the whole range; what follows the drop then looks flat, or is rounding error


def energy_span(t: NDArray[np.float64], energy: NDArray[np.float64]) -> tuple[float, float]:
    """What an axis should cover. Noise sheds its energy at once, a drop that is left out if it flattens the rest."""
    later = energy[t >= OPENING * t[-1]]
    low, high, top = energy.min(), energy.max(), later.max()
    flattened = AT_REST * (high - low) < top - low < FLAT * (high - low)
    return low, top + (top - low) / 4 if flattened else high


class Timeline(Curves):
    """Axes against time, with the marks and a cursor."""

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
        marks: list[tuple[float, dict[str, Any]]] = []
        for earlier, change in pairwise(changes):
            values = change.settings.differences(earlier.settings)
            if marks and marks[-1][1].keys() == values.keys() and change.t - marks[-1][0] < ONE_GESTURE * change.t:
                marks.pop()
            marks.append((change.t, values))
        del marks[:-MAX_MARKS]
        texts = [subscripted(describe(values), changes[0].settings.typed_names) for _, values in marks]
        self._marks.data = {"x": np.array([t for t, _ in marks]), "text": texts}

    def _as_shown(self, drawing: Drawing) -> Drawing:
        x, y = replace(drawing.x, log=self._logx), replace(drawing.y, log=self._logy)
        return replace(drawing, x=x, y=y, marks=self._marks.data["x"].tolist())

    def show_cursor(self, t: float | None) -> None:
        self._cursor.data = {"x": EMPTY if t is None or (self._logx and t <= 0) else np.array([t])}


class HistoryView(Timeline):
    def __init__(self, column: str, label: str, **axes: Any) -> None:
        super().__init__(label, **axes)
        self._column = column
        self._drawn: NDArray[np.void] | None = None
        self._skip = 1
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.renderers = [self.renderer, self.frame]
        # The first step of a sharp initial field can shed most of its energy. It is drawn but does not set the range.
        self._first_step = self.line("accent")
        self.hover_over([self.renderer], label)
        if column == "iterations":
            self.figure.yaxis[0].ticker.min_interval = 1
        self._span = None
        if column == "energy" and not self._logx:
            span = self.add(models.Segment(x0="x", x1="x", y0="y", y1="y", line_alpha=0), "", x=EMPTY, y=EMPTY)
            self.figure.y_range.renderers = [span, self.frame]
            self._span = span.data_source

    def show(self, curves: NDArray[np.void]) -> None:
        """Sends only the new rows where it can."""
        drawn, self._drawn = self._drawn, curves
        skip = 1 << max(int(curves.size / MAX_POINTS), 0).bit_length()
        if (
            drawn is not None
            and drawn.size > 1
            and curves.base is not None
            and drawn.base is curves.base
            and skip == self._skip
        ):
            rows = self._points(curves, drawn.size)
            if rows["x"].size:
                self.source.stream(rows)
        else:
            self._skip = skip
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
        rows, index = curves[first:], np.arange(first, curves.size)
        opens = np.diff(curves["piece"][max(first - 1, 0) :], prepend=[] if first else curves["piece"][0]) != 0
        kept = opens | (index % self._skip == 0) | (index < MAX_POINTS / 4)
        x, y = rows["t"][kept], rows[self._column][kept]
        if self._column == "energy":  # a gap, not a line, to where the energy was redefined
            gaps = np.flatnonzero(opens[kept])
            x, y = np.insert(x, gaps, x[gaps]), np.insert(y, gaps, np.nan)
        else:
            x, y = x[~np.isnan(y)], y[~np.isnan(y)]
        return points(positive(x) if self._logx else x, positive(y) if self._logy else y)


class StepView(HistoryView):
    """The step on a log axis, and behind it the order, on an axis of its own."""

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
        rows = rows[:: -(1 + rows.size // MAX_POINTS)][::-1]
        self._order.data = points(np.append(0, rows["t"])[: 2 * rows.size], np.append(rows["order"][:1], rows["order"]))

    def drawings(self) -> list[Drawing]:
        if self._drawn is None:
            return []
        order = self._as_shown(run_drawings.column(self._drawn, "order"))
        return [*super().drawings(), replace(order, y=replace(order.y, log=False, limits=(0.5, MAX_ORDER + 0.5)))]
