"""Finds fixed PDHG parameters for a whole run.

PDHG's rate on a block of time steps depends on the extreme singular values, s_min and s_max, of its preconditioned
Jacobian. A survey measures them on a few blocks of the run, called samples. Each candidate set of parameters is the
fastest for some interval of singular values. The candidates are tried in order of the work that the samples predict for
them, and the first to pass its checks is taken.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solver.analysis.failures import OPENING_BLOCKS
from solver.analysis.survey import Sample, Trajectory, TuningError, largest_move, survey
from solver.checks import Array
from solver.implicit.monitor import Observer, Status
from solver.implicit.rate import best_parameters, contraction
from solver.methods.pdhg import PDHG
from solver.model.problem import Problem, check_problem
from solver.stepping.block import Block, State
from solver.wording import Sentence

PAPER = PDHG()  # the default parameters, which are those of the paper that introduced the method

# A candidate's interval is the surveyed one, with its ends multiplied by one of each of these. A singular value above
# the interval diverges. One below it only converges slowly, and raising the lower end gives less momentum.
HIGH_MARGINS = (1.05, 1.12, 1.2, 1.3, 1.45, 1.65, 2.0, 2.5, 3.5)
LOW_MARGINS = (0.9, 1.15, 1.5, 2.0, 3.0)
WIDEST_RATIO = 40.0  # an s_min further than this factor below s_max is not catered for
REDUCTION = 1e-9  # the factor by which the residual must fall in a typical block
LEAST_WEIGHT = 1e-3  # lets samples that are at rest still break ties between candidates

# Signs that the samples do not represent the run, so that all of it must be checked.
NEARLY_SINGULAR = 0.1  # an s_min below which a step may have several solutions, or a block between samples none
SAME_MOVE = 0.05  # a block whose move differs from the survey's by more than this share has found another solution
SLOW_FACTOR = 1.5  # a block is too slow beyond this times the predicted iterations, plus SLOW_EXTRA
SLOW_EXTRA = 20

GIVE_UP_FACTOR = 4.0  # a candidate has failed beyond this times the predicted iterations, plus GIVE_UP_EXTRA
GIVE_UP_EXTRA = 100


def tune(problem: Problem, *, h_t: float, n_t: int = 1, t_end: float, u0: ArrayLike | None = None) -> PDHG:
    """Find fixed parameters for `PDHG` that suit a whole run.

    The best parameters for one block can diverge on a later one, as the field changes. This surveys the run that
    `evolve` makes with the same arguments, and chooses fast parameters that last to its end.

    Parameters
    ----------
    problem : Problem
        The equation and its grid.
    h_t : float
        The time step, in the equation's unit of time.
    n_t : int, default 1
        The number of steps that are solved together as one block.
    t_end : float
        The time at which the run ends. It starts at 0.
    u0 : array_like, optional
        The initial field. The default is `problem.u0`.

    Returns
    -------
    PDHG
        The method to give to `evolve`. Only `tau_u`, `tau_p`, `omega` and `eps` differ from the defaults.

    Raises
    ------
    RuntimeError
        If no parameters are found that finish the run. The message gives the time and the cause.
    ValueError
        If an argument is out of range.

    See Also
    --------
    AutoPDHG : Chooses parameters for each block, which usually takes still less work.

    Notes
    -----
    PDHG's rate depends on the extreme singular values, s_min and s_max, of the preconditioned Jacobian M⁻¹DF.

    Survey
        A cheap run at the same steps, by Anderson's fixed point or Newton's method, measures s_min and s_max on 12 to
        32 blocks: the first four, the one that moves most in each of some ever longer stretches, and the last. It
        keeps one field for each, so a 1024² grid gets 16.
    Choice
        The fastest parameters for an interval that ends 5% above the largest s_max, and starts 10% below the least
        s_min or higher, whichever predicts less work.
    Check
        The parameters must solve the first eight blocks in turn, and every sampled block. If they do not, an interval
        that reaches higher or starts higher is tried. The defaults are a candidate too.
    Full check
        The whole run is checked if s_min < 0.1, or if a sampled block fails, lags or finds another solution than the
        survey did. Otherwise the check is of samples, and is no proof.

    Tuning a long run costs about a fifth of making it with the defaults, and more where the whole run is checked.
    Where a step is hard, with s_min about 0.1 or less, the result can be slower than the defaults. There, use
    `AutoPDHG` or a shorter step.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
    >>> tuned = solver.tune(problem, h_t=0.001, t_end=0.004)
    >>> def work(method):
    ...     return sum(block.work for block in solver.evolve(problem, method, h_t=0.001, t_end=0.004))
    >>> 3 * work(tuned) < work(solver.PDHG())
    True
    """
    check_problem(problem)
    field = problem.check_field("u0", problem.u0 if u0 is None else u0)
    start = State((0.0,), (field,))
    trajectory = Trajectory(problem, start, h_t, n_t, t_end)
    try:
        samples = list(survey(trajectory))
    except TuningError:
        # Where a step has several solutions, the defaults may follow other solutions than the survey did, and finish.
        if all(block.converged for block in trajectory.blocks(PAPER, start, None)):
            return PAPER
        raise
    return checked_parameters(trajectory, samples)


def checked_parameters(
    trajectory: Trajectory,
    samples: Sequence[Sample],
    like: PDHG = PAPER,
    observer: Observer | None = None,
    others: Sequence[Sample] = (),
) -> PDHG:
    """A copy of `like` whose four parameters suit the surveyed run. Raises `TuningError` if no parameters do.

    The result has solved the opening blocks and every sample, or else the whole run if the samples may not represent
    it. It has also solved `others`, which are samples from before the trajectory starts.

    `observer` is called after every sweep, and the `Cancelled` that it may raise is passed on.
    """
    if not samples:
        raise ValueError("the survey has no samples yet")
    checker = _CandidateChecker(trajectory, samples, others, observer)
    waiting = _candidates([*samples, *others], like)
    furthest = None
    while waiting:
        candidate = waiting.pop(0)
        failed = checker.failed_block(candidate)
        if failed is None:
            return candidate.method
        if furthest is None or failed.state.t >= furthest.state.t:
            furthest = failed
        # An early divergence costs only a few sweeps, and less momentum may cure it. After any costlier failure, only
        # candidates with smaller steps τ are still tried.
        early_divergence = failed.status is Status.diverged and not checker.passed_opening
        if candidate.interval is not None:
            waiting = [other for other in waiting if other.safer_than(candidate.interval, by_momentum=early_divergence)]
    assert furthest is not None
    finding = f"Found no fixed parameters that finish this run: at t = {furthest.state.t:.6g}, {furthest.trouble}."
    advice = "Try a shorter block (smaller `h_t` or N_t), or let Auto pick the parameters of each block."
    raise TuningError(Sentence(f"{finding} {advice}"), furthest.state.t)


def fastest_for(low: float, high: float) -> dict[str, float]:
    """The fastest parameters for singular values from `low` to `high`, rounded to four digits for typing."""
    return {name: float(f"{value:.4g}") for name, value in best_parameters(low, high).items()}


class _SingularInterval(NamedTuple):
    low: float
    high: float


class _Candidate(NamedTuple):
    """Parameters to try."""

    method: PDHG
    interval: _SingularInterval | None
    """The singular values that the parameters are fastest for. None for the default parameters."""

    def safer_than(self, failed: _SingularInterval, by_momentum: bool) -> bool:
        """Whether this is worth trying after a failure: it has smaller steps, or with `by_momentum` less momentum."""
        if self.interval is None:
            return True
        return self.interval.high > failed.high or (by_momentum and self.interval.low > failed.low)


def _candidates(samples: Sequence[Sample], like: PDHG) -> list[_Candidate]:
    """Copies of `like` with each set of parameters that is worth trying, the most promising first."""
    # A sample weighs as much as the number of blocks that it stands for.
    weights = np.array([0 if sample.at_rest else len(sample.stretch) for sample in samples])
    found = [_Candidate(replace(like, **PAPER.parameters), None)]  # type: ignore[arg-type]
    for interval in _intervals(samples, weights):
        found.append(_Candidate(replace(like, **fastest_for(*interval)), interval))  # type: ignore[arg-type]

    def rank(candidate: _Candidate) -> tuple[bool, float]:
        iterations = _predicted_iterations(samples, candidate.method)
        may_run_out = bool(iterations.max() > like.max_iter / 2)
        total_work = float(iterations @ (weights + LEAST_WEIGHT))
        return may_run_out, total_work

    return sorted(found, key=rank)


def _intervals(samples: Sequence[Sample], weights: np.ndarray) -> list[_SingularInterval]:
    """The intervals of singular values to make candidates for."""
    s_mins = [sample.s_min for sample in samples]
    greatest = max(sample.s_max for sample in samples)
    least = max(min(s_mins), greatest / WIDEST_RATIO)
    # A few hard blocks need not set the pace of all the rest, so the weighted median of s_min is a lower end too.
    percents = np.ceil(100 * weights / max(weights.sum(), 1)).astype(int)
    median = max(float(np.median(np.repeat(s_mins, percents + 1))), least)
    lows = {LOW_MARGINS[0] * median, *(margin * least for margin in LOW_MARGINS)}
    highs = [margin * greatest for margin in HIGH_MARGINS]
    return [_SingularInterval(low, high) for low, high in product(sorted(lows), highs) if low < high]


def _predicted_iterations(samples: Sequence[Sample], method: PDHG) -> Array:
    """The iterations that `method` should need on each sample. The number is huge where it would diverge."""
    s_min, s_max = np.transpose([(sample.s_min, sample.s_max) for sample in samples])
    rates = np.clip(contraction(s_min, s_max, **method.parameters), 1e-3, 1 - 1e-9)
    return math.log(REDUCTION) / np.log(rates)


class _CandidateChecker:
    """Tries candidates on the opening blocks of a run and on its samples.

    After any sign that the samples do not represent the run, that candidate and all later ones must solve all of it.
    """

    def __init__(
        self, trajectory: Trajectory, samples: Sequence[Sample], others: Sequence[Sample], observer: Observer | None
    ) -> None:
        self._trajectory = trajectory
        self._samples = samples
        self._others = others
        self._observer = observer
        self._sample_of_block = {sample.index: sample for sample in samples}
        survey_unfinished = samples[-1].stretch.stop < trajectory.length
        self._check_whole_run = survey_unfinished or min(sample.s_min for sample in samples) < NEARLY_SINGULAR
        self.passed_opening = False
        """Whether the last candidate solved the opening blocks."""

    def failed_block(self, candidate: _Candidate) -> Block | None:
        """The first block that the candidate fails to solve, or None if it passes."""
        self.passed_opening = False
        method = candidate.method
        predicted = _predicted_iterations([*self._samples, *self._others], method).max()
        if predicted > method.max_iter / 4:  # a block between the samples might run out of iterations
            self._check_whole_run = True
        if candidate.interval is None:  # the defaults keep their full `max_iter`, but must solve the whole run
            self._check_whole_run = True
        else:
            method = replace(method, max_iter=min(method.max_iter, int(GIVE_UP_FACTOR * predicted) + GIVE_UP_EXTRA))

        for other in self._others:
            block = other.solved(self._trajectory.problem, method, self._observer)
            if not block.converged:
                return block
        return self._failed_block_of_run(method, SLOW_FACTOR * predicted + SLOW_EXTRA)

    def _failed_block_of_run(self, method: PDHG, most_iterations: float) -> Block | None:
        """Solve the run from its start, and stop after the opening blocks if the samples vouch for the rest."""
        state = self._trajectory.start
        for index, block in enumerate(self._trajectory.blocks(method, state, self._observer)):
            if not block.converged:
                return block
            if index in self._sample_of_block and not _same_solution(self._sample_of_block[index], state, block):
                self._check_whole_run = True
            state = block.state
            if index + 1 == OPENING_BLOCKS:
                self.passed_opening = True
                if not self._check_whole_run and self._solves_later_samples(method, most_iterations):
                    return None
                self._check_whole_run = True
        return None

    def _solves_later_samples(self, method: PDHG, most_iterations: float) -> bool:
        """Whether `method` solves each sample after the opening blocks in time, and as the survey did."""
        for sample in self._samples:
            if sample.index < OPENING_BLOCKS:
                continue
            block = sample.solved(self._trajectory.problem, method, self._observer)
            if not block.converged or block.iterations > most_iterations:
                return False
            if not _same_solution(sample, sample.state, block):
                return False
        return True


def _same_solution(sample: Sample, start: State, block: Block) -> bool:
    """Whether a block moved the field as far as in the survey. If not, it found another solution of the same step."""
    return sample.at_rest or math.isclose(largest_move(start, block), sample.move, rel_tol=SAME_MOVE)
