"""What a contest is made of: timed runs that give their field at any time, and the reference that judges them."""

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
from solver.backend.solving import Fastest, Method, Observer, Stepper, blend, lagrange
from solver.checks import Array

REFERENCE_RTOLS = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
BLOWN = 1000.0  # times the largest value that the reference has had


@dataclass(frozen=True, eq=False)
class RaceSetup:
    """What every runner must cover."""

    problem: Problem
    start: solver.State
    duration: float
    observer: Observer

    @property
    def t_end(self) -> float:
        return self.start.t + self.duration

    def entered(self, settings: Settings) -> "Runner":
        # One block off the clock, so that loading or compiling kernels is not charged to the method.
        next(self._fixed(settings.changed(max_iter=2, n_t=1)), None)
        method = method_for(settings)
        if settings.controlled:
            return self.controlled(method, settings.rtol)
        # An implicit scheme is stable, and only its iteration can fail.
        return Runner(self._fixed(settings), self.start, "diverged" if method.iterative else "unstable")

    def controlled(self, method: Method, rtol: float) -> "Runner":
        blocks = solver.evolve(
            self.problem, method, t_end=self.t_end, rtol=rtol, resume=self.start, observer=self.observer, warn=False
        )
        return Runner(blocks, self.start, "diverged")

    def _fixed(self, settings: Settings) -> Iterator[solver.Block]:
        march = Stepper(self.problem, method_for(settings), self.t_end, self.observer)
        return march.blocks(self.start, march.unjudged(settings.h_t, settings.n_t, settings.order), settings.h_t)


class Runner:
    """Advances one method and times it."""

    def __init__(self, blocks: Iterator[solver.Block], start: solver.State, failing: str) -> None:
        self._blocks, self._failing, self._began = blocks, failing, start.t
        self._times, self._fields, self._order = [start.t], [start.u], 1
        self.seconds = 0.0
        self.trouble = ""
        self.peak = float(np.abs(start.u).max())

    def field_at(self, elapsed: float, bound: float = math.inf) -> Array | None:
        """Interpolated at the scheme's order, so that the method keeps its own steps.

        None once it has failed, or its size has passed `bound`: a linear instability takes long to overflow.
        """
        t = self._began + elapsed
        while self._times[-1] < t and not self.trouble:
            began = cpu_seconds()
            if (block := next(self._blocks, None)) is None:
                break  # short of the end by rounding
            self.seconds += cpu_seconds() - began
            self._take(block, bound)
        if self.trouble:
            return None
        after = min(bisect_left(self._times, t), len(self._times) - 1)
        near = slice(max(after - self._order, 0), after + 1)
        return blend(lagrange(self._times[near], t), self._fields[near], np.empty_like(self._fields[0]))

    def _take(self, block: solver.Block, bound: float) -> None:
        self.peak = max(self.peak, float(np.abs(block.fields[-1]).max()))
        how = "" if block.converged else self._failing if block.status is solver.Status.diverged else "stalled"
        if how := how or "unstable" * (self.peak > bound):
            self.trouble = f"{how} at t = {block.times[-1] - self._began:.3g}"
        kept = slice(-block.order - 1, None)  # one spare, for the next block's order may be higher
        self._times, self._fields = [*self._times[kept], *block.times], [*self._fields[kept], *block.fields]
        self._order = block.order


class Reference:
    """An error-controlled run, checked by one a hundred times looser.

    Their distance is the looser one's error. An entry that comes closer than that has both tightened, so any error
    that is reported is good to a few per cent.
    """

    field: Array
    """At the time that it was last advanced to."""

    def __init__(self, course: RaceSetup) -> None:
        self._course, self._elapsed, self._doubt = course, 0.0, 0.0
        looser, self.rtol, *self._tighter = REFERENCE_RTOLS
        self._check, self._runner = course.controlled(Fastest(), looser), course.controlled(Fastest(), self.rtol)
        self.field = course.start.u

    @property
    def bound(self) -> float:
        """An entry that has grown past this has blown up."""
        return BLOWN * self._runner.peak or math.inf

    def advance(self, elapsed: float) -> None:
        if (field := self._runner.field_at(elapsed)) is None:
            raise ValueError(
                f"The reference run {self._runner.trouble}, so the solution may end there. Choose a shorter duration."
            )
        check = self._check.field_at(elapsed)
        self._elapsed, self.field = elapsed, field
        self._doubt = math.inf if check is None else l1_distance(self._course.problem, field, check)

    def error_of(self, field: Array) -> float:
        """NaN if it is too small for even the tightest reference to measure."""
        while (error := l1_distance(self._course.problem, field, self.field)) <= self._doubt:
            if not self._tighten():
                return math.nan
        return error

    def _tighten(self) -> bool:
        if not self._tighter:
            return False
        runner = self._course.controlled(Fastest(), self._tighter[0])
        if runner.field_at(self._elapsed) is None:
            self._tighter = []
            return False
        self._check, self._runner, self.rtol = self._runner, runner, self._tighter.pop(0)
        self.advance(self._elapsed)
        return True
