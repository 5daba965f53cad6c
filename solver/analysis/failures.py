"""Predicts whether and when PDHG with fixed parameters will fail in a run.

The prediction rests on samples: a few blocks of the run, each with the largest singular value s_max of its
preconditioned Jacobian. An `observer` is called after every sweep, and the `Cancelled` that it may raise is passed on.
"""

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

OPENING_BLOCKS = 8  # these are always solved: they start far from their solutions, where the predicted rate says little


@dataclass(frozen=True)
class Failure:
    """When and how a run is predicted to fail."""

    t: float
    """The time. It is exact within the opening blocks, and an estimate later."""
    status: Status
    """`diverged` or `max_iter`."""


def first_failure(
    trajectory: Trajectory, samples: Iterable[Sample], method: PDHG, observer: Observer | None = None
) -> Failure | None:
    """Where `method` will first fail, or None if it lasts as far as the samples reach."""
    for block in islice(trajectory.blocks(method, trajectory.start, observer), OPENING_BLOCKS):
        if not block.converged:
            return Failure(block.state.t, block.status)
    opening_end = block.state.t

    previous_t = opening_end
    previous_rate = 1.0
    for sample in samples:
        rate = _rate_at_s_max(sample, method)
        if sample.index >= OPENING_BLOCKS and (failure := failure_on(trajectory.problem, sample, method, observer)):
            if rate <= 1:
                return failure
            # The instability began between the last two samples, where the rate passed 1.
            onset = previous_t
            if previous_rate < 1:
                onset = float(np.interp(1, [previous_rate, rate], [previous_t, sample.t]))
            return Failure(max(onset, opening_end), failure.status)
        previous_t = sample.t
        previous_rate = rate
    return None


def failure_on(problem: Problem, sample: Sample, method: PDHG, observer: Observer | None = None) -> Failure | None:
    """How `method` fails on one sampled block, or None if it does not.

    A block with an unstable mode counts as diverging even if it converges, since that mode grows from block to block.
    """
    if _rate_at_s_max(sample, method) > 1 and not sample.at_rest:
        return Failure(sample.t, Status.diverged)
    block = sample.solved(problem, method, observer)
    return None if block.converged else Failure(sample.t, block.status)


def stable_limit(method: PDHG) -> float:
    """The singular value s above which `method` diverges.

    With β = 1/(1 + ετ_P), an eigenvalue of the iteration passes −1 where (1 + 2ω)·τ_U·τ_P·β·s² = 2(1 + β).
    """
    beta = 1 / (1 + method.eps * method.tau_p)
    return math.sqrt(2 * (1 + beta) / (1 + 2 * method.omega) / method.tau_u / method.tau_p / beta)


def _rate_at_s_max(sample: Sample, method: PDHG) -> float:
    """The factor by which an iteration multiplies the error in the mode that becomes unstable first."""
    return float(contraction(sample.s_max, sample.s_max, **method.parameters))
