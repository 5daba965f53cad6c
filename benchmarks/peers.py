"""Cahn-Hilliard's seven discs to an RMS error of 1e-3: our methods beside py-pde, exponax and FiPy.

Each takes the fewest equal steps, from a ladder with rungs 25% apart, that meet the error. Compiling is timed apart.
py-pde and FiPy use the same five-point stencil as we do, so those three share one reference. exponax is spectral and
gets its own. FiPy has our scheme and is too slow for a search, so it runs once, with our number of steps.
"""

import math
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np

import solver
from benchmarks.report import seconds, table
from solver.checks import Array

CASES = ((128, 1.0), (256, 0.25))
ERROR = 1e-3
REFERENCE_STEP = 2e-5
FIPY_SECONDS = 400  # it is stopped once its first minute shows that it would take longer

Solve = Callable[[], Array]
Prepare = Callable[[int], Solve]
"""Given a number of steps, sets up and compiles, and returns the part to time."""


def ours(method: object, problem: solver.Problem, t_end: float, steps: int) -> Solve:
    def solve(end: float = t_end) -> Array:
        for block in solver.evolve(problem, method, h_t=t_end / steps, t_end=end):
            if not block.converged:
                return np.full_like(problem.u0, np.nan)
        return block.fields[-1]

    solve(8 * t_end / steps)
    return solve


def py_pde(name: str, options: dict[str, object], problem: solver.Problem, t_end: float, steps: int) -> Solve:
    import pde

    grid = pde.CartesianGrid([[0, problem.grid.length]] * 2, problem.n, periodic=True)
    field, equation = pde.ScalarField(grid, problem.u0), pde.CahnHilliardPDE(interface_width=problem.eps0**2)
    stepper = pde.solvers.base.SolverBase.from_name(name, equation, **options).make_stepper(field, t_end / steps)

    def solve(end: float = t_end) -> Array:
        state = field.copy()
        stepper(state, 0.0, end)
        return state.data

    solve(2 * t_end / steps)
    return solve


def exponax(order: int, problem: solver.Problem, t_end: float, steps: int) -> Solve:
    import jax

    jax.config.update("jax_enable_x64", True)
    import exponax as ex

    stepper = ex.stepper.reaction.CahnHilliard(
        2, problem.grid.length, problem.n, t_end / steps, diffusivity=1.0, gamma=problem.eps0**2, order=order
    )
    u0 = jax.numpy.asarray(problem.u0[None])
    compiled = jax.jit(ex.repeat(stepper, steps)).lower(u0).compile()
    return lambda: np.asarray(compiled(u0)[0])


def fipy(problem: solver.Problem, t_end: float, steps: int) -> Solve:
    """Backward Euler on the coupled pair (u, μ), swept until u moves by less than the error."""
    import fipy as fp

    mesh = fp.PeriodicGrid2D(nx=problem.n, ny=problem.n, dx=problem.grid.h, dy=problem.grid.h)
    u, mu = fp.CellVariable(mesh=mesh, value=problem.u0.ravel().copy(), hasOld=True), fp.CellVariable(mesh=mesh)
    potential = fp.ImplicitSourceTerm(3 * u**2 - 1, var=u) - 2 * u**3 - fp.DiffusionTerm(problem.eps0**2, var=u)
    pair = (fp.TransientTerm(var=u) == fp.DiffusionTerm(1.0, var=mu)) & (
        fp.ImplicitSourceTerm(1.0, var=mu) == potential
    )

    def solve() -> Array:
        began = time.perf_counter()
        for done in range(1, steps + 1):
            u.updateOld()
            for _ in range(20):
                last = u.value.copy()
                pair.sweep(dt=t_end / steps)
                if np.abs(u.value - last).max() < ERROR:
                    break
            if (spent := time.perf_counter() - began) > 60 and spent * steps / done > FIPY_SECONDS:
                raise TimeoutError(f"stopped after {done} of {steps} steps and {spent:.0f} s")
        return u.value.reshape(problem.u0.shape)

    return solve


