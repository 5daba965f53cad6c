"""Solves a semi-implicit step's linear system: at once where M is exact, and by conjugate gradients elsewhere."""

import numpy as np

from solver.checks import Array
from solver.implicit.linear import LinearSystem
from solver.implicit.monitor import Monitor
from solver.kernels.compiled import aligned_blocks
from solver.kernels.vectors import combine, dot


class LinearSolver:
    def __init__(self, system: LinearSystem) -> None:
        self._system = system
        self._direction, self._image, self._preconditioned = aligned_blocks(3, system.level.shape)

    def __call__(self, residual: float, change: Array | None, monitor: Monitor) -> None:
        """From the old field and its residual. `change` is a first guess."""
        system = self._system
        if change is not None:
            residual = self._move(1.0, change)
        if system.exact:
            while not monitor.done(residual):
                system.operator.preconditioner.apply(system.level.f, self._direction)
                residual = self._move(-1.0, self._direction)
        else:
            self._conjugate_gradients(residual, monitor)

    def _move(self, weight: float, change: Array) -> float:
        self._system.operator.jacobian(change, self._image)
        return self._system.move(weight, change, self._image)

    def _conjugate_gradients(self, residual: float, monitor: Monitor) -> None:
        system, form, direction, image = self._system, self._system.symmetric, self._direction, self._image
        f, preconditioned = system.level.f, self._preconditioned
        direction[:], previous = 0.0, np.float64(1.0)
        while not monitor.done(residual):
            form.precondition(f, preconditioned)
            product = np.float64(dot(f, preconditioned))  # so that 0/0 is NaN and no exception
            combine(product / previous, direction, preconditioned, direction)
            form.apply(direction, image)
            residual = system.move(-product / dot(direction, image), form.lift(direction), image)
            previous = product
