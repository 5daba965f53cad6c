"""Survey, check and choice of fixed parameters for a run under error control.

Such a run shortens any step that it cannot solve quickly, so its parameters need only be stable at the steps it wants.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby, islice

import numpy as np

from solver.analysis.lasting import OPENING, Failure, stable_limit
from solver.analysis.survey import CROWDING, KEPT_BYTES, MOST_SAMPLES, Sample, TuningError, sample_at
from solver.analysis.tuning import LOW_MARGINS, WIDEST, fastest_for
from solver.implicit.monitor import Cancelled, Observer, Status
from solver.methods.auto import AutoPDHG
from solver.methods.base import Method
from solver.methods.pdhg import PDHG
from solver.model.problem import Problem
from solver.stepping.block import Block, State
from solver.stepping.evolve import evolve

HIGH_MARGIN = 1.1


@dataclass(frozen=True, eq=False)
class ControlledTrajectory:
    """If an `observer` raises `Cancelled`, so does the method that it was given to."""

    problem: Problem
    start: State
    rtol: float
    t_end: float

    def survey(self, observer: Observer | None = None) -> Iterator[Sample]:
        """Yield the longest step of each of some ever longer stretches, as a backward Euler block that is as hard.

        The steps are Auto's: a method that copes with harder systems would take longer ones than PDHG ever does.
        Raises `TuningError` where the run ends early.
        """
        count = min(max(KEPT_BYTES // self.start.u.nbytes, 1), MOST_SAMPLES)

        def stretch(step: tuple[State, float]) -> int:
            return int(count * ((step[0].t - self.start.t) / (self.t_end - self.start.t)) ** (1 / CROWDING))

        for _, steps in groupby(self._steps(observer), stretch):
            state, h_t = max(steps, key=lambda step: step[1])
            with suppress(TuningError):  # the run had a better first guess for it
                yield sample_at(self.problem, state, h_t, 1, observer)

    def first_failure(
        self, samples: Iterable[Sample], method: PDHG, observer: Observer | None = None
    ) -> Failure | None:
        """Where `method` solves no step at all, or not one as long as the survey's."""
        for block in islice(self._blocks(method, observer), OPENING):
            if not block.converged:
                return Failure(block.state.t, block.status)
        unstable = (sample for sample in samples if not sample.at_rest and sample.s_max > stable_limit(method))
        return next((Failure(sample.t, Status.diverged) for sample in unstable), None)

    def _steps(self, observer: Observer | None) -> Iterator[tuple[State, float]]:
        state = self.start
        for block in self._blocks(AutoPDHG(), observer):
            if not block.converged:
                raise TuningError(block.message, state.t)
            yield state, euler_step(block.h_t, block.order)
            state = State(block.state.times[-1:], block.state.fields[-1:])

    def _blocks(self, method: Method, observer: Observer | None) -> Iterator[Block]:
        ended = self.start.t >= self.t_end
        for block in evolve(
            self.problem, method, t_end=self.t_end, rtol=self.rtol, resume=self.start, observer=observer, warn=False
        ):
            ended = not block.converged or block.state.t >= self.t_end
            yield block
        if not ended:
            raise Cancelled


def stable_parameters(samples: Sequence[Sample]) -> dict[str, float]:
    """Stable on every sample, and fastest on the usual one."""
    moving = [sample for sample in samples if not sample.at_rest] or samples
    high = HIGH_MARGIN * max(1.0, *(sample.s_max for sample in moving))  # a short enough step has only s = 1
    usual = LOW_MARGINS[0] * float(np.median([sample.s_min for sample in moving]))
    return fastest_for(max(usual, high / WIDEST), high)


def euler_step(h_t: float, order: int) -> float:
    """The backward Euler step whose system is that of a BDF step, among others of the same length."""
    return h_t / sum(1 / k for k in range(1, order + 1))
