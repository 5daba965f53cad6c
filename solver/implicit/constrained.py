"""The implicit equations of a problem with a mass matrix m, and their preconditioner M.

The equations are F[t] = m·(U[t] − U[t − 1]) + h_t·N(U[t]), with the constraints in N weighted as `MassMatrix` says. M
has an operator X on its diagonal, and −m below. Arrays have the shape (levels, rows, nx), as in `BlockSystem`.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from solver.checks import Array
from solver.implicit.preconditioner import PointPreconditioner, Preconditioner
from solver.implicit.sparse import SparseJacobian
from solver.kernels.stencils import TimeStep, time_step
from solver.model.mass import INSTANT, MassMatrix
from solver.model.rates import NoStep, Rates
from solver.model.symbol import FrozenJacobian

ANCHOR = 1e-4  # what M adds to a floating field's constraint, which is 0 on a constant and at least 1 on other waves
STAND_IN = 0.25  # what it adds instead if the constant is fixed by something that M lacks: a wall, or an integral

Inverse = Callable[[Array, bool], None]
"""Multiplies one time level, in place, by the inverse of an operator or, given True, by that inverse's transpose."""


class ConstrainedRates(Rates):
    """Wraps `rates` so that each time step, of length `h_t`, has the mass matrix. Both attributes may be changed."""

    def __init__(self, rates: Rates, mass: MassMatrix, shape: tuple[int, ...]) -> None:
        self.rates = rates
        self.h_t = 1.0
        self._mass = mass
        self._evolving_rows = shape[1] // mass.weights.size * mass.evolving
        self._no_step = NoStep.of(shape)
        self._input = np.empty(shape)
        self._moving = np.zeros(shape)  # m times the vector whose change a step takes
        self._before = np.zeros((1, *shape[1:]))

    def evaluate(self, u: Array, out: Array, step: TimeStep) -> float:
        self.rates.evaluate(u, out, self._no_step)
        return self._weighted_step(out, step)

    def jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        self.rates.jacobian(v, out, self._no_step)
        self._weighted_step(out, step)

    def transposed(self, p: Array, out: Array, step: TimeStep) -> None:
        mass = self._mass
        weighted = self._by_field(self._input)
        weighted[:] = self._by_field(p)
        means = {field: np.outer(weighted[:, field] @ mass.inside, mass.shares) for field in mass.floating}
        for field, mean in means.items():
            weighted[:, field] -= mean
        weighted *= mass.row_factors(self.h_t)[:, None]
        self.rates.transposed(self._input, out, self._no_step)
        for field, mean in means.items():
            self._by_field(out)[:, field] += mean / self.h_t
        self._step(out, step)

    def frozen(self) -> FrozenJacobian:
        return self._mass.weighted(self.rates.frozen(), self._mass.row_factors(self.h_t))

    def _weighted_step(self, out: Array, step: TimeStep) -> float:
        mass = self._mass
        rates, fields = self._by_field(out), self._by_field(step.x)
        rates[:, mass.evolving :] *= mass.row_factors(self.h_t)[mass.evolving :, None]
        if self.h_t == INSTANT:  # the other rates may be undefined until the constraints are solved
            rates[:, : mass.evolving] = 0.0
        for field in mass.floating:
            change_of_mean = fields[:, field] @ mass.shares / self.h_t - rates[:, field] @ mass.shares
            rates[:, field] += np.outer(change_of_mean, mass.inside)
        return self._step(out, step)

    def _step(self, out: Array, step: TimeStep) -> float:
        mass, rows = self._mass, self._evolving_rows
        if mass.cells.share_inside < 1:  # outside a region, the constraint is that the field is 0
            self._by_field(out[:, rows:])[:] += self._by_field(step.x[:, rows:]) * ((1 - mass.inside) / self.h_t)
        self._moving[:, :rows] = step.x[:, :rows]
        if step.before is None:
            return time_step(out, step._replace(x=self._moving))
        self._before[:, :rows] = step.before[:, :rows]
        return time_step(out, step._replace(x=self._moving, before=self._before))

    def _by_field(self, block: Array) -> Array:
        return block.reshape(len(block), -1, self._mass.inside.size)


class StepEntries:
    """Turns the entries of a `SparseJacobian` into those of the J for which X = 1 + h·J, as factors want them."""

    def __init__(self, mass: MassMatrix, jacobian: SparseJacobian) -> None:
        self._mass = mass
        is_centre = (jacobian.rows[:, 0, 0] == jacobian.columns[:, 0, 0]).all(axis=1)
        self._centre = int(is_centre.argmax())

    def __call__(self, entries: Array, h: float) -> Array:
        mass = self._mass
        weighted = entries * mass.row_factors(h)[:, None]
        for field in range(mass.evolving, mass.weights.size):
            kept = ANCHOR if field in mass.floating else 0.0
            if field in mass.held_by_integrals:
                kept = STAND_IN
            weighted[self._centre, field, field] += (kept - 1) / h * mass.inside
        return weighted


class ConstrainedPreconditioner(PointPreconditioner):
    """Runs the recurrence over the time levels, given the inverse of X."""

    def __init__(self, shape: tuple[int, ...], mass: MassMatrix, inverse: Inverse) -> None:
        super().__init__(shape, mass.weights.size)
        self._evolving = self.modes[:, : shape[1] // mass.weights.size * mass.evolving]
        self._inverse = inverse

    def _solve(self, levels: tuple[int, int, int]) -> None:
        first, _, direction = levels
        for t in range(*levels):
            if t != first:
                self._evolving[t] += self._evolving[t - direction]
            self._inverse(self.modes[t : t + 1], direction < 0)


def inverse_by(preconditioner: Preconditioner, mass: MassMatrix, first_field: int = 0) -> Inverse:
    """The inverse of X on the fields from `first_field` on, from a one-level preconditioner that has `ANCHOR`.

    The mean of each floating field's equation is spent on giving that field the right mean.
    """
    if not mass.floating:
        return partial(_apply, preconditioner)
    return _WithMeans(preconditioner, mass, [field - first_field for field in mass.floating], first_field)


def _apply(preconditioner: Preconditioner, level: Array, transposed: bool) -> None:
    if transposed:
        preconditioner.apply_transposed(level, level)
    else:
        preconditioner.apply(level, level)


class _WithMeans:
    """An `Inverse` that adds to each solution the response to a uniform source, so as to set the means."""

    def __init__(self, preconditioner: Preconditioner, mass: MassMatrix, floating: Sequence[int], first: int) -> None:
        self._preconditioner = preconditioner
        self._floating = floating
        self._shares = mass.shares
        responses = np.zeros((len(floating), mass.weights.size - first, mass.inside.size))
        for response, field in zip(responses, floating, strict=True):
            response[field] = mass.inside
            _apply(preconditioner, response.reshape(1, -1, mass.cells.volumes.shape[-1]), False)
        means = responses[:, floating] @ self._shares
        if np.linalg.det(means) == 0:
            means[:] = np.nan  # as the solutions of any singular matrix are
        self._responses = np.linalg.inv(means) @ responses.reshape(len(floating), -1)  # each changes one mean, by 1

    def __call__(self, level: Array, transposed: bool) -> None:
        flat, fields = level.reshape(-1), level.reshape(-1, self._shares.size)
        if transposed:
            sources = np.outer(self._responses @ flat, self._shares)
            fields[self._floating] -= sources
            _apply(self._preconditioner, level, True)
            fields[self._floating] += sources
        else:
            wanted = fields[self._floating] @ self._shares
            _apply(self._preconditioner, level, False)
            flat += (wanted - fields[self._floating] @ self._shares) @ self._responses
