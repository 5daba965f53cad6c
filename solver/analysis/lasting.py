"""Whether PDHG at fixed parameters will last a run, judged from a survey of it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from solver.analysis.survey import Sample, Trajectory
from solver.implicit.monitor import Observer, Status
from solver.implicit.rate import contraction
from solver.methods.pdhg import PDHG
from solver.model.problem import Problem
from solver.stepping.block import Block

OPENING = 8  # blocks that are run in full: they start far from their roots, where the local rate says little


@dataclass(frozen=True)
class Failure:
    t: float
    """About when. It is exact within the first blocks."""
    status: Status
    """`diverged`, or `max_iter`."""


def first_failure(
    course: Trajectory, samples: Iterable[Sample], method: PDHG, observer: Observer | None = None
) -> Failure | None:
    """Where `method` will fail, or None if it lasts as far as the samples reach.

    A block that converges still counts as diverging if one of its modes is unstable, since that mode grows from
    block to block. `observer` is called after every sweep. If it raises `Cancelled`, so does this.
    """
    for block in islice(course.blocks(method, course.start, observer), OPENING):
        if not block.converged:
            return Failure(block.state.t, block.status)
    opened = before = block.state.t
    rate_before = 1.0
    for sample in samples:
        rate = _top_rate(sample, method)
        if sample.index >= OPENING and (failure := failure_on(course.problem, sample, method, observer)):
            if rate <= 1:
                return failure
            onset = np.interp(1, [rate_before, rate], [before, sample.t]) if rate_before < 1 else before
            return Failure(max(float(onset), opened), failure.status)
        before, rate_before = sample.t, rate
    return None


def failure_on(problem: Problem, sample: Sample, method: PDHG, observer: Observer | None = None) -> Failure | None:
    """The same for one sampled block."""
    if _top_rate(sample, method) > 1 and not sample.at_rest:
        return Failure(sample.t, Status.diverged)
    block = one_block(problem, sample, method, observer)
    return None if block.converged else Failure(sample.t, block.status)


def one_block(problem: Problem, sample: Sample, method: PDHG, observer: Observer | None) -> Block:
    return next(
        Trajectory.of_one_block(problem, sample.state, sample.h_t, sample.n_t).blocks(method, sample.state, observer)
    )


def stable_limit(method: PDHG) -> float:
    """The singular value above which `method` diverges: there an eigenvalue of its 2 × 2 map passes −1."""
    beta = 1 / (1 + method.eps * method.tau_p)
    return math.sqrt(2 * (1 + beta) / (1 + 2 * method.omega) / method.tau_u / method.tau_p / beta)


def _top_rate(sample: Sample, method: PDHG) -> float:
    return float(contraction(sample.s_max, sample.s_max, **method.parameters))
