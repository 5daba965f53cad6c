"""How much error a step may make, whatever the units of the fields.

An implicit step damps a growing mode that the error test cannot see, so the tolerance follows how much a field varies,
and not how large it is. The error in a field's pattern is held to a share of its variation in space, and the error in
its mean to a share of how far that mean has travelled.

The arithmetic is on plain floats, which is several times faster than on arrays of one to six numbers.
"""

import math
from collections.abc import Mapping, Sequence

from solver.checks import Array
from solver.implicit.goals import UNDERFLOW, Accuracy
from solver.implicit.units import SMALLEST_UNIT
from solver.methods.base import Hints
from solver.model.mass import MassMatrix
from solver.stepping.errors import Spread

SOLVER_SHARE = 0.1  # a step's equations are solved to this share of the step's tolerance
TIGHTENING_FROM = 1e-3  # below this rtol a run takes many steps, whose errors add up
TIGHTENING = 0.15  # so each step is held tighter still, by this power of rtol
ROUNDING = 200 * math.ulp(1.0)  # the relative error that rounding alone may cause
LOOK_AHEAD = 1e-3  # a field with no size yet is judged by the size it would have after this share of the run

# Keys of the hints, each followed by a field's index. Saved runs hold them, so they must not change.
FIRST_SIZE = "first "
EXTREMES = ("peak ", "lowest ", "highest ")  # of a field's size, and of its mean


class Scale:
    """What the errors in one field are measured against, given its mean and variation and its earlier extremes."""

    __slots__ = ("extremes", "floor", "noise", "of_mean", "of_pattern", "size")

    def __init__(
        self, mean: float, variation: float, peak: float, lowest: float, highest: float, cancelled: float
    ) -> None:
        self.size = size = math.hypot(mean, variation)
        if size > peak:
            peak = size
        if mean < lowest:
            lowest = mean
        if mean > highest:
            highest = mean
        self.extremes = (peak, lowest, highest)
        """The field's largest size, and its lowest and highest mean, the present ones included."""
        self.of_mean = variation + min(abs(mean), highest - lowest)
        self.of_pattern = variation
        self.noise = ROUNDING * cancelled if peak else 0.0
        """What is left of a field that has died, where larger numbers cancel in its rate."""
        self.floor = ROUNDING * max(size, ROUNDING * peak, cancelled) + UNDERFLOW
        """The error that rounding alone causes. A dying field is followed only so far below its peak."""


class Tolerances:
    """Turns `rtol` and `atol` into the error allowed in each field. See `Problem.cancelled_sizes` for the rest."""

    def __init__(
        self, rtol: float, atol: float, t_end: float, cancelled: Sequence[float], mass: MassMatrix | None = None
    ) -> None:
        self._mass = mass
        self._cancelled = cancelled
        self.rtol = rtol
        self.atol = atol
        self.t_end = t_end
        self._share = float(rtol * min(rtol / TIGHTENING_FROM, 1.0) ** TIGHTENING)  # the relative error of one step
        self._keys = [tuple(f"{name}{i}" for name in EXTREMES) for i in range(len(cancelled))]

    def until(self, t_end: float) -> "Tolerances":
        """These tolerances, for a run of another length."""
        return self if t_end == self.t_end else Tolerances(self.rtol, self.atol, t_end, self._cancelled, self._mass)

    def scales(self, now: Spread, hints: Mapping[str, float]) -> list[Scale]:
        """The scale of each field, in a run whose earlier extremes are in `hints`."""
        get = hints.get
        all_cancelled = self._cancelled
        if self._mass is not None:  # a constrained field has the rounding error of the fields that it is found from
            all_cancelled = (self._mass.influences @ now.size + all_cancelled).tolist()
        return [
            Scale(mean, variation, get(peak, 0.0), get(lowest, 0.0), get(highest, 0.0), cancelled)
            for mean, variation, (peak, lowest, highest), cancelled in zip(
                now.mean, now.variation, self._keys, all_cancelled, strict=True
            )
        ]

    def record_start(self, now: Spread, hints: Hints) -> None:
        """Note in the hints that the run starts from these fields."""
        for i, (mean, size) in enumerate(zip(now.mean, now.size.tolist(), strict=True)):
            peak, lowest, highest = self._keys[i]
            hints[f"{FIRST_SIZE}{i}"] = hints[peak] = size
            hints[lowest] = hints[highest] = mean

    def record(self, scales: Sequence[Scale], hints: Hints) -> None:
        """Note in the hints that the run has reached fields of these scales."""
        for (peak, lowest, highest), scale in zip(self._keys, scales, strict=True):
            hints[peak], hints[lowest], hints[highest] = scale.extremes

    def growth(self, now: Spread, hints: Mapping[str, float]) -> Array:
        """Each field's size, over that of the largest field at the start of the run."""
        largest = max(hints.get(f"{FIRST_SIZE}{i}", 0.0) for i in range(len(now.mean)))
        return now.size / largest if largest else now.size

    def for_step(self, old: Sequence[Scale], new: Sequence[Scale], move: Spread, h_t: float) -> Spread:
        """The error allowed in each field's mean and pattern, in a step from `old` to `new` that changed it by `move`.

        A mean or pattern that has no size yet is measured by what its present speed would soon make of it.
        """
        steps_ahead = LOOK_AHEAD * self.t_end / h_t
        allowed = Spread([], [])
        for before, after, mean_move, pattern_move in zip(old, new, *move, strict=True):
            of_mean = max(before.of_mean, after.of_mean)
            if before.of_mean <= before.floor:
                of_mean = max(of_mean, math.hypot(mean_move, pattern_move) * steps_ahead)
            of_pattern = max(before.of_pattern, after.of_pattern)
            if before.of_pattern <= before.floor:
                of_pattern = max(of_pattern, pattern_move * steps_ahead)
            allowed.mean.append(self._share * of_mean + self.atol + before.floor)
            allowed.variation.append(self._share * of_pattern + self.atol + before.floor)
        return allowed

    def for_solver(self, old: Sequence[Scale], last_resort: bool) -> Accuracy:
        """How accurately to solve the equations of a step from fields of these scales."""
        allowed, sizes = [], []
        for field in old:
            scale = field.of_pattern if field.of_pattern > field.floor else field.of_mean
            if scale > field.floor:
                allowed.append(SOLVER_SHARE * (self._share * scale + self.atol + field.floor))
                sizes.append(max(scale + self.atol / self._share, SMALLEST_UNIT * field.size))
            else:
                allowed.append(SOLVER_SHARE * (self.atol + field.noise))
        return Accuracy(allowed, SOLVER_SHARE * self._share, last_resort, sizes if len(sizes) == len(old) else ())
