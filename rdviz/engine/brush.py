"""Paints a value onto a field, along the path of the user's pointer."""

from collections.abc import Sequence

import numpy as np

from solver import Problem
from solver.checks import Array

RADIUS = 0.04  # of the domain's longer side
EDGE_WIDTHS = 4  # this many edge widths beyond its radius, a stroke has faded to nothing


def painted(problem: Problem, u: Array, path: Sequence[tuple[float, float]], value: float, index: int = 0) -> Array:
    """A copy of `u` with a soft-edged stroke on field `index`. The points of `path` are (x, y); in 1D, y is ignored."""
    spans = problem.grid.spans
    radius = RADIUS * max(span.high - span.low for span in spans)
    front = radius / 4 if problem.interface_width is None else problem.interface_width / 2
    edge = min(max(front, *(span.h for span in spans)), radius)  # a sharp edge would make the next block hard to solve
    reach = radius + EDGE_WIDTHS * edge
    xs = spans[0].points
    if len(spans) > 1:
        ys = spans[1].points
    else:
        ys = np.zeros(1)
        path = [(x, 0.0) for x, _ in path]

    opacity = np.zeros((ys.size, xs.size))
    for (x0, y0), (x1, y1) in zip(path, [*path[1:], path[-1]], strict=True):
        columns = slice(*np.searchsorted(xs, [min(x0, x1) - reach, max(x0, x1) + reach]))
        rows = slice(*np.searchsorted(ys, [min(y0, y1) - reach, max(y0, y1) + reach]))
        distance = _distance_to_segment(xs[columns] - x0, ys[rows, None] - y0, x1 - x0, y1 - y0)
        opacity[rows, columns] = np.maximum(opacity[rows, columns], (1 + np.tanh((radius - distance) / edge)) / 2)

    u = u.copy()
    field = problem.one_field(u, index)
    field += opacity.reshape(field.shape) * (value - field)
    return u


def _distance_to_segment(x: Array, y: Array, dx: float, dy: float) -> Array:
    """The distance of the points (x, y) from the segment between the origin and (dx, dy), which may have no length."""
    along = np.clip((x * dx + y * dy) / max(dx**2 + dy**2, 1e-300), 0, 1)
    return np.hypot(x - along * dx, y - along * dy)
