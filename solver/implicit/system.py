"""The implicit equations of one block, and the operators that every method builds on."""

import math
from collections.abc import Callable
from functools import cached_property

from numpy.polynomial import Polynomial

from solver.checks import Array
from solver.implicit.preconditioner import LAMBDA, Preconditioner, preconditioner_for
from solver.kernels.compiled import aligned_blocks
from solver.kernels.stencils import Diffusion, TimeStep
from solver.kernels.transforms import transform_for
from solver.kernels.vectors import largest
from solver.model.problem import Problem

MAX_PULLBACKS = 40


class BlockSystem:
    """F(U)[t] = U[t] − U[t − 1] + h_t·N(U[t]) for n_t levels, with U[−1] = `before`, and its preconditioner M.

    It owns the working arrays, so a run reuses one from block to block and no call here allocates. A method sets
    `u`, calls `evaluate`, and then moves with `descend`, or by filling `spare` and calling `advance`.
    """

    def __init__(self, problem: Problem, before: Array, h_t: float, n_t: int) -> None:
        self.problem, self.n_t, self.h_t = problem, n_t, math.nan
        self.shape = (n_t, problem.n, problem.n)
        # The iterate, the next one while it is being built, and F(u) after `evaluate`.
        self.u, self.spare, self.f, *force = aligned_blocks(3 + problem.conserved, self.shape)
        self._force = force[0] if force else None
        (self.before,) = aligned_blocks(1, self.shape[1:])
        self._transform = transform_for(problem.grid, n_t)
        self.largest_symbol = float(problem.symbol(2 * problem.grid.axis_eigenvalues()).max())
        self._derivatives = problem.derivatives(n_t)
        self._transport = Diffusion(problem.grid, problem.mobility)
        self.begin(before, h_t)

    def begin(self, before: Array, h_t: float) -> None:
        """Pose the block that follows the field `before`, with that field repeated as the iterate."""
        self.before[:] = before
        self.u[:] = before
        if h_t != self.h_t:
            self.h_t = h_t
            vars(self).pop("preconditioner", None)

    @cached_property
    def preconditioner(self) -> Preconditioner:
        """M at the present step. Made on first use, since several methods never ask for it."""
        return self.inverter(1 + self.h_t * self.problem.symbol(LAMBDA))

    def inverter(self, x: Polynomial) -> Preconditioner:
        """A preconditioner with x(−Δ) as its diagonal block. It shares the modes of the system's own."""
        return preconditioner_for(self._transform, self.problem.grid, x)

    def evaluate(self) -> float:
        """Set `f` to F(u), make `u` the point of the Jacobian, and return the residual max|F|/h_t."""
        step = TimeStep(self.u, -1, self.before, self.h_t)
        return self._transported(self._derivatives.gradient, self.u, step, self.f) / self.h_t

    def advance(self) -> float:
        """Make `spare` the iterate and return its residual.

        A move that leaves the potential's domain is halved until it does not. If the residual is still not finite,
        the iterate stays where it was.
        """
        self.u, self.spare = self.spare, self.u
        residual = self.evaluate()
        if math.isfinite(residual):
            return residual
        if any(map(math.isfinite, self.problem.potential.domain)):
            for _ in range(MAX_PULLBACKS):
                self.u += self.spare
                self.u *= 0.5
                if math.isfinite(residual := self.evaluate()):
                    return residual
        self.u, self.spare = self.spare, self.u
        self.evaluate()
        return math.inf

    def descend(self, p: Array, step: float) -> float:
        """u ← u − step·DFᵀp. Returns the new residual."""
        self._transposed(p, TimeStep(p, 1, None, self.h_t, self.u, -step), self.spare)
        return self.advance()

    def jacobian(self, v: Array, out: Array) -> None:
        """out = DF v, for `out` other than `v`."""
        self._transported(self._derivatives.hessian, v, TimeStep(v, -1, None, self.h_t), out)

    def jacobian_transpose(self, p: Array, out: Array) -> None:
        """out = DFᵀp, for `out` other than `p`."""
        self._transposed(p, TimeStep(p, 1, None, self.h_t), out)

    def roundoff_floor(self) -> float:
        """About the residual that one rounding error in u leaves, once the stencils have amplified it."""
        size = max(largest(self.before), *map(abs, self.problem.phases))
        return math.ulp(1.0) * size * (1 / self.h_t + self.largest_symbol)

    def _transported(self, derivative: Callable[..., float], x: Array, step: TimeStep, out: Array) -> float:
        """out = step(𝒢·derivative(x)). Returns max|out|."""
        if self._force is None:
            return derivative(x, out, step)
        derivative(x, self._force)
        return self._transport.of_change(self._force, out, step=step)

    def _transposed(self, p: Array, step: TimeStep, out: Array) -> None:
        """out = step(Hessian·𝒢p)."""
        if self._force is not None:
            self._transport.of_change(p, self._force)
        self._derivatives.hessian(p if self._force is None else self._force, out, step)
