"""Inexact Newton, with SciPy's conjugate gradients under PDHG's preconditioner."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.checks import Array
from solver.implicit.monitor import Monitor
from solver.implicit.symmetric import SymmetricForm
from solver.implicit.system import BlockSystem
from solver.kernels.compiled import aligned_blocks
from solver.kernels.vectors import combine, dot
from solver.methods.base import Guess, Hints, Iteration, Solver

LOOSEST = 0.1  # the relative accuracy asked of a linear solve far from the root
MAX_KRYLOV = 200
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
        self._form = SymmetricForm(system)
        self._origin, self._scratch = aligned_blocks(2, system.shape)

    def __call__(self, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        residual, accuracy = guess.residual, LOOSEST
        while not monitor.done(residual):
            enough = 0.3 * max(monitor.target, monitor.floor) / residual
            change = self._newton_direction(min(max(accuracy, enough), LOOSEST), monitor)
            previous, residual = residual, self._line_search(change, residual, monitor)
            accuracy = 0.9 * min(residual / previous, 1.0) ** 2  # Eisenstat and Walker's second choice

    def _newton_direction(self, accuracy: float, monitor: Monitor) -> Array:
        """DF⁻¹F, to a relative accuracy."""
        from scipy.sparse.linalg import LinearOperator, cg  # slow to import, and only this method needs it

        system = self.system

        def operator(action: Callable[[Array, Array], None]) -> LinearOperator:
            out = np.empty(system.shape)

            def matvec(v: Array) -> Array:
                action(v.reshape(system.shape), out)
                return out.ravel()

            return LinearOperator((out.size, out.size), matvec, dtype=np.float64)

        if any(system.problem.conserves):
            system.f -= system.f.mean()  # rounding, which no step can remove
        y, _ = cg(
            operator(self._form.apply),
            system.f.ravel(),
            rtol=accuracy,
            maxiter=MAX_KRYLOV,
            M=operator(self._form.precondition),
            callback=lambda _: monitor.spend(),
        )
        return self._form.lift(y.reshape(system.shape))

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
