"""Plots of a solver's residual against the iteration."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from bokeh import models

from rdviz.display import run_drawings
from rdviz.display.drawing import Drawing, Series
from rdviz.views.chart import EMPTY, LineChart, points
from solver.backend.analysis import measured_rate
from solver.checks import Array

MAX_POINTS = 1000
MOST_RISE = 1e3  # the axis follows a diverging curve this far above its start; further would flatten the others
Residuals = Sequence[float] | Array


class _AxisLimits(NamedTuple):
    """The last iteration and the residuals that the axes show, and the tolerance that they were fitted with."""

    right: float
    low: float
    high: float
    tol: float | None


def curve(residuals: Residuals) -> dict[str, Any]:
    """The columns of a line: thinned if long, and clipped to what float32 and a log axis can show."""
    values = np.array(residuals[:], dtype=np.float64)  # the slice copies a list that may still be growing
    kept = np.linspace(0, values.size - 1, min(values.size, MAX_POINTS)).round().astype(int)
    return {"x": kept.astype(np.float32), "y": np.clip(values[kept], 1e-16, 1e30).astype(np.float32)}


def rate_text(residuals: Residuals) -> str:
    """The factor by which the residual shrinks in an iteration, as text."""
    rate = measured_rate(residuals[:])
    if rate is None:
        return "–"
    return rate_digits(rate) if rate < 10 else "> 10"


def rate_digits(rate: float) -> str:
    """A rate to three decimals, or to as many more as it takes to tell a very slow rate from 1."""
    if not 0.999 < rate < 1:
        return f"{rate:.3f}"
    return f"{rate:.{math.ceil(-math.log10(1 - rate))}f}"


def _without_runaway(residuals: Array) -> Array:
    """The residuals, capped at `MOST_RISE` times the first if they end above that."""
    if residuals.size and not residuals[-1] <= MOST_RISE * residuals[0]:
        return np.fmin(residuals, MOST_RISE * residuals[0])
    return residuals


def _round_limits(xs: list[Any], ys: list[Any], tol: float | None) -> _AxisLimits:
    """Round limits that hold these curves and the tolerance, with room for the curves to grow."""
    longest = max((float(x[-1]) for x in xs if len(x)), default=0) or 9
    step = max(10 ** math.floor(math.log10(longest)) / 2, 1)
    right = step * math.ceil(longest * 1.25 / step)
    values = np.concatenate([_without_runaway(np.asarray(y, np.float64)) for y in ys])
    if not values.size:
        values = np.array([1.0])
    if tol is not None:
        values = np.append(values, [tol, 10 * tol])  # with room for its label
    low = 10.0 ** math.floor(math.log10(values.min()) - 0.3)
    high = 10.0 ** math.ceil(math.log10(values.max()) + 0.01)
    return _AxisLimits(right, low, high, tol)


class ResidualView(LineChart):
    """One residual curve in front of earlier ones, with the tolerance as a dashed line."""

    _label_side = "left"  # where a curve is least likely to cross the tolerance

    def __init__(self, colours: Sequence[str] = ()) -> None:
        """The curves behind take `colours`, or without them fade with age."""
        super().__init__("iteration", "max |F| / hₜ", logy=True, range_padding=0.02)
        self._colours = colours
        self.figure.xaxis[0].ticker.min_interval = 1
        # The column "shade" holds each curve's colour or, without colours, its opacity.
        if colours:
            glyph, role = models.MultiLine(xs="xs", ys="ys", line_color="shade"), ""
        else:
            glyph, role = models.MultiLine(xs="xs", ys="ys", line_alpha="shade"), "accent"
        self._others = self.add(glyph, role, 1.5, xs=[], ys=[], shade=[]).data_source
        self._failed = self.line("danger")
        # The invisible line `frame` alone sets the ranges, and `_fit` moves it.
        for axis in (self.figure.x_range, self.figure.y_range):
            axis.renderers = [self.frame]
        self._tolerance = self.line("muted", 1.25, line_dash="dashed")
        label = models.Text(x="x", y="y", text={"value": " tolerance "}, y_offset=-2, text_align=self._label_side)
        self._label = self.add(label, "muted", x=EMPTY, y=EMPTY).data_source
        self._extent = _AxisLimits(0.0, 0.0, 0.0, 0.0)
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
        """Show `residuals`, in the "danger" colour if the solve `failed`. `behind` has earlier curves, oldest first."""
        self._given = (residuals, tol)
        front = curve(residuals)
        shown, hidden = (self._failed, self.source) if failed else (self.source, self._failed)
        shown.data = front
        if len(hidden.data["x"]):
            hidden.data = points(EMPTY, EMPTY)
        if list(map(id, behind)) != list(map(id, self._behind)):
            self._behind = behind
            curves = [curve(other) for other in behind]
            shade = list(self._colours[: len(curves)] if self._colours else np.linspace(0.35, 0.1, len(curves))[::-1])
            self._others.data = {"xs": [c["x"] for c in curves], "ys": [c["y"] for c in curves], "shade": shade}
        self._fit([front["x"], *self._others.data["xs"]], [front["y"], *self._others.data["ys"]], tol)

    def drawings(self) -> list[Drawing]:
        """The curves are named by `label`: first the one in front, and then those behind."""
        residuals, tol = self._given
        behind = []
        for index, other in enumerate(self._behind):
            if self._colours:
                name = self.name_of(index + 1, f"pin {index + 1}")
                behind.append(run_drawings.residual_curve(name, other, self._colours[index]))
            else:
                series = run_drawings.residual_curve("earlier blocks", other)
                behind.append(replace(series, style="faint", column=f"{len(self._behind) - index} before"))
        return [run_drawings.residual(residuals, tol, self.name_of(0, "this block"), behind)]

    def _fit(self, xs: list[Any], ys: list[Any], tol: float | None) -> None:
        """Fit the axes to the curves. They move only when they must or are far too wide, so they mostly hold still."""
        old, new = self._extent, _round_limits(xs, ys, tol)
        if (
            new.right <= old.right <= 1.6 * new.right
            and new.low / 11 < old.low <= new.low
            and new.high <= old.high < 11 * new.high
            and new.tol == old.tol
        ):
            return
        self._extent = new
        self.frame.data_source.data = points([0, new.right], [new.low, new.high])
        if tol is None:
            self._tolerance.data = points(EMPTY, EMPTY)
            self._label.data = points(EMPTY, EMPTY)
        else:
            self._tolerance.data = points([0, new.right], [tol, tol])
            self._label.data = points([new.right if self._label_side == "right" else 0], [tol])


class BenchView(ResidualView):
    """The residual plot for tuning: curves that the user pinned, each in its own colour, and the predicted slope."""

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
