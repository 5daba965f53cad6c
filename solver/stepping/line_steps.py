"""Error-controlled BDF steps on a line, by Newton's method with banded factors and nothing else.

On a line the arithmetic of a step takes a few microseconds, far less than posing a `BlockSystem` and choosing its
units, preconditioner and mixing. Nearly every step needs none of that, since one Newton step solves it.
"""

import math
from operator import le

import numpy as np

from solver.checks import Array
from solver.implicit.constrained import StepEntries
from solver.implicit.factors import BandedFactors, BandLayout, can_factor, on_a_line
from solver.implicit.goals import Accuracy
from solver.implicit.monitor import ConvergedMonitor
from solver.implicit.sparse import SparseJacobian
from solver.kernels.newton import correct, factored_step, step_residual
from solver.kernels.vectors import field_sizes
from solver.methods.base import Hints, Iteration
from solver.methods.fixed_point import LEAST_ERROR_LEFT
from solver.model.problem import Problem
from solver.stepping.block import State
from solver.stepping.polynomials import field_at
from solver.stepping.schemes import BDF, Solved, SolveOptions

MOST_ITERATIONS = 4  # all with the factors of the first guess
CONTRACTION = 0.25  # a later iteration must cut the residual to this share, or `LEAST_ERROR_LEFT` would be too hopeful


def is_banded(problem: Problem) -> bool:
    """Whether `LineBDF` suits a problem. An integral, or a field that is fixed by its mean, joins all the points."""
    has_mean_condition = problem.mass is not None and bool(problem.mass.floating)
    return on_a_line(problem) and not problem.is_nonlocal and not has_mean_condition and can_factor(problem)


class LineBDF(BDF):
    """Solves a step with the Jacobian at its first guess. `method` gets any step that this does not solve quickly."""

    def __init__(self, problem: Problem, method: Iteration) -> None:
        super().__init__(problem, method)
        self._jacobian = SparseJacobian(problem)
        self._layout = BandLayout.of(problem, self._jacobian)
        self._fixed_entries = self._jacobian.at(problem.u0, 0.0) if problem.fixed_jacobian else None
        self._setup_work = BandedFactors.sweeps if problem.fixed_jacobian else BandedFactors.sweeps + 1
        self._f = np.empty(problem.u0.size)
        self._errors = np.zeros(len(problem.names))  # a bound on each field's distance from the root
        self._mass = problem.mass
        self._step_entries = None if problem.mass is None else StepEntries(problem.mass, self._jacobian)

    def _solve_from(
        self, before: Array, h_t: float, past: State, times: Array, options: SolveOptions, hints: Hints
    ) -> Solved:
        goal = options.goal
        if not isinstance(goal, Accuracy):
            return super()._solve_from(before, h_t, past, times, options, hints)
        t = times.item()
        fields = np.empty((1, *before.shape))
        field_at(past, options.order, t, fields)
        self._jacobian.begin(t)
        solved, residuals = self._newton(fields.ravel(), before.flatten(), h_t, goal)
        work = self._setup_work + len(residuals) - 1
        if not solved:
            fields, fallback = super()._solve_from(before, h_t, past, times, options, hints)
            fallback.work += work
            return fields, fallback
        if options.observer is not None:  # a whole solve is quick enough to wait for
            options.observer(residuals)
        if self._conserves:
            self.problem.restore_means(fields[0], past.u)
        return fields, ConvergedMonitor(residuals, work)

    def _newton(self, u: Array, before: Array, h_t: float, goal: Accuracy) -> tuple[bool, list[float]]:
        """Improve the flat guess `u` in place. Return whether it met the goal, and the residuals on the way."""
        jacobian, f, errors = self._jacobian, self._f, self._errors
        residuals = [self._residual(u, before, h_t)]
        entries = jacobian.entries() if self._fixed_entries is None else self._fixed_entries
        if self._step_entries is not None:
            entries = self._step_entries(entries, h_t)
        factors = factored_step(entries, h_t, *self._layout)
        last_size = math.inf
        for _ in range(MOST_ITERATIONS):
            correct(u, f, factors, self._layout.order, LEAST_ERROR_LEFT, errors)
            residuals.append(self._residual(u, before, h_t))
            # A constraint's residual soon reaches its rounding error, so there the corrections show the progress.
            size = residuals[-1] if self._mass is None else errors.max()
            if residuals[-1] == math.inf or size > CONTRACTION * last_size:
                break
            last_size = size
            limits = goal.allowed
            if 0 in limits:
                limits = goal.limits_for(limits, field_sizes((u - before).reshape(1, 1, -1), errors.size))
            if all(map(le, errors.tolist(), limits)):
                return True, residuals
        return False, residuals

    def _residual(self, u: Array, before: Array, h_t: float) -> float:
        """Set `_f` to the step's residual and return max|F|/h_t. Lower `_errors` to what that shows of them."""
        rate, mass = self._jacobian.rate(u), self._mass
        if mass is None:
            return step_residual(u, before, h_t, rate, self._f, self._errors)
        first = mass.evolving * mass.inside.size
        before[first:] = u[first:]
        rate.reshape(self._errors.size, -1)[:] *= mass.row_factors(h_t)[:, None]
        return step_residual(u, before, h_t, rate, self._f, self._errors.copy())  # F does not bound the errors here
