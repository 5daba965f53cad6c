"""One run: joins a scheme, a rule for the step and the search for doubts, and makes their results into blocks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from solver.checks import Array
from solver.implicit.goals import Accuracy, Goal, Tolerance
from solver.implicit.monitor import Cancelled, Monitor, Observer
from solver.methods.base import Iteration, Method
from solver.model.problem import Problem
from solver.stepping.adaptive import LEAST_PATIENCE, StepRule
from solver.stepping.block import Block, State
from solver.stepping.control import Controller
from solver.stepping.diagnostics import Diagnostics
from solver.stepping.errors import Estimator
from solver.stepping.schemes import BDF, Scheme, Watch
from solver.stepping.semi_implicit import SemiImplicit
from solver.stepping.tolerances import Tolerances

TIME_SLACK = 1e-6  # of a step; sums of steps miss t_end by rounding
LARGEST = float(np.finfo(np.float64).max)
FORCED_STEPS = 200  # at least, where the equation mentions t: no error estimate sees a pulse that it steps over

Step = Callable[[State], Block]


class Stepper:
    def __init__(
        self, problem: Problem, method: Method, t_end: float, observer: Observer | None, energies: bool = True
    ) -> None:
        self._energies = energies
        self._problem, self._method, self._t_end, self._observer = problem, method, t_end, observer
        self._estimator = Estimator(problem)
        self._diagnostics = Diagnostics(problem, self._estimator, method, t_end)

    def blocks(self, state: State, step: Step, h_t: float) -> Iterator[Block]:
        while self._t_end - state.t > TIME_SLACK * min(h_t, self._t_end):
            try:
                with np.errstate(all="ignore"):  # overflow is reported as divergence
                    block = step(state)
            except Cancelled:
                return
            yield block
            if not block.converged:
                return
            state = block.state

    def fixed(self, h_t: float, n_t: int, order: int) -> Step:
        return lambda state: self._diagnostics.check_all(state, self._block(n_t, order, state, h_t))

    def unjudged(self, h_t: float, n_t: int, order: int) -> Step:
        """Fixed steps for timing: the search for doubts costs as much as a semi-implicit step itself."""
        return lambda state: self._block(n_t, order, state, h_t)

    def adaptive(self, h_t: float, n_t: int, order: int, h_max: float | None, easy_work: int) -> Step:
        rule, attempt = StepRule(h_t, h_max or 16 * h_t, easy_work), partial(self._block, n_t, order)
        return lambda state: self._diagnostics.check_all(state, rule.step(self._problem, state, attempt), adaptive=True)

    def controlled(self, rtol: float, atol: float, order: int, h_t: float, h_max: float | None, easy_work: int) -> Step:
        longest = h_max or (LARGEST / 10 if self._problem.autonomous else self._t_end / FORCED_STEPS)
        tolerances = Tolerances(rtol, atol, self._t_end)
        controller = Controller(self._problem, self._estimator, tolerances, h_t, longest, order, easy_work / 2)
        attempt = partial(self._controlled_step, max(easy_work, LEAST_PATIENCE))
        return lambda state: self._diagnostics.check_fields(state, controller.step(state, attempt))

    @cached_property
    def _scheme(self) -> Scheme:
        if isinstance(self._method, SemiImplicit):
            return self._method.scheme_for(self._problem)
        assert isinstance(self._method, Iteration)
        return BDF(self._problem, self._method)

    def _block(self, n_t: int, order: int, state: State, h_t: float, patience: int | None = None) -> Block:
        times, h_t = self._levels(state.t, h_t, n_t)
        if order > 1 and len(state.times) > 1 and h_t > 5 * (state.t - state.times[-2]):
            state = replace(state, times=state.times[-1:], fields=state.fields[-1:])  # too close to speak for this step
        goal = Tolerance(self._method.stopping[0])
        return self._solved(state, times, h_t, order, goal, patience, max(self._scheme.memory, order + 1))[0]

    def _controlled_step(
        self, patience: int, state: State, h_t: float, order: int, goal: Accuracy
    ) -> tuple[Block, float]:
        left = self._t_end - state.t
        t = self._t_end if h_t >= left else state.t + min(h_t, left / 2)  # so that the last is no sliver
        block, monitor = self._solved(state, np.array([t]), t - state.t, order, goal, patience, BDF.memory)
        return block, monitor.least_gain

    def _solved(
        self, state: State, times: Array, h_t: float, order: int, goal: Goal, patience: int | None, keep: int
    ) -> tuple[Block, Monitor]:
        problem, hints = self._problem, dict(state.hints)
        watch = Watch(goal, self._method.stopping[1], self._observer, patience, order)
        fields, monitor = self._scheme.advance(state, times, h_t, watch, hints)
        assert monitor.status is not None
        energies = problem.energies(fields, times) if self._energies else None
        hints["problem"] = problem.fingerprint
        block = Block(
            times=times,
            fields=fields,
            energies=None if energies is None else np.fmax(np.fmin(energies, LARGEST), -LARGEST),
            residuals=np.array(monitor.residuals or [LARGEST]),
            iterations=monitor.iterations,
            work=monitor.work,
            sweeps=monitor.work * monitor.levels,
            status=monitor.status,
            message=monitor.explain(self._method.last_advice if goal.wants_errors else self._method.advice),
            h_t=h_t,
            order=min(order, len(state.times) + times.size - 1),
            parameters=monitor.parameters,
            fallbacks=tuple(monitor.fallbacks),
            state=state.extended(times, fields, keep, hints) if monitor.solved else state,
        )
        return block, monitor

    def _levels(self, t: float, h_t: float, n_t: int) -> tuple[Array, float]:
        """The block's times and step. The last block has equal steps, no longer than h_t, that end on t_end."""
        steps_left = (self._t_end - t) / h_t
        if steps_left > n_t + TIME_SLACK:
            return t + h_t * np.arange(1, n_t + 1), h_t
        count = max(math.ceil(steps_left - TIME_SLACK), 1)
        if abs(steps_left - count) > TIME_SLACK:
            h_t = (self._t_end - t) / count
        return np.append(t + h_t * np.arange(1, count), self._t_end), h_t
