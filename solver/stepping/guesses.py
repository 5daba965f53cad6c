"""First guesses for a block."""

import math
from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.implicit.monitor import Monitor
from solver.implicit.preconditioner import Preconditioner
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import dot
from solver.methods.base import Guess
from solver.model.gradient_flow import LAMBDA, GradientFlow
from solver.model.symbol import Symbol
from solver.stepping.block import State
from solver.stepping.polynomials import blend, lagrange

HISTORY = 6  # fields to extrapolate from
MEMORY = {"previous": 1, "imex": 1, "extrapolate": 2, "history": HISTORY}
"""How many past fields each kind of guess may use."""

SAMPLES = 48  # points along each axis on which the order of extrapolation is judged


def first_guess(kind: str, system: BlockSystem, past: State, times: Array, monitor: Monitor) -> Guess:
    """Make a guess the evaluated iterate of a system that has just been posed."""
    if kind == "imex":
        return _imex(system, past, times, monitor)
    known, fields = past.times[-MEMORY[kind] :], past.fields[-MEMORY[kind] :]
    count = useful_history(known, fields, times[-1]) if kind == "history" else len(fields)
    return Guess(system.evaluate(), rough=True) if count == 1 else extrapolated(system, past, count, times)


def extrapolated(system: BlockSystem, past: State, count: int, times: Array, *, level: bool = True) -> Guess:
    """Continue the polynomial through the last `count` fields. `level` is for those whose means may have drifted."""
    for t, guess in zip(times, system.trial, strict=True):
        blend(lagrange(past.times[-count:], t), past.fields[-count:], guess)
        if level:
            system.problem.restore_means(guess, past.u)  # or errors in the mass, each within tol, would compound
    return Guess(system.adopt_trial(), rough=count == 1)


def useful_history(times: Sequence[float], fields: Sequence[Array], t: float) -> int:
    """How many of the latest fields extrapolate best to time `t`.

    Each older field adds one term to Newton's form of the polynomial. The terms shrink while the past is smooth, and
    grow once they reach a jump or the solver's own error, so the series is cut at its smallest.
    """
    sample = tuple(slice(None, None, max(side // SAMPLES, 1)) for side in fields[-1].shape)
    differences, known = np.array([field[sample].ravel() for field in fields]), np.array(times)
    sizes = []
    for order in range(1, known.size):
        differences = np.diff(differences, axis=0) * ((t - known[-order]) / (known[order:] - known[:-order]))[:, None]
        sizes.append(math.sqrt(dot(differences[-1], differences[-1])))
    if len(sizes) < 2:
        return 1  # a lone difference may be the first step's jump
    count = 1 + int(np.argmin(np.nan_to_num(sizes, nan=math.inf)))
    return count + 1 if count == len(sizes) else count


def imex_inverter(level: BlockSystem) -> Preconditioner:
    """For an evaluated level: inverts a step of its constant-coefficient diffusion."""
    if isinstance(level.problem, GradientFlow):
        diffusion = Symbol.of_polynomial(level.problem.implicit_symbol(LAMBDA).coef)
    else:
        diffusion = level.frozen.typical.without_reaction()
    return level.inverter(level.step_symbol(diffusion))


def _imex(system: BlockSystem, past: State, times: Array, monitor: Monitor) -> Guess:
    """Step level by level, with that diffusion implicit and the rest explicit."""
    level, u = BlockSystem(system.problem, past.u, system.h_t, 1), past.u
    for index, guess in enumerate(system.trial):
        level.begin(u, system.h_t, times[index : index + 1])
        level.evaluate()
        if index == 0 or level.units.size > 1:  # whose units may have changed
            inverter = imex_inverter(level)
        inverter.apply(level.f, level.f)
        level.u -= level.f
        u = level.fields()
        guess[:] = u.reshape(guess.shape)
    residual = system.adopt_trial()
    monitor.spend()
    return Guess(residual, rough=False)
