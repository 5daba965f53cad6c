"""The dispersion relation: how fast small waves grow about a uniform state, in the continuum."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.analysis.uniform import Values, cases_of, steady_state
from solver.checks import Array, BadArgument
from solver.equations.typed.text import entry_name, keyed
from solver.model.problem import Problem, check_problem


def dispersion(problem: Problem, k: ArrayLike, *, state: Mapping[str, float] | None = None) -> Array:
    """Compute the fastest growth rate of a wave exp(ik·x) about a uniform state.

    The rates are those of the equation itself, so the grid and the walls play no part. Where the direction of the wave
    matters, the fastest of 36 counts. Constrained fields follow the wave at once.

    Parameters
    ----------
    problem : Problem
        A preset or a system. Its equation must not depend on x, y or t.
    k : array_like
        The wavenumbers, in radians per unit length.
    state : mapping of str to float, default None
        A value for each field. The state need not be steady. By default it is the steady state that Newton's method
        finds from the means of the initial fields.

    Returns
    -------
    ndarray
        The largest real part of the rates at each wavenumber, per unit time, with the shape of `k`. Waves grow where it
        is positive.

    Raises
    ------
    ValueError
        If the equation depends on x, y or t, if no `state` is given and none is found, if `state` does not name exactly
        the problem's fields, or if the equation has no finite derivative there.

    Examples
    --------
    Turing's instability: only a band of wavenumbers grows.

    >>> import solver
    >>> equations = {"u": "laplace(u) + 0.1 - u + u^2*v", "v": "20*laplace(v) + 0.9 - u^2*v"}
    >>> spots = solver.pde(equations, initial={"u": 1, "v": 0.9}, n=16)
    >>> (solver.dispersion(spots, [0.0, 0.5, 2.0]) > 0).tolist()
    [False, True, False]
    """
    check_problem(problem)
    wavenumbers = checks.field("k", k, np.shape(k))
    used = problem.uniform_model.coordinates_used
    if used:
        raise BadArgument("problem", f"depends on {' and '.join(used)}, so a uniform state does not stay uniform")
    if state is None:
        state = steady_state(problem)
    if state is None:
        raise BadArgument("state", "is needed: no uniform steady state was found near the initial fields")
    given = keyed("state", state)
    if given.keys() != set(problem.names):
        raise BadArgument("state", f"must have a value for each of {', '.join(problem.names)}, and no others")
    values = {key: checks.number(entry_name("state", key), value, -np.inf) for key, value in given.items()}
    growth = eigenvalues(problem, wavenumbers.reshape(-1), values)[..., 0].real
    if not np.isfinite(growth).all():
        raise BadArgument("state", "is where the equation has no finite derivative, or k is too large")
    return np.asarray(growth).reshape(wavenumbers.shape)


def eigenvalues(problem: Problem, k: Array, state: Values, parameters: Values | None = None) -> Any:
    """The complex growth rates of each wavenumber, fastest first, or NaN where they are undefined.

    The values in `state` and `parameters` may be arrays, which broadcast to some shape. The result has that shape
    followed by len(k) and the number of fields that evolve.
    """
    cases, shape = cases_of(problem, state, parameters)
    fastest: Any = None
    with np.errstate(all="ignore"):
        for matrices in problem.uniform_model.wave_matrices(cases, k):  # once for each direction of the wave
            rates = _sorted_eigenvalues(matrices)
            if fastest is None:
                fastest = rates
            else:
                is_faster = rates[..., :1].real > fastest[..., :1].real
                fastest = np.where(is_faster, rates, fastest)
    return np.reshape(fastest, (*shape, k.size, fastest.shape[-1]))


def _sorted_eigenvalues(matrices: Any) -> Any:
    """For matrices over the first two axes, the eigenvalues along a new last axis, by falling real part."""
    if len(matrices) == 1:
        return matrices[0, 0, ..., None].astype(complex)
    if len(matrices) == 2:  # by the quadratic formula, since LAPACK would take ten times as long
        (a, b), (c, d) = matrices
        mean = (a + d) / 2
        root = np.emath.sqrt(((a - d) / 2) ** 2 + b * c + 0j)
        large = mean + np.where((np.conj(mean) * root).real < 0, -root, root)
        small = np.where(large == 0, 0, (a * d - b * c) / large)  # from the determinant, as mean ∓ root would cancel
        swap = small.real > large.real
        return np.stack([np.where(swap, small, large), np.where(swap, large, small)], axis=-1)
    stacked = np.moveaxis(matrices, (0, 1), (-2, -1))
    finite = np.isfinite(stacked).all(axis=(-2, -1))
    rates = np.full(stacked.shape[:-1], np.nan, complex)
    rates[finite] = np.sort_complex(np.linalg.eigvals(stacked[finite]))[:, ::-1]
    return rates
