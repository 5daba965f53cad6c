"""Allen-Cahn: u_t = ε₀Δu − W′(u)/ε₀ on [0, ½]², from a disc of radius 0.2 that shrinks by its curvature."""

import numpy as np

from solver.checks import Array
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.model.grid import Square
from solver.model.potentials import DOUBLE_WELL
from solver.model.start import Start

RADIUS = 0.2  # of the initial disc


def _disc(x: Array, y: Array) -> Array:
    return np.where((x - 0.25) ** 2 + (y - 0.25) ** 2 < RADIUS**2, 1.0, -1.0)


def allen_cahn(*, n: int, eps0: float, boundary: str) -> ReactionDiffusion:
    grid = Square(n, 0.5, boundary)
    start = Start.of_formula(grid, _disc)
    return ReactionDiffusion(
        name="allen-cahn",
        latex=r"u_t = \varepsilon_0 \Delta u - \tfrac{1}{\varepsilon_0}(u^3 - u)",
        grid=grid,
        u0=start.u0,
        start=start,
        eps0=eps0,
        potential=DOUBLE_WELL,
        a=eps0,
        b=1 / eps0,
    )
