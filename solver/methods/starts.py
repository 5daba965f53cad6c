"""First guesses for a block. Each leaves its guess in `system.u` and returns its residual."""

import math
from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.implicit.monitor import Monitor
from solver.implicit.preconditioner import LAMBDA
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import add_difference, dot

SAMPLES = 48  # points along each axis on which the order of extrapolation is judged


def extrapolate(system: BlockSystem, times: Sequence[float], fields: Sequence[Array]) -> float:
    """Continue the polynomial through past fields."""
    for level, guess in enumerate(system.spare):
        t = times[-1] + (level + 1) * system.h_t
        guess[:] = fields[-1]
        for index, (known, field) in enumerate(zip(times[:-1], fields[:-1], strict=True)):
            weight = math.prod((t - other) / (known - other) for other in (*times[:index], *times[index + 1 :]))
            add_difference(weight, field, fields[-1], guess)
        if system.problem.conserved and len(fields) > 1:  # or errors in the mass, each within tol, would compound
            guess += fields[-1].mean() - guess.mean()
    return _adopt_spare(system)


def useful_history(times: Sequence[float], fields: Sequence[Array], t: float) -> int:
    """How many of the latest fields extrapolate best to time `t`.

    Each older field adds one term to Newton's form of the polynomial. The terms shrink while the past is smooth, and
    grow once they reach a jump or the solver's own error, so the series is cut at its smallest.
    """
    stride = max(fields[-1].shape[0] // SAMPLES, 1)
    differences, known = np.array([field[::stride, ::stride] for field in fields]), np.array(times)
    sizes, reach = [], 1.0
    for order in range(1, known.size):
        differences = np.diff(differences, axis=0) / (known[order:] - known[:-order])[:, None, None]
        reach *= t - known[-order]
        sizes.append(reach * math.sqrt(dot(differences[-1], differences[-1])))
    if len(sizes) < 2:
        return 1  # a lone difference may be the first step's jump
    count = 1 + int(np.argmin(np.nan_to_num(sizes, nan=math.inf)))
    return count + 1 if count == len(sizes) else count


def smooth(system: BlockSystem, monitor: Monitor, residual: float, sweeps: int) -> float:
    """Improve an evaluated guess by fixed-point sweeps u ← u − M⁻¹F, for as long as they shrink.

    M is nearly exact on the shortest waves, so this removes the roughness that PDHG's first steps would amplify.
    """
    last_size = math.inf
    for _ in range(sweeps):
        if not monitor.tol <= residual < math.inf:
            break
        system.preconditioner.apply(system.f, system.f)
        monitor.spend()
        size = dot(system.f, system.f)
        if not size < last_size:
            return _adopt_spare(system) if last_size < math.inf else system.evaluate()  # undo the last sweep
        np.subtract(system.u, system.f, out=system.spare)
        residual, last_size = system.advance(), size
    return residual if math.isfinite(residual) else system.evaluate()


def imex(system: BlockSystem, monitor: Monitor) -> float:
    """Step level by level, with the constant-coefficient diffusion implicit and the rest explicit."""
    problem = system.problem
    single = BlockSystem(problem, system.before, system.h_t, 1)
    implicit = single.inverter(1 + system.h_t * problem.implicit_symbol(LAMBDA))
    for guess in system.spare:
        single.evaluate()
        implicit.apply(single.f, single.f)
        np.subtract(single.before, single.f[0], out=guess)
        single.begin(guess, system.h_t)
    monitor.spend()
    return _adopt_spare(system)


def _adopt_spare(system: BlockSystem) -> float:
    """A guess that overflows is dropped in favour of the iterate already there."""
    residual = system.advance()
    return residual if math.isfinite(residual) else system.evaluate()
