"""Detects an ill-posed equation, in which ever shorter waves grow ever faster, as under backward diffusion.

The test uses the Fourier symbol: the matrix, with a row and a column for each field, by which the linearised equation
u_t = −symbol·u acts on a plane wave.
"""

import numpy as np

from solver.model.mass import eliminated
from solver.model.symbol import Symbol

DIRECTIONS = np.pi * np.arange(12) / 12  # the angles of the waves that are tried in the plane
BEYOND = 100  # the longer test wave has this many times the wavenumber at which the highest derivatives take over
RUNAWAY = 1.9  # a wave 4 times shorter must grow this many times faster, which growth like √k just does


def runaway_field(symbol: Symbol, k_grid: float, line: bool, evolving: int | None = None) -> int | None:
    """Return the index of the field that dominates a runaway wave, or None if there is no such wave.

    `k_grid` is the largest wavenumber on the grid, and `line` says whether the domain has only one axis. If there
    are constraints, `evolving` is the number of fields that come before theirs.
    """
    angles = DIRECTIONS[:1] if line else DIRECTIONS
    k = BEYOND * max(k_grid, _crossover(symbol)) * np.array([[1.0], [4.0]])
    with np.errstate(all="ignore"):
        # The axes are wavelength, direction, row and column.
        matrices = -symbol.at(k**2, 1j * k * np.cos(angles), 1j * k * np.sin(angles)).transpose(2, 3, 0, 1)
        matrices = eliminated(matrices, evolving or symbol.fields)
    if not np.isfinite(matrices).all():
        return None
    rates, waves = np.linalg.eig(matrices)
    # A real part that is tiny beside its own eigenvalue, or beside the largest, is rounding error.
    rounding = np.maximum(1e-7 * np.abs(rates), 1e-13 * np.abs(rates).max(axis=-1, keepdims=True))
    growth = np.where(rates.real > rounding, rates.real, 0.0)
    longer, shorter = growth.max(axis=-1)
    runaway_directions = np.flatnonzero((longer > 0) & (shorter > RUNAWAY * longer))
    if runaway_directions.size == 0:
        return None
    direction = runaway_directions[0]
    fastest_wave = waves[1, direction, :, growth[1, direction].argmax()]
    return int(np.abs(fastest_wave).argmax())


def _crossover(symbol: Symbol) -> float:
    """Return the wavenumber past which the highest derivative outweighs the others in every entry of the matrix."""
    largest = 0.0
    for row, column in np.ndindex(symbol.fields, symbol.fields):
        # The key (p, a, b) stands for (−Δ)ᵖ(∂/∂x)ᵃ(∂/∂y)ᵇ.
        sizes = [(2 * p + a + b, abs(float(term[row, column]))) for (p, a, b), term in symbol.terms.items()]
        top_order, top_size = max(((order, size) for order, size in sizes if size), default=(0, 1.0))
        for order, size in sizes:
            if order < top_order:
                largest = max(largest, (size / top_size) ** (1 / (top_order - order)))
    return largest
