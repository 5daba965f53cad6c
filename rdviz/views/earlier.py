"""Histories with the curves of earlier runs behind them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models

from rdviz.curves import Curves
from rdviz.views.chart import EMPTY, points, positive
from rdviz.views.history import HistoryView, StepView


class ComparedHistory(HistoryView):
    def __init__(self, colours: Sequence[str], *arguments: Any, **axes: Any) -> None:
        super().__init__(*arguments, **axes)
        lines = [self.add(models.Line(x="x", y="y"), colour, 2, x=EMPTY, y=EMPTY) for colour in colours]
        for line in lines:
            line.level = "underlay"
        self._earlier_lines = [line.data_source for line in lines]
        reach = self.add(models.Line(x="x", y="y", line_alpha=0), "", x=EMPTY, y=EMPTY)
        self._reach = reach.data_source
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.renderers = [*axis.renderers, reach]

    def show_earlier(self, runs: Sequence[Curves]) -> None:
        curves = [self._earlier_points(rows) for rows in runs]
        for index, source in enumerate(self._earlier_lines):
            source.data = curves[index] if index < len(curves) else points(EMPTY, EMPTY)
        self._reach.data = {axis: np.concatenate([EMPTY, *(self._ends(c, axis) for c in curves)]) for axis in "xy"}

    def _earlier_points(self, curves: Curves) -> dict[str, Any]:
        x, y = curves["t"], curves[self._column]
        x, y = positive(x) if self._logx else x, positive(y) if self._logy else y
        return points(x[known := np.isfinite(x + y)], y[known])

    def _ends(self, curve: dict[str, Any], axis: str) -> Any:
        """An energy that blew up, or its drop in the first step, would flatten every other curve."""
        values = curve[axis][1:] if self._column == "energy" and curve["x"][:1].tolist() == [0] else curve[axis]
        if not values.size:
            return EMPTY
        return [values.min(), values[0] if (self._column, axis) == ("energy", "y") else values.max()]


class ComparedSteps(ComparedHistory, StepView):
    pass
