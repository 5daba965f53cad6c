"""A sequence of ever finer trials in each space, and how fast it converges.

If each trial's error is a share q of the one before, and the last two differ by d, the last has an error of
d·q/(1 − q). That share, the *contraction*, is measured from the trials. Theory only keeps it from being too small.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from solver.checks import Array
from solver.model.grid import MIN_N
from solver.stepping.accuracy.resolution import shares_in_short_waves
from solver.stepping.accuracy.run_warning import ABOUT_THE_EQUATION, RunWarning
from solver.stepping.block import Block
from solver.stepping.evolve import TIGHTEST
from solver.stepping.refinement.trials import Fields, Leg, Task, Trial, legs_on_grid, run_trial

SLOWEST = 0.8  # the contraction of trials that do not seem to converge at all
LOST = 0.4  # at this distance a solution is no longer recognisable
ROUNDING = 1e-12  # differences below this say nothing about convergence

# Series.
FAST_SIZES = sorted(2**a * 3**b * 5**c for a in range(2, 15) for b in range(4) for c in range(3))
FIRST_SERIES = {1: 64, 2: 32}  # the first n on a line and on a rectangle
LEAST_GROWTH, MOST_GROWTH = 1.15, 2.0  # of n, from one trial to the next
NEARLY_RESOLVED = 1.5  # a grid is, if a warning advises no more than this many times its n
LEAST_GAIN, MOST_GAIN = 8.0, 300.0  # in accuracy, from one trial to the next
STEP_ORDER = 0.75  # the error of the steps falls at least as this power of their tolerance
LOOKS = 4  # at the spectrum, in the course of a trial
STUCK = 0.95  # the start has waves beyond both grids if the finer loses this share of what the coarser does

# Stencils.
SECOND_ORDER = (1.6, 2.4)  # the observed orders that confirm the theory
LEFT_BY_EXTRAPOLATION = 0.3  # of the error, once the order is confirmed
JUMP_ORDER = 1.4  # an error that falls more slowly than this power of the spacing comes from a jump
ROUGH = 0.03  # until the order is known, two grids this far apart are taken to have one
JUMP_RTOL_ORDER = 0.5  # then the tolerance falls as this power, since steps across a jump are costly
STEP_SHARE = 0.03  # the tolerance of the steps, over the error that is expected of the grid


class Convergence(NamedTuple):
    """What a sequence of trials shows, with a number for each time."""

    error: Array
    """Of the last trial."""
    best: Fields
    """The best solution, which is the last trial's or an extrapolation from it."""
    uncertainty: Array
    """The error of `best`."""


@dataclass(eq=False)
class Grids(ABC):
    """The trials in one space. `points` is where their fields are kept, if not on their own grids."""

    task: Task
    most_n: int
    points: Sequence[Leg] | None
    trials: list[Trial] = field(default_factory=list, init=False)
    differences: list[Array] = field(default_factory=list, init=False)
    """Between each trial and the one before it, at each time."""

    @abstractmethod
    def advance(self, shortfall: float) -> bool:
        """Solve the next trial, or return False if there is none. The last is `shortfall` times too inaccurate."""

    @abstractmethod
    def convergence(self) -> Convergence | None:
        """What the trials show, or None while they are too few."""

    @property
    @abstractmethod
    def order(self) -> float:
        """The power of the spacing at which the error was last seen to fall. It is infinite for a smooth series."""

    @abstractmethod
    def most_gain(self) -> float:
        """By what factor the grids that are left could lower the error, at best."""

    def _add(self, trial: Trial) -> None:
        if self.trials:
            before = self.trials[-1].fields
            after = trial.fields.at_points_of(before)
            self.differences.append(before.distance(after, self.task.scales(after)))
        self.trials.append(trial)

    def _observed(self) -> Array:
        """The last difference over the one before, at each time."""
        before, after = (np.clip(difference, ROUNDING, 1 / ROUNDING) for difference in self.differences[-2:])
        return np.asarray(after / before)

    def _error_left(self, contraction: Array | float) -> Array:
        contraction = np.minimum(contraction, SLOWEST)
        return np.asarray(self.differences[-1] * contraction / (1 - contraction))


class _Spectrum(NamedTuple):
    tail: float
    """The largest share of a field that was in its shortest waves."""
    lost: float
    """The share of the start that the grid could not hold."""


