"""First guesses for a block. Each leaves its guess in `system.u` and returns its residual."""

import math
from collections.abc import Sequence

import numpy as np

from solver import kernels
from solver.checks import Array
from solver.monitor import Monitor
from solver.system import BlockSystem


def extrapolate(system: BlockSystem, times: Sequence[float], fields: Sequence[Array]) -> float:
    """Continue the polynomial through past fields."""
    for level, guess in enumerate(system.spare):
        t = times[-1] + (level + 1) * system.h_t
        guess[:] = fields[-1]
        for known, field in zip(times[:-1], fields[:-1], strict=True):
            weight = math.prod((t - other) / (known - other) for other in times if other != known)
            guess += weight * (field - fields[-1])
    return _adopt_spare(system)


def imex(system: BlockSystem, monitor: Monitor) -> float:
    """Step level by level, with the constant-coefficient diffusion implicit and the rest explicit."""
    problem = system.problem
    single = BlockSystem(problem, system.before, system.h_t, 1)
    inverse_x = np.reciprocal(1 + system.h_t * problem.implicit_symbol(single.transform.eigenvalues))
    for guess in system.spare:
        single.evaluate()
        single.transform.forward(single.f)
        kernels.solve_forward(single.transform.modes, inverse_x)
        single.transform.inverse(single.f)
        np.subtract(single.before, single.f[0], out=guess)
        single.begin(guess, system.h_t)
    monitor.spend()
    return _adopt_spare(system)


def _adopt_spare(system: BlockSystem) -> float:
    """A guess that overflows is dropped in favour of the iterate already there."""
    residual = system.advance()
    return residual if math.isfinite(residual) else system.evaluate()
