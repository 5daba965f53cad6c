"""A user's script with the Python that the release at d88e378 added. It prints its results as JSON.

results.json is what it printed under that release. Add nothing here that the release cannot run.
"""

import json
import tempfile
import warnings
from pathlib import Path

import numpy as np

import rdviz
import solver

PATTERNS = ("gray-scott", "schnakenberg", "brusselator", "fitzhugh-nagumo", "ginzburg-landau", "swift-hohenberg")
TIGHT = 1e-10  # any correct choice of steps gives the same six digits


def sample(fields):
    return np.ravel(fields)[:: np.size(fields) // 7].tolist()


def turing():
    return solver.pde(
        {"u": "laplace(u) + a - u + u^2*v", "v": "D*laplace(v) + 0.9 - u^2*v"},
        initial={"u": "1 + 0.1*cos(pi*x/8)*cos(pi*y/3)", "v": 0.9},
        parameters={"a": 0.1, "D": 20},
        domain=[(0, 16), (0, 6)],
        n=(24, 12),
        boundary={"x": "periodic"},
    )


def fixed_steps(problem, method, **options):
    blocks = list(solver.evolve(problem, method, warn=False, **options))
    assert all(block.converged for block in blocks)
    return {
        "iterations": [block.iterations for block in blocks],
        "sweeps": [block.sweeps for block in blocks],
        "orders": [block.order for block in blocks],
        "error": blocks[-1].error,
        "points": sample(blocks[-1].fields[-1]),
    }


def systems():
    problem = turing()
    faster = problem.with_parameters({"D": 40})
    droplet = solver.pde(
        {"c": "div((1 - c^2/2)*grad(mu))"},
        define={"mu": "c^3 - c - eps^2*laplace(c)"},
        initial={"c": "tanh((0.3 - hypot(x - 0.5, y))/eps)"},
        parameters={"eps": 0.15},
        boundary={"c": {"y-": {"derivative": "(1 - c^2)/(4*eps)"}}},
        energy="(c^2 - 1)^2/4 + eps^2*gradient_squared(c)/2",
        n=24,
    )
    noisy = solver.pde({"u": "laplace(u)"}, initial={"u": "1 + noise/10"}, domain=[(0, 1)], n=16, seed=4)
    limits = {"tol": 1e-8}
    return {
        "names": list(problem.names),
        "shape": list(problem.u0.shape),
        "coords": {axis: points[:2].tolist() for axis, points in problem.coords.items()},
        "parameters": dict(faster.parameters),
        "latex": "partial_t" in problem.latex,
        "noise": sample(noisy.u0),
        "pdhg": fixed_steps(problem, solver.PDHG(**limits), h_t=0.05, t_end=0.15),
        "bdf2": fixed_steps(faster, solver.PDHG(**limits), h_t=0.05, t_end=0.15, order=2),
        "imex": fixed_steps(problem, solver.IMEX(), h_t=0.05, t_end=0.15),
        "droplet": solver.solve(droplet, 1e-3, t_eval=[0, 1e-3], rtol=TIGHT).energies.tolist(),
        "growth": solver.dispersion(problem, [0.0, 0.5, 2.0], state={"u": 1.0, "v": 0.9}).tolist(),
        "growth at rest": solver.dispersion(faster, [0.5]).tolist(),
        "patterns": {name: list(solver.preset(name, n=16).names) for name in PATTERNS},
    }


def walls():
    problem = solver.pde(
        {"T": "div((1 + x)*grad(T)) - 0.5*d_dx(T) + sin(t)"},
        initial={"T": "x*(1 - x)"},
        domain=[(0, 1)],
        n=40,
        boundary={"left": {"value": "sin(t)/2"}, "right": {"derivative": "-1 - 2*T"}},
    )
    return sample(solver.solve(problem, 0.5, rtol=TIGHT).fields[-1])


def answers():
    problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
    run = solver.solve(problem, t_end=0.2, t_eval=[0.1, 0.2], rtol=TIGHT, atol=1e-14, u0=problem.u0 / 2)
    data = run.to_xarray()
    fixed = solver.solve(problem, 0.02, h_t=0.01, method=solver.PDHG())
    controlled = list(solver.evolve(problem, solver.PDHG(), t_end=0.05, rtol=1e-3, order=3, energies=False))
    assert run.steps > 0 and run.work > run.steps and run.warnings == ()
    return {
        "times": run.times.tolist(),
        "energies": run.energies.tolist(),
        "points": sample(run.fields[-1]),
        "labelled": [list(data.u.dims), list(data.energy.dims)],
        "fixed": [fixed.steps, fixed.work, len(fixed.times)],
        "controlled": [controlled[-1].state.t, max(block.order for block in controlled), controlled[-1].energies],
    }


def troubles():
    explosive = solver.pde({"u": "laplace(u) + u^2"}, initial={"u": 1}, domain=[(0, 1)], n=8)
    try:
        solver.solve(explosive, 2.0, rtol=1e-5)
    except solver.SolveError as error:
        stopped = [round(error.t, 2), bool(error.run.times[-1] == error.t)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        coarse = solver.solve(solver.preset("allen-cahn", n=16, eps0=0.01), 0.01, h_t=0.005)
    return {
        "stopped": stopped,
        "warned": [warning.category is solver.AccuracyWarning for warning in caught],
        "sentences": all(isinstance(sentence, str) for sentence in coarse.warnings),
    }


def tuning():
    problem = solver.preset("cahn-hilliard", n=32, eps0=0.2)
    tuned = solver.tune(problem, h_t=0.01, n_t=1, t_end=0.03)
    (cell,) = solver.sweep(turing(), solver.PDHG(), [{"tau_u": 0.4}], h_t=0.05, t=1.0)
    return {
        "tuned": [isinstance(tuned, solver.PDHG), tuned.tau_u, tuned.tau_p, tuned.omega, tuned.eps],
        "cell": [cell.status.solved, cell.iterations],
    }


def notebooks():
    with rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.3, t_end=0.02) as sim, tempfile.TemporaryDirectory() as to:
        sim.tau_u = 0.4
        sim.param.update(h_t=0.01, omega=0.8)
        sim.finish().save(Path(to, "run.nc"))
        saved = rdviz.open(Path(to, "run.nc"))
        state = [sim.t, not sim.failure, len(sim.warnings), sim.playing in (True, False)]
        parts = [hasattr(getattr(sim, name), "servable") for name in ("field", "residual", "energy", "controls")]
        energies = sim.to_xarray().energy.values.tolist()
    plots = [saved.plot(), saved.plot("u", time=[0, 0.02]), saved.plot("energy"), rdviz.plot(saved, "residual")]
    return {
        "state": state,
        "parts": parts,
        "energies": energies,
        "saved": [sample(saved.to_xarray().u[-1].values), saved.settings["tau_u"], len(saved.warnings)],
        "plots": [type(plot).__name__ for plot in plots],
    }


PARTS = (systems, walls, answers, troubles, tuning, notebooks)

if __name__ == "__main__":
    print(json.dumps({part.__name__: part() for part in PARTS}))
