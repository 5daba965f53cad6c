"""Tests whether the energy rose, for equations that never allow it to."""

import numpy as np

from solver.checks import Array
from solver.model.problem import Problem

ENERGY_SLACK = 1e-10  # relative; the energy of a field at rest wobbles by rounding


def energy_at(problem: Problem, u: Array, t: float) -> float:
    """The energy of one field, for a problem that has an energy."""
    energies = problem.energies(u.reshape(1, *problem.shape), np.array([t]))
    assert energies is not None
    return float(energies[0])


def energy_rise(problem: Problem, before: float, energies: Array | None, slack: float = ENERGY_SLACK) -> float:
    """The largest rise from one time level to the next, or 0 if it is within the relative `slack`."""
    assert energies is not None
    rise = float(np.diff(energies, prepend=before).max())
    return rise if rise > slack * max(abs(before), problem.energy_scale) else 0.0
