"""One column of a run's curves against time, with marks where the settings changed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from bokeh import models
from numpy.typing import NDArray

from rdviz.record import Change
from rdviz.settings import describe
from rdviz.symbols import subscripted
from rdviz.views.chart import EMPTY, Curves, points, positive

MAX_POINTS = 4000
MAX_MARKS = 40
ONE_GESTURE = 0.02  # of the time shown; changes to one setting this close together share a mark


class HistoryView(Curves):
    def __init__(self, column: str, label: str, *, loglog: bool = False, **y_range: Any) -> None:
        super().__init__("time t", label, logx=loglog, logy=loglog, **y_range)
        self._column, self._loglog = column, loglog
        self._drawn: NDArray[np.void] | None = None
        self._skip = 1
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.renderers = [self.renderer, self.frame]
        if not loglog:
            self.figure.x_range.start = 0
        # The first step of a sharp initial field can shed most of its energy. It is drawn but does not set the range.
        self._first_step = self.line("accent")
        marks = self.add(models.VSpan(x="x", line_dash="dashed", line_alpha=0.8), "muted", 1, x=EMPTY, text=[])
        self._marks = marks.data_source
        self._cursor = self.add(models.VSpan(x="x"), "ink", 1.5, x=EMPTY).data_source
        self.hover(
            [self.renderer],
            [("t", "@x{%.4g}"), (label, "@y{%.6g}")],
            mode="vline",
            formatters={"@x": "printf", "@y": "printf"},
        )
        self.hover([marks], [("t", "@x{%.4g}"), ("changed", "@text")], formatters={"@x": "printf"}, attachment="above")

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
        self.hold_axes_if(not np.isfinite(self.source.data["x"] + self.source.data["y"]).any())

    def show_marks(self, changes: Sequence[Change]) -> None:
        marks: list[tuple[float, dict[str, Any]]] = []
        for earlier, change in pairwise(changes):
            values = change.settings.differences(earlier.settings)
            if marks and marks[-1][1].keys() == values.keys() and change.t - marks[-1][0] < ONE_GESTURE * change.t:
                marks.pop()
            marks.append((change.t, values))
        del marks[:-MAX_MARKS]
        self._marks.data = {"x": np.array([t for t, _ in marks]), "text": [subscripted(describe(v)) for _, v in marks]}

    def show_cursor(self, t: float | None) -> None:
        self._cursor.data = {"x": EMPTY if t is None or (self._loglog and t <= 0) else np.array([t])}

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
        return points(positive(x), positive(y)) if self._loglog else points(x, y)
