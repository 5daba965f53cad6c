"""Cahn-Hilliard: u_t = Δ(−ε₀²Δu + W′(u)) on [0, 2π]², from seven discs of which the large eat the small."""

import numpy as np

from solver.checks import Array
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.model.grid import Square
from solver.model.potentials import DOUBLE_WELL
from solver.model.start import Start

# x, y and radius, in units of π
DISCS = (
    (1 / 2, 1 / 2, 1 / 5),
    (1 / 4, 3 / 4, 2 / 15),
    (1 / 2, 5 / 4, 1 / 15),
    (1, 1 / 4, 1 / 10),
    (3 / 2, 1 / 4, 1 / 10),
    (1, 1, 1 / 4),
    (3 / 2, 3 / 2, 1 / 4),
)
RIM = 0.1  # the width over which a disc's edge is smoothed


def seven_discs(x: Array, y: Array) -> Array:
    """The initial field: near 1 inside the discs, and −1 outside."""
    u = np.full_like(x, -1.0)
    for centre_x, centre_y, radius in np.pi * np.array(DISCS):
        depth = radius - np.hypot(x - centre_x, y - centre_y)
        inside = depth > 0
        u[inside] += 2 * np.exp(-((RIM / depth[inside]) ** 2))
    return u


def cahn_hilliard(*, n: int, eps0: float, boundary: str) -> ReactionDiffusion:
    grid = Square(n, 2 * np.pi, boundary)
    start = Start.of_formula(grid, seven_discs)
    return ReactionDiffusion(
        name="cahn-hilliard",
        latex=r"u_t = \Delta\left(-\varepsilon_0^2 \Delta u + u^3 - u\right)",
        grid=grid,
        u0=start.u0,
        start=start,
        eps0=eps0,
        potential=DOUBLE_WELL,
        conserved=True,
        a=eps0**2,
        b=1.0,
    )
