"""One level's Jacobian in the symmetric form that conjugate gradients need."""

import math

import numpy as np

from solver import kernels
from solver.checks import Array
from solver.stencils import Diffusion, kernel
from solver.system import BlockSystem


class SymmetricForm:
    """DF = 1 + h_t·𝒢H is not symmetric, but DF·𝒢 is. So DF·δ = r is solved for y, with δ = 𝒢y.

    𝒢 loses the mean of a conserved field, which no step changes.
    """

    def __init__(self, system: BlockSystem) -> None:
        problem = system.problem
        self._system = system
        self._transport = Diffusion(problem.grid, problem.mobility) if problem.conserved else None
        symbol = problem.transport_symbol(system.transform.eigenvalues)
        self._inverse_transport = np.divide(1, symbol, out=np.zeros_like(symbol), where=symbol > 0)
        self._lifted = np.empty(system.shape)

    def lift(self, y: Array) -> Array:
        """𝒢y, valid until the next call."""
        if self._transport is None:
            return y
        self._transport.of_change(y, self._lifted)
        return self._lifted

    def apply(self, y: Array, out: Array) -> None:
        """out = DF·𝒢y."""
        self._system.jacobian(self.lift(y), out)

    def precondition(self, r: Array, out: Array) -> None:
        """out = (M𝒢)⁻¹r."""
        transform = self._system.transform
        transform.forward(r)
        kernels.solve_forward(transform.modes, self._system.inverse_x)
        if self._transport is not None:
            transform.modes *= self._inverse_transport
        transform.inverse(out)


@kernel
def combine(weight: float, x: Array, y: Array, out: Array) -> None:
    """out = weight·x + y. `out` may be either."""
    flat_x, flat_y, flat_out = x.ravel(), y.ravel(), out.ravel()
    for k in range(flat_x.size):
        flat_out[k] = weight * flat_x[k] + flat_y[k]


def largest(x: Array) -> float:
    """max|x|, or infinity if any value is NaN."""
    value = max(float(x.max()), -float(x.min()))
    return math.inf if math.isnan(value) else value
