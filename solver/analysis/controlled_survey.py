"""How the singular values of M⁻¹DF move over a run under error control, whose steps are not known beforehand."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

from solver.analysis.survey import CROWDING, KEPT_BYTES, MOST_SAMPLES, Sample, TuningError, sample_at
from solver.implicit.monitor import Cancelled, Observer
from solver.methods.fastest import Fastest
from solver.model.problem import Problem
from solver.stepping.block import State
from solver.stepping.evolve import evolve


def euler_step(h_t: float, order: int) -> float:
    """The backward Euler step whose system is that of a BDF step, among others of the same length."""
    return h_t / sum(1 / k for k in range(1, order + 1))


def controlled_survey(
    problem: Problem, start: State, t_end: float, rtol: float, observer: Observer | None = None
) -> Iterator[Sample]:
    """Yield the longest step of each of some ever longer stretches, as a backward Euler block that is as hard.

    Raises `TuningError` where the run ends early. If `observer` raises `Cancelled`, so does this.
    """
    count = min(max(KEPT_BYTES // start.u.nbytes, 1), MOST_SAMPLES)

    def stretch(step: tuple[State, float]) -> int:
        return int(count * ((step[0].t - start.t) / (t_end - start.t)) ** (1 / CROWDING))

    for _, steps in groupby(_steps(problem, start, t_end, rtol, observer), stretch):
        state, h_t = max(steps, key=lambda step: step[1])
        with suppress(TuningError):  # the run had a better first guess for it, and could have shortened it
            yield sample_at(problem, state, h_t, 1, observer)


def _steps(
    problem: Problem, state: State, t_end: float, rtol: float, observer: Observer | None
) -> Iterator[tuple[State, float]]:
    for block in evolve(problem, Fastest(), t_end=t_end, rtol=rtol, resume=state, observer=observer, warn=False):
        if not block.converged:
            raise TuningError(block.message, state.t)
        yield state, euler_step(block.h_t, block.order)
        state = State(block.state.times[-1:], block.state.fields[-1:])
    if state.t < t_end:
        raise Cancelled
