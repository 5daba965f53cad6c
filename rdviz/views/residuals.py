"""Residual against iteration."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh import models

from rdviz.display import run_drawings
from rdviz.display.drawing import Drawing, Series
from rdviz.views.chart import EMPTY, Curves, points
from solver.backend.analysis import measured_rate
from solver.checks import Array

MAX_POINTS = 1000
Residuals = Sequence[float] | Array


def curve(residuals: Residuals) -> dict[str, Any]:
    """Thinned if long, and clipped to what float32 and a log axis can show."""
    values = np.array(residuals[:], dtype=np.float64)  # the slice copies a list that may still be growing
    kept = np.linspace(0, values.size - 1, min(values.size, MAX_POINTS)).round().astype(int)
    return {"x": kept.astype(np.float32), "y": np.clip(values[kept], 1e-16, 1e30).astype(np.float32)}


def rate_text(residuals: Residuals) -> str:
    rate = measured_rate(residuals[:])
    return "–" if rate is None else f"{rate:.3f}" if rate < 10 else "> 10"


class ResidualView(Curves):
    _label_side = "left"  # where a curve is least likely to cross the tolerance

    def __init__(self, colours: Sequence[str] = ()) -> None:
        """The curves behind take `colours`, or without them fade with age."""
        super().__init__("iteration", "max |F| / hₜ", logy=True, range_padding=0.02)
        self._colours = colours
        self.figure.xaxis[0].ticker.min_interval = 1
        glyph = models.MultiLine(xs="xs", ys="ys", **{"line_color" if colours else "line_alpha": "shade"})
        self._others = self.add(glyph, "" if colours else "accent", 1.5, xs=[], ys=[], shade=[]).data_source
        self._failed = self.line("danger")
        # The frame alone sets the ranges. It moves in round steps, so the axes mostly hold still.
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.renderers = [self.frame]
        self._tolerance = self.line("muted", 1.25, line_dash="dashed")
        label = models.Text(x="x", y="y", text={"value": " tolerance "}, y_offset=-2, text_align=self._label_side)
        self._label = self.add(label, "muted", x=EMPTY, y=EMPTY).data_source
        self._extent: tuple[float, float, float, float | None] = (0.0, 0.0, 0.0, 0.0)
        self._behind: Sequence[Residuals] = ()
        self._given: tuple[Residuals, float | None] = (), None
        self.hover(
            [self.renderer],
            [("iteration", "@x{0}"), ("residual", "@y{%.2e}")],
            mode="vline",
            formatters={"@y": "printf"},
        )

    def show(
        self, residuals: Residuals, tol: float | None, *, behind: Sequence[Residuals] = (), failed: bool = False
    ) -> None:
        """`behind` are earlier curves, oldest first."""
        self._given, front = (residuals, tol), curve(residuals)
        (self._failed if failed else self.source).data = front
        hidden = self.source if failed else self._failed
        if len(hidden.data["x"]):
            hidden.data = points(EMPTY, EMPTY)
        if list(map(id, behind)) != list(map(id, self._behind)):
            self._behind = behind
            curves = [curve(other) for other in behind]
            shade = list(self._colours[: len(curves)] if self._colours else np.linspace(0.35, 0.1, len(curves))[::-1])
            self._others.data = {"xs": [c["x"] for c in curves], "ys": [c["y"] for c in curves], "shade": shade}
        self._fit([front["x"], *self._others.data["xs"]], [front["y"], *self._others.data["ys"]], tol)

    def drawings(self) -> list[Drawing]:
        """The front curve's name comes first."""
        (residuals, tol), count = self._given, len(self._behind)
        behind = [
            run_drawings.iterates(self.name_of(i + 1, f"pin {i + 1}"), other, self._colours[i])
            if self._colours
            else replace(run_drawings.iterates("earlier blocks", other), style="faint", column=f"{count - i} before")
            for i, other in enumerate(self._behind)
        ]
        return [run_drawings.residual(residuals, tol, self.name_of(0, "this block"), behind)]

    def _fit(self, xs: list[Any], ys: list[Any], tol: float | None) -> None:
        longest = max((float(x[-1]) for x in xs if len(x)), default=0) or 9
        level = [] if tol is None else [tol]
        values = np.concatenate([*ys, level, [] if any(map(len, ys)) else [1.0]])
        step = max(10 ** math.floor(math.log10(longest)) / 2, 1)
        right = step * math.ceil(longest * 1.25 / step)
        low, high = (
            10.0 ** math.floor(math.log10(values.min()) - 0.3),
            10.0 ** math.ceil(math.log10(values.max()) + 0.01),
        )
        old_right, old_low, old_high, old_tol = self._extent
        if (
            right <= old_right <= 1.6 * right
            and low / 11 < old_low <= low
            and high <= old_high < 11 * high
            and tol == old_tol
        ):
            return
        self._extent = (right, low, high, tol)
        self.frame.data_source.data = points([0, right], [low, high])
        self._tolerance.data = points([0, right] * len(level), level * 2)
        self._label.data = points([right if self._label_side == "right" else 0] * len(level), level)


class BenchView(ResidualView):
    """With pinned curves behind, each in its own colour, and the predicted slope."""

    _label_side = "right"

    def __init__(self, colours: Sequence[str]) -> None:
        super().__init__(colours)
        self._slope = self.line("ink", 1.5, line_dash="dotted")

    def drawings(self) -> list[Drawing]:
        slope = Series("predicted rate", self._slope.data["x"], self._slope.data["y"], "ink", "dotted", guide=True)
        return [replace(drawing, layers=[*drawing.layers, slope]) for drawing in super().drawings()]

    def show_slope(self, residuals: Residuals, rate: float | None) -> None:
        """A line at the predicted rate, from the middle of the measured curve."""
        if rate is None or len(residuals) < 2:
            self._slope.data = points(EMPTY, EMPTY)
            return
        right, low, high, _ = self._extent
        middle = len(residuals) // 2
        x = np.linspace(0, right, 200)
        exponent = math.log10(max(residuals[middle], 1e-16)) + (x - middle) * math.log10(max(rate, 1e-16))
        shown = (exponent >= math.log10(low)) & (exponent <= math.log10(high))
        self._slope.data = points(x[shown], 10 ** exponent[shown])
