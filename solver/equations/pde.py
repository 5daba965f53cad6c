"""Any system of up to six fields, u_t = f(u, its derivatives, x, y, t), typed as text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import BadArgument
from solver.equations.typed.boundary import read_boundary
from solver.equations.typed.problem import TypedProblem
from solver.equations.typed.text import Entry, SystemText, entry_name, keyed, text_of
from solver.model.grid import MAX_N, Grid, Span

MAX_FIELDS, MAX_DEFINITIONS, MAX_PARAMETERS = 6, 24, 48
MIN_POINTS, MAX_LINE = 4, 16384
LONGEST = 1e12


def pde(
    equations: Mapping[str, str | float],
    *,
    initial: Mapping[str, str | ArrayLike] | None = None,
    parameters: Mapping[str, float] | None = None,
    define: Mapping[str, str | float] | None = None,
    domain: Sequence[Sequence[float]] | Sequence[float] = ((0, 1), (0, 1)),
    n: int | Sequence[int] = 128,
    boundary: str | Mapping[str, Any] = "neumann",
    energy: str | None = None,
    seed: int = 0,
) -> TypedProblem:
    """The system in which each field of `equations` changes at the rate typed for it.

    Text may use the fields, x, y, t, `parameters`, the names in `define`, and laplace(e), div(c*grad(e)), d_dx(e),
    d_dy(e) and gradient_squared(e). `domain` and `n` give x first; one interval makes a line. `boundary` is "periodic",
    "neumann", or a dictionary by axis or side of those, {"value": …} or {"derivative": …}; or a dictionary of all that
    by field or defined name. Walls that are not named let nothing through. `energy` is a density to integrate.
    """
    rates, definitions = _entries("equations", equations, MAX_FIELDS), _entries("define", define, MAX_DEFINITIONS)
    if not rates:
        raise BadArgument("equations", "must give the rate of at least one field, as in {'u': 'laplace(u)'}")
    values = keyed("parameters", parameters, MAX_PARAMETERS)
    intervals = _intervals(domain)
    axes, fields = "xy"[: len(intervals)], [entry.key for entry in rates]
    periodic, walls = read_boundary(boundary, axes, fields, [entry.key for entry in definitions])
    density = None if energy is None else text_of("energy", energy)
    spans = zip(axes, intervals, _counts(n, len(axes)), strict=True)
    return TypedProblem.of(
        SystemText(rates, definitions, tuple(values), axes, periodic, walls, density),
        Grid(tuple(Span(low, high, count, axis in periodic) for axis, (low, high), count in spans)),
        values,
        keyed("initial", initial),
        checks.integer("seed", seed, 0),
    )


def _entries(argument: str, given: object, most: int) -> tuple[Entry, ...]:
    named = [(entry_name(argument, key), key, text) for key, text in keyed(argument, given, most).items()]
    return tuple(Entry(name, key, text_of(name, text)) for name, key, text in named)


def _intervals(domain: Any) -> list[tuple[float, float]]:
    try:
        ends = np.atleast_2d(np.asarray(domain).astype(float, casting="same_kind"))
    except (TypeError, ValueError):
        ends = np.empty(0)
    if ends.shape not in ((1, 2), (2, 2)):
        raise BadArgument("domain", f"must be one interval or two, as in [(0, 2), (-1, 1)], got {domain!r}")
    for axis, (low, high) in zip("xy", ends.tolist(), strict=False):
        size = max(abs(low), abs(high))
        if not (size <= LONGEST and high - low >= max(1 / LONGEST, 1e-9 * size)):
            limits = f"within ±{LONGEST:g}, and at least {1 / LONGEST:g} and a billionth of their size apart"
            raise BadArgument("domain", f"needs the ends of {axis} in rising order, {limits}; got {low:g} and {high:g}")
    return [(low, high) for low, high in ends.tolist()]


def _counts(n: Any, axes: int) -> list[int]:
    counts = list(n) if isinstance(n, Sequence | np.ndarray) and np.ndim(n) else [n] * axes
    if len(counts) != axes:
        raise BadArgument("n", f"must be an integer, or one for each interval of the domain ({axes}), got {n!r}")
    return [checks.integer("n", count, MIN_POINTS, MAX_LINE if axes == 1 else MAX_N) for count in counts]
