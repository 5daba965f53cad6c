"""Which field of a run is drawn, over what range and in which palette. The page and the exports all use these rules."""

import math
from typing import NamedTuple

import numpy as np

from rdviz.run.curves import Curves
from rdviz.settings import Settings
from rdviz.settings.example import example_of
from solver import Problem

BALANCE = 0.2  # a scale is centred on zero once the field has gone this share as far to one side as to the other
NARROWEST = 0.1  # as a share of the run's whole range; a pattern that dies must fade, and not be magnified for ever
ROUNDING = 1e-9  # a field whose range is this small beside its size is flat
FEWEST_STEPS = 5  # the ends of a scale are rounded to a step that fits at least this often between them
OVERSHOOT = 0.02  # of a step; so slight an excess, as of a concentration below zero, does not widen the scale


class ColourScale(NamedTuple):
    """A colour scale: the values at its two ends, and its palette."""

    low: float
    high: float
    palette: str = "blue-red"
    """Either "blue-red", which diverges from the middle, or "viridis"."""

    @property
    def limits(self) -> tuple[float, float]:
        return self.low, self.high


def field_index(settings: Settings, problem: Problem, name: str = "") -> int:
    """The index of the field with this name or, if there is none, of the field that shows the pattern best."""
    example = example_of(settings)
    best = example.shown if example else ""
    for wanted in (name, best):
        if wanted in problem.names:
            return problem.names.index(wanted)
    return 0


def extremes(problem: Problem, curves: Curves, index: int) -> tuple[float, float]:
    """The least and greatest values of a system's field in these rows. For a gradient flow, its two phases."""
    if problem.phases:
        return problem.phases
    name = problem.names[index]
    return float(curves[f"{name}_min"].min()), float(curves[f"{name}_max"].max())


def scale_for(problem: Problem, curves: Curves, index: int = 0, t: float | None = None) -> ColourScale:
    """The colour scale of one field, for the whole run or for the time `t`.

    The scale for a time covers the run from t/2 to t. So it forgets a transient, yet does not follow an oscillation.
    """
    low, high = extremes(problem, curves, index)
    if problem.phases:
        return ColourScale(low, high)
    if t is None:
        return scale_over(low, high)
    first, last = np.searchsorted(curves["t"], [t / 2, t], side="right")
    recent_low, recent_high = extremes(problem, curves[max(first - 1, 0) : last + 1], index)
    margin = max(NARROWEST * (high - low) - (recent_high - recent_low), 0.0)
    return _rounded(max(recent_low - margin, low), min(recent_high + margin, high), _straddles_zero(low, high))


def scale_over(low: float, high: float) -> ColourScale:
    """A scale with round ends for values from low to high: blue to red if they straddle zero, and otherwise viridis."""
    return _rounded(low, high, _straddles_zero(low, high))


def _straddles_zero(low: float, high: float) -> bool:
    return min(-low, high) > BALANCE * max(-low, high)


def _rounded(low: float, high: float, diverging: bool) -> ColourScale:
    size = max(abs(low), abs(high))
    if diverging:
        low, high = -size, size
    elif size == 0:
        low, high = 0.0, 1.0
    elif high - low <= ROUNDING * size:
        low, high = low - size / 2, high + size / 2
    step = _round_number_below((high - low) / FEWEST_STEPS)
    low = math.floor(low / step + OVERSHOOT) * step
    high = math.ceil(high / step - OVERSHOOT) * step
    # Thirteen digits make 0.30000000000000004 into 0.3.
    return ColourScale(float(f"{low:.13g}"), float(f"{high:.13g}"), "blue-red" if diverging else "viridis")


def _round_number_below(limit: float) -> float:
    """The greatest number up to `limit` that is 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(limit))
    for digit in (5, 2):
        if digit * decade <= limit:
            return digit * decade
    return decade
