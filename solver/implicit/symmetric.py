"""One level's Jacobian in the symmetric form that conjugate gradients need."""

import math

import numpy as np

from solver.checks import Array
from solver.implicit.system import BlockSystem
from solver.model.diffusion import Diffusion
from solver.model.gradient_flow import LAMBDA, GradientFlow
from solver.model.symbol import Symbol


class SymmetricForm:
    """DF = 1 + h_t·𝒢H is not symmetric, but DF·𝒢 is. So DF·δ = r is solved for y, with δ = 𝒢y.

    𝒢 loses the mean of a conserved field, which no step changes.
    """

    def __init__(self, system: BlockSystem) -> None:
        assert isinstance(system.problem, GradientFlow)
        self._system, self._problem = system, (problem := system.problem)
        self._transport = Diffusion(problem.grid, problem.mobility) if problem.conserved else None
        self._h_t = math.nan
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
        system = self._system
        if self._h_t != system.h_t:
            self._h_t, problem = system.h_t, self._problem
            x = 1 + system.h_t * problem.symbol(LAMBDA)
            self._inverter = system.inverter(Symbol.of_polynomial((x * problem.transport_symbol(LAMBDA)).coef))
        self._inverter.apply(r, out)
