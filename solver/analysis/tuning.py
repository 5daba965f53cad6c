"""`tune`: fixed PDHG parameters for a whole run.

Each candidate is the fastest choice for some interval of singular values. They are tried in order of the work that a
survey predicts for them, and the first to pass its checks is taken.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solver.analysis.lasting import OPENING, one_block
from solver.analysis.survey import Sample, Trajectory, TuningError, largest_move, survey
from solver.checks import Array
from solver.implicit.monitor import Observer, Status
from solver.implicit.rate import best_parameters, contraction
from solver.methods.pdhg import PDHG
from solver.model.problem import Problem, check_problem
from solver.stepping.block import Block, State
from solver.wording import Sentence

PAPER = PDHG()
HIGH_MARGINS = (1.05, 1.12, 1.2, 1.3, 1.45, 1.65, 2.0, 2.5, 3.5)  # a value above the interval diverges
LOW_MARGINS = (0.9, 1.15, 1.5, 2.0, 3.0)  # one below it only lags, and a higher end means less momentum
WIDEST = 40.0  # s_max/s_min
NEARLY_SINGULAR = 0.1  # an s_min below which a step may have several solutions, or a block between samples none
REDUCTION = 1e-9  # of the residual, in a typical block
LAG, PATIENCE, SPARE = 1.5, 4.0, 20  # times the predicted iterations, to doubt and to give up; and a few more
SAME_MOVE = 0.05


def tune(problem: Problem, *, h_t: float, n_t: int = 1, t_end: float, u0: ArrayLike | None = None) -> PDHG:
    """A `PDHG` whose fixed parameters suit the whole run that `evolve` makes with these arguments.

    Raises `RuntimeError`, which says when and why, if it finds none that finish the run.
    """
    check_problem(problem)
    start = State((0.0,), (problem.check_field("u0", problem.u0 if u0 is None else u0),))
    course = Trajectory(problem, start, h_t, n_t, t_end)
    try:
        samples = list(survey(course))
    except TuningError:
        # Where a step has several solutions, the paper's values may follow others than the survey did.
        if all(block.converged for block in course.blocks(PAPER, start, None)):
            return PAPER
        raise
    return checked_parameters(course, samples)


def checked_parameters(
    course: Trajectory,
    samples: Sequence[Sample],
    like: PDHG = PAPER,
    observer: Observer | None = None,
    others: Sequence[Sample] = (),
) -> PDHG:
    """`like`, with its tolerance, cap and first guess, and with the four parameters that suit the surveyed run.

    They have solved the first blocks and every sample; or the whole run, if the survey is partial or in doubt.
    They have also solved `others`, which are blocks from before this course.
    Raises `TuningError` if none do. `observer` is called after every sweep. If it raises `Cancelled`, so does this.
    """
    if not samples:
        raise ValueError("the survey has no samples yet")
    trials, waiting = _Trials(course, samples, others, observer), _candidates([*samples, *others], like)
    furthest = None
    while waiting:
        candidate = waiting.pop(0)
        if (failed := trials.failed_block(candidate)) is None:
            return candidate.method
        if furthest is None or failed.state.t >= furthest.state.t:
            furthest = failed
        # An early blow-up costs a few sweeps, and less momentum may cure it. Anything dearer calls for shorter steps.
        cheap = failed.status is Status.diverged and not trials.ran_far
        if candidate.interval is not None:
            waiting = [other for other in waiting if other.gentler_than(*candidate.interval, by_momentum=cheap)]
    assert furthest is not None
    finding = f"Found no fixed parameters that finish this run: at t = {furthest.state.t:.6g}, {furthest.trouble}."
    advice = "Try a shorter block (smaller `h_t` or N_t), or let Auto pick the parameters of each block."
    raise TuningError(Sentence(f"{finding} {advice}"), furthest.state.t)


def fastest_for(low: float, high: float) -> dict[str, float]:
    """The best parameters for these singular values, short enough to type."""
    return {name: float(f"{value:.4g}") for name, value in best_parameters(low, high).items()}


class _Candidate(NamedTuple):
    method: PDHG
    interval: tuple[float, float] | None
    """The singular values that it is best for. None for the paper's values."""

    def gentler_than(self, low: float, high: float, by_momentum: bool) -> bool:
        return self.interval is None or self.interval[1] > high or (by_momentum and self.interval[0] > low)


