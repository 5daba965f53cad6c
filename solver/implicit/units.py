"""Rescales the fields of a system to similar sizes, so that a method's norms and sums do not overlook a small field."""

import math
from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.kernels.stencils import TimeStep, time_step
from solver.model.no_step import NoStep
from solver.model.problem import Rates
from solver.model.symbol import FrozenJacobian

SMALLEST_EXPONENT = -400  # of a unit, as a power of two, so that its square is still within float64


def units_for(sizes: Sequence[float]) -> list[float]:
    """A unit for each field of these sizes. It is a power of two, so that converting is exact.

    The largest field has the unit 1, and so has any field whose size is 0. If a size is not finite, all units are 1.
    """
    units = [1.0] * len(sizes)
    if all(map(math.isfinite, sizes)):
        largest = max(sizes)
        for i, size in enumerate(sizes):
            if size > 0 and size / largest > 0:
                units[i] = 2.0 ** max(math.ceil(math.log2(size / largest)), SMALLEST_EXPONENT)
    return units


class Rescaled(Rates):
    """Wraps the right-hand side of an equation for u as that of the same equation for u/units.

    Each method converts its input to the problem's units, applies the wrapped operator, converts back, and only then
    adds the terms of the time step.
    """

    def __init__(self, rates: Rates, units: Array, shape: tuple[int, ...]) -> None:
        self._rates = rates
        self._units = units
        rows_per_field = shape[1] // units.size  # a level holds its fields one below another
        self._row_units = np.repeat(units, rows_per_field)[:, None]
        self._point = np.empty(shape)  # kept apart from `_input`, since the Jacobian is taken at this point
        self._input = np.empty(shape)
        self._no_step = NoStep.of(shape)

    def evaluate(self, u: Array, out: Array, step: TimeStep) -> float:
        self._rates.evaluate(np.multiply(u, self._row_units, out=self._point), out, self._no_step)
        return time_step(np.divide(out, self._row_units, out=out), step)

    def jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        self._rates.jacobian(np.multiply(v, self._row_units, out=self._input), out, self._no_step)
        time_step(np.divide(out, self._row_units, out=out), step)

    def transposed(self, p: Array, out: Array, step: TimeStep) -> None:
        self._rates.transposed(np.divide(p, self._row_units, out=self._input), out, self._no_step)
        time_step(np.multiply(out, self._row_units, out=out), step)

    def frozen(self) -> FrozenJacobian:
        frozen = self._rates.frozen()
        ratios = self._units / self._units[:, None]  # entry [i, j] converts the effect of field j on field i
        return FrozenJacobian(
            frozen.typical.scaled(ratios), frozen.least.scaled(ratios), frozen.greatest.scaled(ratios)
        )
