"""What error a step may make, in whatever units the fields come.

An implicit step damps a growing mode that the error test cannot see, so the tolerance follows how much a field varies,
and not how large it is: its pattern is held to a share of its variation in space, and its mean to a share of how far
that has travelled.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from solver.checks import Array
from solver.implicit.goals import Accuracy
from solver.stepping.errors import Spread

SOLVER_SHARE = 0.1
TIGHTENING = 0.15  # a tighter run takes more steps, whose errors add up, so each is held to more than its share
ROUNDING = 200 * math.ulp(1.0)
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
        return _hints(first=now.size, peak=now.size, lowest=now.mean, highest=now.mean)

    def remembered(self, now: Spread, hints: Mapping[str, float]) -> dict[str, float]:
        peak, lowest, highest = _recalled(hints, now, "peak", "lowest", "highest")
        return _hints(
            peak=np.maximum(peak, now.size), lowest=np.minimum(lowest, now.mean), highest=np.maximum(highest, now.mean)
        )

    def growth(self, now: Spread, hints: Mapping[str, float]) -> Array:
        """Each field's size over the largest that the run began with."""
        return now.size / (_recalled(hints, now, "first")[0].max() or 1.0)

    def for_step(
        self, old: Spread, new: Spread, hints: Mapping[str, float], move: Callable[[], Spread], h_t: float
    ) -> Spread:
        """A part that has no size yet is measured by what its present speed would soon make of it."""
        floor = self._floor(old, hints)
        before = self._scales(old, hints)
        scales = np.maximum(before, self._scales(new, hints))
        if (unborn := before <= floor).any():
            soon = np.array([(moved := move()).size, moved.variation]) * (LOOK_AHEAD * self.t_end / h_t)
            scales = np.where(unborn, np.maximum(scales, soon), scales)
        return Spread(*(self._share * scales + self.atol + floor))

    def for_solver(self, old: Spread, hints: Mapping[str, float]) -> Accuracy:
        floor, (mean, variation) = self._floor(old, hints), self._scales(old, hints)
        scale = np.where(variation > floor, variation, mean)
        allowed = np.where(scale > floor, self._share * scale + self.atol + floor, self.atol)
        return Accuracy(SOLVER_SHARE * allowed, SOLVER_SHARE * self._share)

    def _scales(self, now: Spread, hints: Mapping[str, float]) -> Array:
        lowest, highest = _recalled(hints, now, "lowest", "highest")
        travelled = np.maximum(highest, now.mean) - np.minimum(lowest, now.mean)
        return np.array([now.variation + np.minimum(np.abs(now.mean), travelled), now.variation])

    def _floor(self, now: Spread, hints: Mapping[str, float]) -> Array:
        """Rounding, in this field. One that dies away is followed only so far below its peak."""
        return ROUNDING * np.maximum(now.size, ROUNDING * _recalled(hints, now, "peak")[0])


def _hints(**values: Array) -> dict[str, float]:
    return {f"{name} {index}": value for name, each in values.items() for index, value in enumerate(each.tolist())}


def _recalled(hints: Mapping[str, float], like: Spread, *names: str) -> list[Array]:
    return [np.array([hints.get(f"{name} {index}", 0.0) for index in range(like.mean.size)]) for name in names]
