"""First guesses at the solution of a block's implicit system, from which an iteration starts."""

import math
from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.implicit.monitor import Monitor
from solver.implicit.preconditioner import Preconditioner
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import dot
from solver.methods.base import Guess
from solver.model.gradient_flow import LAMBDA
from solver.model.symbol import Symbol
from solver.stepping.block import State
from solver.stepping.polynomials import field_at

HISTORY = 6  # the most past fields to extrapolate from
MEMORY = {"previous": 1, "imex": 1, "extrapolate": 2, "history": HISTORY}
"""How many past fields each kind of guess may use."""

SAMPLES = 48  # points along each axis on which the order of extrapolation is judged


def first_guess(kind: str, system: BlockSystem, past: State, times: Array, monitor: Monitor) -> Guess:
    """Put a guess of some kind (a key of `MEMORY`) into a system that has just been posed, and evaluate it there."""
    if kind == "imex":
        return _imex(system, past, times, monitor)
    past_times = past.times[-MEMORY[kind] :]
    fields = past.fields[-MEMORY[kind] :]
    count = useful_history(past_times, fields, times[-1]) if kind == "history" else len(fields)
    if count == 1:
        return Guess(system.evaluate(), rough=True)  # a system that has just been posed holds the last field
    return extrapolated(system, past, count, times)


def extrapolated(system: BlockSystem, past: State, count: int, times: Array, *, restore_means: bool = True) -> Guess:
    """Guess by continuing the polynomial through the last `count` fields.

    `restore_means` is for past fields whose conserved means may have drifted.
    """
    for level, t in enumerate(times.tolist()):
        guess = field_at(past, count - 1, t, system.trial[level])
        if restore_means:
            system.problem.restore_means(guess, past.u)  # or errors in the mass, each within tol, would compound
    return Guess(system.adopt_trial(), rough=count == 1)


def useful_history(times: Sequence[float], fields: Sequence[Array], t: float) -> int:
    """How many of the latest fields extrapolate best to time `t`.

    Each older field adds one term to Newton's form of the polynomial. The terms shrink while the past is smooth, and
    grow once they reach a jump or the solver's own error, so the series is cut at its smallest.
    """
    sample = tuple(slice(None, None, max(side // SAMPLES, 1)) for side in fields[-1].shape)
    differences = np.array([field[sample].ravel() for field in fields])
    known = np.array(times)
    sizes = []
    for order in range(1, known.size):
        factors = (t - known[-order]) / (known[order:] - known[:-order])
        differences = np.diff(differences, axis=0) * factors[:, None]
        sizes.append(math.sqrt(dot(differences[-1], differences[-1])))
    if len(sizes) < 2:
        return 1  # a lone difference may be the first step's jump
    count = 1 + int(np.argmin(np.nan_to_num(sizes, nan=math.inf)))
    if count == len(sizes):  # the terms are still shrinking, so the last is worth adding too
        return count + 1
    return count


def imex_inverter(level: BlockSystem) -> Preconditioner:
    """Make the inverse of an implicit step of the constant-coefficient diffusion alone, for an evaluated level."""
    if level.mass is not None:  # a constraint has no explicit part, so this takes the whole frozen Jacobian
        level.precondition_with(level.problem.preconditioners[0])
        return level.preconditioner
    operators = level.problem.flow_operators
    if operators is not None:
        diffusion = Symbol.of_polynomial(operators.implicit_symbol(LAMBDA).coef)
    else:
        diffusion = level.frozen.typical.without_reaction()
    return level.inverter(level.step_symbol(diffusion))


def _imex(system: BlockSystem, past: State, times: Array, monitor: Monitor) -> Guess:
    """Guess by stepping level by level, with the constant-coefficient diffusion implicit and the rest explicit."""
    level = BlockSystem(system.problem, past.u, system.h_t, 1)
    u = past.u
    for index, guess in enumerate(system.trial):
        level.begin(u, system.h_t, times[index : index + 1])
        level.evaluate()
        if index == 0 or level.units.size > 1:  # with several fields, their scaling may change at each level
            inverter = imex_inverter(level)
        inverter.apply(level.f, level.f)
        level.u -= level.f
        u = level.fields()
        guess[:] = u.reshape(guess.shape)
    residual = system.adopt_trial()
    monitor.spend()
    return Guess(residual, rough=False)
