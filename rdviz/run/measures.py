"""Measures of a run's accuracy, for comparing methods on the Compare tab and in the paper's experiments."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solver import Problem
from solver.backend.problems import RADIUS
from solver.checks import Array


def l1_distance(problem: Problem, u: Array, v: Array) -> float:
    """The integral of |u − v| over the region, summed over the fields."""
    return float((problem.volumes * problem.cells.zeroed(np.abs(u - v))).sum())


def front_radius(problem: Problem, u: Array) -> float:
    """The radius of a disc as large as the region where u > 0. A cell that the front crosses counts in part."""
    change_per_cell = np.maximum(np.hypot(*np.gradient(u)), 1e-12)  # never zero, as it is a divisor
    share_inside = np.clip(0.5 + u / change_per_cell, 0, 1)
    return problem.grid.spans[0].h * math.sqrt(share_inside.sum() / math.pi)


def exact_radius(problem: Problem, times: ArrayLike) -> Array:
    """The radius of the Allen-Cahn preset's disc under curvature flow, which is the limit of a thin interface."""
    return np.sqrt(np.maximum(RADIUS**2 - 2 * problem.parameters["eps0"] * np.asarray(times), 0))
