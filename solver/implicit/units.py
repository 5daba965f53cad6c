"""Puts fields of very different sizes on one footing, so that every method's norms and sums see them all."""

import numpy as np

from solver.checks import Array
from solver.kernels.stencils import TimeStep, time_step
from solver.model.problem import Rates
from solver.model.symbol import FrozenJacobian

SMALLEST = -400


def units_for(sizes: Array) -> Array:
    """A power of two for each field, so that converting is exact. The largest field keeps its own unit."""
    with np.errstate(all="ignore"):
        exponents = np.ceil(np.log2(sizes / sizes.max()))
    return np.exp2(np.where(np.isfinite(exponents), np.maximum(exponents, SMALLEST), 0))


class Rescaled(Rates):
    """The same equation for u/units."""

    def __init__(self, rates: Rates, units: Array, shape: tuple[int, ...]) -> None:
        self._rates, self._units = rates, units
        self._rows = np.repeat(units, shape[1] // units.size)[:, None]
        self._point, self._input = np.empty(shape), np.empty(shape)
        # Leaves a rate as it is. Zeros that are never written take no memory.
        self._bare = TimeStep(np.zeros(shape), -1, 1.0)

    def evaluate(self, u: Array, out: Array, step: TimeStep) -> float:
        self._rates.evaluate(np.multiply(u, self._rows, out=self._point), out, self._bare)
        return time_step(np.divide(out, self._rows, out=out), step)

    def jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        self._rates.jacobian(np.multiply(v, self._rows, out=self._input), out, self._bare)
        time_step(np.divide(out, self._rows, out=out), step)

    def transposed(self, p: Array, out: Array, step: TimeStep) -> None:
        self._rates.transposed(np.divide(p, self._rows, out=self._input), out, self._bare)
        time_step(np.multiply(out, self._rows, out=out), step)

    def frozen(self) -> FrozenJacobian:
        frozen, ratios = self._rates.frozen(), self._units / self._units[:, None]
        return FrozenJacobian(
            frozen.typical.scaled(ratios), frozen.least.scaled(ratios), frozen.greatest.scaled(ratios)
        )
