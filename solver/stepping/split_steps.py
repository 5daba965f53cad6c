"""Error-controlled BDF steps of a semilinear equation on a series, solved by sweeps of one transform pair each."""

import math

import numpy as np

from solver.checks import Array
from solver.implicit.goals import UNDERFLOW, Accuracy
from solver.implicit.monitor import Monitor, Status
from solver.implicit.split import SplitSystem
from solver.kernels.anderson import mix_recorded
from solver.kernels.compiled import aligned_blocks
from solver.kernels.split import weigh_correction
from solver.methods.base import Hints, Iteration
from solver.methods.fastest import ANDERSON_DEPTH, FIXED_POINT_ITERATIONS
from solver.methods.fixed_point import LEAST_ERROR_LEFT
from solver.model.problem import Problem
from solver.stepping.block import State
from solver.stepping.polynomials import field_at
from solver.stepping.schemes import BDF, Solved, SolveOptions


class SplitBDF(BDF):
    """Runs the fixed point with Anderson mixing on a `SplitSystem`. `method` gets any step that this does not solve.

    F is never formed, so a block's residuals are the sizes of the corrections M⁻¹F, over the error that is allowed.
    """

    def __init__(self, problem: Problem, method: Iteration) -> None:
        super().__init__(problem, method)
        self._split = SplitSystem(problem)
        (self._history,) = aligned_blocks(1, (2, ANDERSON_DEPTH + 1, self._split.u.size))
        corrections, iterates = self._history.reshape(2, -1, *self._split.shape)
        self._rows = list(zip(corrections, iterates, strict=True))
        self._gram = np.empty((ANDERSON_DEPTH, ANDERSON_DEPTH))

    def _solve_from(
        self, before: Array, h_t: float, past: State, times: Array, options: SolveOptions, hints: Hints
    ) -> Solved:
        goal = options.goal
        if not isinstance(goal, Accuracy) or min(goal.allowed) <= UNDERFLOW:  # such a field is judged by its move
            return super()._solve_from(before, h_t, past, times, options, hints)
        system = self._split
        system.begin(before, h_t, times)
        field_at(past, options.order, times.item(), system.u)
        monitor = options.monitor(system)
        if system.linearise() and self._converges(goal.allowed, monitor):
            monitor.status = Status.converged
            fields = system.fields()
            if self._conserves:
                self.problem.restore_means(fields[0], past.u)
            return fields, monitor
        # The method sweeps alike, but it also forms F, which can show an error to be small where corrections cannot.
        fields, fallback = super()._solve_from(before, h_t, past, times, options, hints)
        fallback.work += monitor.work
        return fields, fallback

    def _converges(self, allowed: list[float], monitor: Monitor) -> bool:
        """Sweep until each field's error is within what is allowed, and leave the result in the system's `u`."""
        system = self._split
        limits = np.array(allowed)
        # A correction is at least `least_gain` times the error, and removes that much of it.
        error_per_correction = max(1 / monitor.least_gain - 1, LEAST_ERROR_LEFT)
        for iteration in range(FIXED_POINT_ITERATIONS):
            correction, swept = self._rows[iteration % len(self._rows)]
            system.sweep(swept)
            size = weigh_correction(system.u, swept, limits, correction)
            if size == math.inf:
                return False
            monitor.residuals.append(size)
            monitor.spend()
            mix_recorded(iteration, self._history, self._gram, system.u)
            solved = size * error_per_correction < 1
            if (not solved or system.bounded) and not system.evaluate_terms():
                return False
            if solved:
                monitor.residuals.append(size * error_per_correction)
                return True
        return False
