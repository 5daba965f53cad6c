"""Runs one simulation: joins a time scheme, a rule for the step and the accuracy checks, and yields blocks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from solver.checks import Array
from solver.implicit.goals import Accuracy, Goal, Tolerance
from solver.implicit.monitor import Observer
from solver.methods.base import Iteration, Method
from solver.model.problem import Problem
from solver.stepping.accuracy.diagnostics import Diagnostics
from solver.stepping.adaptive import LEAST_PATIENCE, StepRule
from solver.stepping.attempt import LARGEST, Attempt
from solver.stepping.block import Block, State
from solver.stepping.control import Controller
from solver.stepping.errors import Estimator
from solver.stepping.guesses import HISTORY
from solver.stepping.landing import Landing, step_end
from solver.stepping.line_steps import LineBDF, is_banded
from solver.stepping.outside import public_blocks, working_state
from solver.stepping.schemes import BDF, Scheme, SolveOptions
from solver.stepping.semi_implicit import SemiImplicit
from solver.stepping.split_steps import SplitBDF
from solver.stepping.stochastic import ADVICE, Stochastic
from solver.stepping.tolerances import Tolerances

TIME_SLACK = 1e-6  # times within this share of a step count as equal, since sums of steps miss t_end by rounding
FORCED_STEPS = 200  # the fewest where the equation mentions t, since no stop foresees a switch such as u > sin(t)
ADAPTIVE_RANGE = 16  # by default an adaptive step may grow to this many times the first
MOST_STEP_RATIO = 5  # past fields are too close together to use for a step this many times longer than the last
FINGERPRINT = "problem"  # the key of the hint that holds the problem's fingerprint; saved runs hold it, so it must stay

Step = Callable[[State], Block]
"""Solves the block that follows a state."""


class Stepper:
    """Holds the working arrays of one run.

    Get a `Step` from `fixed`, `adaptive` or `controlled`, and pass it to `blocks`. Their fields are 0 outside a region.
    """

    def __init__(
        self, problem: Problem, method: Method, t_end: float, observer: Observer | None, energies: bool = True
    ) -> None:
        self._problem = problem
        self._method = method
        self._t_end = t_end
        self._observer = observer
        self._energy_of = problem if energies else None
        self._tol, self._max_iter = method.stopping
        self._estimator = Estimator(problem)
        self._diagnostics = Diagnostics(problem, self._estimator, method, t_end)

    def blocks(self, state: State, step: Step, h_t: float) -> Iterator[Block]:
        """Yield blocks until t_end or a failure. `h_t` only sets how near t_end is near enough.

        The `Cancelled` that the observer may raise is passed on.
        """
        slack = TIME_SLACK * min(h_t, self._t_end)
        step = np.errstate(all="ignore")(step)  # overflow is reported as divergence
        while self._t_end - state.t > slack:
            block = step(state)
            yield block
            if not block.converged:
                return
            state = block.state

    def fixed(self, h_t: float, n_t: int, order: int) -> Step:
        """Blocks of `n_t` steps of length `h_t`."""
        return lambda state: self._diagnostics.check_all(state, self._even_block(n_t, order, state, h_t))

    def unjudged_blocks(self, state: State, h_t: float, n_t: int, order: int) -> Iterator[Block]:
        """Fixed steps with no accuracy checks, for timing: the checks cost as much as a semi-implicit step itself."""
        cells = self._problem.cells
        blocks = self.blocks(working_state(state, cells), partial(self._even_block, n_t, order, h_t=h_t), h_t)
        return public_blocks(blocks, cells)

    def adaptive(self, h_t: float, n_t: int, order: int, h_max: float | None, easy_work: int) -> Step:
        """Steps that begin at `h_t`, and follow how much work each block takes."""
        if h_max is None:
            h_max = ADAPTIVE_RANGE * h_t
        rule = StepRule(h_t, h_max, easy_work)
        attempt = partial(self._even_block, n_t, order)
        return lambda state: self._diagnostics.check_all(state, rule.step(self._problem, state, attempt), adaptive=True)

    def controlled(self, rtol: float, atol: float, order: int, h_t: float, h_max: float | None, easy_work: int) -> Step:
        """Single steps that follow their estimated error. `order` is the highest, and `h_t` limits the first step."""
        if h_max is None:
            h_max = LARGEST / 10 if self._problem.autonomous else self._t_end / FORCED_STEPS
        tolerances = Tolerances(rtol, atol, self._t_end, self._problem.cancelled_sizes(self._t_end), self._problem.mass)
        controller = Controller(self._problem, self._estimator, tolerances, h_t, h_max, order, effort=easy_work / 2)
        solve_at = partial(self._controlled_step, max(easy_work, LEAST_PATIENCE))

        def solve(state: State, h_t: float, order: int, goal: Accuracy) -> Attempt:
            return solve_at(state, step_end(state.t, h_t, self._t_end), order, goal)

        step: Step = partial(controller.step, solve=solve)
        if not self._problem.autonomous:
            step = Landing(controller, solve_at, self._t_end).step
        return lambda state: self._diagnostics.check_if_due(state, step(state))

    @cached_property
    def _scheme(self) -> Scheme:
        return Stochastic(self._drift_scheme()) if self._problem.has_noise else self._drift_scheme()

    def _drift_scheme(self) -> Scheme:
        if isinstance(self._method, SemiImplicit):
            return self._method.scheme_for(self._problem)
        assert isinstance(self._method, Iteration)
        if self._method.takes_shortcuts and self._problem.outer_derivatives:
            return SplitBDF(self._problem, self._method)
        if self._method.takes_shortcuts and is_banded(self._problem):
            return LineBDF(self._problem, self._method)
        return BDF(self._problem, self._method)

    def _even_block(self, n_t: int, order: int, state: State, h_t: float, patience: int | None = None) -> Block:
        """Solve up to `n_t` equal steps to the method's own tolerance."""
        times, h_t = self._levels(state.t, h_t, n_t)
        if order > 1 and len(state.times) > 1 and h_t > MOST_STEP_RATIO * (state.t - state.times[-2]):
            state = replace(state, times=state.times[-1:], fields=state.fields[-1:])
        keep = max(self._scheme.memory, order + 1)
        return self._solve(state, times, h_t, order, Tolerance(self._tol), patience, keep).block()

    def _controlled_step(self, patience: int, state: State, t: float, order: int, goal: Accuracy) -> Attempt:
        """Solve one step, to the time `t`, for the error controller."""
        return self._solve(state, np.array([t]), t - state.t, order, goal, patience, HISTORY)

    def _solve(
        self, state: State, times: Array, h_t: float, order: int, goal: Goal, patience: int | None, keep: int
    ) -> Attempt:
        """Solve for the fields at `times`, for a block whose state will hold the latest `keep` fields."""
        hints = dict(state.hints)
        options = SolveOptions(goal, self._max_iter, self._observer, patience, order)
        fields, monitor = self._scheme.advance(state, times, h_t, options, hints)
        hints[FINGERPRINT] = self._problem.fingerprint
        order = min(order, len(state.times) + times.size - 1)
        advice = self._method.last_advice if goal.wants_errors else self._method.advice
        if self._problem.has_noise:
            advice = ADVICE
        return Attempt(state, times, h_t, order, fields, monitor, hints, keep, advice, self._energy_of)

    def _levels(self, t: float, h_t: float, n_t: int) -> tuple[Array, float]:
        """Return the block's times and step. The last block has equal steps, no longer than h_t, that end on t_end."""
        steps_left = (self._t_end - t) / h_t
        if steps_left > n_t + TIME_SLACK:
            return t + h_t * np.arange(1, n_t + 1), h_t
        count = max(math.ceil(steps_left - TIME_SLACK), 1)
        if abs(steps_left - count) > TIME_SLACK:
            h_t = (self._t_end - t) / count
        return np.append(t + h_t * np.arange(1, count), self._t_end), h_t
