"""How fast waves grow about a uniform state, in the continuum."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.analysis.uniform import Values, cases_of, coordinates_used, linearised_at, steady_state
from solver.checks import Array, BadArgument
from solver.equations.typed.problem import TypedProblem
from solver.equations.typed.text import entry_name, keyed
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem, check_problem

DIRECTIONS = np.pi * np.arange(36) / 36


def dispersion(problem: Problem, k: ArrayLike, *, state: Mapping[str, float] | None = None) -> Array:
    """The fastest growth rate of a wave exp(ik·x) about a uniform state, for each wavenumber in `k`.

    `state` has a value for each field, and need not be steady. By default it is the steady state nearest the initial
    fields' means. Walls play no part, and where direction matters the fastest one counts.
    """
    check_problem(problem)
    wavenumbers = checks.field("k", k, np.shape(k))
    if used := coordinates_used(problem):
        raise BadArgument("problem", f"depends on {' and '.join(used)}, so a uniform state does not stay uniform")
    if state is None and (state := steady_state(problem)) is None:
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
    """Complex rates, fastest growth first, with shape (*the values' shape, len(k), fields). NaN where undefined."""
    if isinstance(problem, GradientFlow):
        low, high = problem.potential.domain
        u = float(np.asarray(state["u"]))
        return -problem.about_uniform(u if low < u < high else np.nan, k**2)[1].astype(complex)[:, None]
    assert isinstance(problem, TypedProblem)
    slots, count = problem.system.slots, len(problem.names)
    inputs, shape = cases_of(problem, state, parameters)
    coefficients = linearised_at(problem, inputs)[count:]
    directed = any((a or b) and values.any() for ((_, a, b), _, _), values in zip(slots, coefficients, strict=True))
    fastest: Any = None
    with np.errstate(all="ignore"):
        for angle in DIRECTIONS[: None if directed and len(problem.grid.spans) > 1 else 1]:
            matrices = np.zeros((count, count, inputs.shape[1], k.size), complex if directed else float)
            for ((p, a, b), row, column), coefficient in zip(slots, coefficients, strict=True):
                if coefficient.any():
                    turn = (1j * np.cos(angle)) ** a * (1j * np.sin(angle)) ** b if a or b else 1.0
                    matrices[row, column] -= np.outer(coefficient, turn * k ** (2 * p + a + b))
            rates = _spectrum(matrices)
            fastest = (
                rates if fastest is None else np.where(rates[..., :1].real > fastest[..., :1].real, rates, fastest)
            )
    return np.reshape(fastest, (*shape, k.size, count))


def _spectrum(matrices: Any) -> Any:
    """Eigenvalues along a last axis, by falling real part. LAPACK would take ten times as long over two fields."""
    if len(matrices) == 1:
        return matrices[0, 0, ..., None].astype(complex)
    if len(matrices) == 2:
        (a, b), (c, d) = matrices
        mean, root = (a + d) / 2, np.emath.sqrt(((a - d) / 2) ** 2 + b * c + 0j)
        large = mean + np.where((np.conj(mean) * root).real < 0, -root, root)
        small = np.where(large == 0, 0, (a * d - b * c) / large)  # mean ∓ root would cancel
        swap = small.real > large.real
        return np.stack([np.where(swap, small, large), np.where(swap, large, small)], axis=-1)
    stacked = np.moveaxis(matrices, (0, 1), (-2, -1))
    finite = np.isfinite(stacked).all(axis=(-2, -1))
    rates = np.full(stacked.shape[:-1], np.nan, complex)
    rates[finite] = np.sort_complex(np.linalg.eigvals(stacked[finite]))[:, ::-1]
    return rates
