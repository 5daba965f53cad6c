"""Several methods on one pair of axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models

from rdviz.display.drawing import Drawing, Series, Style
from rdviz.display.palette import SERIES
from rdviz.views.chart import EMPTY, Curves, points, positive


class ContestView(Curves):
    """A line for each of up to `count` contestants, in `SERIES` order, and a dashed one for the truth."""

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
        self._given = lines, truth
        for index, source in enumerate(self._lines):
            source.data = self._placed(lines[index]) if index < len(lines) else dict.fromkeys(source.data, EMPTY)
        self._truth.data = self._placed(truth or points(EMPTY, EMPTY))
        self.hold_axes_if(not any(np.isfinite(source.data["y"]).any() for source in self._lines))

    def drawings(self) -> list[Drawing]:
        """The truth's name follows the contestants'."""
        lines, truth = self._given
        layers = [
            Series(self.name_of(i, f"entry {i + 1}"), line["x"], line["y"], SERIES[i], self._style)
            for i, line in enumerate(lines)
        ]
        if truth:
            layers.append(Series(self.name_of(len(lines), "reference"), truth["x"], truth["y"], "ink", "dashed"))
        return [Drawing(self.axes[1].name, *self.axes, layers)]

    def _placed(self, line: dict[str, Any]) -> dict[str, Any]:
        return line | {axis: positive(line[axis]) for axis, log in (("x", self._logx), ("y", self._logy)) if log}
