"""Surveys a run, to learn how hard its blocks will be for PDHG without running PDHG.

A block is n_t implicit time steps that are solved together. PDHG's rate on it depends on the extreme singular values,
s_min and s_max, of its preconditioned Jacobian M⁻¹DF. A survey makes the run with a cheap method, divides its blocks
into stretches, and measures those values on one block of each stretch, which is called a sample.

An `observer` is called after every sweep of the solver, and the `Cancelled` that it may raise is passed on.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from solver import checks
from solver.analysis.rate import singular_range
from solver.checks import Array, BadArgument
from solver.implicit.monitor import Observer
from solver.methods.auto import AutoPDHG
from solver.methods.base import Method
from solver.methods.fastest import Fastest
from solver.model.problem import Problem, check_problem
from solver.stepping.block import Block, State
from solver.stepping.stepper import TIME_SLACK, Stepper
from solver.wording import Sentence

MOST_SAMPLES = 32
FEWEST_SAMPLES = 12
KEPT_BYTES = 2**27  # the memory for the fields of all samples
BLOCKS_PER_SAMPLE = 8  # at least, since a sample costs about as much as solving a block with PDHG's defaults
FIRST_BLOCKS = 4  # each of these is a sample
CROWDING = 2.5  # the power law that crowds the samples towards the start, where fields change fastest
AT_REST = 1e-11  # a move below this share of a field's size is lost in rounding


class TuningError(RuntimeError):
    """No parameters were found that take the run past the time `t`. `message` says why, and what to try."""

    def __init__(self, message: Sentence, t: float) -> None:
        super().__init__(message, t)
        self.message = message
        self.t = t

    def __str__(self) -> str:
        return str(self.message)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A run of fixed backward-Euler steps from `start`, whichever method solves them."""

    problem: Problem
    start: State
    h_t: float
    n_t: int
    t_end: float
    preconditioner: str = "transform"
    """The M for which a survey measures singular values."""

    def __post_init__(self) -> None:
        check_problem(self.problem)
        self.problem.check_field("start", self.start.u)
        checks.number("h_t", self.h_t)
        checks.integer("n_t", self.n_t)
        checks.number("t_end", self.t_end, self.start.t)
        if not math.isfinite(self.t_end / self.h_t):
            raise BadArgument("h_t", f"is too short ever to reach t = {self.t_end:g}")

    @property
    def length(self) -> int:
        """The number of blocks in the run."""
        steps = (self.t_end - self.start.t) / self.h_t - TIME_SLACK
        return max(math.ceil(steps / self.n_t), 1)

    def blocks(self, method: Method, state: State, observer: Observer | None) -> Iterator[Block]:
        """The blocks from `state` on, up to the first that fails.

        Unlike `evolve`, this passes on `Cancelled`, so that a cancelled run cannot be mistaken for a finished one.
        """
        return Stepper(self.problem, method, self.t_end, observer).unjudged_blocks(state, self.h_t, self.n_t, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """The block that changes the field most in one stretch of a run, and its extreme singular values."""

    state: State
    """The time and the field that the block starts from, with no earlier fields."""
    h_t: float
    n_t: int
    s_min: float
    s_max: float
    """Like `s_min`, it is measured at the block's solution."""
    at_rest: bool
    """Whether the field all but stands still, so that the block says nothing of a method's speed."""
    move: float
    """The largest change that the block makes."""
    index: int
    """The block's number in the run, from 0."""
    stretch: range
    """The numbers of the blocks that this sample stands for."""

    @property
    def t(self) -> float:
        """The time at which the block starts."""
        return self.state.t

    def solved(self, problem: Problem, method: Method, observer: Observer | None) -> Block:
        """Solve this block again, with `method`."""
        trajectory = Trajectory(problem, self.state, self.h_t, self.n_t, self.t + self.h_t * self.n_t)
        return next(trajectory.blocks(method, self.state, observer))


class _SolvedBlock(NamedTuple):
    """A block of the cheap run, with its number and the state that it starts from."""

    number: int
    start: State
    block: Block

    @property
    def move(self) -> float:
        return largest_move(self.start, self.block)


def survey(trajectory: Trajectory, observer: Observer | None = None) -> Iterator[Sample]:
    """Yield samples in order of time: the first blocks, one from each of some ever longer stretches, and the last.

    There are 12 to 32 samples, at the low end for a short run or large fields, and never more than there are blocks.
    Raises `TuningError` at a block that no method solves.
    """
    problem = trajectory.problem
    run = (_SolvedBlock(number, *solved) for number, solved in enumerate(_cheap_run(trajectory, observer)))
    for stretch in _stretches(trajectory):
        chosen = max(islice(run, len(stretch)), key=lambda solved: solved.move, default=None)
        if chosen is None:
            return
        s_min, s_max = singular_range(
            problem,
            chosen.block.fields,
            h_t=chosen.block.h_t,
            n_t=chosen.block.times.size,
            t=chosen.start.t,
            preconditioner=trajectory.preconditioner,
            before=chosen.start.u,
            observer=observer,
        )
        yield Sample(
            state=chosen.start,
            h_t=chosen.block.h_t,
            n_t=chosen.block.times.size,
            s_min=s_min,
            s_max=s_max,
            at_rest=_at_rest(problem, chosen.start.u, chosen.block.fields[-1]),
            move=chosen.move,
            index=chosen.number,
            stretch=stretch,
        )


def sample_at(
    problem: Problem, state: State, h_t: float, n_t: int, preconditioner: str, observer: Observer | None = None
) -> Sample:
    """A sample of the one block that follows `state`."""
    trajectory = Trajectory(problem, state, h_t, n_t, state.t + h_t * n_t, preconditioner)
    return next(survey(trajectory, observer))


def largest_move(state: State, block: Block) -> float:
    """The largest change at any point between `state` and the end of the block that follows it."""
    return float(np.nanmax(np.abs(block.fields[-1] - state.u)))


def without_history(state: State) -> State:
    """A state that holds only the last time and field of `state`."""
    return State(state.times[-1:], state.fields[-1:])


def _stretches(trajectory: Trajectory) -> list[range]:
    """Divide the numbers of the run's blocks into one range for each sample."""
    blocks = trajectory.length
    affordable = min(KEPT_BYTES // trajectory.start.u.nbytes, blocks // BLOCKS_PER_SAMPLE, MOST_SAMPLES)
    count = min(max(affordable, FEWEST_SAMPLES), blocks)
    # Every stretch gets one block. The spare blocks go to the stretches between the first few and the last.
    spare = blocks - count
    shares = np.interp(np.arange(count + 1), [FIRST_BLOCKS, max(count - 1, FIRST_BLOCKS + 1)], [0, 1]) ** CROWDING
    edges = [index + round(spare * share) for index, share in enumerate(shares.tolist())]
    return [range(start, stop) for start, stop in pairwise(edges)]


def _cheap_run(trajectory: Trajectory, observer: Observer | None) -> Iterator[tuple[State, Block]]:
    """Solve the run by the fastest method, and yield each block after the state that it starts from."""
    state = trajectory.start
    while True:
        for block in trajectory.blocks(Fastest(), state, observer):
            if not block.converged:
                break
            yield without_history(state), block
            state = block.state
        else:  # every block converged
            return
        # AutoPDHG takes over for the block that failed. Its last attempt is PDHG with the default parameters.
        state = without_history(state)
        block = next(trajectory.blocks(AutoPDHG(), state, observer))
        if not block.converged:
            finding = f"No method solves the block at t = {state.t:.6g}: {block.trouble}."
            raise TuningError(Sentence(f"{finding} {AutoPDHG.advice}"), state.t)
        yield state, block
        state = block.state


def _at_rest(problem: Problem, before: Array, after: Array) -> bool:
    """Whether the change of every field is so small beside that field's size that rounding hides it."""
    moves = np.abs(problem.cells.values_inside(after - before)).max(axis=1)
    sizes = np.abs(problem.cells.values_inside(before)).max(axis=1)
    return bool((moves <= AT_REST * np.maximum(sizes, problem.least_size)).all())
