"""u_t = −𝒢(a𝓛u + bW′(u)) with 𝓛 = −∇·σ∇: the paper's general form."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.checks import Array
from solver.kernels.stencils import TimeStep
from solver.model.diffusion import Diffusion
from solver.model.gradient_flow import Derivatives, GradientFlow, Lambda


@dataclass(frozen=True, eq=False, kw_only=True)
class ReactionDiffusion(GradientFlow):
    """E = ∫ a/2·σ|∇u|² + bW(u). `sigma` comes from `Square.sample_edges`; None means σ = 1."""

    a: float
    b: float
    sigma: tuple[Array, Array] | None = None

    @cached_property
    def diffusion(self) -> Diffusion:
        return Diffusion(self.grid, self.a, self.sigma)

    @cached_property
    def mean_sigma(self) -> float:
        """What stands in for σ in the preconditioner."""
        return 1.0 if self.sigma is None else float(self.sigma[0][:, 1:].mean() + self.sigma[1][1:].mean()) / 2

    @cached_property
    def sigma_range(self) -> tuple[float, float]:
        if self.sigma is None:
            return 1.0, 1.0
        least, greatest = min(edges.min() for edges in self.sigma), max(edges.max() for edges in self.sigma)
        return float(least / self.mean_sigma), float(greatest / self.mean_sigma)

    def _energy(self, u: Array) -> float:
        return self.diffusion.energy(u) + self.b * self.grid.h**2 * float(self.potential(u).sum())

    def derivatives(self, n_t: int) -> Derivatives:
        return _Derivatives(self, n_t)

    def symbol(self, lam: Lambda) -> Lambda:
        return self.implicit_symbol(lam) + self.transport_symbol(lam) * self.b * self.potential.curvature

    def about_uniform(self, u: float, lam: Array) -> tuple[float, Array]:
        slope, bend = self.potential.slope_and_bend_at(np.array([u]), self.b)[:, 0]
        return 0.0 if self.conserved else slope, self.implicit_symbol(lam) + self.transport_symbol(lam) * bend

    def implicit_symbol(self, lam: Lambda) -> Lambda:
        return self.transport_symbol(lam) * self.a * self.mean_sigma * lam

    @property
    def interface_width(self) -> float:
        stiffness = self.b * self.potential.curvature
        return 4 * math.sqrt(self.a * self.mean_sigma / stiffness) if stiffness > 0 else math.inf


class _Derivatives(Derivatives):
    def __init__(self, problem: ReactionDiffusion, n_t: int) -> None:
        self._diffusion = problem.diffusion
        self._differentiate = problem.potential.differentiator(problem.b, (n_t, problem.n, problem.n))

    def gradient(self, u: Array, out: Array, step: TimeStep | None = None) -> float:
        first, self._second = self._differentiate(u)
        return self._diffusion.of_field(u, out, first, step)

    def hessian(self, v: Array, out: Array, step: TimeStep | None = None) -> float:
        return self._diffusion.of_change(v, out, self._second, step)
