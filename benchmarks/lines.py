"""Stiff problems on a line: `solver.solve` beside `solve_ivp`'s BDF and LSODA, at equal error on the same grid.

SciPy gets our stencils in vectorised NumPy, with the fields interleaved so that the Jacobian is banded: BDF is given
its sparsity pattern, and LSODA its bandwidth. The error is the root mean square over ten times, as a share of the
solution's standard deviation. Each solver takes the loosest tolerance that meets it, on a ladder of half decades.
Setting up and compiling are not timed. `python -m benchmarks.lines 100` runs one size.
"""

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import diags_array

import solver
from benchmarks.report import alternately, table
from solver.checks import Array

SIZES = (100, 300, 1000)
ERROR = 1e-4
TOLERANCES = 10 ** -np.arange(2, 8.1, 0.5)
REFERENCE_TOLERANCE = 1e-9
ATOL_SHARE = 0.1  # SciPy's atol over its rtol; every field here has a size of about 1
LINE = [(0.0, 1.0)]


@dataclass(frozen=True)
class Case:
    title: str
    problem: solver.Problem
    t_end: float
    rate: Callable[[float, Array], Array]
    """The same right-hand side for SciPy, on the fields interleaved point by point."""

    @property
    def times(self) -> Array:
        return np.linspace(0, self.t_end, 11)[1:]


def two_layers(n: int) -> Case:
    joint = 0.5 + 0.5 / n  # at a cell's centre, where every rule for the coefficient on an edge agrees
    problem = solver.pde(
        {"u": f"div(where(x < {joint}, 1, 0.0002)*grad(u))"},
        initial={"u": 0},
        domain=LINE,
        n=n,
        boundary={"left": {"value": 1}},
    )
    conductance = np.where(np.arange(1, n) / n < joint, 1, 0.0002) * n**2
    flux = np.zeros(n + 1)

    def rate(_t: float, u: Array) -> Array:
        flux[1:-1] = conductance * (u[1:] - u[:-1])
        flux[0] = 2 * n**2 * (u[0] - 1)
        return flux[1:] - flux[:-1]

    return Case("two layers", problem, 100, rate)


def exchange(n: int) -> Case:
    """Example 4 of MATLAB's pdepe."""
    problem = solver.pde(
        {"u": "0.024*laplace(u) - F", "v": "0.17*laplace(v) + F"},
        define={"F": "exp(5.73*(u - v)) - exp(-11.46*(u - v))"},
        initial={"u": 1, "v": 0},
        domain=LINE,
        n=n,
        boundary={"u": {"right": {"value": 1}}, "v": {"left": {"value": 0}}},
    )
    diffusion = np.tile([0.024, 0.17], n) * n**2
    padded = np.empty(2 * n + 4)

    def rate(_t: float, y: Array) -> Array:
        padded[2:-2] = y
        padded[0], padded[1], padded[-2], padded[-1] = y[0], -y[1], 2 - y[-2], y[-1]
        out = diffusion * (padded[:-4] + padded[4:] - 2 * y)
        gap = y[0::2] - y[1::2]
        transfer = np.exp(5.73 * gap) - np.exp(-11.46 * gap)
        out[0::2] -= transfer
        out[1::2] += transfer
        return out

    return Case("exchange", problem, 2, rate)


def jumping_diffusivity(n: int) -> Case:
    problem = solver.pde(
        {"u": "div(where(u > 0.5, 1, 0.1)*grad(u))"}, initial={"u": "exp(-(x/0.3)^2)"}, domain=LINE, n=n
    )
    flux = np.zeros(n + 1)

    def rate(_t: float, u: Array) -> Array:
        flux[1:-1] = np.where(u[1:] + u[:-1] > 1, n**2, 0.1 * n**2) * (u[1:] - u[:-1])
        return flux[1:] - flux[:-1]

    return Case("jumping diffusivity", problem, 0.05, rate)


