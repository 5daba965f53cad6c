"""The implicit equations of a problem with a mass matrix m, and their preconditioner M.

The equations are F[t] = m·(U[t] − U[t − 1]) + h_t·N(U[t]), with the constraints in N weighted as `MassMatrix` says. M
has an operator X on its diagonal, and −m below. Arrays have the shape (levels, rows, nx), as in `BlockSystem`.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from solver.checks import Array
from solver.implicit.preconditioner import PointPreconditioner, Preconditioner, preconditioner_for
from solver.implicit.sparse import SparseJacobian
from solver.implicit.units import Rescaled
from solver.kernels.stencils import TimeStep, time_step
from solver.kernels.transforms import Transform
from solver.model.mass import INSTANT, MassMatrix
from solver.model.no_step import NoStep
from solver.model.problem import Problem, Rates
from solver.model.symbol import FrozenJacobian, Symbol

# What M adds to a weighted constraint that is 0 on a constant, and is at least 1 on any other wave.
ANCHOR = 1e-4  # where its field floats, so that the constant is dealt with apart
STAND_IN = 0.25  # where the constant is fixed by walls that the transform does not have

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


class Elimination:
    """Inverts X by transforms: the constraints, then the evolving fields, then the constraints again.

    A transform couples only fields whose walls match, and a potential's seldom match those of what it drives. So the
    two groups are coupled by products with the true Jacobian. The middle solve allows for how the constraints respond,
    as if their fields had the first field's walls.
    """

    def __init__(self, problem: Problem, mass: MassMatrix, shape: tuple[int, ...]) -> None:
        self._mass = mass
        self._shape = (1, *shape[1:])
        self._rows = shape[1] // mass.weights.size * mass.evolving
        planes, constrained = problem.planes[: mass.evolving], problem.planes[mass.evolving :]
        self._of_all = Transform(planes + planes[:1] * len(constrained), 1)
        self._of_constraints = Transform(constrained, 1)
        self._unscaled_rates = problem.rates(1)
        self._rates = ConstrainedRates(self._unscaled_rates, mass, self._shape)
        self._point, self._vector, self._image = np.empty((3, *self._shape))

    def inverse(self, x: Symbol, u: Array, t: float, h_t: float, units: Array) -> Inverse:
        """The inverse for the frozen operator `x` and the Jacobian at `u`, both in `units`. It lasts until the next."""
        mass, rates = self._mass, self._rates
        rates.rates = Rescaled(self._unscaled_rates, units, self._shape) if units.min() < 1 else self._unscaled_rates
        rates.h_t = h_t
        self._unscaled_rates.set_times(np.array([t]))
        self._point[:] = u
        rates.evaluate(self._point, self._image, TimeStep(self._point, -1, h_t))

        first = mass.evolving
        stand_ins = np.where((mass.diagonal == 0) & (x.terms[0, 0, 0].diagonal() == 0), STAND_IN, 0.0)
        reduced = preconditioner_for(self._of_all, x.plus(stand_ins))
        stand_ins[list(mass.floating)] = ANCHOR
        is_held = [any("dirichlet" in axis.ends for axis in plane) for plane in self._of_constraints.planes]
        own = Symbol({powers: term[first:, first:] for powers, term in x.terms.items()})
        constraints = preconditioner_for(self._of_constraints, own.plus(np.where(is_held, 0.0, stand_ins[first:])))
        return partial(self._invert, reduced, inverse_by(constraints, mass, first))

    def _invert(self, reduced: Preconditioner, constraints: Inverse, level: Array, transposed: bool) -> None:
        vector, rows = self._vector, self._rows
        vector[:, :rows] = 0.0
        vector[:, rows:] = level[:, rows:]
        constraints(vector[:, rows:], transposed)

        np.subtract(level, self._product(transposed), out=vector)
        vector[:, rows:] = 0.0
        _apply(reduced, vector, transposed)
        vector[:, rows:] = 0.0
        level[:, :rows] = vector[:, :rows]

        level[:, rows:] -= self._product(transposed)[:, rows:]
        constraints(level[:, rows:], transposed)

    def _product(self, transposed: bool) -> Array:
        """The true X, or its transpose, times `_vector`."""
        multiply = self._rates.transposed if transposed else self._rates.jacobian
        multiply(self._vector, self._image, TimeStep(self._vector, -1, self._rates.h_t))
        return self._image
