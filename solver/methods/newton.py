"""Inexact Newton iteration on an implicit step's equations F = 0, with Krylov methods under the preconditioner M."""

from __future__ import annotations

import math
from dataclasses import dataclass

from solver.checks import Array
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.compiled import aligned_blocks
from solver.kernels.vectors import combine, dot
from solver.methods.base import Guess, Hints, Iteration, Solver
from solver.methods.krylov import ConjugateGradients, MinimalResiduals

LOOSEST = 0.1  # the relative accuracy asked of a linear solve far from the root
MARGIN = 0.3  # a linear solve need not bring the residual below this share of its target
MAX_HALVINGS = 8  # of a Newton step, in the line search


@dataclass(frozen=True, kw_only=True)
class Newton(Iteration):
    """Solve each implicit step by the Newton-Krylov method. It applies to every problem.

    An iteration is one Newton step, and its Krylov iterations count as work. A gradient flow's linear systems are
    solved by conjugate gradients, and a system's by GMRES, to Eisenstat and Walker's tolerance. The preconditioner M
    is the transform, but a system's is factored on a line or where GMRES stalls. A Newton step is halved until the
    residual ``max|F|`` or the norm of M⁻¹F falls.

    Parameters
    ----------
    tol : float, default 1e-6
        The residual ``max|F|/h_t`` at which a step is solved, in the units of u per unit time. Not used under `rtol`.
    max_iter : int, default 100
        The most Newton steps for one time level.

    Attributes
    ----------
    tol, max_iter
        As above.

    Raises
    ------
    ValueError
        If `tol` is not positive, or `max_iter` is not a positive integer.

    Notes
    -----
    SciPy's Krylov solvers use BLAS, so compare CPU times with ``OPENBLAS_NUM_THREADS=1``. On a line, this method keeps
    exact zeros, so rounding does not grow ahead of a front.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("allen-cahn", n=16, eps0=0.1)
    >>> block = next(solver.evolve(problem, solver.Newton(tol=1e-8), h_t=0.001, t_end=1))
    >>> block.converged, bool(block.residuals[-1] < 1e-8)
    (True, True)
    """

    tol: float = 1e-6
    max_iter: int = 100

    easy_work = 150

    def solver(self, system: BlockSystem) -> Solver:
        return _NewtonKrylov(system)


class _NewtonKrylov:
    """Runs Newton's iteration on one system, and holds the arrays that it needs."""

    def __init__(self, system: BlockSystem) -> None:
        self.system = system
        symmetric = system.problem.flow_operators is not None
        self._linear = ConjugateGradients(system) if symmetric else MinimalResiduals(system)
        self._origin, self._scratch = aligned_blocks(2, system.shape)

    def __call__(self, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        system = self.system
        residual = guess.residual
        accuracy = LOOSEST
        errors = None  # each field's estimated distance from the root, which only error control asks for
        while not monitor.done(residual, errors):
            if monitor.iterations == 0:
                monitor.satisfied(residual)  # which sets the target
            enough = MARGIN * max(monitor.target, monitor.floor) / residual
            change = self._linear(min(max(accuracy, enough), LOOSEST), monitor, hints)
            if monitor.goal.wants_errors:
                errors = system.sizes(change) / (1.0 if self._linear.exact else system.least_gain)
            previous = residual
            residual = self._line_search(change, residual, monitor)
            if monitor.iterations == 0:
                system.review_floor()
            accuracy = 0.9 * min(residual / previous, 1.0) ** 2  # Eisenstat and Walker's second choice

    def _line_search(self, change: Array, residual: float, monitor: Monitor) -> float:
        """Subtract `change` from the iterate, halved until the residual or ‖M⁻¹F‖ falls. Return the new residual.

        The second test is needed because stiff modes can raise the residual on a good step.
        """
        system = self.system
        merit = None  # ‖M⁻¹F‖² before the step, computed only if it is needed
        self._origin[:] = system.u
        self._scratch[:] = system.f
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
        """Return ‖M⁻¹f‖², overwriting the scratch array."""
        self.system.preconditioner.apply(f, self._scratch)
        monitor.spend()
        return dot(self._scratch, self._scratch)
