"""Estimates of the error that one time step makes, and the rates and sizes of fields that the checks on a run need."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from solver.checks import Array
from solver.implicit.nonlocal_part import nonlocal_sizes
from solver.kernels.history import moments
from solver.kernels.stencils import TimeStep
from solver.model.problem import Problem
from solver.model.rates import Rates
from solver.model.symbol import FrozenJacobian
from solver.stepping.block import State
from solver.stepping.polynomials import step_errors


class Spread(NamedTuple):
    """The size of some fields, or of their errors, in two parts: each field's mean, and its RMS about that mean.

    Both are by volume, and count only what is inside a region.

    They are plain floats, which error control works on several times faster than on arrays of a few numbers.
    """

    mean: list[float]
    variation: list[float]

    @property
    def size(self) -> Array:
        """Each field's root mean square."""
        return np.hypot(self.mean, self.variation)

    @property
    def overall(self) -> float:
        """The root mean square over all fields."""
        return math.hypot(*self.mean, *self.variation) / math.sqrt(len(self.mean))

    def times(self, factor: float | Array) -> "Spread":
        return Spread(*np.multiply(factor, self).tolist())


_as_spread = partial(tuple.__new__, Spread)  # as `Spread._make`, with no call in Python


class Estimator:
    """Measures fields and estimates errors for one run. `past` is always the state before the step that gave `u`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._count = len(problem.names)
        self._weights = problem.cells.weights
        self._mass = problem.mass
        self._rates: tuple[Rates, TimeStep] | None = None  # made on first use
        self._point: Array | None = None  # where the Jacobian was last taken
        self._fixed_frozen: FrozenJacobian | None = None  # kept if it is the same everywhere
        self._shape = (1, problem.u0.size // problem.shape[-1], problem.shape[-1])

    def spread(self, u: Array) -> Spread:
        """The size of the fields `u`."""
        return Spread(*moments(u.reshape(self._count, -1), self._weights).tolist())

    def evolving_part(self, u: Array) -> Array:
        """The fields `u`, or their rates, with 0 in place of any that a constraint gives."""
        return u if self._mass is None else self._mass.evolving_part(u)

    def move(self, past: State, u: Array) -> Spread:
        """The size of the change that a step made."""
        return self.spread(u - past.u)

    def from_history(self, past: State, t: float, u: Array) -> list[Spread]:
        """Estimate the error of a BDF step of each order below the number of past fields. Order 0 gives the move."""
        errors = step_errors(past.times, past.fields, t, u.reshape(self._count, -1), self._weights)
        return list(map(_as_spread, errors.tolist()[: len(past.fields)]))

    def from_rates(self, past: State, t: float, u: Array, *, damping: bool = False) -> Spread:
        """Estimate any first-order step's error from how far the step is from the trapezium rule.

        That overstates the error of modes which die within the step. So the estimate is capped by the size of the move,
        and with `damping` it is cut to what backward Euler leaves of such a mode.
        """
        gap = self.rate(past.u, past.t)
        gap += self.rate(u, t)
        gap *= (past.t - t) / 2
        gap += u - past.u
        error = self.spread(self.evolving_part(gap))
        move = self.move(past, u)
        if not np.isfinite(error.size).all():
            return move
        share = np.nan_to_num(error.size / move.size, posinf=0.0)
        if damping:
            return error.times(np.maximum(1 / (1 + 2 * share**2), 0.1 / np.maximum(share, 0.1)))
        return error.times(1 / np.maximum(share, 1))

    def frozen(self, u: Array, t: float) -> FrozenJacobian:
        """The Jacobian at `u`, with its coefficients made constant in space."""
        if self._fixed_frozen is not None:
            return self._fixed_frozen
        rates, _ = self._evaluator()
        if not rates.constant:
            self.rate(u, t)
        frozen = rates.frozen()
        if self._mass is not None:
            frozen = self._mass.weighted(frozen, np.sign(self._mass.weights))
        if self._problem.fixed_jacobian:
            self._fixed_frozen = frozen
        return frozen

    def rate(self, u: Array, t: float) -> Array:
        """∂u/∂t at `u`, which also becomes the point of the Jacobian. For a constraint, it is its residual."""
        rates, negate = self._evaluator()
        out = np.empty(self._shape)
        rates.set_times(np.array([t]))
        self._point = np.array(u).reshape(self._shape)  # a copy, since the kernels are compiled for writable arrays
        rates.evaluate(self._point, out, negate)
        return out.reshape(u.shape)

    def response(self, v: Array) -> Array:
        """How ∂u/∂t changes as u moves along v, from the point that `rate` was last given."""
        rates, negate = self._evaluator()
        out = np.empty(self._shape)
        rates.jacobian(v.reshape(self._shape), out, negate)
        return self.evolving_part(out.reshape(v.shape))

    def nonlocal_rate(self, u: Array, t: float) -> float:
        """About the fastest rate at which integrals change a smooth disturbance of `u`. `frozen` leaves them out."""
        self.rate(u, t)
        sizes = self.spread(u).size
        rates = nonlocal_sizes(self._evaluator()[0], np.where(sizes > 0, sizes, 1.0), self._shape)
        return float(np.nan_to_num(self.evolving_part(rates), posinf=0.0).max())

    def release(self) -> None:
        """Free the scratch arrays of `rate` and `response`. They are made again if they are needed."""
        self._rates = None
        self._point = None

    def _evaluator(self) -> tuple[Rates, TimeStep]:
        """Return the evaluator of N, in u_t = −N(u), and a `TimeStep` that only changes the sign of its results."""
        if self._rates is None:
            zeros = np.zeros(self._shape)
            self._rates = self._problem.rates(1), TimeStep(zeros, -1, -1.0, zeros)
        return self._rates
