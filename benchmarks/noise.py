"""Noisy Allen-Cahn beside py-pde's Euler-Maruyama, with the same grid and the same step. Compiling is not timed.

py-pde's scheme is explicit, so the step is just inside its limit of stability. At that step it overstates the
variance of the shortest waves, and an implicit scheme understates it. The last row has a step that py-pde cannot take.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np

import solver
from benchmarks.report import alternately, table
from solver.checks import Array

SIGMA = 0.1
LENGTH = 32
STEPS = 200


def ours(n: int, h_t: float, t_end: float, method: solver.IMEX | None) -> Callable[[], Array]:
    problem = solver.pde(f"u_t = Δu + u - u^3 + {SIGMA} white_noise; u(0) = 1; 0 < x, y < {LENGTH}; periodic", n=n)
    return lambda: solver.solve(problem, t_end, h_t=h_t, t_eval=[t_end], method=method).fields[-1]


def theirs(n: int, h_t: float, t_end: float) -> Callable[[], Array]:
    import pde

    first = pde.ScalarField(pde.CartesianGrid([[0, LENGTH]] * 2, n, periodic=True), 1.0)
    equation = pde.PDE({"u": "laplace(u) + u - u**3"}, noise=SIGMA**2)
    stepper = pde.solvers.base.SolverBase.from_name("euler", equation, backend="numba").make_stepper(first, h_t)

    def solve() -> Array:
        state = first.copy()
        stepper(state, 0.0, t_end)
        return state.data

    return solve


def exact_variance(n: int) -> float:
    """That of the stencil's equation near u = 1, at rest and with no time steps."""
    along_axis = (2 * n / LENGTH * np.sin(np.pi * np.arange(n) / n)) ** 2
    return float((SIGMA**2 / (2 * (2 + along_axis + along_axis[:, None]))).sum() / LENGTH**2)


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def main() -> None:
    if not find_spec("pde"):
        sys.exit('This needs py-pde, which comes with pip install ".[peers]".')
    rows = []
    for n in (128, 256):
        h_t = 0.2 * (LENGTH / n) ** 2
        t_end = STEPS * h_t
        solvers = {
            "py-pde": theirs(n, h_t, t_end),
            "IMEX": ours(n, h_t, t_end, solver.IMEX()),
            "default method": ours(n, h_t, t_end, None),
            "IMEX, step × 10": ours(n, 10 * h_t, t_end, solver.IMEX()),
        }
        variances = [solve().var() / exact_variance(n) for solve in solvers.values()]
        times = alternately(3, *(partial(cpu_seconds, solve) for solve in solvers.values()))
        for name, variance, taken in zip(solvers, variances, times, strict=True):
            rows.append([f"{n}²", name, f"{variance:.2f}", f"{taken:.3g} s", f"{times[0] / taken:.2f}"])
    table(["grid", "solver", "variance over exact", "time", "times as fast"], rows)


if __name__ == "__main__":
    main()
