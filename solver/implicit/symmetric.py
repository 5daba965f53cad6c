"""The Jacobian of one implicit step, in the symmetric form that conjugate gradients need.

For a gradient flow u_t = −𝒢·δE/δu with Hessian H, the step's Jacobian is DF = 1 + h_t·𝒢H. Its preconditioner is M.
"""

import math

import numpy as np

from solver.checks import Array
from solver.implicit.system import BlockSystem
from solver.model.gradient_flow import LAMBDA
from solver.model.symbol import Symbol


class SymmetricForm:
    """DF is not symmetric, but DF·𝒢 is. So DF·δ = r is solved for y, with δ = 𝒢y.

    𝒢 loses the mean of a conserved field, which no step changes. The problem must have `flow_operators`.
    """

    def __init__(self, system: BlockSystem) -> None:
        operators = system.problem.flow_operators
        if operators is None:
            raise ValueError(f"the Jacobian of {system.problem.name} has no symmetric form")
        self._system = system
        self._operators = operators
        self._transport = operators.transport
        self._h_t = math.nan  # the step that `_inverter` was built for
        self._lifted = np.empty(system.shape)

    def lift(self, y: Array) -> Array:
        """Return 𝒢y, in an array that the next call overwrites."""
        if self._transport is None:
            return y
        self._transport.of_change(y, self._lifted)
        return self._lifted

    def apply(self, y: Array, out: Array) -> None:
        """Set out = DF·𝒢y."""
        self._system.jacobian(self.lift(y), out)

    def precondition(self, r: Array, out: Array) -> None:
        """Set out = (M𝒢)⁻¹r."""
        system = self._system
        if self._h_t != system.h_t:
            self._h_t = system.h_t
            preconditioner = 1 + system.h_t * self._operators.well_symbol(LAMBDA)
            product = preconditioner * self._operators.transport_symbol(LAMBDA)
            self._inverter = system.inverter(Symbol.of_polynomial(product.coef))
        self._inverter.apply(r, out)
