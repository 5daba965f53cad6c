"""Paints a value onto a field, or draws or erases a wall, along the path of the user's pointer."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rdviz.run.scenario import problem_for
from rdviz.settings import Settings
from rdviz.settings.data import PAINTED
from solver import Problem
from solver.backend.problems import Grid, Raster, cells_marked
from solver.checks import Array

RADIUS = 0.04  # of the domain's longer side
WALL_RADIUS = 0.0125  # likewise; the eraser has the full radius
EDGE_WIDTHS = 4  # this many edge widths beyond its radius, a stroke has faded to nothing

Path = Sequence[tuple[float, float]]


def painted(problem: Problem, u: Array, path: Path, value: float, index: int = 0) -> Array:
    """A copy of `u` with a soft-edged stroke on field `index`. The points of `path` are (x, y); in 1D, y is ignored."""
    spans = problem.grid.spans
    radius = RADIUS * max(span.high - span.low for span in spans)
    front = radius / 4 if problem.interface_width is None else problem.interface_width / 2
    edge = min(max(front, *(span.h for span in spans)), radius)  # a sharp edge would make the next block hard to solve
    distance = _distance_to_path(problem.grid, path, radius + EDGE_WIDTHS * edge)
    u = u.copy()
    field = problem.one_field(u, index)
    field += (1 + np.tanh((radius - distance) / edge)) / 2 * (value - field)
    return u


def why_no_walls(settings: Settings) -> str:
    """Why walls cannot be drawn on this run, or "" if they can."""
    system = settings.parsed_system
    if system is None:
        return "Walls can be drawn only on a system: this equation is solved by transforms of the whole square."
    if system.dimensions == 1:
        return "Walls can be drawn only on a rectangle."
    if problem_for(settings).discretisation.is_series:
        return "Walls need the stencil: the waves of a spectral run fill the whole rectangle."
    return ""


def with_wall(settings: Settings, path: Path, *, erase: bool) -> Settings:
    """The settings with a wall drawn along `path`, or with any wall erased there, including those of the text."""
    if reason := why_no_walls(settings):
        raise ValueError(reason)
    problem = problem_for(settings)
    spans = problem.grid.spans
    radius = (RADIUS if erase else WALL_RADIUS) * max(span.high - span.low for span in spans)
    radius = max(radius, *(0.75 * span.h for span in spans))  # or a slanted wall could have gaps
    stroke = _distance_to_path(problem.grid, path, radius) < radius
    data: dict[str, Any] = dict(settings.data_in_use)
    drawn, erased = (cells_marked(data.pop(name, None), problem.grid) for name in PAINTED)
    if not erase:
        drawn, erased = drawn | stroke, erased & ~stroke
        if not (problem.cells.inside & ~stroke).any():
            raise ValueError("That wall would cover all that is left of the region.")
    elif problem.cells.region is not None and (problem.cells.region.shares[stroke] < 1).any():
        has_own_region = settings.parsed_system is not None and settings.parsed_system.arguments.get("region")
        drawn, erased = drawn & ~stroke, (erased | stroke if has_own_region else erased)
    data |= {name: Raster(cells) for name, cells in zip(PAINTED, (drawn, erased), strict=True) if cells.any()}
    return settings.changed(data=data)


def _distance_to_path(grid: Grid, path: Path, reach: float) -> Array:
    """The distance of each point of the grid from the path. It may be infinite where it is more than `reach`."""
    spans = grid.spans
    xs = spans[0].points
    if len(spans) > 1:
        ys = spans[1].points
    else:
        ys = np.zeros(1)
        path = [(x, 0.0) for x, _ in path]

    least = np.full((ys.size, xs.size), np.inf)
    for (x0, y0), (x1, y1) in zip(path, [*path[1:], path[-1]], strict=True):
        columns = slice(*np.searchsorted(xs, [min(x0, x1) - reach, max(x0, x1) + reach]))
        rows = slice(*np.searchsorted(ys, [min(y0, y1) - reach, max(y0, y1) + reach]))
        distance = _distance_to_segment(xs[columns] - x0, ys[rows, None] - y0, x1 - x0, y1 - y0)
        least[rows, columns] = np.minimum(least[rows, columns], distance)
    return least.reshape(grid.shape)


def _distance_to_segment(x: Array, y: Array, dx: float, dy: float) -> Array:
    """The distance of the points (x, y) from the segment between the origin and (dx, dy), which may have no length."""
    along = np.clip((x * dx + y * dy) / max(dx**2 + dy**2, 1e-300), 0, 1)
    return np.hypot(x - along * dx, y - along * dy)
