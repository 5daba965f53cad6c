"""Newton's linear systems, by SciPy's Krylov methods. Each gives DF⁻¹F to a relative accuracy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from solver.checks import Array
from solver.implicit import sparse
from solver.implicit.monitor import Monitor
from solver.implicit.symmetric import SymmetricForm
from solver.implicit.system import BlockSystem
from solver.methods.base import Hints

MAX_KRYLOV = 200
BASIS, CYCLES = 20, 3
DIRECT_SOLVES = 20  # after one that needed factors, before the transforms get another chance

Action = Callable[[Array, Array], None]


def _operator(action: Action, shape: tuple[int, ...]) -> Any:
    from scipy.sparse.linalg import LinearOperator  # slow to import, and only Newton needs it

    out = np.empty(shape)

    def matvec(v: Array) -> Array:
        action(v.reshape(shape), out)
        return out.ravel()

    return LinearOperator((out.size, out.size), matvec, dtype=np.float64)


class ConjugateGradients:
    """For a gradient flow, whose Jacobian has a symmetric form."""

    exact = False

    def __init__(self, system: BlockSystem) -> None:
        self._system, self._form = system, SymmetricForm(system)

    def __call__(self, accuracy: float, monitor: Monitor, hints: Hints) -> Array:
        from scipy.sparse.linalg import cg

        system = self._system
        if any(system.problem.conserves):
            system.f -= system.f.mean()  # rounding, which no step can remove
        y, _ = cg(
            _operator(self._form.apply, system.shape),
            system.f.ravel(),
            rtol=accuracy,
            maxiter=MAX_KRYLOV,
            M=_operator(self._form.precondition, system.shape),
            callback=lambda _: monitor.spend(),
        )
        return self._form.lift(y.reshape(system.shape))


class MinimalResiduals:
    """GMRES, for any system. Sparse factors take over on a line, where they are cheap, and wherever it stalls."""

    def __init__(self, system: BlockSystem) -> None:
        self._system, self._change = system, np.empty(system.shape)
        self.exact = False
        """Whether the last solve was by factors."""

    def __call__(self, accuracy: float, monitor: Monitor, hints: Hints) -> Array:
        system, self.exact = self._system, False
        if hints.get("direct", 0) > 0:
            hints["direct"] -= 1
        elif len(system.problem.grid.spans) > 1:
            if self._iterate(accuracy, monitor) or not sparse.affordable(system):
                return self._change
            hints["direct"] = DIRECT_SOLVES
        if sparse.affordable(system) and (divide := sparse.factorised(system, lambda: monitor.spend(0))):
            divide(system.f, self._change)
            monitor.spend()
            self.exact = True
        else:
            self._iterate(accuracy, monitor)
        return self._change

    def _iterate(self, accuracy: float, monitor: Monitor) -> bool:
        """M goes on the right, so that what is made small is the true residual."""
        from scipy.sparse.linalg import gmres

        system = self._system

        def precondition(y: Array) -> None:
            system.preconditioner.apply(y, self._change)
            monitor.spend()

        def preconditioned(y: Array, out: Array) -> None:
            precondition(y)
            system.jacobian(self._change, out)

        operator = _operator(preconditioned, system.shape)
        y, failed = gmres(operator, system.f.ravel(), rtol=accuracy, restart=BASIS, maxiter=CYCLES)
        precondition(y.reshape(system.shape))
        return not failed
