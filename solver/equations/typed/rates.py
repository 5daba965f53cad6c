"""Evaluates a compiled system u_t = −N(u) on arrays: the rate N, its Jacobian, that one's transpose, and the energy.

The arrays are blocks of shape (time levels, fields × rows, columns), with the fields stacked along the second axis.
"""

import math
import threading
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from solver.checks import Array
from solver.equations.typed.system import CompiledSystem
from solver.expressions.given import Binding
from solver.expressions.workspace import Workspace
from solver.kernels.stencils import TimeStep, time_step
from solver.kernels.vectors import extent
from solver.model.rates import NoStep, Rates
from solver.model.symbol import FrozenJacobian, Powers, Symbol

# A coefficient that changes sign is given a mean of 0 if its mean is less than this share of its peak.
NEGLIGIBLE_MEAN = 1e-12  # rounding error
NEGLIGIBLE_DRIFT = 0.1  # such a drift has no overall direction, and is not worth a complex preconditioner


class TypedRates(Rates):
    """The `Rates` of a typed system, with work arrays for blocks of `n_t` time levels."""

    def __init__(self, system: CompiledSystem, binding: Binding, u0: Array, n_t: int) -> None:
        self._system = system
        self._work = Workspace(system.schedule, binding, n_t)
        self._shape = (n_t, u0.size // u0.shape[-1], u0.shape[-1])
        self._binding = binding
        self._coefficient_values = np.empty((n_t, self._shape[1] // len(u0), self._shape[2]))
        self._work.write(system.fields, u0.reshape(1, *self._shape[1:]))

    def set_times(self, times: Array) -> None:
        self._work.set_times(times)

    def evaluate(self, u: Array, out: Array, step: TimeStep) -> float:
        return self._run("rate", self._system.fields, u, out, step)

    def jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        self._run("jacobian", self._system.changes, v, out, step)

    def local_jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        self._run("local" if self._system.is_nonlocal else "jacobian", self._system.changes, v, out, step)

    def transposed(self, p: Array, out: Array, step: TimeStep) -> None:
        self._run("transposed", self._system.changes, p, out, step)

    def terms(self, u: Array, out: Array) -> None:
        self._work.evaluate("terms", self._system.fields, u, out.reshape(1, -1, out.shape[-1]))

    def undefined(self) -> list[int]:
        """Return the indices of the fields whose rate is not finite everywhere."""
        return [field for field, rate in enumerate(self._work.run("rate")) if not np.isfinite(rate).all()]

    def frozen(self) -> FrozenJacobian:
        """Return the Jacobian with each coefficient frozen at its mean, at its least and at its greatest value."""
        all_powers, fixed = self._fixed_terms
        terms = fixed.copy()
        for (powers, row, column), values in zip(self._system.varying, self._work.run("coefficients"), strict=True):
            self._coefficient_values[...] = values
            _, x_order, y_order = powers
            negligible = NEGLIGIBLE_DRIFT if x_order % 2 == 1 or y_order % 2 == 1 else NEGLIGIBLE_MEAN
            terms[:, all_powers.index(powers), row, column] = _statistics(self._coefficient_values, negligible)
        return FrozenJacobian(*[Symbol(dict(zip(all_powers, matrices, strict=True))) for matrices in terms])

    @cached_property
    def _fixed_terms(self) -> tuple[list[Powers], Array]:
        """The Jacobian's powers, and their matrices with only the fixed coefficients: as mean, least and greatest."""
        terms = self._system.symbol(self._system.fixed_coefficients(self._binding)).terms
        return list(terms), np.array([list(terms.values())] * 3)

    def _run(self, goal: str, inputs: Sequence[object], block: Array, out: Array, step: TimeStep) -> float:
        """Evaluate the compiled `goal` with `block` as its `inputs`, then apply the time step's terms to `out`."""
        if not block.shape == out.shape == step.x.shape == self._shape:
            raise ValueError(f"expected blocks of shape {self._shape}")
        self._work.evaluate(goal, inputs, block, out)
        return 0.0 if isinstance(step, NoStep) else time_step(out, step)


class TypedEnergy(threading.local):
    """Integrates the energy density of a system that has one. Each thread gets work arrays of its own."""

    def __init__(self, system: CompiledSystem, binding: Binding) -> None:
        assert system.energy_schedule is not None
        self._work = Workspace(system.energy_schedule, binding, 1)
        self._fields = system.fields
        self._cells = binding.geometry.cells

    def at(self, u: Array, t: float) -> float:
        cells = self._cells
        self._work.set_times(np.array([t]))
        self._work.write(self._fields, u.reshape(1, -1, u.shape[-1]))
        with np.errstate(all="ignore"):
            density = self._work.run("energy")[0]
            if cells.weights is None:
                return float(density.sum() * cells.volumes.flat[0])
            return float((cells.zeroed(density) * cells.volumes).sum())


def _statistics(values: Array, negligible: float) -> tuple[float, float, float]:
    """Return the mean, least and greatest of the finite `values`. A mean that cancels to `negligible` becomes 0."""
    mean, least, greatest = extent(values.ravel())
    if not math.isfinite(mean + greatest - least):
        finite = values[np.abs(values) < 1e300]
        return _statistics(finite, negligible) if finite.size else (0.0, 0.0, 0.0)
    cancels = least < 0 < greatest and abs(mean) < negligible * max(-least, greatest)
    return 0.0 if cancels else mean, least, greatest
