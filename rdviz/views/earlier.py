"""Histories with the curves of earlier runs behind them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh import models

from rdviz.display.drawing import Drawing, Series
from rdviz.run.curves import Curves
from rdviz.views.chart import EMPTY, points, positive
from rdviz.views.history import HistoryView, StepView, energy_span


class ComparedHistory(HistoryView):
    def __init__(self, colours: Sequence[str], *arguments: Any, **axes: Any) -> None:
        super().__init__(*arguments, **axes)
        self._colours = colours
        self._runs: Sequence[Curves] = ()
        lines = [self.add(models.Line(x="x", y="y"), colour, 2, x=EMPTY, y=EMPTY) for colour in colours]
        for line in lines:
            line.level = "underlay"
        self._earlier_lines = [line.data_source for line in lines]
        # A dot ends each run, which is all that a run of one block has to show.
        dots = (self.add(models.Scatter(x="x", y="y", size=7), one, x=EMPTY, y=EMPTY) for one in (*colours, "accent"))
        *self._earlier_dots, self._dot = (dot.data_source for dot in dots)
        reach = self.add(models.Line(x="x", y="y", line_alpha=0), "", x=EMPTY, y=EMPTY)
        self._reach = reach.data_source
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.renderers = [*axis.renderers, reach]

    def show(self, curves: Curves) -> None:
        super().show(curves)
        self._dot.data = self._earlier_points(curves[-1:])

    def show_earlier(self, runs: Sequence[Curves]) -> None:
        self._runs, curves = runs, [self._earlier_points(rows) for rows in runs]
        for index, (line, dot) in enumerate(zip(self._earlier_lines, self._earlier_dots, strict=True)):
            line.data = curve = curves[index] if index < len(curves) else points(EMPTY, EMPTY)
            dot.data = points(curve["x"][-1:], curve["y"][-1:])
        self._reach.data = {axis: np.concatenate([EMPTY, *(self._ends(c, axis) for c in curves)]) for axis in "xy"}

    def drawings(self) -> list[Drawing]:
        """The present run's name comes first."""
        if not (drawings := super().drawings()):
            return []
        earlier = [
            Series(self.name_of(index + 1, "earlier"), rows["t"], rows[self._column], colour)
            for index, (rows, colour) in enumerate(zip(self._runs, self._colours, strict=False))
        ]
        own = [replace(layer, name=self.name_of(0, "")) for layer in drawings[0].layers]
        return [replace(drawings[0], layers=[*earlier, *own], table=None), *drawings[1:]]

    def _earlier_points(self, curves: Curves) -> dict[str, Any]:
        x, y = curves["t"], curves[self._column]
        x, y = positive(x) if self._logx else x, positive(y) if self._logy else y
        return points(x[known := np.isfinite(x + y)], y[known])

    def _ends(self, curve: dict[str, Any], axis: str) -> Any:
        """An energy that blew up, or its drop at the start, would flatten every other curve."""
        values = curve[axis][1:] if curve["x"].size > 2 and curve["x"][0] == 0 else curve[axis]
        if not values.size:
            return EMPTY
        if (self._column, axis) != ("energy", "y"):
            return [values.min(), values.max()]
        low, high = values.min(), values[0]
        return [low, high] if self._logx else energy_span(curve["x"][-values.size :], np.minimum(values, high))


class ComparedSteps(ComparedHistory, StepView):
    pass
