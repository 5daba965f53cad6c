"""A series is known between its points, so a coarse one is drawn on a finer grid. Other fields stay as they are."""

import numpy as np

from solver import Problem
from solver.backend.problems import Grid, interpolated
from solver.checks import Array

MOST_POINTS = {1: 512, 2: 256}  # along the longest axis, by the number of axes


def drawn_grid(problem: Problem) -> Grid:
    """The grid on which the problem's fields are drawn."""
    grid = problem.grid
    factor = MOST_POINTS[len(grid.spans)] // max(grid.shape)
    if factor < 2 or not problem.discretisation.is_series:
        return grid
    return grid.resized(factor * max(grid.shape), grid.space)


def drawn(problem: Problem, values: Array, index: int) -> Array:
    """Values of field `index` on `drawn_grid`. Their last axes are the grid's, and any before those are kept."""
    grid = drawn_grid(problem)
    return values if grid is problem.grid else interpolated(values, problem.grid, grid, problem.walls[index])


def drawn_fields(problem: Problem, u: Array) -> Array:
    """The solution `u` on `drawn_grid`, with an axis for the fields first."""
    return np.array([drawn(problem, problem.one_field(u, index), index) for index in range(len(problem.names))])


def drawing_matrices(problem: Problem, index: int) -> list[Array]:
    """What `drawn` does along x and then y, as matrices indexed [drawn point, point]. Empty if it does nothing."""
    grid = drawn_grid(problem)
    if grid is problem.grid:
        return []
    axes = zip(problem.grid.spans, grid.spans, problem.walls[index], strict=True)
    return [interpolated(np.eye(old.n), Grid((old,)), Grid((new,)), [ends]).T for old, new, ends in axes]
