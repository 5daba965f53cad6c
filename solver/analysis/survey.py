"""How the singular values of M⁻¹DF move over a run, from a cheap run at the same steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Self

import numpy as np

from solver import checks
from solver.analysis.rate import settled_range
from solver.checks import Array, BadArgument
from solver.implicit.monitor import Cancelled, Observer
from solver.implicit.system import BlockSystem
from solver.methods.auto import AutoPDHG
from solver.methods.base import Method
from solver.methods.fastest import Fastest
from solver.model.problem import Problem, check_problem
from solver.stepping.block import Block, State
from solver.stepping.stepper import TIME_SLACK, Stepper
from solver.wording import Sentence

MOST_SAMPLES, FEWEST_SAMPLES, KEPT_BYTES = 32, 12, 2**27
BLOCKS_A_SAMPLE = 8  # measuring and checking one costs about as much as a block at the paper's values
FIRST_BLOCKS = 4  # each is a sample
CROWDING = 2.5  # of the samples towards the start, where fields change fastest
REST = 1e-11  # of a field's size: rounding spoils the solve of a smaller move


class TuningError(RuntimeError):
    """No parameters were found that take the run past the time `t`. `message` is a `Sentence`."""

    def __init__(self, message: Sentence, t: float) -> None:
        super().__init__(message, t)
        self.message, self.t = message, t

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

    def __post_init__(self) -> None:
        check_problem(self.problem)
        self.problem.check_field("start", self.start.u)
        checks.number("h_t", self.h_t)
        checks.integer("n_t", self.n_t)
        checks.number("t_end", self.t_end, self.start.t)
        if not math.isfinite(self.t_end / self.h_t):
            raise BadArgument("h_t", f"is too short ever to reach t = {self.t_end:g}")

    @classmethod
    def of_one_block(cls, problem: Problem, start: State, h_t: float, n_t: int) -> Self:
        return cls(problem, start, h_t, n_t, start.t + h_t * n_t)

    @property
    def length(self) -> int:
        """In blocks."""
        return max(math.ceil(((self.t_end - self.start.t) / self.h_t - TIME_SLACK) / self.n_t), 1)

    def blocks(self, method: Method, state: State, observer: Observer | None) -> Iterator[Block]:
        """As `evolve` from `state`, but `Cancelled` is passed on, lest a run cut short seem to have lasted."""
        march = Stepper(self.problem, method, self.t_end, observer)
        for block in march.blocks(state, march.unjudged(self.h_t, self.n_t, 1), self.h_t):
            yield block
            if not block.converged:
                return
            state = block.state
        if self.t_end - state.t > TIME_SLACK * self.h_t:
            raise Cancelled


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """The block that moves the field most in a stretch of the run."""

    state: State
    """What the block starts from. It holds one field."""
    h_t: float
    n_t: int
    s_min: float
    s_max: float
    """At the block's solution."""
    at_rest: bool
    """Whether the field all but stands still, so that the block says nothing of a method's speed."""
    move: float
    """The largest change that the block makes."""
    index: int
    """The block's number, from 0."""
    stretch: range
    """The numbers of the blocks that it stands for."""

    @property
    def t(self) -> float:
        return self.state.t


def survey(course: Trajectory, observer: Observer | None = None) -> Iterator[Sample]:
    """Yield samples in order of time: the first blocks, one from each of some ever longer stretches, and the last.

    There are 12 to 32, fewer for a short run or large fields, and never more than blocks. Raises `TuningError` at a
    block that nothing solves. `observer` is called after every sweep. If it raises `Cancelled`, so does this.
    """
    run = enumerate(_cheap_run(course, observer))
    for stretch in _stretches(course):
        moves = (
            (largest_move(state, block), index, state, block) for index, (state, block) in islice(run, len(stretch))
        )
        if (liveliest := max(moves, key=lambda entry: entry[0], default=None)) is None:
            return
        move, index, state, block = liveliest
        s_min, s_max = _spectrum(course.problem, state, block, observer)
        yield Sample(
            state=state,
            h_t=block.h_t,
            n_t=block.times.size,
            s_min=s_min,
            s_max=s_max,
            at_rest=_at_rest(course.problem, state.u, block.fields[-1]),
            move=move,
            index=index,
            stretch=stretch,
        )


def sample_at(problem: Problem, state: State, h_t: float, n_t: int, observer: Observer | None = None) -> Sample:
    """The block that follows `state`, as a run of its own."""
    return next(survey(Trajectory.of_one_block(problem, state, h_t, n_t), observer))


def largest_move(state: State, block: Block) -> float:
    return float(np.abs(block.fields[-1] - state.u).max())


def _stretches(course: Trajectory) -> list[range]:
    affordable = min(KEPT_BYTES // course.start.u.nbytes, course.length // BLOCKS_A_SAMPLE, MOST_SAMPLES)
    count = min(max(affordable, FEWEST_SAMPLES), course.length)
    shares = np.interp(np.arange(count + 1), [FIRST_BLOCKS, max(count - 1, FIRST_BLOCKS + 1)], [0, 1]) ** CROWDING
    edges = [index + round((course.length - count) * share) for index, share in enumerate(shares.tolist())]
    return [range(*pair) for pair in pairwise(edges)]


def _cheap_run(course: Trajectory, observer: Observer | None) -> Iterator[tuple[State, Block]]:
    """Each block, with the one field that it starts from."""
    state = course.start
    while True:
        for block in course.blocks(Fastest(), state, observer):
            if not block.converged:
                break
            yield State(state.times[-1:], state.fields[-1:]), block
            state = block.state
        else:
            return
        state = State(state.times[-1:], state.fields[-1:])
        block = next(course.blocks(AutoPDHG(), state, observer))  # whose last resort is the paper's values
        if not block.converged:
            finding = f"No method solves the block at t = {state.t:.6g}: {block.trouble}."
            raise TuningError(Sentence(f"{finding} {AutoPDHG.advice}"), state.t)
        yield state, block
        state = block.state


def _spectrum(problem: Problem, state: State, block: Block, observer: Observer | None) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        system = BlockSystem(problem, state.u, block.h_t, block.times.size)
        system.begin(state.u, block.h_t, block.times)
        system.evaluate()
        _ = system.preconditioner  # PDHG makes M at its first guess, and keeps it to the solution
        system.trial[:] = block.fields.reshape(system.shape)
        system.adopt_trial()
        return settled_range(system, observer)


def _at_rest(problem: Problem, before: Array, after: Array) -> bool:
    moves, sizes = (np.abs(u).reshape(len(problem.names), -1).max(axis=1) for u in (after - before, before))
    return bool((moves <= REST * np.maximum(sizes, problem.least_size)).all())
