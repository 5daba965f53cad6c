"""`evolve`: marches through time, block by block."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

from numpy.typing import ArrayLike

from solver import checks
from solver.checks import BadArgument
from solver.implicit.monitor import Observer
from solver.methods.base import Iteration, Method, check_method
from solver.model.problem import Problem, check_problem
from solver.stepping.block import Block, State
from solver.stepping.control import MAX_ORDER
from solver.stepping.diagnostics import AccuracyWarning
from solver.stepping.stepper import Stepper

TIGHTEST, LOOSEST = 1e-12, 0.1


def evolve(
    problem: Problem,
    method: Method,
    *,
    h_t: float | None = None,
    n_t: int = 1,
    t_end: float,
    u0: ArrayLike | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    order: int | None = None,
    adaptive: bool = False,
    h_max: float | None = None,
    easy_work: int | None = None,
    resume: State | None = None,
    observer: Observer | None = None,
    warn: bool = True,
    energies: bool = True,
) -> Iterator[Block]:
    """Yield blocks of `n_t` implicit steps until `t_end`. A block that fails is yielded too, and is the last.

    The run starts at t = 0 from `u0` (by default the problem's), or from `resume`, the `state` of an earlier block.
    Steps are backward Euler's, of length `h_t`, or BDF2's with `order=2`.

    With `rtol`, a block is one BDF step, of any length up to `h_max` and any order up to `order`, whose estimated error
    is within `atol` plus `rtol` of each field's variation. h_t is then at most a first guess.

    With `adaptive`, h_t is only the first step. It grows by 10% after a block that took less than `easy_work` (by
    default, what suits the method), up to `h_max` (by default 16·h_t), and halves after any other, as long as
    halving makes blocks easier. A block that fails or raises the energy is tried again with half the step.

    `observer(residuals)` is called after every sweep; raising `Cancelled` there ends the run. The first block with
    `warnings` also issues an `AccuracyWarning`, unless `warn` is false. Error control does not need the energy, so with
    `rtol`, `energies=False` leaves it out of the blocks, which saves about a tenth of the time.
    """
    check_problem(problem)
    check_method(problem, method)
    n_t, t_end = checks.integer("n_t", n_t), checks.number("t_end", t_end)
    if h_t is None and rtol is None:
        raise BadArgument("h_t", "must be given, unless rtol is")
    h_t = t_end if h_t is None else checks.number("h_t", h_t)
    h_max = None if h_max is None else checks.number("h_max", h_max)
    easy_work = method.easy_work if easy_work is None else checks.integer("easy_work", easy_work)
    order = (1 if rtol is None else MAX_ORDER) if order is None else checks.integer("order", order, 1, MAX_ORDER)
    for name, given in {"adaptive": adaptive, "rtol": rtol is not None, "order": order > 1}.items():
        if given and not isinstance(method, Iteration):
            raise BadArgument(name, f"needs an iterative method, which {type(method).__name__} is not")

    march = Stepper(problem, method, t_end, observer, energies or rtol is None)
    if rtol is not None:
        rtol = checks.number("rtol", rtol, TIGHTEST, LOOSEST, allow_low=True)
        atol = 0.0 if atol is None else checks.number("atol", atol, allow_low=True)
        if adaptive:
            raise BadArgument("adaptive", "and rtol are two rules for the step: give only one")
        if n_t > 1:
            raise BadArgument("n_t", "must be 1 with rtol, which chooses each step after the last")
        step = march.controlled(rtol, atol, order, h_t, h_max, easy_work)
    elif atol is not None:
        raise BadArgument("atol", "has no effect without rtol")
    elif order > 2:
        raise BadArgument("order", "must be 1 or 2 without rtol: the first fixed step is of first order")
    else:
        step = march.adaptive(h_t, n_t, order, h_max, easy_work) if adaptive else march.fixed(h_t, n_t, order)
    blocks = march.blocks(_first_state(problem, u0, resume), step, 0.0 if rtol else h_t)
    return _warning_once(blocks) if warn else blocks


def _first_state(problem: Problem, u0: ArrayLike | None, resume: State | None) -> State:
    if resume is None:
        return State((0.0,), (problem.check_field("u0", problem.u0 if u0 is None else u0),))
    if not isinstance(resume, State):
        raise BadArgument("resume", f"must be the state of an earlier block, got {type(resume).__name__}")
    if u0 is not None:
        raise ValueError("give u0 or resume, not both")
    state = replace(resume, fields=tuple(problem.check_field("resume", u) for u in resume.fields))
    if state.hints.get("problem", problem.fingerprint) == problem.fingerprint:
        return state
    return State(state.times[-1:], state.fields[-1:], state.h_t)  # the rest was of another equation


def _warning_once(blocks: Iterator[Block]) -> Iterator[Block]:
    warned = False
    for block in blocks:
        if block.warnings and not warned:
            warned = True
            warnings.warn(" ".join(block.warnings), AccuracyWarning, stacklevel=2)
        yield block
