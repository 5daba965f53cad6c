"""Solvers for the linear system DF·δ = F of a Newton step, where F is the residual and DF its Jacobian.

Each solver is called with the relative accuracy that is wanted, and returns δ in an array that the next call may
overwrite. Its attribute `exact` says whether that δ came from a direct solve. M is the system's preconditioner.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from solver.checks import Array
from solver.implicit.factors import can_factor, on_a_line
from solver.implicit.monitor import Monitor
from solver.implicit.symmetric import SymmetricForm
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import dot
from solver.methods.base import Hints

if TYPE_CHECKING:  # SciPy's sparse solvers are slow to import, so each function imports what it needs
    from scipy.sparse.linalg import LinearOperator

MAX_CG_ITERATIONS = 200
GMRES_RESTART = 20  # iterations in one cycle
GMRES_CYCLES = 3
DIRECT_SOLVES = 20  # after GMRES stalls, this many solves go straight to factors
DIRECT_SOLVES_LEFT = "direct"  # the key of that count in the hints; saved runs hold it, so it must not change


def _as_operator(apply: Callable[[Array, Array], None], shape: tuple[int, ...]) -> LinearOperator:
    """Wrap `apply(v, out)`, which works on arrays of this shape, as a SciPy operator on flat vectors."""
    from scipy.sparse.linalg import LinearOperator

    out = np.empty(shape)

    def matvec(v: Array) -> Array:
        apply(v.reshape(shape), out)
        return out.ravel()

    return LinearOperator((out.size, out.size), matvec, dtype=np.float64)


class ConjugateGradients:
    """Preconditioned conjugate gradients, for a gradient flow, whose Jacobian has a symmetric form."""

    exact = False

    def __init__(self, system: BlockSystem) -> None:
        self._system = system
        self._form = SymmetricForm(system)

    def __call__(self, accuracy: float, monitor: Monitor, hints: Hints) -> Array:
        from scipy.sparse.linalg import cg

        system = self._system
        system.precondition_with("transform")  # which the symmetric form uses
        if any(system.problem.conserves):
            system.f -= system.f.mean()  # the mean is rounding error, which no step that conserves mass can remove
        y, _ = cg(
            _as_operator(self._form.apply, system.shape),
            system.f.ravel(),
            rtol=accuracy,
            maxiter=MAX_CG_ITERATIONS,
            M=_as_operator(self._form.precondition, system.shape),
            callback=lambda _: monitor.spend(),
        )
        return self._form.lift(y.reshape(system.shape))  # from the symmetric form's unknown back to δ


class MinimalResiduals:
    """GMRES, for any system. M is factored on a line, where that is cheap, and wherever the transform stalls."""

    def __init__(self, system: BlockSystem) -> None:
        self._system = system
        self._change, self._image = np.empty((2, *system.shape))  # δ and DF·δ
        problem = system.problem
        self._can_factor = can_factor(problem)
        self._always_factors = on_a_line(problem) or "transform" not in problem.preconditioners
        self.exact = False

    def __call__(self, accuracy: float, monitor: Monitor, hints: Hints) -> Array:
        system = self._system
        self.exact = False
        if not self._can_factor:
            self._solve_by_gmres(accuracy, monitor)
            return self._change
        if hints.get(DIRECT_SOLVES_LEFT, 0) > 0:
            hints[DIRECT_SOLVES_LEFT] -= 1
        elif not self._always_factors:
            system.precondition_with("transform")
            if self._solve_by_gmres(accuracy, monitor):
                return self._change
            hints[DIRECT_SOLVES_LEFT] = DIRECT_SOLVES

        system.precondition_with("factored", hints, monitor.spend)
        system.preconditioner.apply(system.f, self._change)
        system.jacobian(self._change, self._image)
        monitor.spend()
        self._image -= system.f
        miss = dot(self._image, self._image)
        self.exact = miss <= accuracy**2 * dot(system.f, system.f)
        if not self.exact:  # the factors leave out some terms, or the matrix is singular
            if not math.isfinite(miss) and "transform" in system.problem.preconditioners:
                system.precondition_with("transform")
            self._solve_by_gmres(accuracy, monitor)
        return self._change

    def _solve_by_gmres(self, accuracy: float, monitor: Monitor) -> bool:
        """Find δ by GMRES, and say whether it reached the accuracy.

        It solves DF·M⁻¹y = F and sets δ = M⁻¹y. With M on the right, GMRES minimises the true residual.
        """
        from scipy.sparse.linalg import gmres

        system = self._system

        def set_change(y: Array) -> None:
            system.preconditioner.apply(y, self._change)
            monitor.spend()

        def preconditioned_jacobian(y: Array, out: Array) -> None:
            set_change(y)
            system.jacobian(self._change, out)

        operator = _as_operator(preconditioned_jacobian, system.shape)
        y, failed = gmres(operator, system.f.ravel(), rtol=accuracy, restart=GMRES_RESTART, maxiter=GMRES_CYCLES)
        set_change(y.reshape(system.shape))
        return not failed
