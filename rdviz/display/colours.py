"""Which field of a run is drawn, over what range and in which palette: the same on the page and in exports."""

import math
from typing import NamedTuple

import numpy as np

from rdviz.run.curves import Curves
from rdviz.settings import SYSTEMS, Settings
from solver import Problem

BALANCE = 0.2  # zero is a field's middle once it has gone this share as far to one side as to the other
FAINTEST = 0.1  # of the run's whole range; a pattern that dies must fade, and not be magnified for ever
ROUNDING = 1e-9


class Scale(NamedTuple):
    low: float
    high: float
    palette: str = "blue-red"
    """A key of `solver.fields.palettes.PALETTES`."""

    @property
    def limits(self) -> tuple[float, float]:
        return self.low, self.high


def field_index(settings: Settings, problem: Problem, name: str = "") -> int:
    """That of the field with this name or, failing that, of the one that shows the pattern best."""
    usual = SYSTEMS[settings.preset].shown if settings.preset in SYSTEMS else ""
    return next((problem.names.index(wanted) for wanted in (name, usual) if wanted in problem.names), 0)


def extremes(problem: Problem, curves: Curves, index: int) -> tuple[float, float]:
    """A flow's phases, or the least and greatest that a system's field is in these rows."""
    if problem.phases:
        return problem.phases
    name = problem.names[index]
    return float(curves[f"{name}_min"].min()), float(curves[f"{name}_max"].max())


def scale_for(problem: Problem, curves: Curves, index: int = 0, t: float | None = None) -> Scale:
    """For the whole run, or for the moment `t`.

    A moment's scale covers the run from t/2 to t. So it forgets a transient, yet does not follow an oscillation.
    """
    low, high = extremes(problem, curves, index)
    if problem.phases:
        return Scale(low, high)
    if t is None:
        return scale_over(low, high)
    first, last = np.searchsorted(curves["t"], [t / 2, t], side="right")
    least, most = extremes(problem, curves[max(first - 1, 0) : last + 1], index)
    spare = max(FAINTEST * (high - low) - (most - least), 0.0)
    return _rounded(max(least - spare, low), min(most + spare, high), _has_middle(low, high))


def scale_over(low: float, high: float) -> Scale:
    """For values from low to high, with round ends: blue to red if zero is their middle, and otherwise viridis."""
    return _rounded(low, high, _has_middle(low, high))


def _has_middle(low: float, high: float) -> bool:
    return min(-low, high) > BALANCE * max(-low, high)


def _rounded(low: float, high: float, diverging: bool) -> Scale:
    size = max(abs(low), abs(high))
    if diverging:
        low, high = -size, size
    elif high - low <= ROUNDING * size:
        low, high = (low - size / 2, high + size / 2) if size else (0.0, 1.0)
    decade = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = decade * max(digit for digit in (1, 2, 5) if digit == 1 or digit * decade <= (high - low) / 5)
    # A slight undershoot, as of a concentration below zero, is not worth a whole step of the scale.
    ends = math.floor(low / step + 0.02) * step, math.ceil(high / step - 0.02) * step
    return Scale(float(f"{ends[0]:.13g}"), float(f"{ends[1]:.13g}"), "blue-red" if diverging else "viridis")
