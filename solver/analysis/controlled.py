"""Surveys, checks and chooses fixed PDHG parameters for a run whose steps are set by error control.

Such a run shortens any step that it cannot solve quickly, so its parameters need only be stable at the steps it wants.
A survey is a list of samples: steps of the run, each with the extreme singular values s_min and s_max of its
preconditioned Jacobian, which decide whether and how fast PDHG converges.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from solver.analysis.failures import OPENING_BLOCKS, Failure, stable_limit
from solver.analysis.survey import CROWDING, KEPT_BYTES, MOST_SAMPLES, Sample, TuningError, sample_at, without_history
from solver.analysis.tuning import LOW_MARGINS, WIDEST_RATIO, fastest_for
from solver.implicit.monitor import Cancelled, Observer, Status
from solver.methods.auto import AutoPDHG
from solver.methods.base import Method
from solver.methods.pdhg import PDHG
from solver.model.problem import Problem
from solver.stepping.block import Block, State
from solver.stepping.evolve import evolve

HIGH_MARGIN = 1.1  # the parameters are stable up to this times the largest s_max


class _EulerStep(NamedTuple):
    """A backward Euler step that is as hard to solve as one step of the run."""

    start: State
    h_t: float


@dataclass(frozen=True, eq=False)
class ControlledTrajectory:
    """A run under error control, from `start` to `t_end`.

    Its methods call their `observer` after every sweep of the solver, and pass on the `Cancelled` that it may raise.
    """

    problem: Problem
    start: State
    rtol: float
    t_end: float
    preconditioner: str = "transform"
    """The M for which a survey measures singular values."""
    h_max: float | None = None

    def survey(self, observer: Observer | None = None) -> Iterator[Sample]:
        """Divide the run into ever longer stretches of time, and yield a sample of the longest step in each.

        The steps are those of `AutoPDHG`, since a method that copes with harder systems would take longer steps than
        PDHG ever does. Raises `TuningError` if the run ends early.
        """
        stretches = min(max(KEPT_BYTES // self.start.u.nbytes, 1), MOST_SAMPLES)

        def stretch_number(step: _EulerStep) -> int:
            share_of_run = (step.start.t - self.start.t) / (self.t_end - self.start.t)
            return int(stretches * share_of_run ** (1 / CROWDING))

        for _, steps in groupby(self._steps(observer), stretch_number):
            longest = max(steps, key=lambda step: step.h_t)
            # The run had a better first guess than a lone step has, so the sample may fail. It is then left out.
            with suppress(TuningError):
                yield sample_at(self.problem, longest.start, longest.h_t, 1, self.preconditioner, observer)

    def first_failure(
        self, samples: Iterable[Sample], method: PDHG, observer: Observer | None = None
    ) -> Failure | None:
        """Where `method` first fails to take any step, or is unstable at a sampled step. None if it never does."""
        for block in islice(self._blocks(method, observer), OPENING_BLOCKS):
            if not block.converged:
                return Failure(block.state.t, block.status)
        for sample in samples:
            if not sample.at_rest and sample.s_max > stable_limit(method):
                return Failure(sample.t, Status.diverged)
        return None

    def _steps(self, observer: Observer | None) -> Iterator[_EulerStep]:
        state = self.start
        for block in self._blocks(AutoPDHG(preconditioner=self.preconditioner), observer):
            if not block.converged:
                raise TuningError(block.message, state.t)
            yield _EulerStep(state, euler_step(block.h_t, block.order))
            state = without_history(block.state)

    def _blocks(self, method: Method, observer: Observer | None) -> Iterator[Block]:
        """Yield the blocks of `evolve`. It stops quietly when cancelled, so raise `Cancelled` if it stops early."""
        ended = self.start.t >= self.t_end
        run = partial(evolve, self.problem, method, t_end=self.t_end, rtol=self.rtol, h_max=self.h_max)
        for block in run(resume=self.start, observer=observer, warn=False):
            ended = not block.converged or block.state.t >= self.t_end
            yield block
        if not ended:
            raise Cancelled


def stable_parameters(samples: Sequence[Sample]) -> dict[str, float]:
    """PDHG parameters that are stable on every sample, and fastest on the median sample."""
    moving = [sample for sample in samples if not sample.at_rest]
    if moving:
        samples = moving
    # The interval must include 1, since that is the only singular value of a very short step.
    high = HIGH_MARGIN * max(1.0, *(sample.s_max for sample in samples))
    low = LOW_MARGINS[0] * float(np.median([sample.s_min for sample in samples]))
    return fastest_for(max(low, high / WIDEST_RATIO), high)


def euler_step(h_t: float, order: int) -> float:
    """The length of the backward Euler step that poses the same system as a BDF step of this order, at constant h_t."""
    return h_t / sum(1 / k for k in range(1, order + 1))
