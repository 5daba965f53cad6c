"""The gradient flows of E = ∫ a/2·σ|∇u|² + bW(u), which is the general form in the PDHG paper.

The equation is u_t = −𝒢(a𝓛u + bW′(u)), with 𝓛 = −∇·σ∇. 𝒢 is the mobility, times −Δ if the mean of u is conserved. A
symbol is the factor by which a linear operator multiplies a wave on which −Δ has the eigenvalue `lam`.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver.checks import Array
from solver.kernels.stencils import TimeStep
from solver.model.diffusion import Coefficient, Diffusion
from solver.model.gradient_flow import Derivatives, GradientFlow, Lambda
from solver.model.space import unsuited
from solver.model.structure import EnergyTerms


@dataclass(frozen=True, eq=False, kw_only=True)
class ReactionDiffusion(GradientFlow):
    """A gradient flow of this form. `sigma` is the coefficient σ(x, y), or None for σ = 1."""

    a: float
    b: float
    sigma: Coefficient | None = None

    @cached_property
    def diffusion(self) -> Diffusion:
        return self.discretisation.diffusion(self.grid, self.a, self.sigma)

    def _check_space(self) -> None:
        self.diffusion  # noqa: B018 - making it checks σ
        if self.discretisation.is_series and self.boundary == "dirichlet":
            u = np.linspace(0, max(np.abs(self.phases).max(), np.abs(self.u0).max()), 17)
            here, mirrored = (self.potential.slope_and_bend_at(side, self.b)[0] for side in (u, -u))
            rounding = 1e-12 * np.abs(here[np.isfinite(here)]).max(initial=0)
            if self.grid.wall_value != 0 or not np.allclose(here, -mirrored, atol=rounding, equal_nan=True):
                raise unsuited("sines are exact only between walls that hold 0, and only if W(−u) = W(u)")

    @cached_property
    def mean_sigma(self) -> float:
        """The constant that stands in for σ in the preconditioner."""
        if self.diffusion.sigma is None:
            return 1.0
        along_x, along_y = self.diffusion.sigma
        return float(along_x[:, 1:].mean() + along_y[1:].mean()) / 2

    @cached_property
    def sigma_range(self) -> tuple[float, float]:
        """The least and the greatest σ, each divided by `mean_sigma`."""
        if self.diffusion.sigma is None:
            return 1.0, 1.0
        least = min(edges.min() for edges in self.diffusion.sigma)
        greatest = max(edges.max() for edges in self.diffusion.sigma)
        return float(least / self.mean_sigma), float(greatest / self.mean_sigma)

    @property
    def energy_terms(self) -> EnergyTerms:
        return EnergyTerms(
            diffusion=self.diffusion,
            mean_sigma=self.mean_sigma,
            potential=self.potential,
            b=self.b,
            with_potential=lambda potential: replace(self, potential=potential),
        )

    def _energy(self, u: Array) -> float:
        return self.diffusion.energy(u) + self.b * self.grid.h**2 * float(self.potential(u).sum())

    def derivatives(self, n_t: int) -> Derivatives:
        return _ReactionDiffusionDerivatives(self, n_t)

    def symbol(self, lam: Lambda) -> Lambda:
        return self.implicit_symbol(lam) + self.transport_symbol(lam) * self.b * self.potential.curvature

    def about_uniform(self, u: float, lam: Array) -> tuple[float, Array]:
        slope, second_derivative = self.potential.slope_and_bend_at(np.array([u]), self.b)[:, 0]
        rate = 0.0 if self.conserved else slope
        return rate, self.implicit_symbol(lam) + self.transport_symbol(lam) * second_derivative

    def implicit_symbol(self, lam: Lambda) -> Lambda:
        return self.transport_symbol(lam) * self.a * self.mean_sigma * lam

    @property
    def interface_width(self) -> float:
        stiffness = self.b * self.potential.curvature
        return 4 * math.sqrt(self.a * self.mean_sigma / stiffness) if stiffness > 0 else math.inf


class _ReactionDiffusionDerivatives(Derivatives):
    """The energy's gradient a𝓛u + bW′(u), and its Hessian at the u last given to `gradient`."""

    def __init__(self, problem: ReactionDiffusion, n_t: int) -> None:
        self._diffusion = problem.diffusion
        self._differentiate = problem.potential.differentiator(problem.b, (n_t, problem.n, problem.n))

    def gradient(self, u: Array, out: Array, step: TimeStep | None = None) -> float:
        first, self._second = self._differentiate(u)
        return self._diffusion.of_field(u, out, first, step)

    def hessian(self, v: Array, out: Array, step: TimeStep | None = None) -> float:
        return self._diffusion.of_change(v, out, self._second, step)
