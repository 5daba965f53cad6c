"""Finds uniform steady states: the values of the fields at which the reactions are at rest.

The values of fields and parameters may be arrays here, which broadcast, so that one call fills a map. Each element of
the broadcast is a *case*. The equation is written u_t = −N(u).
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver.checks import Array, BadArgument
from solver.model.problem import Problem
from solver.model.structure import UniformModel

NEWTON_STEPS = 80
RETREATS = 5  # how many lengths of a Newton move are tried
RETREAT_FACTOR = 8  # each is this many times shorter than the last
AT_REST = 1e-12  # N counts as 0 below this share of the size of its terms
SINGULAR = 1e-12  # a Jacobian with its rows and columns scaled to 1 is singular if its determinant is below this

Values = Mapping[str, ArrayLike]


def steady_state(problem: Problem) -> dict[str, float] | None:
    """The uniform steady state that Newton's method finds from the initial means, or None."""
    if problem.uniform_model.coordinates_used:
        return None
    means = problem.cells.means(problem.u0)
    found = steady_states(problem, dict(zip(problem.names, means, strict=True)))
    if not np.isfinite(found[problem.names[0]]):
        return None
    return {key: float(value) for key, value in found.items()}


def steady_states(problem: Problem, guess: Values, parameters: Values | None = None) -> dict[str, Array]:
    """Run Newton's method on every case. Returns an array for each field, which is NaN where nothing was found."""
    model = problem.uniform_model
    count = len(problem.names)
    cases, shape = cases_of(problem, guess, parameters)
    found = np.full((count, cases.shape[1]), np.nan)
    active = np.arange(cases.shape[1])  # the cases that are still being iterated, which are the columns of `cases`
    first_size = np.abs(cases[:count])  # each field's first size other than 0, which gives a scale for a root at 0
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            rate, jacobian = model.kinetics(cases)
            move, usable = _newton_move(rate, jacobian)
            field_size = np.abs(cases[:count]) + 0.1 * first_size[:, active]
            term_size = np.einsum("nij,jn->in", np.abs(jacobian), field_size)
            nearly_zero = (np.abs(rate) <= AT_REST * term_size).all(axis=0)
            exactly_zero = ~rate.any(axis=0)
            done = (nearly_zero & usable) | exactly_zero
            found[:, active[done]] = cases[:count, done] + move[:, done]
            going = usable & ~done & move.any(axis=0)
            if not going.any():
                break
            active = active[going]
            cases = _moved(model, cases[:, going], move[:, going], rate[:, going])
            first_size[:, active] = np.where(first_size[:, active] > 0, first_size[:, active], np.abs(cases[:count]))
    return {key: values.reshape(shape) for key, values in zip(problem.names, found, strict=True)}


def cases_of(problem: Problem, state: Values, parameters: Values | None) -> tuple[Array, tuple[int, ...]]:
    """Broadcast the values into a row for each field and then each parameter. Also return the broadcast shape."""
    changed = dict(parameters or {})
    if not changed.keys() <= problem.uniform_model.variable_parameters:
        raise BadArgument("parameters", f"must be those of a typed system, got {', '.join(changed)}")
    field_values = [state[key] for key in problem.names]
    parameter_values = {**problem.parameters, **changed}.values()
    rows = np.broadcast_arrays(*field_values, *parameter_values)
    return np.array(rows, dtype=np.float64).reshape(len(rows), -1), rows[0].shape


def _newton_move(rate: Array, jacobian: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Return each case's Newton move, and whether its rate and Jacobian were finite.

    If the reactions conserve some sum of the fields, the Jacobian is singular and many moves would zero the rate. The
    move is then taken in the Jacobian's range, so that it conserves that sum too.
    """
    usable = np.asarray(np.isfinite(jacobian).all(axis=(1, 2)) & np.isfinite(rate).all(axis=0))
    jacobian = np.where(usable[:, None, None], jacobian, 0.0)
    wanted = np.where(usable, -rate, 0.0).T[..., None]
    row_sizes = np.abs(jacobian).max(axis=2, keepdims=True)
    row_sizes[row_sizes == 0] = 1
    scaled = jacobian / row_sizes
    singular = np.abs(np.linalg.det(scaled)) <= SINGULAR * np.abs(scaled).max(axis=1).prod(axis=1)
    move = np.empty_like(wanted)
    move[~singular] = np.linalg.solve(jacobian[~singular], wanted[~singular])
    deficient = jacobian[singular]
    move[singular] = deficient @ np.linalg.pinv(deficient @ deficient, 1e-13) @ wanted[singular]
    return move[..., 0].T, usable


def _moved(model: UniformModel, cases: Array, move: Array, rate: Array) -> Array:
    """Return the cases after their moves. A move is shortened while it more than doubles the norm of the rates."""
    count = len(move)
    trial = cases.copy()
    squared_before = np.square(rate).sum(axis=0)
    worse = np.arange(squared_before.size)
    for retreats in range(RETREATS):
        trial[:count, worse] = cases[:count, worse] + move[:, worse] / RETREAT_FACTOR**retreats
        new_rate, _ = model.kinetics(trial[:, worse])
        acceptable = np.square(new_rate).sum(axis=0) <= 4 * squared_before[worse]  # false for NaN
        worse = worse[~acceptable]
        if not worse.size:
            break
    return trial
