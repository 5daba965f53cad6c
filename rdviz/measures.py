"""How runs are judged, in races and in the paper's experiments."""

import math

import numpy as np
from numpy.typing import ArrayLike

from solver.checks import Array
from solver.equations.allen_cahn import RADIUS
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem


def l1_distance(problem: Problem, u: Array, v: Array) -> float:
    """Summed over the fields."""
    return problem.grid.cell * float(np.abs(u - v).sum())


def front_radius(problem: GradientFlow, u: Array) -> float:
    """The radius of a disc with the area where u > 0. A cell that the front crosses counts in part."""
    steepness = np.maximum(np.hypot(*np.gradient(u)), 1e-12)
    return problem.grid.h * math.sqrt(np.clip(0.5 + u / steepness, 0, 1).sum() / math.pi)


def exact_radius(problem: GradientFlow, times: ArrayLike) -> Array:
    """The Allen-Cahn preset's disc under curvature flow, which is its limit for a thin interface."""
    return np.sqrt(np.maximum(RADIUS**2 - 2 * problem.eps0 * np.asarray(times), 0))
