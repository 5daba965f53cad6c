"""Rescales the fields of a system to similar sizes, so that a method's norms and sums do not overlook a small field."""

import math
from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.kernels.stencils import TimeStep, time_step
from solver.kernels.vectors import extent
from solver.model.mass import MassMatrix
from solver.model.rates import NoStep, Rates
from solver.model.symbol import FrozenJacobian

SMALLEST_EXPONENT = -400  # of a unit, as a power of two, so that its square is still within float64
BLOCKS_AHEAD = 8  # a field's unit allows for how much it will change in this many blocks
SMALLEST_UNIT = 1e-3  # of a field's size; in a smaller unit, its rounding would hide the other fields' residuals
# A constrained field's unit is at least this many times what the other fields could move it by. That keeps M⁻¹DF near
# 1, since the transform errs in how that field responds, and factors err in what it does to the others.
UNIT_BY_INFLUENCE = {"transform": 4.0, "factored": 0.03, "none": 1.0}
SIMILAR_SIZES = 8.0  # fields whose given sizes are within this factor are not worth the cost of rescaling


def variations(fields: Array, moves: Array, n_t: int) -> list[float]:
    """How much each field varies over the grid, or soon will in blocks of `n_t` steps.

    Both arrays have a row for each field. `moves` are those of one explicit step, with either sign.
    """
    _, lowest, highest = np.array([extent(field) for field in fields]).T
    mean_move, lowest_move, highest_move = BLOCKS_AHEAD * n_t * np.array([extent(move) for move in moves]).T
    sizes = np.maximum(highest, -lowest)
    present = np.maximum(highest - lowest, SMALLEST_UNIT * sizes)
    # Stiff modes overstate the range of the move, so it is capped at the field's size. They do not shift the mean.
    move_range = np.fmin(highest_move - lowest_move, np.where(sizes > 0, sizes, np.inf))
    coming = np.fmax(move_range, np.abs(mean_move))
    return np.fmax(present, coming).tolist()


def with_influences(sizes: Sequence[float], mass: MassMatrix, preconditioner: str) -> list[float]:
    """The sizes, with those of constrained fields raised to allow for how far the other fields could move them."""
    return np.maximum(sizes, UNIT_BY_INFLUENCE[preconditioner] * mass.influences @ sizes).tolist()


def are_similar(sizes: Sequence[float]) -> bool:
    return max(sizes) < SIMILAR_SIZES * min(sizes)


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
