"""PFHub benchmark 1, spinodal decomposition: u_t = MΔ(W′(u) − κΔu) on [0, 200]², with M = 5 and κ = ε₀² = 2.

Benchmark 1a is periodic and 1b has no-flux walls.
"""

import numpy as np
from numpy.polynomial.polynomial import polyfromroots

from solver.checks import Array
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.model.grid import Square
from solver.model.potentials import Quartic
from solver.model.start import Start

LOW = 0.3  # the concentration in one phase
HIGH = 0.7  # the concentration in the other
HEIGHT = 5.0  # scales the barrier between them
WELLS = Quartic(
    tuple((HEIGHT * polyfromroots([LOW, LOW, HIGH, HIGH])).tolist()),
    phases=(LOW, HIGH),
    curvature=2 * HEIGHT * (HIGH - LOW) ** 2,
)
"""W = 5(u − 0.3)²(0.7 − u)²."""


def _ripples(x: Array, y: Array) -> Array:
    """The initial field that the benchmark prescribes."""
    return 0.5 + 0.01 * (
        np.cos(0.105 * x) * np.cos(0.11 * y)
        + (np.cos(0.13 * x) * np.cos(0.087 * y)) ** 2
        + np.cos(0.025 * x - 0.15 * y) * np.cos(0.07 * x - 0.02 * y)
    )


def pfhub(name: str, *, n: int, eps0: float, boundary: str) -> ReactionDiffusion:
    grid = Square(n, 200.0, boundary)
    start = Start.of_formula(grid, _ripples)
    return ReactionDiffusion(
        name=name,
        latex=r"u_t = 5\Delta\left(-\varepsilon_0^2 \Delta u + W'(u)\right),\quad W = 5(u - 0.3)^2(0.7 - u)^2",
        grid=grid,
        u0=start.u0,
        start=start,
        eps0=eps0,
        potential=WELLS,
        conserved=True,
        mobility=5.0,
        a=eps0**2,
        b=1.0,
    )
