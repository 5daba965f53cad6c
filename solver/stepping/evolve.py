"""`evolve`: marches through time, block by block."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import BadArgument
from solver.implicit.consistency import consistent, consistent_if_possible
from solver.implicit.monitor import Cancelled, Observer
from solver.methods.base import Iteration, Method, check_method
from solver.model.cells import without_gaps
from solver.model.problem import Problem, check_problem
from solver.stepping.accuracy.accuracy_warning import AccuracyWarning
from solver.stepping.block import Block, State
from solver.stepping.blow_up import watched
from solver.stepping.constraints import checking_balance
from solver.stepping.control import MAX_ORDER
from solver.stepping.outside import public_blocks, working_state
from solver.stepping.stepper import FINGERPRINT, Stepper
from solver.stepping.stochastic import check_fixed_steps

TIGHTEST = 1e-12  # the least rtol
LOOSEST = 0.1  # the greatest rtol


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
    """Solve a problem step by step, yielding one block of `n_t` implicit steps at a time.

    No block is kept. **A block that fails is yielded too, and is the last**, so check `Block.converged`. For the whole
    answer in one call, use `solve`.

    The steps are fixed by default. `rtol` chooses them by their error, and `adaptive` by the work that they take.
    An equation with `white_noise` takes only fixed steps of first order, one after another.

    Parameters
    ----------
    problem : Problem
        The equation, from `preset`, `custom` or `pde`.
    method : PDHG, AutoPDHG, Newton, FixedPoint, NonlinearSOR, IMEX or ConvexSplitting
        How each step is solved. The last two are schemes of their own, and take only fixed steps of first order.
    h_t : float, default None
        The time step, which is required without `rtol`. With `adaptive` it is the first step, and with `rtol` it only
        limits the first.
    n_t : int, default 1
        How many steps make a block. PDHG solves them together as one system. It must be 1 with `rtol`.
    t_end : float
        The time at which to stop. The last block is shortened to end on it.
    u0 : array_like, default None
        The field at t = 0, in place of ``problem.u0``.
    rtol : float, default None
        Turns on error control, from 1e-12 to 0.1. A block is then one BDF step, whose length and order are chosen so
        that its estimated error is within `atol` plus this share of each field's variation. Each step is solved to a
        tenth of that, so the method's `tol` is not used, and the mean of a conserved field is restored after it.
    atol : float, default 0
        The absolute part of that tolerance, in the units of u. It needs `rtol`.
    order : int, default 1, or 5 with `rtol`
        1 is backward Euler, and 2 is BDF2, solved level by level. With `rtol` it is the highest order, up to 5.
    adaptive : bool, default False
        Grow the step by 10% after a block that took less than `easy_work`, and halve it after any other, as long as
        halving makes blocks easier. A block that fails or raises the energy is tried again at half the step.
    h_max : float, default None
        The longest step. With `adaptive` the default is 16 times `h_t`. With `rtol` there is no limit by default,
        unless the equation mentions t, when it is ``t_end / 200``. Pulses do not need it: steps find them by
        `Problem.next_stop`.
    easy_work : int, default None
        The work, in sweeps, below which a block counts as easy. The default suits the method. With `rtol`, a step whose
        length makes it hard to solve stops growing once its work passes half of this.
    resume : State, default None
        The `state` of an earlier block, to continue from bit for bit. The method and the step may change on the way.
    observer : callable, default None
        Called after every sweep with the list of the block's residuals so far. If it raises `Cancelled`, the current
        block is dropped and the run ends quietly.
    warn : bool, default True
        Whether the first block with `warnings` also issues an `AccuracyWarning`.
    energies : bool, default True
        With `rtol`, False leaves the energy out of the blocks, which saves about a tenth of the time.

    Yields
    ------
    Block
        The times and fields of the next steps, with how their solve went.

    Raises
    ------
    ValueError
        At the call, if an argument is out of range, two arguments conflict, or the method does not suit the problem.
        Also if a constraint has no solution at `u0`.

    Notes
    -----
    With `rtol`
        The first guess is the polynomial through the past fields, and its distance from the solution estimates the
        error. The next step has whichever neighbouring order allows the longest step at 0.4 of the tolerance. A step
        over the tolerance is taken again. After a solve that fails, the step is cut to 0.4 and recovers by degrees.
        A jump, or a change of the field, the equation or the tolerance, begins again at first order.
    The tolerance
        Each field's pattern is held to `rtol` of its standard deviation. Its mean is held to that plus `rtol` of how
        far the mean has travelled, or of its size if that is less. Below 1e-3 a step gets only (rtol/1e-3)^0.15 of
        its share, since more steps add up more errors. Errors below 1e-140 count as none.
    Undamped waves
        BDF above order 2 magnifies them. When the error is such a wave, each step becomes two solves that are
        A-stable and of third order. A KdV soliton then takes about half the steps of ``order=2``.
    With `adaptive`
        An attempt is dropped once its trend will not reach the tolerance within `max_iter`. A halving that saves less
        than a fifth of the work is undone, and that much work then counts as easy. The step stops at 2⁻²⁰ of the first.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("allen-cahn", n=16, eps0=0.1)
    >>> for block in solver.evolve(problem, solver.PDHG(), h_t=0.001, t_end=0.002):
    ...     print(f"t = {block.times[-1]:g}: {block.converged}")
    t = 0.001: True
    t = 0.002: True

    Continue from there, with error control.

    >>> *_, last = solver.evolve(problem, solver.Newton(), rtol=1e-3, t_end=0.01, resume=block.state)
    >>> last.state.t
    0.01
    """
    check_problem(problem)
    check_method(problem, method)
    n_t = checks.integer("n_t", n_t)
    t_end = checks.number("t_end", t_end)
    controlled = rtol is not None
    if h_t is None and not controlled:
        raise BadArgument("h_t", "must be given, unless rtol is")
    h_t = t_end if h_t is None else checks.number("h_t", h_t)
    h_max = None if h_max is None else checks.number("h_max", h_max)
    easy_work = method.easy_work if easy_work is None else checks.integer("easy_work", easy_work)
    default_order = MAX_ORDER if controlled else 1
    order = default_order if order is None else checks.integer("order", order, 1, MAX_ORDER)
    check_fixed_steps(problem, controlled=controlled, adaptive=adaptive, order=order)
    for name, given in (("adaptive", adaptive), ("rtol", controlled), ("order", order > 1)):
        if given and not isinstance(method, Iteration):
            raise BadArgument(name, f"needs an iterative method, which {type(method).__name__} is not")

    stepper = Stepper(problem, method, t_end, observer, energies=energies or not controlled)
    if rtol is not None:
        rtol = checks.number("rtol", rtol, TIGHTEST, LOOSEST, allow_low=True)
        atol = 0.0 if atol is None else checks.number("atol", atol, allow_low=True)
        if adaptive:
            raise BadArgument("adaptive", "and rtol are two rules for the step: give only one")
        if n_t > 1:
            raise BadArgument("n_t", "must be 1 with rtol, which chooses each step after the last")
        step = stepper.controlled(rtol, atol, order, h_t, h_max, easy_work)
    elif atol is not None:
        raise BadArgument("atol", "has no effect without rtol")
    elif order > 2:
        raise BadArgument("order", "must be 1 or 2 without rtol: the first fixed step is of first order")
    elif adaptive:
        step = stepper.adaptive(h_t, n_t, order, h_max, easy_work)
    else:
        step = stepper.fixed(h_t, n_t, order)
    step = checking_balance(step, problem)
    start = _first_state(problem, u0, resume)
    if len(start.fields) == 1:  # no step led here, so nothing has solved the constraints
        solved = consistent if resume is None else consistent_if_possible
        start = replace(start, fields=(solved(problem, start.u, start.t),))
    start = working_state(start, problem.cells)
    # Error control lands on t_end exactly, so it needs no slack there.
    blocks = watched(stepper.blocks(start, step, 0.0 if controlled else h_t), problem, method, start, observer)
    return _for_the_caller(public_blocks(blocks, problem.cells), warn)


def _first_state(problem: Problem, u0: ArrayLike | None, resume: State | None) -> State:
    """The state that the run starts from, with checked copies of its fields."""
    if resume is None:
        return State((0.0,), (problem.check_field("u0", problem.u0 if u0 is None else u0),))
    if not isinstance(resume, State):
        raise BadArgument("resume", f"must be the state of an earlier block, got {type(resume).__name__}")
    if u0 is not None:
        raise ValueError("give u0 or resume, not both")
    is_bare_field_for_a_region = problem.cells.level is not None and len(resume.fields) == 1 and not resume.hints
    if resume.hints.get(FINGERPRINT, problem.fingerprint) == problem.fingerprint and not is_bare_field_for_a_region:
        return replace(resume, fields=tuple(problem.check_field("resume", u) for u in resume.fields))
    # Any history and hints were of another equation. If its region was smaller, the field spreads to fill this one.
    u = resume.u
    if problem.cells.level is not None and np.shape(u) == problem.shape:
        u = without_gaps(np.asarray(u), problem.grid.shape)
    return State(resume.times[-1:], (problem.check_field("resume", u),), resume.h_t)


def _for_the_caller(blocks: Iterator[Block], warn: bool) -> Iterator[Block]:
    """Pass the blocks on until the run is cancelled. With `warn`, the first that has warnings issues them."""
    with suppress(Cancelled):
        for block in blocks:
            if warn and block.warnings:
                warn = False
                warnings.warn(" ".join(block.warnings), AccuracyWarning, stacklevel=2)
            yield block