def _candidates(samples: Sequence[Sample], like: PDHG) -> list[_Candidate]:
    """The most promising first."""
    weights = np.array([0 if sample.at_rest else len(sample.stretch) for sample in samples])
    s_min, s_max = [sample.s_min for sample in samples], max(sample.s_max for sample in samples)
    least = max(min(s_min), s_max / WIDEST)
    # A few hard blocks need not set the pace of all the rest.
    percents = np.ceil(100 * weights / max(weights.sum(), 1)).astype(int)
    usual = max(float(np.median(np.repeat(s_min, percents + 1))), least)
    lows = {LOW_MARGINS[0] * usual, *(margin * least for margin in LOW_MARGINS)}
    found = [_Candidate(replace(like, **PAPER.parameters), None)]  # type: ignore[arg-type]
    for low, high in product(sorted(lows), (margin * s_max for margin in HIGH_MARGINS)):
        if low < high:
            found.append(_Candidate(replace(like, **fastest_for(low, high)), (low, high)))  # type: ignore[arg-type]

    def promise(candidate: _Candidate) -> tuple[bool, float]:
        iterations = _predicted_iterations(samples, candidate.method)
        return bool(iterations.max() > like.max_iter / 2), float(iterations @ (weights + 1e-3))

    return sorted(found, key=promise)


def _predicted_iterations(samples: Sequence[Sample], method: PDHG) -> Array:
    s_min, s_max = np.transpose([(sample.s_min, sample.s_max) for sample in samples])
    return math.log(REDUCTION) / np.log(np.clip(contraction(s_min, s_max, **method.parameters), 1e-3, 1 - 1e-9))


@dataclass
class _Trials:
    """Checks candidates. Any sign that the survey does not speak for the run has them checked on all of it."""

    course: Trajectory
    samples: Sequence[Sample]
    others: Sequence[Sample]
    observer: Observer | None

    def __post_init__(self) -> None:
        partial = self.samples[-1].stretch.stop < self.course.length
        self._in_doubt = partial or min(sample.s_min for sample in self.samples) < NEARLY_SINGULAR
        self._surveyed = {sample.index: sample for sample in self.samples}
        self.ran_far = False
        """Whether the last candidate got past the first blocks."""

    def failed_block(self, candidate: _Candidate) -> Block | None:
        method, self.ran_far = candidate.method, False
        predicted = _predicted_iterations([*self.samples, *self.others], method).max()
        if candidate.interval is None:  # the paper's values get every chance, and no benefit of the doubt
            self._in_doubt = True
        else:
            method = replace(method, max_iter=min(method.max_iter, int(PATIENCE * predicted) + 5 * SPARE))
        self._in_doubt |= bool(predicted > candidate.method.max_iter / 4)
        for other in self.others:
            if not (block := one_block(self.course.problem, other, method, self.observer)).converged:
                return block
        state = self.course.start
        for index, block in enumerate(self.course.blocks(method, state, self.observer)):
            if not block.converged:
                return block
            if index in self._surveyed:
                self._compare(self._surveyed[index], state, block)
            state = block.state
            if index + 1 == OPENING:
                self.ran_far = True
                if not self._in_doubt:
                    self._try_samples(method, LAG * predicted + SPARE)
                if not self._in_doubt:
                    break
        return None

    def _try_samples(self, method: PDHG, expected: float) -> None:
        for sample in (sample for sample in self.samples if sample.index >= OPENING):
            block = one_block(self.course.problem, sample, method, self.observer)
            self._in_doubt |= not block.converged or block.iterations > expected
            self._compare(sample, sample.state, block)
            if self._in_doubt:
                return

    def _compare(self, sample: Sample, state: State, block: Block) -> None:
        """Another move than the survey's means another solution of the same step."""
        if not sample.at_rest and not math.isclose(largest_move(state, block), sample.move, rel_tol=SAME_MOVE):
            self._in_doubt = True
