"""Poisson-Nernst-Planck between two plates, beside FiPy at equal error. Times are CPU time.

The error is that of the worst field at t = 5, as a share of its standard deviation. Each solver takes its fastest
setting that meets it, from a ladder of grids and of steps. Setting up is timed on both sides, and compiling is not.
FiPy gets one coupled LU solve a step, arranged to be of second order in time, in steps that grow, which suit it best.
"""

import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

import solver
from benchmarks.report import alternately, table
from solver.checks import Array

LENGTH = 10.0
T_END = 5.0
TEXT = f"""
p_t = (p_x + p φ_x)_x; m_t = (m_x - m φ_x)_x; φ_xx = m - p
p(0) = 1; m(0) = 1; φ(0, t) = -1; φ({LENGTH}, t) = 1; 0 < x < {LENGTH}
"""
GRIDS = {1e-3: (192, 384), 1e-4: (576, 1152)}  # for each error; both solvers have the same finite volumes
RTOLS = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)
STEPS = (16, 24, 32, 48, 64, 96, 128)

Run = Callable[[int, Any], Array]


def ours(n: int, rtol: float) -> Array:
    return np.asarray(solver.solve(solver.pde(TEXT, n=n), T_END, t_eval=[T_END], rtol=rtol).fields[-1])


def with_fipy(n: int, steps: int) -> Array:
    """Half a step of backward Euler, continued in a straight line, with the mobilities extrapolated to its middle."""
    import fipy

    mesh = fipy.Grid1D(nx=n, dx=LENGTH / n)
    # FiPy makes a source of one sign explicit. In the total p + m and the charge p − m, Poisson's has only the other.
    total, charge, phi, mid_total, mid_charge = (fipy.CellVariable(mesh=mesh, value=0.0) for _ in range(5))
    total.value = 2.0
    phi.constrain(-1.0, mesh.facesLeft)
    phi.constrain(1.0, mesh.facesRight)

    def transport(field: Any, mobility: Any) -> Any:
        drift = fipy.DiffusionTerm(mobility.faceValue * mesh.interiorFaces, var=phi)
        return fipy.TransientTerm(var=field) == fipy.DiffusionTerm(var=field) + drift

    poisson = fipy.ImplicitSourceTerm(1.0, var=charge) + fipy.DiffusionTerm(var=phi) == 0
    coupled = transport(total, mid_charge) & transport(charge, mid_total) & poisson
    lu = fipy.LinearLUSolver(tolerance=1e-8)
    slopes = np.zeros((2, n))
    for dt in np.diff(T_END * np.linspace(0, 1, steps + 1) ** 2):
        before = np.array([total.value, charge.value])
        mid_total.value, mid_charge.value = before + slopes * dt / 2
        coupled.solve(dt=dt / 2, solver=lu)
        slopes = (np.array([total.value, charge.value]) - before) / (dt / 2)
        total.value, charge.value = before + slopes * dt
    (fipy.DiffusionTerm() + charge == 0).solve(phi, solver=lu)
    return np.array([(total.value + charge.value) / 2, (total.value - charge.value) / 2, phi.value])


def centres(n: int) -> Array:
    return (np.arange(n) + 0.5) * LENGTH / n


def cpu_seconds(run: Run, n: int, stepping: float) -> float:
    began = time.process_time()
    run(n, stepping)
    return time.process_time() - began


def fastest(run: Run, ladder: Iterable[float], exact: CubicSpline, error: float) -> tuple[float, str]:
    """The least time that meets the error, and the settings that gave it."""
    found = []
    for n in GRIDS[error]:
        right = exact(centres(n))
        for stepping in ladder:
            if (np.sqrt(np.mean((run(n, stepping) - right) ** 2, axis=1)) <= error * right.std(axis=1)).all():
                (seconds,) = alternately(3, partial(cpu_seconds, run, n, stepping))
                found.append((seconds, f"{n}, {stepping:g}"))
                break
    return min(found, default=(np.inf, "none"))


def main() -> None:
    exact = CubicSpline(centres(8192), ours(8192, 1e-8), axis=1)
    rows = []
    for error in GRIDS:
        seconds, settings = fastest(ours, RTOLS, exact, error)
        theirs, their_settings = fastest(with_fipy, STEPS, exact, error)
        times = [f"{seconds:.3f} ({settings})", f"{theirs:.3f} ({their_settings})"]
        rows.append([f"{error:g}", *times, f"{theirs / seconds:.1f}"])
    table(("error", "ours, s (n, rtol)", "FiPy, s (n, steps)", "over ours"), rows)


if __name__ == "__main__":
    main()
