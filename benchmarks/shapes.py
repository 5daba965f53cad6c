"""Regions: a pattern in a disc beside its box, diffusion beside scikit-fem and FiPy at equal error, and memory.

`python -m benchmarks.shapes pattern` runs one part; the others are `rivals` and `memory`. Times are CPU time.

Beside those, the error is the root mean square at probe points, as a share of the solution's standard deviation
there. Each solver takes the fastest of a ladder of grids and of steps that meets it. Meshing, assembling and factoring
are timed on both sides, and compiling is not. scikit-fem gets Crank-Nicolson steps with one factorisation, and a mesh
that fits the shape: curved, for quadratic elements in the disc. FiPy gets the same steps, and only the maze, since
it needs Gmsh for a disc.
"""

import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.sparse.linalg import splu
from scipy.special import j0, j1, jn_zeros

import solver
from benchmarks.report import alternately, table
from solver.checks import Array

GRAY_SCOTT = """
u_t = 2e-5 Δu - u v^2 + 0.037 (1 - u)
v_t = 1e-5 Δv + u v^2 - 0.097 v
u(0) = 1 - 0.5 (sin(14x + 3sin(9y)) sin(13y + 2sin(8x)) > 0.6)
v(0) = 0.3 (sin(14x + 3sin(9y)) sin(13y + 2sin(8x)) > 0.6)
x in [0, 1], y in [0, 1]
"""
IN_A_DISC = GRAY_SCOTT + "inside hypot(x - 0.5, y - 0.5) < 0.5"
ERROR = 1e-3
STEPS = (4, 8, 16, 32, 64)
TOLERANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4)
WALLS = ((2, 3, 0, 12), (5, 6, 4, 16), (8, 9, 0, 6), (8, 14, 8, 9), (11, 12, 3, 8), (11, 16, 12, 13))
"""The maze's walls, as the least and greatest x and then y, in sixteenths of the unit square."""

Probe = Callable[[], Array]
"""Reads a finished solution at the probe points. It is not timed."""


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def pattern() -> None:
    rows = []
    for title, method in (("`solve`", None), ("Auto", solver.AutoPDHG())):
        problems = [solver.pde(text, n=256) for text in (GRAY_SCOTT, IN_A_DISC)]
        for problem in problems:
            solver.solve(problem, t_end=1, rtol=1e-3, method=method)
        runs = [partial(solver.solve, problem, t_end=300, rtol=1e-3, method=method) for problem in problems]
        box, disc = alternately(3, *(partial(cpu_seconds, run) for run in runs))
        rows.append([title, f"{box:.2f}", f"{disc:.2f}", f"{disc / box:.2f}"])
    table(["Gray-Scott, 256², to t = 300 at rtol = 1e-3", "box, s", "disc, s", "ratio"], rows)


@dataclass(frozen=True)
class Case:
    title: str
    options: dict[str, Any]
    """For `solver.pde`."""
    t_end: float
    sizes: tuple[int, ...]
    probes: Array
    mesh: Callable[[int, int], Any]
    """Makes a mesh from a level of refinement and the elements' degree."""
    start: Callable[[Array, Array], Array]
    is_held: Callable[[Array], Any]
    exact: Array | None = None


def disc_case() -> Case:
    """A disc at 1 whose edge is held at 0."""
    import skfem

    angles = 2.39996 * np.arange(400)
    radii = 0.9 * np.sqrt((np.arange(400) + 0.5) / 400)
    k = jn_zeros(0, 30)[:, None]
    exact = (2 / (k * j1(k)) * j0(k * radii) * np.exp(-0.05 * k**2)).sum(axis=0)
    return Case(
        "disc",
        {"domain": [(-1, 1)] * 2, "region": "x^2 + y^2 < 1", "initial": {"u": 1}, "boundary": {"value": 0}},
        0.05,
        (24, 32, 48, 64, 96, 128, 192),
        radii * np.array([np.cos(angles), np.sin(angles)]),
        lambda level, degree: (skfem.MeshTri if degree == 1 else skfem.MeshTri2).init_circle(level + 2),
        lambda x, y: 1 + 0 * x,
        lambda points: np.ones(points.shape[1:], bool),
        exact,
    )


