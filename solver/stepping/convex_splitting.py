"""Eyre's convex splitting W = W_c − W_e: uⁿ⁺¹ = uⁿ − h_t·𝒢(a𝓛uⁿ⁺¹ + bW_c′(uⁿ⁺¹) − bW_e′(uⁿ))."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solver import checks
from solver.checks import Array
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.implicit.monitor import Monitor
from solver.kernels.pointwise import add_line
from solver.kernels.stencils import Term
from solver.methods.auto import AutoPDHG
from solver.methods.base import Hints
from solver.model.gradient_flow import GradientFlow
from solver.model.potentials import Potential
from solver.model.problem import Problem
from solver.stepping.block import State
from solver.stepping.schemes import BDF, Scheme, Watch
from solver.stepping.semi_implicit import Guarded, LinearlyImplicit, SemiImplicit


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

    def scheme_for(self, problem: Problem) -> Scheme:
        assert isinstance(problem, GradientFlow)
        bends = problem.potential.bends()
        bends = bends[np.isfinite(bends)]
        if self.scheme == "A":
            return LinearlyImplicit(problem, curvature=max(float(bends.max()), 0.0))
        return _ConvexPart(problem, max(-float(bends.min()), 0.0), AutoPDHG(*self.stopping))


class _ConvexPart(Guarded):
    """The step is backward Euler for W_c less the tangent of W_e at the old field."""

    def __init__(self, problem: GradientFlow, stiffness: float, method: AutoPDHG) -> None:
        super().__init__(problem)
        self._potential = _Tethered(problem.potential, stiffness, problem.u0.copy())
        self._convex = BDF(replace(problem, potential=self._potential), method)

    def unguarded(self, past: State, times: Array, h_t: float, watch: Watch, hints: Hints) -> tuple[Array, Monitor]:
        self._potential.anchor[:] = past.u
        return self._convex.solve(past, times, h_t, watch, hints)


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
            add_line(*first, extra, u, self.anchor, slope)
            return ((0.0, 1.0, 0.0, 0.0), slope), ((c0 + extra, c1, c2, c3), argument)

        return tethered
