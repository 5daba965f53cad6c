"""u_t = Δ(ε₀²Δ − W″(u) + ε₀²)(ε₀²Δu − W′(u)) on [0, 2π]²: a functionalised Cahn-Hilliard equation.

With μ = −ε₀²Δu + W′(u) and its derivative H = −ε₀²Δ + W″(u), the energy is ∫ μ²/2 less ε₀² times Cahn-Hilliard's.
Its gradient is (H − ε₀²)μ and its Hessian (H − ε₀²)H + W‴(u)μ.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import aligned_blocks
from solver.kernels.stencils import Product, TimeStep
from solver.model.diffusion import Diffusion
from solver.model.gradient_flow import Derivatives, GradientFlow, Lambda
from solver.model.grid import Square
from solver.model.potentials import DOUBLE_WELL
from solver.model.start import Start

# Derivatives of the double well, as the coefficients of 1, u, u² and u³.
W_FIRST = (0.0, -1.0, 0.0, 1.0)
W_SECOND = (-1.0, 0.0, 3.0, 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class SixthOrder(GradientFlow):
    """The gradient flow above. In its symbols, `lam` is the eigenvalue of −Δ on a wave."""

    @cached_property
    def diffusion(self) -> Diffusion:
        return self.discretisation.diffusion(self.grid, self.eps0**2)

    def _energy(self, u: Array) -> float:
        mu = np.empty((1, *u.shape))
        self.diffusion.of_field(u[None], mu, (W_FIRST, u[None]))
        bending = float(np.square(mu, out=mu).sum()) / 2
        del mu  # frees the array before the potential allocates another
        local = bending - self.eps0**2 * float(self.potential(u).sum())
        return self.grid.h**2 * local - self.eps0**2 * self.diffusion.energy(u)

    def derivatives(self, n_t: int) -> Derivatives:
        return _SixthOrderDerivatives(self, n_t)

    def symbol(self, lam: Lambda) -> Lambda:
        frozen = self.eps0**2 * lam + self.potential.curvature
        return self.transport_symbol(lam) * (frozen - self.eps0**2) * frozen

    def about_uniform(self, u: float, lam: Array) -> tuple[float, Array]:
        h = self.eps0**2 * lam + 3 * u**2 - 1
        return 0.0, self.transport_symbol(lam) * ((h - self.eps0**2) * h + 6 * u * (u**3 - u))

    @property
    def interface_width(self) -> float:
        return 2 * math.sqrt(2) * self.eps0


class _SixthOrderDerivatives(Derivatives):
    """The energy's gradient, and its Hessian at the u last given to `gradient`."""

    def __init__(self, problem: SixthOrder, n_t: int) -> None:
        self._diffusion = problem.diffusion
        self._shifted_second = (W_SECOND[0] - problem.eps0**2, *W_SECOND[1:])
        self._mu, self._inner = aligned_blocks(2, (n_t, problem.n, problem.n))

    def gradient(self, u: Array, out: Array, step: TimeStep | None = None) -> float:
        self._u = u
        self._diffusion.of_field(u, self._mu, (W_FIRST, u))
        return self._diffusion.of_change(self._mu, out, (self._shifted_second, u), step)

    def hessian(self, v: Array, out: Array, step: TimeStep | None = None) -> float:
        self._diffusion.of_change(v, self._inner, (W_SECOND, self._u))
        third_order_term = Product(6.0, self._mu, v, self._u)  # W‴ = 6u
        return self._diffusion.of_change(self._inner, out, (self._shifted_second, self._u), step, third_order_term)


def _two_bumps(x: Array, y: Array) -> Array:
    wave = np.sin(x) + np.sin(y)
    return 2 * np.exp(wave - 2) + 2.2 * np.exp(-wave - 2) - 1


def sixth_order(*, n: int, eps0: float, boundary: str) -> SixthOrder:
    grid = Square(n, 2 * np.pi, boundary)
    start = Start.of_formula(grid, _two_bumps)
    return SixthOrder(
        name="sixth-order",
        latex=r"u_t = \Delta\left(\varepsilon_0^2 \Delta - 3u^2 + 1 + \varepsilon_0^2\right)"
        r"\left(\varepsilon_0^2 \Delta u - u^3 + u\right)",
        grid=grid,
        u0=start.u0,
        start=start,
        eps0=eps0,
        potential=DOUBLE_WELL,
        conserved=True,
    )
