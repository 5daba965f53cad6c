"""Whether ever shorter waves grow ever faster, as they do when diffusion runs backwards."""

import numpy as np

from solver.model.symbol import Symbol

DIRECTIONS = np.pi * np.arange(12) / 12
BEYOND = 100  # times the wavenumber at which the highest derivatives take over


def runaway_field(symbol: Symbol, k_grid: float, line: bool) -> int | None:
    """The field that is most of such a wave, if there is one, under u_t = −symbol·u."""
    angles = DIRECTIONS[: 1 if line else None]
    k = BEYOND * max(k_grid, _crossover(symbol)) * np.array([[1.0], [4.0]])
    with np.errstate(all="ignore"):
        matrices = -symbol.at(k**2, 1j * k * np.cos(angles), 1j * k * np.sin(angles)).transpose(2, 3, 0, 1)
    if not np.isfinite(matrices).all():
        return None
    rates, waves = np.linalg.eig(matrices)
    rounding = np.maximum(1e-7 * np.abs(rates), 1e-13 * np.abs(rates).max(axis=-1, keepdims=True))
    growth = np.where(rates.real > rounding, rates.real, 0.0)
    longer, shorter = growth.max(axis=-1)
    for direction in np.flatnonzero((longer > 0) & (shorter > 1.9 * longer)):
        return int(np.abs(waves[1, direction, :, growth[1, direction].argmax()]).argmax())
    return None


def _crossover(symbol: Symbol) -> float:
    """The wavenumber past which, in every entry, the highest derivative outweighs the others."""
    largest = 0.0
    for row, column in np.ndindex(symbol.fields, symbol.fields):
        sizes = [(2 * p + a + b, abs(float(term[row, column]))) for (p, a, b), term in symbol.terms.items()]
        top, weight = max(((order, size) for order, size in sizes if size), default=(0, 1.0))
        largest = max([largest, *((size / weight) ** (1 / (top - order)) for order, size in sizes if order < top)])
    return largest
