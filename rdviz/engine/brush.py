"""Paints one value onto a field."""

from collections.abc import Sequence

import numpy as np

from solver import Problem
from solver.checks import Array

RADIUS = 0.04  # of the longer side


def painted(problem: Problem, u: Array, path: Sequence[tuple[float, float]], value: float, index: int = 0) -> Array:
    """A copy of `u` with a soft-edged stroke on one field along `path`, whose points are (x, y). A line ignores y."""
    spans = problem.grid.spans
    radius = RADIUS * max(span.high - span.low for span in spans)
    front = radius / 4 if problem.interface_width is None else problem.interface_width / 2
    edge = min(max(front, *(span.h for span in spans)), radius)  # a sharp edge would make a hard block
    reach = radius + 4 * edge
    xs, ys = spans[0].points, spans[1].points if len(spans) > 1 else np.zeros(1)
    if len(spans) == 1:
        path = [(x, 0.0) for x, _ in path]
    cover = np.zeros((ys.size, xs.size))
    for (x0, y0), (x1, y1) in zip(path, [*path[1:], path[-1]], strict=True):
        columns = slice(*np.searchsorted(xs, [min(x0, x1) - reach, max(x0, x1) + reach]))
        rows = slice(*np.searchsorted(ys, [min(y0, y1) - reach, max(y0, y1) + reach]))
        x, y, dx, dy = xs[columns] - x0, ys[rows, None] - y0, x1 - x0, y1 - y0
        along = np.clip((x * dx + y * dy) / max(dx**2 + dy**2, 1e-300), 0, 1)
        distance = np.hypot(x - along * dx, y - along * dy)
        cover[rows, columns] = np.maximum(cover[rows, columns], (1 + np.tanh((radius - distance) / edge)) / 2)
    u = u.copy()
    field = problem.one_field(u, index)
    field += cover.reshape(field.shape) * (value - field)
    return u
