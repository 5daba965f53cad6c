"""Plots against time that show earlier runs behind the present one."""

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
    """A `HistoryView` with room for as many earlier runs as there are `colours`."""

    def __init__(self, colours: Sequence[str], *arguments: Any, **axes: Any) -> None:
        super().__init__(*arguments, **axes)
        self._colours = colours
        self._runs: Sequence[Curves] = ()
        lines = [self.add(models.Line(x="x", y="y"), colour, 2, x=EMPTY, y=EMPTY) for colour in colours]
        for line in lines:
            line.level = "underlay"
        self._earlier_lines = [line.data_source for line in lines]
        # A dot ends each run, which is all that a run of one block has to show.
        self._earlier_dots = [self._add_dot(colour) for colour in colours]
        self._dot = self._add_dot("accent")
        # An invisible line, which makes the axes reach the earlier runs.
        range_holder = self.add(models.Line(x="x", y="y", line_alpha=0), "", x=EMPTY, y=EMPTY)
        self._range_holder = range_holder.data_source
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.renderers = [*axis.renderers, range_holder]

    def _add_dot(self, colour: str) -> Any:
        return self.add(models.Scatter(x="x", y="y", size=7), colour, x=EMPTY, y=EMPTY).data_source

    def show(self, curves: Curves) -> None:
        super().show(curves)
        self._dot.data = self._earlier_points(curves[-1:])

    def hold_axes_if(self, empty: bool) -> None:
        super().hold_axes_if(empty and not self._runs)

    def show_earlier(self, runs: Sequence[Curves]) -> None:
        self._runs = runs
        if runs:
            self.hold_axes_if(False)
        curves = [self._earlier_points(rows) for rows in runs]
        for index, (line, dot) in enumerate(zip(self._earlier_lines, self._earlier_dots, strict=True)):
            line.data = curve = curves[index] if index < len(curves) else points(EMPTY, EMPTY)
            dot.data = points(curve["x"][-1:], curve["y"][-1:])
        self._range_holder.data = {
            "x": np.concatenate([EMPTY, *(self._range_needed(curve, "x") for curve in curves)]),
            "y": np.concatenate([EMPTY, *(self._range_needed(curve, "y") for curve in curves)]),
        }

    def drawings(self) -> list[Drawing]:
        """The curves are named by `label`: first the present run, and then the earlier ones."""
        drawings = super().drawings()
        if not drawings:
            return []
        earlier = [
            Series(self.name_of(index + 1, "earlier"), rows["t"], rows[self._column], colour)
            for index, (rows, colour) in enumerate(zip(self._runs, self._colours, strict=False))
        ]
        own = [replace(layer, name=self.name_of(0, "")) for layer in drawings[0].layers]
        return [replace(drawings[0], layers=[*earlier, *own], table=None), *drawings[1:]]

    def _earlier_points(self, curves: Curves) -> dict[str, Any]:
        x = positive(curves["t"]) if self._logx else curves["t"]
        y = positive(curves[self._column]) if self._logy else curves[self._column]
        known = np.isfinite(x + y)
        return points(x[known], y[known])

    def _range_needed(self, curve: dict[str, Any], axis: str) -> Any:
        """The least and greatest value that the axis "x" or "y" should show of an earlier run.

        The point at t = 0 is left out, as is an energy's rise or its sudden first drop: they would flatten every other
        curve.
        """
        values = curve[axis][1:] if curve["x"].size > 2 and curve["x"][0] == 0 else curve[axis]
        if not values.size:
            return EMPTY
        if (self._column, axis) != ("energy", "y"):
            return [values.min(), values.max()]
        low, high = values.min(), values[0]
        return [low, high] if self._logx else energy_span(curve["x"][-values.size :], np.minimum(values, high))


class ComparedSteps(ComparedHistory, StepView):
    """A `StepView` with earlier runs behind it."""
