"""Solves the linear system A·δ = −F of a semi-implicit step, for the change δ of the field."""

import numpy as np

from solver.checks import Array
from solver.implicit.linear import LinearSystem
from solver.implicit.monitor import Monitor
from solver.kernels.compiled import aligned_blocks
from solver.kernels.vectors import combine, dot


class LinearSolver:
    """Inverts A by transforms where its preconditioner is exact, and by conjugate gradients elsewhere."""

    def __init__(self, system: LinearSystem) -> None:
        self._system = system
        # A search direction, its image under A, and the preconditioned residual.
        self._direction, self._image, self._preconditioned = aligned_blocks(3, system.level.shape)

    def __call__(self, residual: float, change: Array | None, monitor: Monitor) -> None:
        """Solve in place, starting from the old field, which has this residual. `change` is a first guess for δ."""
        if change is not None:
            residual = self._move(1.0, change)
        if self._system.exact:
            self._invert(residual, monitor)
        else:
            self._conjugate_gradients(residual, monitor)

    def _move(self, weight: float, change: Array) -> float:
        """Add weight·change to the field, and return the new residual."""
        self._system.operator.jacobian(change, self._image)
        return self._system.move(weight, change, self._image)

    def _invert(self, residual: float, monitor: Monitor) -> None:
        """Apply the exact inverse. One pass is enough, unless rounding leaves more than the tolerance."""
        system = self._system
        while not monitor.done(residual):
            system.operator.preconditioner.apply(system.level.f, self._direction)
            residual = self._move(-1.0, self._direction)

    def _conjugate_gradients(self, residual: float, monitor: Monitor) -> None:
        """Run preconditioned conjugate gradients on the symmetric form of A."""
        system = self._system
        form = system.symmetric
        f = system.level.f
        direction, image, preconditioned = self._direction, self._image, self._preconditioned
        direction[:] = 0.0
        previous_product = np.float64(1.0)
        while not monitor.done(residual):
            form.precondition(f, preconditioned)
            product = np.float64(dot(f, preconditioned))  # a NumPy scalar, so that 0/0 gives NaN and does not raise
            # direction ← preconditioned + (product / previous_product)·direction
            combine(product / previous_product, direction, preconditioned, direction)
            form.apply(direction, image)
            step = -product / dot(direction, image)
            residual = system.move(step, form.lift(direction), image)
            previous_product = product
