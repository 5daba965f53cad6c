"""Whether PDHG at fixed parameters will last a run, judged from a survey of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from solver.analysis.survey import Course, Sample
from solver.implicit.monitor import Observer, Status
from solver.implicit.rate import contraction
from solver.methods.pdhg import PDHG
from solver.stepping.block import Block, State

OPENING = 8  # blocks that are run in full: they start far from their roots, where the local rate says little


@dataclass(frozen=True)
class Failure:
    t: float
    """About when. It is exact within the first blocks."""
    status: Status
    """`diverged`, or `max_iter`."""


def first_failure(
    course: Course, samples: Sequence[Sample], method: PDHG, observer: Observer | None = None
) -> Failure | None:
    """Where `method` will fail, or None if it lasts as far as the samples reach.

    A block that converges still counts as diverging if one of its modes is unstable, since that mode grows from
    block to block. `observer` is called after every sweep. If it raises `Cancelled`, so does this.
    """
    for block in islice(course.blocks(method, course.start, observer), OPENING):
        if not block.converged:
            return Failure(block.state.t, block.status)
    opened = block.state.t
    times = [sample.t for sample in samples]
    rates = [float(contraction(sample.s_max, sample.s_max, **method.parameters)) for sample in samples]
    for at, sample in enumerate(samples):
        if sample.index < OPENING:
            continue
        if rates[at] > 1 and not sample.at_rest:
            onset = np.interp(1, rates[at - 1 : at + 1], times[at - 1 : at + 1]) if rates[at - 1] < 1 else times[at - 1]
            return Failure(max(float(onset), opened), Status.diverged)
        if not (block := one_block(course, sample.state, method, observer)).converged:
            return Failure(sample.t, block.status)
    return None


def one_block(course: Course, state: State, method: PDHG, observer: Observer | None) -> Block:
    return next(course.blocks(method, state, observer))
