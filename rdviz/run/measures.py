"""How runs are judged, in races and in the paper's experiments."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solver import Problem
from solver.backend.problems import RADIUS
from solver.checks import Array


def l1_distance(problem: Problem, u: Array, v: Array) -> float:
    """Summed over the fields."""
    return problem.grid.cell * float(np.abs(u - v).sum())


def front_radius(problem: Problem, u: Array) -> float:
    """The radius of a disc with the area where u > 0. A cell that the front crosses counts in part."""
    steepness = np.maximum(np.hypot(*np.gradient(u)), 1e-12)
    return problem.grid.spans[0].h * math.sqrt(np.clip(0.5 + u / steepness, 0, 1).sum() / math.pi)


def exact_radius(problem: Problem, times: ArrayLike) -> Array:
    """The Allen-Cahn preset's disc under curvature flow, which is its limit for a thin interface."""
    return np.sqrt(np.maximum(RADIUS**2 - 2 * problem.parameters["eps0"] * np.asarray(times), 0))
