"""Each solver as a ladder: rung 0 is its loosest setting, and each rung above is more accurate and takes longer."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import solver
from benchmarks.report import seconds
from solver.checks import Array
from solver.stepping.errors import Estimator

Solve = Callable[[], Array]


@dataclass(frozen=True)
class StepSearch:
    family: str
    variant: str
    prepare: Callable[[int], tuple[str, Solve]]
    """Sets up and compiles a rung. Gives its setting in words, and the part to time."""
    least_seconds: Callable[[], float] = float
    """A quick lower bound on rung 0, for those too slow to try in vain."""


def _steps(fewest: float, rung: int) -> int:
    return math.ceil(fewest * 1.25**rung)


def ours(problem: solver.Problem, t_end: float) -> list[StepSearch]:
    def prepare(rung: int) -> tuple[str, Solve]:
        rtol = 10 ** (-1 - rung / 4)
        solver.solve(problem, t_end / 1000, rtol=0.1)
        return f"rtol {rtol:.1e}", lambda: solver.solve(problem, t_end, t_eval=[t_end], rtol=rtol).fields[-1]

    return [StepSearch("rdviz", "solve", prepare)]


def py_pde(problem: solver.Problem, t_end: float, equations: dict[str, str], stiffest: float) -> list[StepSearch]:
    """From each scheme's limit of stability. Its implicit ones iterate, and are slower at about the same limit."""
    import pde

    spans = problem.grid.spans
    grid = pde.CartesianGrid([[s.low, s.high] for s in spans], [s.n for s in spans], periodic=spans[0].periodic)
    first = pde.FieldCollection([pde.ScalarField(grid, u.T) for u in problem.u0.reshape(-1, *problem.grid.shape)])
    equation = pde.PDE(equations, consts=dict(problem.parameters))

    def stepping(name: str, options: dict[str, object], dt: float, end: float) -> Solve:
        more = dict(options)
        tolerance = more.pop("tolerance", None)
        scheme = pde.solvers.base.SolverBase.from_name(name, equation, **more)
        if tolerance:
            scheme.tolerance = tolerance
        stepper = scheme.make_stepper(first, dt)

        def solve(end: float = end) -> Array:
            state = first.copy()
            try:
                stepper(state, 0.0, end)
            except RuntimeError:  # it overflowed
                return np.full(problem.shape, np.nan)
            return state.data.transpose(0, 2, 1).reshape(problem.shape)

        solve(2 * dt)
        return solve

    def ladder(title: str, name: str, limit: float, **options: object) -> StepSearch:
        fewest = 1.01 * t_end * stiffest / limit

        def prepare(rung: int) -> tuple[str, Solve]:
            if options.get("adaptive"):
                tolerance = 10 ** (-2 - rung / 2)
                return f"tolerance {tolerance:.0e}", stepping(
                    name, {**options, "tolerance": tolerance}, t_end / fewest, t_end
                )
            steps = _steps(fewest, rung)
            return f"{steps} steps", stepping(name, options, t_end / steps, t_end)

        def least_seconds() -> float:
            return 0.8 * seconds(stepping(name, options, t_end / fewest, 500 * t_end / fewest)) * fewest / 500

        return StepSearch("py-pde", title, prepare, least_seconds)

    return [
        ladder("Euler", "euler", 2, backend="numba"),
        ladder("Euler on JAX", "euler", 2, backend="jax"),
        ladder("Adams-Bashforth", "adams-bashforth", 1, backend="numba"),
        ladder("Runge-Kutta", "runge-kutta", 2.78, backend="numba"),
        ladder("adaptive Euler", "euler", 4, backend="numba", adaptive=True),
        ladder("adaptive Runge-Kutta", "runge-kutta", 3, backend="numba", adaptive=True),
    ]


def _rate(problem: solver.Problem) -> Callable[[float, Array], Array]:
    """Our compiled stencils, so that only the solvers differ."""
    estimator = Estimator(problem)
    return lambda t, u: estimator.rate(u, t)


def scipy_bdf(problem: solver.Problem, t_end: float) -> list[StepSearch]:
    """For Cahn-Hilliard, with its exact sparse Jacobian."""
    from scipy import sparse
    from scipy.integrate import solve_ivp

    n, rate = problem.n, _rate(problem)
    second = sparse.diags([1.0, 1, -2, 1, 1], [1 - n, -1, 0, 1, n - 1], (n, n)) / problem.grid.h**2
    laplace = sparse.kronsum(second, second).tocsc()
    stiff = problem.eps0**2 * laplace @ laplace

    def jacobian(_t: float, u: Array) -> object:
        return (laplace @ sparse.diags(3 * u**2 - 1) - stiff).tocsc()

    def prepare(rung: int) -> tuple[str, Solve]:
        tol = 10 ** (-2.5 - rung / 4)
        run = partial(solve_ivp, rate, (0, t_end), problem.u0.ravel(), "BDF", [t_end], jac=jacobian, rtol=tol, atol=tol)
        return f"rtol {tol:.1e}", lambda: run().y.reshape(n, n)

    return [StepSearch("SciPy BDF", "sparse Jacobian", prepare)]


def cvode(problem: solver.Problem, t_end: float) -> list[StepSearch]:
    """For Cahn-Hilliard. It has no preconditioner of its own for this, so it is also tried with the paper's M."""
    from scipy import fft
    from sksundae.cvode import CVODE, CVODEPrecond

    n, rate = problem.n, _rate(problem)
    symbol = problem.symbol(problem.grid.eigenvalues())[:, : n // 2 + 1]

    def rhs(t: float, u: Array, out: Array) -> None:
        out[:] = rate(t, u)

    def invert(_t: float, _u: Array, _f: Array, r: Array, z: Array, gamma: float, _delta: float, _side: int) -> None:
        z[:] = fft.irfft2(fft.rfft2(r.reshape(n, n)) / (1 + gamma * symbol)).ravel()

    def prepare(options: dict[str, object], rung: int) -> tuple[str, Solve]:
        tol = 10 ** (-2 - rung / 4)

        def solve() -> Array:
            integrator = CVODE(rhs, rtol=tol, atol=tol, max_num_steps=10**6, **options)
            result = integrator.solve(np.array([0, t_end / 2, t_end]), problem.u0.flatten())
            return result.y[-1].reshape(n, n) if result.success else np.full((n, n), np.nan)

        return f"rtol {tol:.1e}", solve

    kinds = {"GMRES": {"linsolver": "gmres"}, "BiCGStab": {"linsolver": "bicgstab", "krylov_dim": 50}}
    kinds["GMRES(20)"] = kinds["GMRES"] | {"krylov_dim": 20}
    with_m = {"precond": CVODEPrecond(None, invert)}
    return [
        StepSearch(family, title, partial(prepare, options | more))
        for family, more in (("CVODE", {}), ("CVODE with our M", with_m))
        for title, options in kinds.items()
    ]