def porous_medium(n: int) -> Case:
    problem = solver.pde({"u": "laplace(u^2)"}, initial={"u": "max(1 - (x/0.3)^2, 0)"}, domain=LINE, n=n)
    flux = np.zeros(n + 1)

    def rate(_t: float, u: Array) -> Array:
        pressure = u * u
        flux[1:-1] = pressure[1:] - pressure[:-1]
        return n**2 * (flux[1:] - flux[:-1])

    return Case("porous medium", problem, 0.1, rate)


def brusselator(n: int) -> Case:
    """As in Hairer and Wanner's Solving Ordinary Differential Equations II."""
    problem = solver.pde(
        {"u": "0.02*laplace(u) + 1 + u^2*v - 4*u", "v": "0.02*laplace(v) + 3*u - u^2*v"},
        initial={"u": "1 + sin(2*pi*x)", "v": 3},
        domain=LINE,
        n=n,
        boundary={"u": {"value": 1}, "v": {"value": 3}},
    )
    padded = np.empty(2 * n + 4)

    def rate(_t: float, y: Array) -> Array:
        padded[2:-2] = y
        padded[0], padded[1], padded[-2], padded[-1] = 2 - y[0], 6 - y[1], 2 - y[-2], 6 - y[-1]
        out = 0.02 * n**2 * (padded[:-4] + padded[4:] - 2 * y)
        u, v = y[0::2], y[1::2]
        reaction = u * (u * v - 3)
        out[0::2] += 1 + reaction - u
        out[1::2] -= reaction
        return out

    return Case("Brusselator", problem, 10, rate)


CASES = (two_layers, exchange, jumping_diffusivity, porous_medium, brusselator)


def ours(case: Case, rtol: float) -> Array:
    return solver.solve(case.problem, case.t_end, t_eval=case.times, rtol=rtol).fields


def scipy(method: str, case: Case, rtol: float) -> Array:
    count, n = case.problem.shape
    structure: dict[str, Any] = {"lband": count, "uband": count}
    if method == "BDF":
        offsets = range(-count, count + 1)
        structure = {"jac_sparsity": diags_array([1.0] * len(offsets), offsets=offsets, shape=(count * n,) * 2)}
    start = case.problem.u0.T.ravel()
    span = (0, case.t_end)
    run = solve_ivp(case.rate, span, start, method, case.times, rtol=rtol, atol=ATOL_SHARE * rtol, **structure)
    assert run.success, run.message
    return run.y.reshape(n, count, -1).T


SOLVERS = {"rdviz": ours, "BDF": partial(scipy, "BDF"), "LSODA": partial(scipy, "LSODA")}


def error_of(fields: Array, reference: Array) -> float:
    """For the worst field."""
    errors = np.sqrt(np.mean((fields - reference) ** 2, axis=(0, 2))) / reference.std(axis=(0, 2))
    return float(errors.max())


def loosest_tolerance(solve: Callable[[float], Array], reference: Array) -> float:
    for rtol in TOLERANCES.tolist():
        if error_of(solve(rtol), reference) <= ERROR:
            return rtol
    raise RuntimeError(f"no tolerance gives an error of {ERROR:g}")


def processor_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def row_for(case: Case) -> list[str]:
    reference = scipy("LSODA", case, REFERENCE_TOLERANCE)
    timers = []
    for solve in SOLVERS.values():
        rtol = loosest_tolerance(partial(solve, case), reference)
        timers.append(partial(processor_seconds, partial(solve, case, rtol)))
    seconds = alternately(5, *timers)
    ratios = [f"{theirs / seconds[0]:.2f}" for theirs in seconds[1:]]
    return [case.title, str(case.problem.shape[-1]), *(f"{1000 * each:.1f}" for each in seconds), *ratios]


def main(sizes: Sequence[int] = SIZES) -> None:
    warnings.simplefilter("ignore")
    rows = [row_for(case(n)) for case in CASES for n in sizes]
    table(["problem", "n", *(f"{name}, ms" for name in SOLVERS), "times as fast as BDF", "as LSODA"], rows)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or SIZES)
