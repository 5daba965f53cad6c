"""Fisher-KPP: u_t = ε₀²Δu + u(1 − u) on [0, 2π]², from three colonies whose fronts approach the speed 2ε₀."""

import numpy as np

from solver.checks import Array
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.model.grid import Square
from solver.model.potentials import Quartic
from solver.model.start import Start

LOGISTIC = Quartic((1 / 6, 0.0, -1 / 2, 1 / 3, 0.0), phases=(0.0, 1.0), curvature=1.0)
"""W = u³/3 − u²/2 + 1/6, so that −W′ = u(1 − u). Its one well is at 1; below 0 it falls without bound."""

COLONIES = ((1.8, 2.0), (4.4, 2.6), (2.9, 4.6))  # the x and y of each centre
RADIUS = 0.3  # of each colony's Gaussian bump


def _colonies(x: Array, y: Array) -> Array:
    return np.max([np.exp(-((x - at_x) ** 2 + (y - at_y) ** 2) / RADIUS**2) for at_x, at_y in COLONIES], axis=0)


def fisher_kpp(*, n: int, eps0: float, boundary: str) -> ReactionDiffusion:
    grid = Square(n, 2 * np.pi, boundary, wall_value=0.0)
    start = Start.of_formula(grid, _colonies)
    return ReactionDiffusion(
        name="fisher-kpp",
        latex=r"u_t = \varepsilon_0^2 \Delta u + u(1 - u)",
        grid=grid,
        u0=start.u0,
        start=start,
        eps0=eps0,
        potential=LOGISTIC,
        a=eps0**2,
        b=1.0,
    )
