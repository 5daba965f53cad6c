"""A typed system's rate and Jacobian, on blocks of one shape."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from solver.checks import Array
from solver.kernels.stencils import TimeStep, time_step
from solver.kernels.vectors import extent
from solver.model.grid import Grid
from solver.model.problem import Rates
from solver.model.symbol import FrozenJacobian

if TYPE_CHECKING:
    from solver.equations.typed.system import CompiledSystem

CANCELLED = 1e-12  # a mean this far below its values is rounding error
AIMLESS = 0.1  # a drift whose mean is this far below its peak goes nowhere, and is not worth complex modes in M


class TypedRates(Rates):
    def __init__(
        self, system: "CompiledSystem", grid: Grid, parameters: Mapping[str, float], u0: Array, n_t: int
    ) -> None:
        self._system, self._work = system, system.workspace(grid, parameters, n_t)
        self._shape = (n_t, u0.size // u0.shape[-1], u0.shape[-1])
        self._fixed = system.fixed_coefficients(parameters)
        self._varying = [system.slots.index(slot) for slot in system.varying]
        self._values = np.empty((n_t, self._shape[1] // len(u0), self._shape[2]))
        self._work.write(system.fields, u0.reshape(1, *self._shape[1:]))

    def set_times(self, times: Array) -> None:
        self._work.set_times(times)

    def evaluate(self, u: Array, out: Array, step: TimeStep) -> float:
        return self._run("rate", self._system.fields, u, out, step)

    def jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        self._run("jacobian", self._system.changes, v, out, step)

    def transposed(self, p: Array, out: Array, step: TimeStep) -> None:
        self._run("transposed", self._system.changes, p, out, step)

    def undefined(self) -> list[int]:
        """The fields whose rate is not finite everywhere."""
        return [field for field, rate in enumerate(self._work.run("rate")) if not np.isfinite(rate).all()]

    def frozen(self) -> FrozenJacobian:
        table = np.repeat(self._fixed[:, None], 3, axis=1)
        for index, values in zip(self._varying, self._work.run("coefficients"), strict=True):
            self._values[...] = values
            (_, a, b), _, _ = self._system.slots[index]
            table[index] = _statistics(self._values, AIMLESS if a % 2 or b % 2 else CANCELLED)
        return FrozenJacobian(*map(self._system.symbol, table.T))

    def _run(self, goal: str, inputs: Sequence[object], block: Array, out: Array, step: TimeStep) -> float:
        if not block.shape == out.shape == step.x.shape == self._shape:
            raise ValueError(f"expected blocks of shape {self._shape}")
        self._work.write(inputs, block)
        rows = self._values.shape[1]
        for i, result in enumerate(self._work.run(goal)):
            out[:, i * rows : (i + 1) * rows] = result
        return time_step(out, step)


def _statistics(values: Array, negligible: float) -> tuple[float, float, float]:
    """The mean, least and greatest of those that are finite."""
    mean, least, greatest = extent(values.ravel())
    if not math.isfinite(mean + greatest - least):
        finite = values[np.abs(values) < 1e300]
        return _statistics(finite, negligible) if finite.size else (0.0, 0.0, 0.0)
    cancels = least < 0 < greatest and abs(mean) < negligible * max(-least, greatest)
    return 0.0 if cancels else mean, least, greatest