def is_open(x: Array, y: Array) -> Any:
    return ~np.any([(a < 16 * x) & (16 * x < b) & (c < 16 * y) & (16 * y < d) for a, b, c, d in WALLS], axis=0)


def maze_case() -> Case:
    """Heat that spreads through a maze with closed walls, from the side x = 0, which is held at 0."""
    import skfem

    def mesh(level: int, _degree: int) -> Any:
        whole = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 16 * 2**level + 1)] * 2)
        return whole.restrict(whole.elements_satisfying(lambda points: is_open(*points)))

    region = " and ".join(f"not ({a} < 16*x < {b} and {c} < 16*y < {d})" for a, b, c, d in WALLS)
    centres = np.reshape(np.meshgrid(*[(np.arange(16) + 0.5) / 16] * 2), (2, -1))
    return Case(
        "maze",
        {"region": region, "initial": {"u": "x"}, "boundary": {"left": {"value": 0}}},
        0.5,
        (32, 48, 64, 96, 128, 192, 256, 384),
        centres[:, is_open(*centres)],
        mesh,
        lambda x, y: x,
        lambda points: points[0] == 0,
    )


def ours(case: Case, n: int, rtol: float) -> Probe:
    problem = solver.pde({"u": "laplace(u)"}, n=n, **case.options)
    u = solver.solve(problem, t_end=case.t_end, t_eval=[case.t_end], rtol=rtol).fields[0, 0]
    return lambda: RegularGridInterpolator((problem.coords["y"], problem.coords["x"]), u)(case.probes[::-1].T)


