"""The curves of several methods on one pair of axes, for comparing them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models

from rdviz.display.drawing import Drawing, Series, Style
from rdviz.display.palette import SERIES
from rdviz.views.chart import EMPTY, LineChart, points, positive


class ContestView(LineChart):
    """A line for each of up to `count` methods, and a dashed line for the exact answer.

    With `dots`, each point is marked, and hovering over it shows its entry in the line's "setting" column.
    """

    def __init__(
        self, x: str, y: str, count: int, *, logx: bool = False, logy: bool = False, dots: bool = False
    ) -> None:
        super().__init__(x, y, logx=logx, logy=logy)
        self._logx, self._logy = logx, logy
        self._style: Style = "joined" if dots else "line"
        self._given: tuple[Sequence[dict[str, Any]], dict[str, Any] | None] = (), None
        if not logx:
            self.figure.x_range.start = 0
        self._lines = [self.line(colour) for colour in SERIES[:count]]
        self._truth = self.line("ink", 1.25, line_dash="dashed")
        if dots:
            for source in self._lines:
                source.data = points(EMPTY, EMPTY) | {"setting": []}
            marks = [
                self.add(models.Scatter(x="x", y="y", size=8), colour, source=source)
                for source, colour in zip(self._lines, SERIES, strict=False)
            ]
            formatters = dict.fromkeys(("@x", "@y"), "printf")
            self.hover(marks, [("run at", "@setting"), (x, "@x{%.3g}"), (y, "@y{%.3g}")], formatters=formatters)

    def show(self, lines: Sequence[dict[str, Any]], truth: dict[str, Any] | None = None) -> None:
        """Each line is a dict of columns, with at least "x" and "y"."""
        self._given = lines, truth
        for index, source in enumerate(self._lines):
            source.data = self._plottable(lines[index]) if index < len(lines) else dict.fromkeys(source.data, EMPTY)
        self._truth.data = self._plottable(truth or points(EMPTY, EMPTY))
        self.hold_axes_if(not any(np.isfinite(source.data["y"]).any() for source in self._lines))

    def drawings(self) -> list[Drawing]:
        """The curves are named by `label`: first the methods, and then the exact answer."""
        lines, truth = self._given
        layers = [
            Series(self.name_of(i, f"entry {i + 1}"), line["x"], line["y"], SERIES[i], self._style)
            for i, line in enumerate(lines)
        ]
        if truth:
            layers.append(Series(self.name_of(len(lines), "reference"), truth["x"], truth["y"], "ink", "dashed"))
        return [Drawing(self.axes[1].name, *self.axes, layers)]

    def _plottable(self, line: dict[str, Any]) -> dict[str, Any]:
        """A copy of the line, with gaps where a log axis cannot show it."""
        line = dict(line)
        if self._logx:
            line["x"] = positive(line["x"])
        if self._logy:
            line["y"] = positive(line["y"])
        return line
