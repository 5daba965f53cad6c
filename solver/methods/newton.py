"""Inexact Newton, with Krylov methods under PDHG's preconditioner."""

import math
from dataclasses import dataclass

from solver.checks import Array
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.compiled import aligned_blocks
from solver.kernels.vectors import combine, dot
from solver.methods.base import Guess, Hints, Iteration, Solver
from solver.methods.krylov import ConjugateGradients, MinimalResiduals
from solver.model.gradient_flow import GradientFlow

LOOSEST = 0.1  # the relative accuracy asked of a linear solve far from the root
MAX_HALVINGS = 8


@dataclass(frozen=True, kw_only=True)
class Newton(Iteration):
    """An iteration is one Newton step. Its Krylov iterations count as work."""

    tol: float = 1e-6
    max_iter: int = 100

    easy_work = 150

    def solver(self, system: BlockSystem) -> Solver:
        return _NewtonKrylov(system)


class _NewtonKrylov:
    def __init__(self, system: BlockSystem) -> None:
        self.system = system
        self._linear = (ConjugateGradients if isinstance(system.problem, GradientFlow) else MinimalResiduals)(system)
        self._origin, self._scratch = aligned_blocks(2, system.shape)

    def __call__(self, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        system, residual, accuracy, errors = self.system, guess.residual, LOOSEST, None
        while not monitor.done(residual, errors):
            enough = 0.3 * max(monitor.target, monitor.floor) / residual
            change = self._linear(min(max(accuracy, enough), LOOSEST), monitor, hints)
            if monitor.goal.wants_errors:
                errors = system.sizes(change) / (1.0 if self._linear.exact else system.least_gain)
            previous, residual = residual, self._line_search(change, residual, monitor)
            accuracy = 0.9 * min(residual / previous, 1.0) ** 2  # Eisenstat and Walker's second choice

    def _line_search(self, change: Array, residual: float, monitor: Monitor) -> float:
        """Halve the step until the residual or ‖M⁻¹F‖ falls. Stiff modes can raise the first on a good step."""
        system, merit = self.system, None
        self._origin[:], self._scratch[:] = system.u, system.f
        for halvings in range(MAX_HALVINGS + 1):
            combine(-(0.5**halvings), change, self._origin, system.trial)
            reached = system.advance()
            if reached < residual:
                break
            if merit is None:
                merit = self._merit(self._scratch, monitor)
            if math.isfinite(reached) and self._merit(system.f, monitor) < merit:
                break
        return reached

    def _merit(self, f: Array, monitor: Monitor) -> float:
        self.system.preconditioner.apply(f, self._scratch)
        monitor.spend()
        return dot(self._scratch, self._scratch)
