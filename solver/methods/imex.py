"""Implicit-explicit Euler: (1 + h_t·a𝒢𝓛) uⁿ⁺¹ = uⁿ − h_t·b𝒢W′(uⁿ)."""

from dataclasses import dataclass

from solver.implicit.system import BlockSystem
from solver.methods.marching import Stepper
from solver.methods.semi_implicit import LinearStepper, SemiImplicit


@dataclass(frozen=True, kw_only=True)
class IMEX(SemiImplicit):
    """Diffusion implicit, reaction explicit. One transform pair a step, or conjugate gradients where σ varies.

    For the sixth-order equation the implicit part is the rate linearised at the wells. Residuals are those of the
    linear system.
    """

    def stepper(self, system: BlockSystem) -> Stepper:
        return LinearStepper(system, curvature=0.0)