@dataclass(eq=False)
class SeriesGrids(Grids):
    """Spectral trials. Each one's spectrum shows how fast they converge, and which grid to take next."""

    rtol: float
    """Of the first trial."""
    _spectra: list[_Spectrum] = field(default_factory=list, init=False)

    def advance(self, shortfall: float) -> bool:
        n, rtol = FIRST_SERIES[len(self.task.problem.grid.spans)], self.rtol
        if self.trials:
            n, rtol = self._next(shortfall)
        # A field that looks rough on grid after grid has a shock or a corner, which the stencil handles better.
        most = self.most_n
        while n <= most and rtol >= TIGHTEST:
            try:
                legs = legs_on_grid(self.task, n, "spectral")
            except ValueError:
                return False
            trial, tail = self._run(legs, rtol)
            if trial.trusted_until < math.inf:  # a series spreads its errors to where a stencil leaves a state at rest
                return False
            if trial.last.state.t == self.task.times[-1] and self._will_do(trial.warnings, n):
                self._add(trial)
                start = trial.problem.carry(trial.problem.u0, self.task.problem, pointwise=True)
                self._spectra.append(_Spectrum(tail, self.task.start_error(start)))
                return True
            advised = [warning.advised_n for warning in trial.warnings if warning.advised_n]
            if not advised:
                return False
            n = _fast_size(min(max(*advised, NEARLY_RESOLVED * n), MOST_GROWTH * n))
            most = self.most_n // 2
        return False

    def convergence(self) -> Convergence | None:
        if len(self.trials) < 2:
            return None
        (coarse, fine), (before, after) = self.trials[-2:], self._spectra[-2:]
        of_steps = (fine.rtol / coarse.rtol) ** STEP_ORDER
        of_grid = after.tail / max(before.tail, coarse.rtol)
        error = self._error_left(max(of_steps, of_grid, self._contraction_of_start()))
        if self._lack_the_same_waves():  # then their agreement proves nothing
            error = np.maximum(error, after.lost)
        return Convergence(error, fine.fields, error)

    @property
    def order(self) -> float:
        contraction = self._contraction_of_start()
        if contraction < 1 / LEAST_GAIN:
            return math.inf
        return math.log(contraction) / math.log(self.trials[-2].n / self.trials[-1].n)

    def most_gain(self) -> float:
        return math.inf

    def _will_do(self, warnings: Sequence[RunWarning], n: int) -> bool:
        """Whether a trial with these warnings is of use. The first only serves to be compared with the next."""
        warnings = [warning for warning in warnings if warning.kind not in ABOUT_THE_EQUATION]
        if self.trials:
            return not warnings
        return all((warning.advised_n or math.inf) <= NEARLY_RESOLVED * n for warning in warnings)

    def _lack_the_same_waves(self) -> bool:
        before, after = self._spectra[-2:]
        return after.lost > max(STUCK * before.lost, self.trials[-1].rtol)

    def _contraction_of_start(self) -> float:
        """Waves that the start loses are damped, or else they show in the tail. Their products may last."""
        before, after = self._spectra[-2:]
        contraction = after.lost**2 / max(before.lost**2, self.trials[-2].rtol)
        if len(self.trials) > 2:  # a jump that is averaged over cells converges faster than that: see if it does
            first, second, third = (trial.n**-2.0 for trial in self.trials[-3:])
            if self._observed().max() <= (second - third) / (first - second):
                return min(contraction, third / second)
        return contraction

    def _next(self, shortfall: float) -> tuple[int, float]:
        last, tail = self.trials[-1], self._spectra[-1].tail
        if len(self.trials) == 1:
            # The next trial's error is only known from the one after, so that one can take the last stride.
            shortfall *= max(tail, last.rtol) / LEAST_GAIN
        gain = min(max(2 * shortfall, LEAST_GAIN), MOST_GAIN)
        wanted_tail = max(tail, last.rtol) / gain
        growth = math.log(wanted_tail) / math.log(min(max(tail, ROUNDING), 0.1))  # if the modes decay evenly
        if len(self.trials) > 1 and (self._lack_the_same_waves() or self._contraction_of_start() > 0.5):
            growth, gain = MOST_GROWTH, LEAST_GAIN
        n = _fast_size(last.n * min(max(growth, LEAST_GROWTH), MOST_GROWTH))
        if last.n * LEAST_GROWTH <= self.most_n < n:
            n = self.most_n
        return n, max(last.rtol / gain, min(TIGHTEST, last.rtol / 2))

    def _run(self, legs: Sequence[Leg], rtol: float) -> tuple[Trial, float]:
        """Return a trial, which is given up once its grid is seen to be too coarse, and the tail of its spectrum."""
        times = self.task.times
        looks = sorted({times[0], *np.linspace(legs[0].t, times[-1], LOOKS + 1)[1:]})
        tails = [0.0]

        def goes_on(block: Block) -> bool:
            if looks and block.state.t >= looks[0]:
                tails.append(float(shares_in_short_waves(legs[0].problem, block.state.u).max()))
                looks[:] = [t for t in looks if t > block.state.t]
            return self._will_do(block.warnings, max(legs[0].problem.grid.shape))

        return run_trial(self.task, legs, rtol, points=self.points, goes_on=goes_on), max(tails)


