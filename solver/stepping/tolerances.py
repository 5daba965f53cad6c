"""How much error a step may make, whatever the units of the fields.

An implicit step damps a growing mode that the error test cannot see, so the tolerance follows how much a field varies,
and not how large it is. The error in a field's pattern is held to a share of its variation in space, and the error in
its mean to a share of how far that mean has travelled.

The arithmetic is on plain floats, which is several times faster than on arrays of one to six numbers.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count

import numpy as np

from solver.checks import Array
from solver.stepping.errors import Spread

SOLVER_SHARE = 0.1  # a step's equations are solved to this share of the step's tolerance
TIGHTENING_FROM = 1e-3  # below this rtol a run takes many steps, whose errors add up
TIGHTENING = 0.15  # so each step is held tighter still, by this power of rtol
ROUNDING = 200 * math.ulp(1.0)  # the relative error that rounding alone may cause
UNDERFLOW = 1e-140  # no error is measured below this, where its square would soon be lost
LOOK_AHEAD = 1e-3  # a field with no size yet is judged by the size it would have after this share of the run

# Keys of the hints, each followed by a field's index. Saved runs hold them, so they must not change.
FIRST_SIZE = "first "
PEAK_SIZE = "peak "
LOWEST_MEAN = "lowest "
HIGHEST_MEAN = "highest "


@dataclass(frozen=True)
class Tolerances:
    """Turns `rtol` and `atol` into the error allowed in each field."""

    rtol: float
    atol: float
    t_end: float

    @property
    def _share(self) -> float:
        """The relative error allowed in one step."""
        return float(self.rtol * min(self.rtol / TIGHTENING_FROM, 1.0) ** TIGHTENING)

    def first_hints(self, now: Spread) -> dict[str, float]:
        """The hints for a run that starts from these fields."""
        hints = {}
        for i, mean, variation in _each_field(now):
            hints[f"{FIRST_SIZE}{i}"] = hints[f"{PEAK_SIZE}{i}"] = math.hypot(mean, variation)
            hints[f"{LOWEST_MEAN}{i}"] = hints[f"{HIGHEST_MEAN}{i}"] = mean
        return hints

    def updated_hints(self, now: Spread, hints: Mapping[str, float]) -> dict[str, float]:
        """The hints that change once the run has reached these fields."""
        updated = {}
        for i, mean, variation in _each_field(now):
            updated[f"{PEAK_SIZE}{i}"] = max(hints.get(f"{PEAK_SIZE}{i}", 0.0), math.hypot(mean, variation))
            updated[f"{LOWEST_MEAN}{i}"], updated[f"{HIGHEST_MEAN}{i}"] = _extremes_of_mean(i, mean, hints)
        return updated

    def growth(self, now: Spread, hints: Mapping[str, float]) -> Array:
        """Each field's size, over that of the largest field at the start of the run."""
        largest = max(hints.get(f"{FIRST_SIZE}{i}", 0.0) for i in range(now.mean.size))
        return now.size / largest if largest else now.size

    def for_step(
        self, old: Spread, new: Spread, hints: Mapping[str, float], move: Callable[[], Spread], h_t: float
    ) -> Spread:
        """The error allowed in each field's mean and pattern, in a step from `old` to `new`.

        A mean or pattern that has no size yet is measured by what its present speed would soon make of it. Only then is
        `move` called, to get the step's change.
        """
        allowed = np.empty((2, old.mean.size))  # a row for the means, and a row for the patterns
        share = self._share
        moved = None
        for (i, old_mean, old_variation), (_, mean, variation) in zip(_each_field(old), _each_field(new), strict=True):
            floor = _rounding_floor(i, old_mean, old_variation, hints)
            old_scales = _scales(i, old_mean, old_variation, hints)
            new_scales = _scales(i, mean, variation, hints)
            for row in range(2):
                scale = max(old_scales[row], new_scales[row])
                if old_scales[row] <= floor:
                    if moved is None:
                        moved = move()
                    distances = moved.size if row == 0 else moved.variation
                    scale = max(scale, distances[i] * (LOOK_AHEAD * self.t_end / h_t))
                allowed[row, i] = share * scale + self.atol + floor
        return Spread(allowed[0], allowed[1])

    def for_solver(self, old: Spread, hints: Mapping[str, float]) -> tuple[Array, float]:
        """The error that the solver may leave in each field, and the share of its move for a field with no size yet."""
        share = self._share
        allowed = []
        for i, mean, variation in _each_field(old):
            floor = _rounding_floor(i, mean, variation, hints)
            mean_scale, pattern_scale = _scales(i, mean, variation, hints)
            scale = pattern_scale if pattern_scale > floor else mean_scale
            for_step = share * scale + self.atol + floor if scale > floor else self.atol + UNDERFLOW
            allowed.append(SOLVER_SHARE * for_step)
        return np.array(allowed), SOLVER_SHARE * share


def _each_field(spread: Spread) -> Iterator[tuple[int, float, float]]:
    """Yield each field's index, mean and variation."""
    return zip(count(), spread.mean.tolist(), spread.variation.tolist())


def _extremes_of_mean(i: int, mean: float, hints: Mapping[str, float]) -> tuple[float, float]:
    """The lowest and highest mean that field i has had, the present one included."""
    return min(hints.get(f"{LOWEST_MEAN}{i}", 0.0), mean), max(hints.get(f"{HIGHEST_MEAN}{i}", 0.0), mean)


def _scales(i: int, mean: float, variation: float, hints: Mapping[str, float]) -> tuple[float, float]:
    """What the errors in a field's mean and in its pattern are measured against."""
    lowest, highest = _extremes_of_mean(i, mean, hints)
    return variation + min(abs(mean), highest - lowest), variation


def _rounding_floor(i: int, mean: float, variation: float, hints: Mapping[str, float]) -> float:
    """The error that rounding alone causes in a field. A dying field is followed only so far below its peak."""
    return ROUNDING * max(math.hypot(mean, variation), ROUNDING * hints.get(f"{PEAK_SIZE}{i}", 0.0)) + UNDERFLOW
