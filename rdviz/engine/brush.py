"""Paints one phase onto a field."""

from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.model.gradient_flow import GradientFlow

RADIUS = 0.04  # of the side


def painted(problem: GradientFlow, u: Array, path: Sequence[tuple[float, float]], upper: bool) -> Array:
    """A copy of `u` with a soft-edged stroke along `path`, whose points are (x, y)."""
    grid = problem.grid
    radius = RADIUS * grid.length
    edge = min(max(problem.interface_width / 2, grid.h), radius)  # a sharp edge would make a hard block
    reach = radius + 4 * edge
    points, cover = grid.points, np.zeros_like(u)
    for (x0, y0), (x1, y1) in zip(path, [*path[1:], path[-1]], strict=True):
        columns = slice(*np.searchsorted(points, [min(x0, x1) - reach, max(x0, x1) + reach]))
        rows = slice(*np.searchsorted(points, [min(y0, y1) - reach, max(y0, y1) + reach]))
        x, y, dx, dy = points[columns] - x0, points[rows, None] - y0, x1 - x0, y1 - y0
        along = np.clip((x * dx + y * dy) / max(dx**2 + dy**2, 1e-300), 0, 1)
        distance = np.hypot(x - along * dx, y - along * dy)
        cover[rows, columns] = np.maximum(cover[rows, columns], (1 + np.tanh((radius - distance) / edge)) / 2)
    return u + cover * (problem.phases[upper] - u)