def race(prepare: Prepare, truth: Array, steps: int, goal: float = ERROR) -> tuple[int, float, float, float]:
    """Steps, error, seconds and set-up seconds at the first rung from `steps` up that is accurate enough."""
    while True:
        began = time.perf_counter()
        solve = prepare(steps)
        ready = time.perf_counter()
        field = solve()
        elapsed = time.perf_counter() - ready
        if (error := float(np.sqrt(np.mean((field - truth) ** 2)))) <= goal:
            if elapsed < 5:
                elapsed = float(np.median([elapsed, seconds(solve), seconds(solve)]))
            return steps, error, elapsed, ready - began
        steps = math.ceil(1.25 * steps)


def best_of_py_pde(problem: solver.Problem, t_end: float, steps: int) -> tuple[str, Prepare]:
    """Ranks its solvers over 1500 steps at their stability limit. The implicit ones iterate, and share that limit."""
    options: dict[str, tuple[str, dict[str, object], float]] = {
        "Euler": ("euler", {"backend": "numba"}, 1),
        "adaptive Euler": ("euler", {"backend": "numba", "adaptive": True}, 1),
        "Runge-Kutta": ("runge-kutta", {"backend": "numba"}, 2 / 2.78),
        "Adams-Bashforth": ("adams-bashforth", {"backend": "numba"}, 2),
        "implicit": ("implicit", {"backend": "numba"}, 3),
        "Crank-Nicolson": ("crank-nicolson", {"backend": "numba"}, 2),
    }
    if find_spec("jax"):
        options["Euler on JAX"] = ("euler", {"backend": "jax"}, 1)
    times = {}
    for title, (name, more, factor) in options.items():
        try:
            times[title] = seconds(py_pde(name, more, problem, 1500 * t_end / steps, round(1500 * factor)))
        except (RuntimeError, ValueError) as error:
            print(f"py-pde's {title} did not work: {error}")
    print(f"py-pde's trial at {problem.n}², s: " + ", ".join(f"{title} {time:.2f}" for title, time in times.items()))
    name, more, factor = options[best := min(times, key=times.__getitem__)]
    return best, lambda count: py_pde(name, more, problem, t_end, round(count * factor))


def main() -> None:
    warnings.simplefilter("ignore")
    if missing := [name for name in ("pde", "exponax", "fipy") if not find_spec(name)]:
        print(f'Left out, as they are not installed: {", ".join(missing)}. They come with pip install ".[peers]".')
    if find_spec("jax"):
        import jax

        jax.config.update("jax_enable_x64", True)
    for n, t_end in CASES:
        problem = solver.preset("cahn-hilliard", n=n)
        truth = ours(solver.AutoPDHG(), problem, t_end, round(t_end / REFERENCE_STEP))()
        methods = {
            "AutoPDHG": solver.AutoPDHG(),
            "AutoPDHG, tol 1e-3": solver.AutoPDHG(tol=1e-3),
            "IMEX": solver.IMEX(),
        }
        results = {title: race(partial(ours, m, problem, t_end), truth, 16) for title, m in methods.items()}
        implicit_steps = results["AutoPDHG"][0]
        if "pde" not in missing:
            stable = math.ceil(t_end * problem.symbol(problem.grid.eigenvalues()).max() / 2 * 1.01)
            title, prepare = best_of_py_pde(problem, t_end, stable)
            results[f"py-pde, {title}"] = race(prepare, truth, stable)
        if "exponax" not in missing:
            spectral = exponax(2, problem, t_end, round(t_end / REFERENCE_STEP / 2))()
            orders = {order: race(partial(exponax, order, problem, t_end), spectral, 16) for order in (1, 2, 3, 4)}
            order = min(orders, key=lambda order: orders[order][2])
            results[f"exponax, order {order}"] = orders[order]
        if "fipy" not in missing:
            try:
                results["FiPy"] = race(partial(fipy, problem, t_end), truth, implicit_steps, math.inf)
            except TimeoutError as error:
                print(f"FiPy at {n}²: {error}")
        base = results["AutoPDHG"][2]
        rows = [
            [title, steps, f"{error:.1e}", f"{elapsed:.3g}", f"{elapsed / base:.3g}", f"{setup:.1f}"]
            for title, (steps, error, elapsed, setup) in results.items()
        ]
        table([f"{n}² to t = {t_end:g}", "steps", "RMS error", "s", "over AutoPDHG", "set-up, s"], rows)
