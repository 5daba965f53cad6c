"""Eyre's convex splitting W = W_c − W_e: uⁿ⁺¹ = uⁿ − h_t·𝒢(a𝓛uⁿ⁺¹ + bW_c′(uⁿ⁺¹) − bW_e′(uⁿ))."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solver import checks
from solver.checks import Array
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.compiled import kernel
from solver.kernels.stencils import Cubic
from solver.methods.auto import AutoPDHG
from solver.methods.marching import Stepper
from solver.methods.semi_implicit import GuardedStepper, LinearStepper, SemiImplicit
from solver.model.potentials import Potential, Term
from solver.model.problem import Problem
from solver.stepping.block import State


@dataclass(frozen=True)
class ConvexSplitting(SemiImplicit):
    """Energy-stable at any step, at the price of slowing the dynamics. Residuals are those of the scheme's own system.

    "A" takes W_c quadratic (u² for the double well), so a step is linear. "B" takes W_e quadratic (u²/2), and solves
    the convex system that is left by PDHG. Each quadratic is the least that makes both parts convex between the phases.
    """

    scheme: str = "A"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("scheme", self.scheme, ("A", "B"))

    def unsupported(self, problem: Problem) -> str | None:
        if isinstance(problem, ReactionDiffusion):
            return None
        return "its energy is not a gradient term plus a potential, so splitting W does not make it convex."

    def stepper(self, system: BlockSystem) -> Stepper:
        bends = system.problem.potential.bends()
        bends = bends[np.isfinite(bends)]
        if self.scheme == "A":
            return LinearStepper(system, curvature=max(float(bends.max()), 0.0))
        return _ConvexStepper(system, max(-float(bends.min()), 0.0), AutoPDHG(*self.stopping))


class _ConvexStepper(GuardedStepper):
    """The step is backward Euler for W_c less the tangent of W_e at the old field."""

    def __init__(self, system: BlockSystem, stiffness: float, solver: AutoPDHG) -> None:
        self._potential, self._solver = _Tethered(system.problem.potential, stiffness, system.before), solver
        super().__init__(BlockSystem(replace(system.problem, potential=self._potential), system.before, system.h_t, 1))

    def take_step(self, state: State, monitor: Monitor, hints: dict[str, float]) -> None:
        self._potential.anchor[:] = state.u
        self._solver.solve(self.system, state, monitor, hints)


class _Tethered(Potential):
    """W + stiffness·(u − anchor)²/2."""

    def __init__(self, potential: Potential, stiffness: float, anchor: Array) -> None:
        self._potential, self._stiffness, self.anchor = potential, stiffness, anchor
        self.phases, self.domain = potential.phases, potential.domain
        self.curvature = potential.curvature + stiffness

    def __call__(self, u: Array) -> Array:
        return self._potential(u) + self._stiffness / 2 * (u - self.anchor) ** 2

    def differentiator(self, weight: float, shape: tuple[int, ...]) -> Callable[[Array], tuple[Term, Term]]:
        differentiate, extra = self._potential.differentiator(weight, shape), weight * self._stiffness
        slope = np.empty(shape)

        def tethered(u: Array) -> tuple[Term, Term]:
            first, ((c0, c1, c2, c3), argument) = differentiate(u)
            _add_line(*first, extra, u, self.anchor, slope)
            return ((0.0, 1.0, 0.0, 0.0), slope), ((c0 + extra, c1, c2, c3), argument)

        return tethered


@kernel
def _add_line(cubic: Cubic, argument: Array, gradient: float, u: Array, anchor: Array, out: Array) -> None:
    """out = cubic(argument) + gradient·(u − anchor), for one level."""
    c0, c1, c2, c3 = cubic
    for i in range(u.shape[1]):
        for j in range(u.shape[2]):
            s = argument[0, i, j]
            out[0, i, j] = c0 + s * (c1 + s * (c2 + s * c3)) + gradient * (u[0, i, j] - anchor[i, j])
