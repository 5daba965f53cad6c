"""`solver.solve` beside py-pde, SciPy and CVODE on one five-point stencil, at equal root-mean-square error in time.

Each solver climbs a ladder of settings until it meets the error, and the fastest of its variants counts. Setting up and
compiling are not timed. `total_error` counts the grid's error too.
`python -m benchmarks.peers 0 2` runs some of the cases.
"""

import itertools
import math
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

import solver
from benchmarks import rivals
from benchmarks.report import alternately, seconds, table
from benchmarks.rivals import Solve, StepSearch
from solver.checks import Array

QUICK = 2.0  # seconds, below which the winners are timed again, taking turns


class Point(NamedTuple):
    setting: str
    error: float
    seconds: float
    solve: Solve


@dataclass(frozen=True, eq=False)
class Case:
    title: str
    problem: solver.Problem
    t_end: float
    errors: dict[float, Sequence[str]]
    """The families that race to each."""
    peers: Sequence[Callable[[solver.Problem, float], list[StepSearch]]]
    points: dict[tuple[str, str, int], Point] = field(default_factory=dict)


def stiff_schnakenberg(n: int) -> Case:
    equations = {"u": "0.05*laplace(u) + 100*(a - u + u**2*v)", "v": "laplace(v) + 100*(b - u**2*v)"}
    problem = solver.pde(
        equations,
        parameters={"a": 0.1305, "b": 0.7695},
        initial={"u": "a + b + 0.001*exp(-100*((x - 1/3)^2 + (y - 1/2)^2))", "v": "b/(a + b)^2"},
        domain=[(0, 1)] * 2,
        n=n,
        boundary="neumann",
    )
    peer = partial(rivals.py_pde, equations=equations, stiffest=8 * n**2 + 1000)
    return Case(f"stiff Schnakenberg {n}², t = 2", problem, 2, {1e-3: ["py-pde"]}, [peer])


def gray_scott() -> Case:
    equations = {"u": "D_u*laplace(u) - u*v**2 + F*(1 - u)", "v": "D_v*laplace(v) + u*v**2 - (F + k)*v"}
    peers = [partial(rivals.py_pde, equations=equations, stiffest=8 * 2e-5 * 256**2 + 0.3)]
    problem = solver.preset("gray-scott", n=256)
    return Case("Gray-Scott 256², t = 2000", problem, 2000, {1e-3: ["py-pde"]}, peers)


def cahn_hilliard(t_end: float, errors: dict[float, Sequence[str]]) -> Case:
    peers = [rivals.scipy_bdf, rivals.cvode]
    return Case(f"Cahn-Hilliard 128², t = {t_end}", solver.preset("cahn-hilliard"), t_end, errors, peers)


IMPLICIT = ["SciPy BDF", "CVODE", "CVODE with our M"]
CASES = (
    partial(cahn_hilliard, 1, {1e-4: IMPLICIT}),
    partial(stiff_schnakenberg, 128),
    partial(stiff_schnakenberg, 256),
    gray_scott,
)


@cache
def reference(case: Case) -> Array:
    return solver.solve(case.problem, case.t_end, rtol=min(case.errors) / 1000).fields[-1]


def measured(case: Case, ladder: StepSearch, rung: int) -> Point:
    key = ladder.family, ladder.variant, rung
    if key not in case.points:
        setting, solve = ladder.prepare(rung)
        began = time.perf_counter()
        result = solve()
        elapsed = time.perf_counter() - began
        error = float(np.sqrt(np.mean((result - reference(case)) ** 2)))
        case.points[key] = Point(f"{ladder.variant}, {setting}", error, elapsed, solve)
        print(f"{ladder.family}, {ladder.variant}, {setting}: error {error:.1e} in {elapsed:.3g} s", file=sys.stderr)
    return case.points[key]


def fastest(case: Case, ladders: Sequence[StepSearch], error: float) -> Point:
    """A variant is dropped once it takes longer than another that is accurate enough."""
    best = Point("", math.nan, math.inf, np.empty)
    for bound, ladder in sorted(((ladder.least_seconds(), ladder) for ladder in ladders), key=lambda pair: pair[0]):
        for rung in itertools.count() if bound < best.seconds else ():
            if (point := measured(case, ladder, rung)).seconds > best.seconds:
                break
            if point.error <= error:
                best = point
                break
    return best


def rows_for(case: Case) -> list[list[str]]:
    ladders = [ladder for peer in (rivals.ours, *case.peers) for ladder in peer(case.problem, case.t_end)]
    rows = []
    for error, families in case.errors.items():
        for family in families:
            pair = [fastest(case, [one for one in ladders if one.family == name], error) for name in ("rdviz", family)]
            again = [partial(seconds, p.solve) if p.seconds < QUICK else partial(float, p.seconds) for p in pair]
            ours, theirs = alternately(7, *again)
            sides = [f"{time:.3g} s ({p.setting}: {p.error:.1e})" for p, time in zip(pair, (ours, theirs), strict=True)]
            rows.append([case.title, f"{error:.0e}", sides[0], family, sides[1], f"{theirs / ours:.3g}"])
    return rows


def main(chosen: Sequence[int] = range(len(CASES))) -> None:
    if missing := [name for name in ("pde", "jax", "sksundae") if not find_spec(name)]:
        sys.exit(f'This needs {", ".join(missing)}, which come with pip install ".[peers]".')
    import jax

    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore")
    rows = []
    for index in chosen:
        rows += rows_for(CASES[index]())
    table(["problem", "error", "rdviz", "peer", "its best", "times as fast"], rows)


if __name__ == "__main__":
    main([int(index) for index in sys.argv[1:]] or range(len(CASES)))
