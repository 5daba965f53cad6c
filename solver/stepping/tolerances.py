"""What error a step may make, in whatever units the fields come.

An implicit step damps a growing mode that the error test cannot see, so the tolerance follows how much a field varies,
and not how large it is: its pattern is held to a share of its variation in space, and its mean to a share of how far
that has travelled.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np

from solver.checks import Array
from solver.stepping.errors import Spread

SOLVER_SHARE = 0.1
TIGHTENING = 0.15  # a tighter run takes more steps, whose errors add up, so each is held to more than its share
ROUNDING = 200 * math.ulp(1.0)
UNDERFLOW = 1e-140  # no error is measured below this, where its square would soon be lost
LOOK_AHEAD = 1e-3  # of the run


@dataclass(frozen=True)
class Tolerances:
    rtol: float
    atol: float
    t_end: float

    @property
    def identity(self) -> tuple[float, float]:
        return self.rtol, self.atol

    @property
    def _share(self) -> float:
        return self.rtol * min(self.rtol / 1e-3, 1.0) ** TIGHTENING

    def begun(self, now: Spread) -> dict[str, float]:
        """Hints for a run that starts here."""
        hints = {}
        for i, mean, variation in _each(now):
            hints[f"first {i}"] = hints[f"peak {i}"] = math.hypot(mean, variation)
            hints[f"lowest {i}"] = hints[f"highest {i}"] = mean
        return hints

    def remembered(self, now: Spread, hints: Mapping[str, float]) -> dict[str, float]:
        updated = {}
        for i, mean, variation in _each(now):
            updated[f"peak {i}"] = max(hints.get(f"peak {i}", 0.0), math.hypot(mean, variation))
            updated[f"lowest {i}"], updated[f"highest {i}"] = _travelled(i, mean, hints)
        return updated

    def growth(self, now: Spread, hints: Mapping[str, float]) -> Array:
        """Each field's size over the largest that the run began with."""
        return now.size / (max(hints.get(f"first {i}", 0.0) for i in range(now.mean.size)) or 1.0)

    def for_step(
        self, old: Spread, new: Spread, hints: Mapping[str, float], move: Callable[[], Spread], h_t: float
    ) -> Spread:
        """A part that has no size yet is measured by what its present speed would soon make of it."""
        allowed, moved, share = np.empty((2, old.mean.size)), None, self._share
        for before, after in zip(_each(old), _each(new), strict=True):
            i, floor = before[0], _floor(*before, hints)
            for part, (was, now) in enumerate(zip(_scales(*before, hints), _scales(*after, hints), strict=True)):
                scale = max(was, now)
                if was <= floor:
                    moved = moved or move()
                    scale = max(scale, (moved.variation if part else moved.size)[i] * (LOOK_AHEAD * self.t_end / h_t))
                allowed[part, i] = share * scale + self.atol + floor
        return Spread(allowed[0], allowed[1])

    def for_solver(self, old: Spread, hints: Mapping[str, float]) -> tuple[Array, float]:
        """Each field's error, and for one that has no size yet, the share of its move."""
        allowed, share = [], self._share
        for field in _each(old):
            floor, (mean, variation) = _floor(*field, hints), _scales(*field, hints)
            scale = variation if variation > floor else mean
            allowed.append(
                SOLVER_SHARE * (share * scale + self.atol + floor if scale > floor else self.atol + UNDERFLOW)
            )
        return np.array(allowed), SOLVER_SHARE * share


def _each(spread: Spread) -> Iterator[tuple[int, float, float]]:
    """Plain numbers, on which this arithmetic is several times faster than on arrays of one to six."""
    return zip(count(), spread.mean.tolist(), spread.variation.tolist())


def _travelled(i: int, mean: float, hints: Mapping[str, float]) -> tuple[float, float]:
    return min(hints.get(f"lowest {i}", 0.0), mean), max(hints.get(f"highest {i}", 0.0), mean)


def _scales(i: int, mean: float, variation: float, hints: Mapping[str, float]) -> tuple[float, float]:
    """What the errors in a field's mean and in its pattern are measured against."""
    lowest, highest = _travelled(i, mean, hints)
    return variation + min(abs(mean), highest - lowest), variation


def _floor(i: int, mean: float, variation: float, hints: Mapping[str, float]) -> float:
    """Rounding, in this field. One that dies away is followed only so far below its peak."""
    return ROUNDING * max(math.hypot(mean, variation), ROUNDING * hints.get(f"peak {i}", 0.0)) + UNDERFLOW