@dataclass(eq=False)
class StencilGrids(Grids):
    """Trials on the stencil, each `factor` times finer than the last. Three of them show the order."""

    factor: int
    below: int
    """How many of the trials are coarser than the task's own grid, where the size limits allow."""

    def advance(self, shortfall: float) -> bool:
        for n in self._sizes_left():
            try:
                legs = legs_on_grid(self.task, n, "stencil")
            except ValueError:  # a region may fall between the points of a coarse grid
                if self.trials or n >= max(self.task.problem.grid.shape):
                    raise
            else:
                rtol = self._next_rtol() if self.trials else min(1e-3, 10 * STEP_SHARE / n**2)
                self._add(run_trial(self.task, legs, max(rtol, TIGHTEST), points=self.points))
                return True
        return False

    def convergence(self) -> Convergence | None:
        if len(self.trials) < 3:
            return None
        coarse, fine = self.trials[-2:]
        if not fine.resolved:
            error = np.maximum(self._error_left(SLOWEST), 1.0 if fine.may_be_stuck else 0.0)
            return Convergence(error, fine.fields, error)
        observed = self._observed()
        slowest, fastest = (self.factor**-order for order in SECOND_ORDER)
        confirmed = (fastest <= observed) & (observed <= slowest) & coarse.resolved
        # Faster convergence than the theory allows means that the coarsest grid was too coarse to tell anything.
        error = self._error_left(np.where(confirmed, np.maximum(observed, self.factor**-2), np.maximum(observed, 0.5)))
        if self.points is None:
            return Convergence(error, fine.fields, error)
        best = fine.fields.values.copy()
        best[confirmed] += (best[confirmed] - coarse.fields.values[confirmed]) / (self.factor**2 - 1)
        uncertainty = np.where(confirmed, LEFT_BY_EXTRAPOLATION * error, error)
        return Convergence(error, Fields(best, fine.fields.problems), uncertainty)

    @property
    def order(self) -> float:
        """It is taken over the last four trials, since it wavers at a jump."""
        largest = np.clip([difference.max() for difference in self.differences[-3:]], ROUNDING, 1 / ROUNDING)
        return math.log(largest[0] / largest[-1], self.factor) / (largest.size - 1)

    def most_gain(self) -> float:
        last = self.trials[-1]
        if len(self.trials) < 4 or not last.resolved:
            return math.inf
        left = len(self._sizes_left())
        is_settled = left <= 3  # while much finer grids are left, they may yet resolve what looks like a jump
        order = max(self.order, 0.5) if is_settled else max(self.order, SECOND_ORDER[1])
        return float(2 * self.factor ** (order * left))

    def _next_rtol(self) -> float:
        """A tolerance that falls as the grid's error does, and stays well below it."""
        rtol = self.trials[-1].rtol
        if not self.differences or not np.isfinite(self.differences[-1]).all():
            return rtol / self.factor**2
        difference = self.differences[-1]
        is_rough = self.order < JUMP_ORDER if len(self.trials) > 2 else ROUGH < difference.min() < LOST
        expected = max(difference.min(), difference.max() / 100) / self.factor**2
        return float(min(rtol / self.factor ** (JUMP_RTOL_ORDER if is_rough else 2), STEP_SHARE * expected))

    def _sizes_left(self) -> list[int]:
        own = max(self.task.problem.grid.shape)
        below = self.below if own * self.factor <= self.most_n else 2
        least = self.trials[-1].n + 1 if self.trials else min(own, MIN_N)
        sizes = (round(own * self.factor**power) for power in range(-below, self.most_n.bit_length()))
        return [n for n in sizes if least <= n <= self.most_n]


def _fast_size(n: float) -> int:
    """The least size from `n` up whose transforms are fast."""
    return next(size for size in FAST_SIZES if size >= n)
