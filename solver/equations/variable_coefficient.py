"""u_t = ε₀∇·(σ∇u) − W′(u)/ε₀ on [0, 2π]² with σ = 1 + 5/2·(sin²x + sin²y), from a chequerboard."""

import numpy as np

from solver.checks import Array
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.model.diffusion import Coefficient
from solver.model.grid import Square
from solver.model.potentials import DOUBLE_WELL
from solver.model.start import Start


def _chequerboard(x: Array, y: Array) -> Array:
    return (np.cos(4 * x) + np.cos(4 * y)) / 2


def _sigma(x: Array, y: Array) -> Array:
    return 1 + 2.5 * (np.sin(x) ** 2 + np.sin(y) ** 2)


def variable_coefficient(*, n: int, eps0: float, boundary: str) -> ReactionDiffusion:
    grid = Square(n, 2 * np.pi, boundary)
    start = Start.of_formula(grid, _chequerboard)
    return ReactionDiffusion(
        name="variable-coefficient",
        latex=r"u_t = \varepsilon_0 \nabla\cdot(\sigma \nabla u) - \tfrac{1}{\varepsilon_0}(u^3 - u),"
        r"\quad \sigma = 1 + \tfrac52(\sin^2 x + \sin^2 y)",
        grid=grid,
        u0=start.u0,
        start=start,
        eps0=eps0,
        potential=DOUBLE_WELL,
        a=eps0,
        b=1 / eps0,
        sigma=Coefficient(_sigma),
    )
