"""Uniform states: where the reactions are at rest.

A typed system's fields and parameters may be arrays here, which broadcast, so that one call fills a map.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver.checks import Array, BadArgument
from solver.equations.typed.problem import TypedProblem
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem

NEWTON_STEPS, RETREATS = 80, 5

Values = Mapping[str, ArrayLike]


def coordinates_used(problem: Problem) -> list[str]:
    """Those of x, y and t that the equation depends on. With any, nothing else here applies."""
    if isinstance(problem, GradientFlow):
        least, greatest = problem.sigma_range
        return ["x", "y"] if greatest > least else []
    assert isinstance(problem, TypedProblem)
    return problem.system.coordinates_used


def steady_state(problem: Problem, guess: Mapping[str, float] | None = None) -> dict[str, float] | None:
    """The uniform one that Newton's method finds from `guess`, or from the initial means. None if there is none."""
    if coordinates_used(problem):
        return None
    means = problem.u0.reshape(len(problem.names), -1).mean(axis=1)
    found = steady_states(problem, dict(zip(problem.names, means, strict=True)) if guess is None else guess)
    return {key: float(value) for key, value in found.items()} if np.isfinite(found[problem.names[0]]) else None


def steady_states(problem: Problem, guess: Values, parameters: Values | None = None) -> dict[str, Array]:
    """For each field, an array of the values' shape, which is NaN where Newton's method found nothing."""
    count = len(problem.names)
    inputs, shape = cases_of(problem, guess, parameters)
    found, active = np.full((count, inputs.shape[1]), np.nan), np.arange(inputs.shape[1])
    size = np.abs(inputs[:count])
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            rate, jacobian = _kinetics(problem, inputs)
            move, usable = _newton_move(rate, jacobian, inputs[:count])
            reach = np.abs(inputs[:count]) + 0.1 * size[:, active]
            done = (np.abs(rate) <= 1e-12 * np.einsum("nij,jn->in", np.abs(jacobian), reach)).all(axis=0)
            done = (done & usable) | ~rate.any(axis=0)
            found[:, active[done]] = inputs[:count, done] + move[:, done]
            going = usable & ~done & move.any(axis=0)
            if not going.any():
                break
            active, inputs = active[going], _moved(problem, inputs[:, going], move[:, going], rate[:, going])
            size[:, active] = np.where(size[:, active] > 0, size[:, active], np.abs(inputs[:count]))
    return {key: values.reshape(shape) for key, values in zip(problem.names, found, strict=True)}


def cases_of(problem: Problem, state: Values, parameters: Values | None) -> tuple[Array, tuple[int, ...]]:
    """A row for each field and then each parameter, and the shape that a row stands for."""
    changed = dict(parameters or {})
    if changed and not (isinstance(problem, TypedProblem) and changed.keys() <= problem.parameters.keys()):
        raise BadArgument("parameters", f"must be those of a typed system, got {', '.join(changed)}")
    rows = np.broadcast_arrays(*(state[key] for key in problem.names), *{**problem.parameters, **changed}.values())
    return np.array(rows, dtype=np.float64).reshape(len(rows), -1), rows[0].shape


def linearised_at(problem: TypedProblem, inputs: Array) -> Array:
    """For each of those cases, N for each field and then the coefficient in each of the system's slots."""
    results = np.empty((len(problem.names) + len(problem.system.slots), inputs.shape[1]))
    problem.system.uniform_program.fill(np.ascontiguousarray(inputs), results)
    return results


def _newton_move(rate: Array, jacobian: Array, u: Array) -> tuple[Array, Any]:
    """Of the moves that would zero the rate, the one that keeps whatever sum of fields the reactions keep."""
    usable = np.asarray(np.isfinite(jacobian).all(axis=(1, 2)) & np.isfinite(rate).all(axis=0))
    jacobian, wanted = np.where(usable[:, None, None], jacobian, 0.0), np.where(usable, -rate, 0.0).T[..., None]
    rows = np.abs(jacobian).max(axis=2, keepdims=True)
    rows[rows == 0] = 1
    singular = np.abs(np.linalg.det(jacobian / rows)) <= 1e-12 * np.abs(jacobian / rows).max(axis=1).prod(axis=1)
    move = np.empty_like(wanted)
    move[~singular] = np.linalg.solve(jacobian[~singular], wanted[~singular])
    flat = jacobian[singular]
    move[singular] = flat @ np.linalg.pinv(flat @ flat, 1e-13) @ wanted[singular]
    return move[..., 0].T, usable


def _moved(problem: Problem, inputs: Array, move: Array, rate: Array) -> Array:
    """Each move is shortened while it more than doubles the rates."""
    trial, before, count = inputs.copy(), np.square(rate).sum(axis=0), len(move)
    worse = np.arange(before.size)
    for retreats in range(RETREATS):
        trial[:count, worse] = inputs[:count, worse] + move[:, worse] / 8**retreats
        worse = worse[~(np.square(_kinetics(problem, trial[:, worse])[0]).sum(axis=0) <= 4 * before[worse])]
        if not worse.size:
            break
    return trial


def _kinetics(problem: Problem, inputs: Array) -> tuple[Array, Array]:
    """N on uniform fields, shape (fields, cases), and its Jacobian, shape (cases, fields, fields)."""
    if isinstance(problem, GradientFlow):
        rates, symbols = zip(*(problem.about_uniform(u, np.zeros(1)) for u in inputs[0]), strict=True)
        return np.array([rates]), np.reshape(symbols, (-1, 1, 1))
    assert isinstance(problem, TypedProblem)
    count, results = len(problem.names), linearised_at(problem, inputs)
    jacobian = np.zeros((inputs.shape[1], count, count))
    for (powers, row, column), coefficient in zip(problem.system.slots, results[count:], strict=True):
        if powers == (0, 0, 0):
            jacobian[:, row, column] = coefficient
    return results[:count], jacobian
