"""Estimates of the error that one step makes."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.checks import Array
from solver.kernels.history import moments
from solver.kernels.stencils import TimeStep
from solver.model.problem import Problem, Rates
from solver.model.symbol import FrozenJacobian
from solver.stepping.block import State
from solver.stepping.polynomials import gap_moments, lagrange


class Spread(NamedTuple):
    """For each field, a mean and the root mean square about it."""

    mean: Array
    variation: Array

    @property
    def size(self) -> Array:
        return np.hypot(self.mean, self.variation)

    @property
    def overall(self) -> float:
        """The root mean square over all fields."""
        return math.hypot(*self.mean.tolist(), *self.variation.tolist()) / math.sqrt(self.mean.size)

    def times(self, factor: float | Array) -> "Spread":
        return Spread(factor * self.mean, factor * self.variation)


class Estimator:
    """Holds scratch arrays for one run."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._count = problem, len(problem.names)
        self._shape = (1, problem.u0.size // problem.shape[-1], problem.shape[-1])

    def spread(self, u: Array) -> Spread:
        both = moments(u.reshape(self._count, -1))
        return Spread(both[0], both[1])

    def move(self, past: State, u: Array) -> Spread:
        return Spread(*gap_moments([1.0], [past.u], u.reshape(self._count, -1)))

    def from_history(self, past: State, t: float, u: Array, order: int) -> Spread:
        """For BDF of this order, from how far u is from the polynomial through the last order + 1 fields."""
        times, fields = past.times[-order - 1 :], past.fields[-order - 1 :]
        gap = gap_moments(lagrange(times, t), fields, u.reshape(self._count, -1)) * ((t - past.t) / (t - times[0]))
        return Spread(gap[0], gap[1])

    def from_rates(self, past: State, t: float, u: Array, *, damping: bool = False) -> Spread:
        """For any first-order scheme, from how far it is from the trapezium rule.

        That overstates the error of modes which die within the step. So it is capped by the size of the move, and with
        `damping` it is cut to what backward Euler leaves of such a mode.
        """
        gap = self.rate(past.u, past.t)
        gap += self.rate(u, t)
        gap *= (past.t - t) / 2
        gap += u - past.u
        error, move = self.spread(gap), self.move(past, u)
        if not np.isfinite(error.size).all():
            return move
        share = np.nan_to_num(error.size / move.size, posinf=0.0)
        cut = np.maximum(1 / (1 + 2 * share**2), 0.1 / np.maximum(share, 0.1)) if damping else 1 / np.maximum(share, 1)
        return error.times(cut)

    def frozen(self, u: Array, t: float) -> FrozenJacobian:
        self.rate(u, t)
        return self._rates[0].frozen()

    def rate(self, u: Array, t: float) -> Array:
        """∂u/∂t."""
        (rates, negated), out = self._rates, np.empty(self._shape)
        rates.set_times(np.array([t]))
        self._point = np.array(u).reshape(self._shape)  # writable, as the kernels are compiled for
        rates.evaluate(self._point, out, negated)
        return out.reshape(u.shape)

    def response(self, u: Array, t: float, v: Array) -> Array:
        """How ∂u/∂t changes as u moves along v."""
        (rates, negated), out = self._rates, np.empty(self._shape)
        self.rate(u, t)
        rates.jacobian(v.reshape(self._shape), out, negated)
        return out.reshape(u.shape)

    def release(self) -> None:
        """Free what only `rate` and `response` need."""
        for name in ("_rates", "_point"):
            vars(self).pop(name, None)

    @cached_property
    def _rates(self) -> tuple[Rates, TimeStep]:
        zeros = np.zeros(self._shape)
        return self._problem.rates(1), TimeStep(zeros, -1, -1.0, zeros)
