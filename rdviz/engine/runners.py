"""The parts of a race between methods: timed runs that give their field at any time, and a reference to judge them."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import solver
from rdviz.run.clock import cpu_seconds
from rdviz.run.measures import l1_distance
from rdviz.run.scenario import method_for
from rdviz.settings import Settings
from solver import Problem
from solver.backend.solving import Fastest, Method, Observer, Stepper, interpolate
from solver.checks import Array

REFERENCE_RTOLS = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
BLOW_UP_FACTOR = 1000.0  # times the largest value that the reference has had


@dataclass(frozen=True, eq=False)
class RaceSetup:
    """What all runs in a race share: the problem, the starting state, the duration and the solver's observer."""

    problem: Problem
    start: solver.State
    duration: float
    observer: Observer

    @property
    def t_end(self) -> float:
        return self.start.t + self.duration

    def runner_for(self, settings: Settings) -> "Runner":
        """A runner for one entry's method and steps."""
        # One block is solved untimed, so that loading or compiling kernels is not charged to the method.
        next(self._fixed_step_blocks(settings.changed(max_iter=2, n_t=1)), None)
        method = method_for(settings)
        if settings.controlled:
            return self.controlled_runner(method, settings.rtol, settings.h_max or None)
        # An implicit scheme is stable, and only its iteration can fail.
        return Runner(self._fixed_step_blocks(settings), self.start, "diverged" if method.iterative else "unstable")

    def controlled_runner(self, method: Method, rtol: float, h_max: float | None = None) -> "Runner":
        """A runner whose steps are chosen by error control."""
        blocks = solver.evolve(
            self.problem,
            method,
            t_end=self.t_end,
            rtol=rtol,
            h_max=h_max,
            resume=self.start,
            observer=self.observer,
            warn=False,
        )
        return Runner(blocks, self.start, "diverged")

    def _fixed_step_blocks(self, settings: Settings) -> Iterator[solver.Block]:
        stepper = Stepper(self.problem, method_for(settings), self.t_end, self.observer)
        return stepper.unjudged_blocks(self.start, settings.h_t, settings.n_t, settings.order)


class Runner:
    """Advances one method, and adds up its CPU time in `seconds`."""

    def __init__(self, blocks: Iterator[solver.Block], start: solver.State, word_for_divergence: str) -> None:
        self._blocks = blocks
        self._word_for_divergence = word_for_divergence
        self._start_time = start.t
        self._times = [start.t]
        self._fields = [start.u]
        self._order = 1
        self.seconds = 0.0
        self.trouble = ""
        """How and when the run failed, if it has."""
        self.peak = float(np.nanmax(np.abs(start.u)))

    def field_at(self, elapsed: float, bound: float = math.inf) -> Array | None:
        """The field `elapsed` after the start, interpolated at the scheme's order so that the steps stay as they are.

        Returns None once the run has failed, or its size has passed `bound`: a linear instability takes long to
        overflow.
        """
        t = self._start_time + elapsed
        while self._times[-1] < t and not self.trouble:
            began = cpu_seconds()
            block = next(self._blocks, None)
            if block is None:
                break  # short of the end by rounding
            self.seconds += cpu_seconds() - began
            self._take(block, bound)
        if self.trouble:
            return None
        after = min(bisect_left(self._times, t), len(self._times) - 1)
        near = slice(max(after - self._order, 0), after + 1)
        return interpolate(self._times[near], self._fields[near], t, np.empty_like(self._fields[0]))

    def _take(self, block: solver.Block, bound: float) -> None:
        """Note any failure in a block, and keep the fields that interpolation needs."""
        self.peak = max(self.peak, float(np.fmax.reduce(np.abs(block.fields[-1]), axis=None)))
        failure = self._failure_of(block, bound)
        if failure:
            self.trouble = f"{failure} at t = {block.times[-1] - self._start_time:.3g}"
        kept = slice(-block.order - 1, None)  # one spare, for the next block's order may be higher
        self._times = [*self._times[kept], *block.times]
        self._fields = [*self._fields[kept], *block.fields]
        self._order = block.order

    def _failure_of(self, block: solver.Block, bound: float) -> str:
        """A word for how the run failed in this block, or "" if it did not."""
        if block.status is solver.Status.diverged:
            return self._word_for_divergence
        if not block.converged:
            return "stalled"
        return "unstable" if self.peak > bound else ""


class Reference:
    """An error-controlled run that stands for the exact solution, checked by a run a hundred times looser.

    The distance between the two is the looser run's error. If an entry comes closer than that, both runs are tightened,
    so any error that is reported is good to a few per cent.
    """

    field: Array
    """The field at the time of the last `advance`."""

    def __init__(self, setup: RaceSetup) -> None:
        self._setup = setup
        self._elapsed = 0.0
        self._uncertainty = 0.0
        looser, self.rtol, *self._tighter_rtols = REFERENCE_RTOLS
        self._looser = setup.controlled_runner(Fastest(), looser)
        self._runner = setup.controlled_runner(Fastest(), self.rtol)
        self.field = setup.start.u

    @property
    def bound(self) -> float:
        """The size beyond which an entry counts as blown up."""
        peak = self._runner.peak
        return BLOW_UP_FACTOR * peak if peak else math.inf

    def advance(self, elapsed: float) -> None:
        field = self._runner.field_at(elapsed)
        if field is None:
            raise ValueError(
                f"The reference run {self._runner.trouble}, so the solution may end there. Choose a shorter duration."
            )
        check = self._looser.field_at(elapsed)
        self._elapsed = elapsed
        self.field = field
        self._uncertainty = math.inf if check is None else l1_distance(self._setup.problem, field, check)

    def error_of(self, field: Array) -> float:
        """The L1 error of `field`, or NaN if that is too small for even the tightest reference to measure."""
        while (error := l1_distance(self._setup.problem, field, self.field)) <= self._uncertainty:
            if not self._tighten():
                return math.nan
        return error

    def _tighten(self) -> bool:
        """Solve again at the next tolerance. Returns False if there is none, or if that run fails."""
        if not self._tighter_rtols:
            return False
        runner = self._setup.controlled_runner(Fastest(), self._tighter_rtols[0])
        if runner.field_at(self._elapsed) is None:
            self._tighter_rtols = []
            return False
        self._looser = self._runner
        self._runner = runner
        self.rtol = self._tighter_rtols.pop(0)
        self.advance(self._elapsed)
        return True
