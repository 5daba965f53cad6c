"""`evolve`: marches through time, block by block."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import BadArgument
from solver.implicit.goals import Tolerance
from solver.implicit.monitor import Cancelled, Observer
from solver.methods.base import Iteration, Method, check_method
from solver.model.problem import Problem, check_problem
from solver.stepping.adaptive import StepRule
from solver.stepping.block import Block, State
from solver.stepping.schemes import BackwardEuler, Scheme, Watch
from solver.stepping.semi_implicit import SemiImplicit

TIME_SLACK = 1e-6  # of a step; sums of steps miss t_end by rounding
LARGEST = float(np.finfo(np.float64).max)


def evolve(
    problem: Problem,
    method: Method,
    *,
    h_t: float,
    n_t: int = 1,
    t_end: float,
    u0: ArrayLike | None = None,
    adaptive: bool = False,
    h_max: float | None = None,
    easy_work: int | None = None,
    resume: State | None = None,
    observer: Observer | None = None,
) -> Iterator[Block]:
    """Yield blocks of `n_t` backward-Euler steps until `t_end`. A block that fails is yielded too, and is the last.

    The run starts at t = 0 from `u0` (by default the problem's), or from `resume`, the `state` of an earlier block.

    With `adaptive`, h_t is only the first step. It grows by 10% after a block that took less than `easy_work` (by
    default, what suits the method), up to `h_max` (by default 16·h_t), and halves after any other, as long as
    halving makes blocks easier. A block that fails or raises the energy is tried again with half the step.

    `observer(residuals)` is called after every sweep; raising `Cancelled` there ends the run.
    """
    check_problem(problem)
    check_method(problem, method)
    h_t, n_t, t_end = checks.number("h_t", h_t), checks.integer("n_t", n_t), checks.number("t_end", t_end)
    if adaptive and not method.iterative:
        raise BadArgument("adaptive", f"needs an iterative method, which {type(method).__name__} is not")
    if resume is None:
        resume = State((0.0,), (problem.check_field("u0", problem.u0 if u0 is None else u0),))
    elif not isinstance(resume, State):
        raise BadArgument("resume", f"must be the state of an earlier block, got {type(resume).__name__}")
    elif u0 is not None:
        raise ValueError("give u0 or resume, not both")
    else:
        resume = replace(resume, fields=tuple(problem.check_field("resume", u) for u in resume.fields))
        if resume.hints.get("problem", problem.fingerprint) != problem.fingerprint:
            resume = replace(resume, hints={})  # they were learnt on another equation
    rule = StepRule(
        h_t,
        16 * h_t if h_max is None else checks.number("h_max", h_max),
        method.easy_work if easy_work is None else checks.integer("easy_work", easy_work),
    )
    return _Run(problem, method, n_t, t_end, observer).blocks(resume, h_t, rule if adaptive else None)


@dataclass
class _Run:
    problem: Problem
    method: Method
    n_t: int
    t_end: float
    observer: Observer | None

    @cached_property
    def _scheme(self) -> Scheme:
        if isinstance(self.method, SemiImplicit):
            return self.method.scheme_for(self.problem)
        assert isinstance(self.method, Iteration)
        return BackwardEuler(self.problem, self.method)

    def blocks(self, state: State, h_t: float, rule: StepRule | None) -> Iterator[Block]:
        while self.t_end - state.t > TIME_SLACK * min(h_t, self.t_end):
            try:
                with np.errstate(all="ignore"):  # overflow is reported as divergence
                    block = rule.step(self.problem, state, self._attempt) if rule else self._attempt(state, h_t)
            except Cancelled:
                return
            yield block
            if not block.converged:
                return
            state = block.state

    def _attempt(self, state: State, h_t: float, patience: int | None = None) -> Block:
        times, h_t = self._levels(state.t, h_t)
        (tol, max_iter), hints = self.method.stopping, dict(state.hints)
        watch = Watch(Tolerance(tol), max_iter, self.observer, patience)
        fields, monitor = self._scheme.advance(state, times, h_t, watch, hints)
        assert monitor.status is not None
        energies = self.problem.energies(fields, times)
        if monitor.solved:
            state = state.extended(times, fields, self._scheme.memory, hints | {"problem": self.problem.fingerprint})
        return Block(
            times=times,
            fields=fields,
            energies=None if energies is None else np.nan_to_num(energies, nan=LARGEST),
            residuals=np.array(monitor.residuals or [LARGEST]),
            iterations=monitor.iterations,
            work=monitor.work,
            sweeps=monitor.work * monitor.levels,
            status=monitor.status,
            message=monitor.explain(self.method.advice),
            h_t=h_t,
            parameters=monitor.parameters,
            fallbacks=tuple(monitor.fallbacks),
            state=state,
        )

    def _levels(self, t: float, h_t: float) -> tuple[checks.Array, float]:
        """The block's times and step. The last block has equal steps, no longer than h_t, that end on t_end."""
        steps_left = (self.t_end - t) / h_t
        if steps_left > self.n_t + TIME_SLACK:
            return t + h_t * np.arange(1, self.n_t + 1), h_t
        count = max(math.ceil(steps_left - TIME_SLACK), 1)
        if abs(steps_left - count) > TIME_SLACK:
            h_t = (self.t_end - t) / count
        return np.append(t + h_t * np.arange(1, count), self.t_end), h_t