def finite_elements(case: Case, degree: int, level: int, steps: int) -> Probe:
    import skfem
    from skfem.models.poisson import laplace, mass

    mesh = case.mesh(level, degree)
    element = skfem.ElementTriP1() if degree == 1 else skfem.ElementTriP2()
    basis = skfem.Basis(mesh, element)
    free = basis.complement_dofs(basis.get_dofs(mesh.facets_satisfying(case.is_held, boundaries_only=True)))
    whole_mass = mass.assemble(basis)
    m, k = whole_mass[free][:, free], laplace.assemble(basis)[free][:, free] * (case.t_end / steps / 2)
    factors = splu((m + k).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    u = factors.solve((whole_mass @ case.start(*basis.doflocs))[free])
    for _ in range(3):  # the first two steps are four of backward Euler, which damp a rough start
        u = factors.solve(m @ u)
    explicit = m - k
    for _ in range(steps - 2):
        u = factors.solve(explicit @ u)
    values = np.zeros(basis.N)
    values[free] = u
    # scikit-fem probes only straight triangles. Those that are curved lie beyond the probes.
    return lambda: skfem.Basis(skfem.MeshTri(mesh.p[:, : mesh.nvertices], mesh.t), element).probes(case.probes) @ values


def fipy_maze(case: Case, n: int, steps: int) -> Probe:
    import fipy

    mesh = fipy.Grid2D(nx=n, ny=n, dx=1 / n, dy=1 / n)
    x, y = mesh.cellCenters.value
    u = fipy.CellVariable(mesh=mesh, value=case.start(x, y))
    u.constrain(0.0, mesh.facesLeft)
    closed_in_walls = fipy.CellVariable(mesh=mesh, value=is_open(x, y) * 1.0).harmonicFaceValue
    euler = fipy.TransientTerm() == fipy.DiffusionTerm(closed_in_walls)
    lu = fipy.LinearLUSolver(tolerance=1e-8)
    for step in range(steps + 2):
        before = u.value.copy()
        euler.solve(u, dt=case.t_end / steps / 2, solver=lu)
        if step >= 4:  # half a step of backward Euler, continued in a straight line, is a step of Crank-Nicolson
            u.value = 2 * u.value - before
    return lambda: RegularGridInterpolator((x[:n], x[:n]), u.value.reshape(n, n))(case.probes[::-1].T)


def fastest(
    run: Callable[[Any, Any], Probe], grids: Iterable[int], steppings: tuple[Any, ...], exact: Array
) -> tuple[float, str]:
    """The least time that meets ERROR, on the first grid that can or on the next, and the settings that gave it."""

    def error(grid: int, stepping: Any) -> float:
        return float(np.sqrt(np.mean((run(grid, stepping)() - exact) ** 2)) / exact.std())

    found = []
    for grid in grids:
        # Long steps may meet it where short ones do not, since their error can offset the grid's.
        stepping = next((each for each in steppings if error(grid, each) <= ERROR), None)
        if stepping is not None:
            timer = partial(cpu_seconds, partial(run, grid, stepping))
            seconds = timer()
            if seconds < 2:
                (seconds,) = alternately(3, timer)
            found.append((seconds, f"{grid}, {stepping:g}"))
        if len(found) == 2 or (found and found[0][0] > 0.3):
            break
    return min(found, default=(np.inf, "none"))


def rivals() -> None:
    logging.getLogger("skfem").setLevel(logging.ERROR)
    rows = []
    for case in (disc_case(), maze_case()):
        exact = case.exact
        if exact is None:  # the corners make the error fall as h^(4/3), which the two finest meshes extrapolate away
            coarse, fine = (finite_elements(case, 2, level, 256)() for level in (2, 3))
            exact = fine + (fine - coarse) / (2 ** (4 / 3) - 1)
        seconds, settings = fastest(partial(ours, case), case.sizes, TOLERANCES, exact)
        n = int(settings.split(",")[0])
        row = [case.title, f"{seconds:.3f} ({settings})"]
        for degree in (1, 2):
            theirs, settings = fastest(partial(finite_elements, case, degree), range(6 - degree), STEPS, exact)
            row += [f"{theirs:.3f} ({settings})", f"{theirs / seconds:.2f}"]
        if case.exact is None:  # FiPy's finite volumes are ours here, so it needs the same grid
            theirs, settings = fastest(partial(fipy_maze, case), [n], STEPS[1:3], exact)
            row += [f"{theirs:.3f} ({settings})", f"{theirs / seconds:.2f}"]
        rows.append(row + [""] * (8 - len(row)))
    columns = ["ours, s (n, rtol)", "linear elements, s (level, steps)", "over ours", "quadratic", "over ours"]
    table([f"error {ERROR:g}", *columns, "FiPy, s (n, steps)", "over ours"], rows)


def memory() -> None:
    """Each size runs in a process of its own, since tracemalloc does not see SuperLU's factors."""
    import subprocess

    rows = []
    for n in (256, 512, 1024):
        command = [sys.executable, "-c", f"from benchmarks.shapes import print_growth; print_growth({n})"]
        grown = int(subprocess.run(command, capture_output=True, check=True, text=True).stdout)
        rows.append([f"{n}²", f"{grown / 1e6:.0f}", f"{grown / (n * n * np.log2(n)):.0f}"])
    table(["Gray-Scott in a disc, to t = 10", "peak memory added, MB", "bytes over n² log₂ n"], rows)


def print_growth(n: int) -> None:
    """Print how far a run raises the resident memory, as sampled after each sweep."""
    import psutil

    process = psutil.Process()
    smooth = "u(0) = 1 - 0.5 sin(14x)^2\nv(0) = 0.3 (sin(14x) sin(13y))^2"  # a start with jumps takes memory to average
    text = "\n".join([line for line in IN_A_DISC.splitlines() if "(0)" not in line] + [smooth])
    for size in (32, n):
        resident = [process.memory_info().rss]

        def sample(_residuals: object, resident: list[int] = resident) -> None:
            resident.append(process.memory_info().rss)

        problem = solver.pde(text, n=size)
        for _ in solver.evolve(problem, solver.FixedPoint(anderson=5), t_end=10, rtol=1e-2, observer=sample):
            pass
    print(max(resident) - resident[0])


def main(names: Iterable[str] = ()) -> None:
    parts = {part.__name__: part for part in (pattern, rivals, memory)}
    with warnings.catch_warnings(action="ignore", category=solver.AccuracyWarning):
        for name in names or parts:
            parts[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
