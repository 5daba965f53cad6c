"""The implicit equations of one block, and the operators that every method builds on."""

import math
from functools import cached_property

import numpy as np

from solver.checks import Array
from solver.implicit.preconditioner import Preconditioner, preconditioner_for
from solver.implicit.stiffness import Waves
from solver.implicit.units import Rescaled, units_for
from solver.kernels.compiled import aligned_blocks
from solver.kernels.stencils import Descent, TimeStep
from solver.kernels.transforms import Transform
from solver.kernels.vectors import extent, field_sizes, largest
from solver.model.problem import Problem
from solver.model.symbol import FrozenJacobian, Symbol

MAX_PULLBACKS = 40
SOON = 8  # blocks
FLATTEST = 1e-3  # of a field's size; in a smaller unit, its rounding would hide the other fields' residuals


class BlockSystem:
    """F(U)[t] = U[t] − U[t − 1] + h_t·N(U[t]) for n_t levels, with U[−1] = `before`, and its preconditioner M.

    It owns the working arrays, so a run reuses one from block to block and no iteration allocates. They have shape
    (n_t, rows, nx), with each level's fields one below another and each field in its own `units`.

    A method finds `u` evaluated, and moves with `descend`, or by writing the next iterate to `trial` and calling
    `advance`. It may overwrite `f`.
    """

    def __init__(self, problem: Problem, before: Array, h_t: float, n_t: int) -> None:
        self.problem, self.n_t, self.h_t = problem, n_t, math.nan
        self.shape = (n_t, problem.u0.size // problem.shape[-1], problem.shape[-1])
        self.u, self.trial, self.f = aligned_blocks(3, self.shape)
        (self.before,) = aligned_blocks(1, (1, *self.shape[1:]))
        self.units = np.ones(len(problem.names))
        self._transform, self._waves = Transform(problem.planes, n_t), Waves(problem.planes[0])
        self._rates = self._own_rates = problem.rates(n_t)
        self.begin(before, h_t)

    def begin(self, before: Array, h_t: float, times: Array | None = None) -> None:
        """Pose the block that follows the field `before`, with that field repeated as the iterate."""
        if not self._own_rates.constant:
            self._forget("frozen", "largest_symbol")
        if h_t != self.h_t or not self._own_rates.constant:
            self._forget("symbol", "preconditioner", "least_gain")
        self._forget("roundoff_floor")
        self.h_t = h_t
        self._own_rates.set_times(h_t * np.arange(1.0, self.n_t + 1) if times is None else times)
        self.u[:] = self.before[:] = before.reshape(self.shape[1:])
        if self.units.size > 1:
            self._choose_units()

    def fields(self) -> Array:
        """A copy of the iterate, as n_t of the problem's fields."""
        own = self.u.copy() if self._rates is self._own_rates else self.by_field(self.u) * self.units[:, None]
        return own.reshape(self.n_t, *self.problem.shape)

    def adopt_trial(self) -> float:
        """`advance` to fields in the problem's own units. If they overflow, stay and return the present residual."""
        if self._rates is not self._own_rates:
            self.by_field(self.trial)[:] /= self.units[:, None]
        residual = self.advance()
        return residual if math.isfinite(residual) else self.evaluate()

    def by_field(self, block: Array) -> Array:
        """A view with shape (levels, fields, points)."""
        return block.reshape(len(block), self.units.size, -1)

    def sizes(self, block: Array) -> Array:
        """The root mean square of each field."""
        return field_sizes(block, self.units.size)

    @cached_property
    def frozen(self) -> FrozenJacobian:
        """At the point last evaluated when first asked for, which is the first guess."""
        return self._rates.frozen()

    @cached_property
    def symbol(self) -> Symbol:
        """M's diagonal block."""
        return self.step_symbol(self.frozen.typical)

    def step_symbol(self, rate: Symbol) -> Symbol:
        """1 + h_t·rate. A rate frozen at this point is shifted until no mode grows, or that could be singular."""
        return rate.scaled(self.h_t).plus(1 + self.h_t * self._shift(rate))

    @cached_property
    def preconditioner(self) -> Preconditioner:
        """M at the present step. Made on first use, since several methods never ask for it."""
        return self.inverter(self.symbol)

    def inverter(self, x: Symbol) -> Preconditioner:
        """A preconditioner with x as its diagonal block. It shares the modes of the system's own."""
        return preconditioner_for(self._transform, x)

    @cached_property
    def largest_symbol(self) -> float:
        return self._waves.largest(self.frozen)

    @cached_property
    def least_gain(self) -> Array:
        """For each field, about the least share of its error that shows in M⁻¹F."""
        return self._waves.least_gain(self.frozen, self._shift(self.frozen.typical), self.h_t)

    @cached_property
    def roundoff_floor(self) -> float:
        """About the residual that one rounding error in u leaves, once the stencils have amplified it."""
        size = max(largest(self.before), self.problem.least_size) or largest(self.f)
        return math.ulp(1.0) * size * (1 / self.h_t + self.largest_symbol)

    def evaluate(self) -> float:
        """Set `f` to F(u), make `u` the point of the Jacobian, and return the residual max|F|/h_t."""
        return self._rates.evaluate(self.u, self.f, TimeStep(self.u, -1, self.h_t, self.before)) / self.h_t

    def advance(self) -> float:
        """Make `trial` the iterate and return its residual.

        A move to where N is undefined is halved until it is not. If the residual is still not finite, the iterate
        stays where it was.
        """
        self.u, self.trial = self.trial, self.u
        residual = self.evaluate()
        for _ in range(MAX_PULLBACKS if not math.isfinite(residual) and self.problem.bounded else 0):
            self.u += self.trial
            self.u *= 0.5
            if math.isfinite(residual := self.evaluate()):
                break
        if math.isfinite(residual):
            return residual
        self.retreat()
        return math.inf

    def retreat(self) -> float:
        """Undo the last move, and return the residual."""
        self.u, self.trial = self.trial, self.u
        return self.evaluate()

    def last_move(self) -> Array:
        return self.u - self.trial

    def descend(self, p: Array, step: float) -> float:
        """u ← u − step·DFᵀp. Returns the new residual."""
        self._rates.transposed(p, self.trial, TimeStep(p, 1, self.h_t, descent=Descent(self.u, -step)))
        return self.advance()

    def jacobian(self, v: Array, out: Array) -> None:
        """out = DF v, for `out` other than `v`."""
        self._rates.jacobian(v, out, TimeStep(v, -1, self.h_t))

    def jacobian_transpose(self, p: Array, out: Array) -> None:
        """out = DFᵀp, for `out` other than `p`."""
        self._rates.transposed(p, out, TimeStep(p, 1, self.h_t))

    def _choose_units(self) -> None:
        """A field's unit is how much it varies, or soon will, which balances the couplings."""
        earlier, self._rates = self._rates, self._own_rates
        self.evaluate()
        _, lowest, highest = np.array([extent(field) for field in self.by_field(self.before)[0]]).T
        drift, down, up = SOON * self.n_t * np.array([extent(move) for move in self.by_field(self.f)[0]]).T
        sizes = np.maximum(highest, -lowest)
        # Stiff modes overstate the move, but do not shift the mean.
        coming = np.fmax(np.fmin(up - down, np.where(sizes > 0, sizes, np.inf)), np.abs(drift))
        units = units_for(np.fmax(np.maximum(highest - lowest, FLATTEST * sizes), coming))
        if (units != 1).any():
            self._rates = earlier if (units == self.units).all() else Rescaled(self._own_rates, units, self.shape)
            self.by_field(self.before)[:] /= units[:, None]
            self.u[:] = self.before
        self.units = units

    def _shift(self, rate: Symbol) -> float:
        return 0.0 if self._own_rates.constant else self._waves.growth(rate)

    def _forget(self, *names: str) -> None:
        for name in names:
            vars(self).pop(name, None)
