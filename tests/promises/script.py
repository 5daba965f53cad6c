"""A user's script that uses all the Python that 0.1.0 documents. It prints its results as JSON.

data/results.json is what it printed under 0.1.0. Add nothing here that 0.1.0 cannot run.
"""

import json
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import solver

PAPER = {"allen-cahn": 0.005, "cahn-hilliard": 0.005, "variable-coefficient": 0.005, "sixth-order": 0.002}
OTHERS = ("flory-huggins", "fisher-kpp", "pfhub-1a", "pfhub-1b")


def outcome(blocks):
    blocks = list(blocks)
    last = blocks[-1]
    assert all(block.status is solver.Status("converged") for block in blocks)
    assert isinstance(last, solver.Block) and isinstance(last.state, solver.State)
    assert last.converged and isinstance(last.message, str) and len(last.residuals) == last.iterations + 1
    return {
        "iterations": [block.iterations for block in blocks],
        "times": last.times.tolist(),
        "h_t": last.h_t,
        "energies": last.energies.tolist(),
        "points": last.fields[-1, ::9, 7].tolist(),
        "shape": list(last.fields.shape),
    }


def paper():
    found = {}
    for name, h_t in PAPER.items():
        problem = solver.preset(name, n=32, eps0=0.2)
        blocks = list(solver.evolve(problem, solver.PDHG(), h_t=h_t, t_end=3 * h_t))
        found[name] = outcome(blocks) | {"work": [block.work for block in blocks]}
    return found


def problems():
    found = {}
    choices = [(name, {}) for name in OTHERS]
    choices += [("allen-cahn", {"boundary": walls}) for walls in ("periodic", "neumann", "dirichlet")]
    for name, walls in choices:
        problem = solver.preset(name, n=32, **walls)
        assert isinstance(problem, solver.Problem)
        found[" ".join([name, *walls.values()])] = {
            "energy": problem.energy(problem.u0),
            "phases": list(problem.phases),
            "points": problem.grid.points[:2].tolist(),
            "mean": problem.u0.mean(),
        }
    return found


def methods():
    problem = solver.preset("allen-cahn", n=32, eps0=0.2)
    limits = {"tol": 1e-7, "max_iter": 3000}
    choices = {
        "pdhg": solver.PDHG(tau_u=0.4, tau_p=0.9, omega=0.8, eps=0.2, start="previous", **limits),
        "pdhg from imex": solver.PDHG(start="imex"),
        "pdhg extrapolated": solver.PDHG(start="extrapolate"),
        "auto": solver.AutoPDHG(**limits),
        "newton": solver.Newton(**limits),
        "fixed point": solver.FixedPoint(anderson=0, **limits),
        "anderson": solver.FixedPoint(anderson=3),
        "sor": solver.NonlinearSOR(**limits),
        "imex": solver.IMEX(**limits),
        "splitting A": solver.ConvexSplitting("A", **limits),
        "splitting B": solver.ConvexSplitting("B"),
    }
    return {name: outcome(solver.evolve(problem, method, h_t=0.005, t_end=0.015)) for name, method in choices.items()}


def runs():
    problem = solver.preset("cahn-hilliard", n=32, eps0=0.2)
    tilted = solver.custom(
        potential="(u^2 - 1)^2/4 - u/10",
        sigma="1 + sin(x)^2",
        u0="cos(x) cos(y)/2 + noise/10",
        a="eps0^2",
        b="1",
        conserved=False,
        length=6.283185307179586,
        boundary="dirichlet",
        wall_value=-0.5,
        seed=3,
        n=32,
        eps0=0.3,
    )
    adaptive = {"adaptive": True, "easy_work": 10_000, "h_max": 0.0115}
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "start.csv"), problem.u0.T / 2, delimiter=",")
        start = solver.read_field(Path(folder, "start.csv"), problem.phases)
    first = next(solver.evolve(problem, solver.PDHG(), h_t=0.01, t_end=1.0))
    return {
        "custom": outcome(solver.evolve(tilted, solver.PDHG(), h_t=0.05, t_end=0.12)),
        "long block": outcome(solver.evolve(problem, solver.PDHG(), h_t=0.002, t_end=0.008, n_t=4)),
        "adaptive": outcome(solver.evolve(problem, solver.PDHG(), h_t=0.01, t_end=0.04, **adaptive)),
        "own field": outcome(solver.evolve(problem, solver.PDHG(), h_t=0.01, t_end=0.01, u0=start)),
        "resumed": outcome(solver.evolve(problem, solver.PDHG(), h_t=0.005, t_end=0.02, resume=first.state)),
        "parameters": {name: first.parameters[name] for name in ("tau_u", "tau_p", "omega", "eps")},
        "fallbacks": list(first.fallbacks),
    }


def endings():
    problem, seen = solver.preset("cahn-hilliard", n=32, eps0=0.2), []

    def impatient(residuals):
        seen.append(len(residuals))
        if len(residuals) > 10:
            raise solver.Cancelled

    cancelled = list(solver.evolve(problem, solver.PDHG(), h_t=0.01, t_end=1.0, observer=impatient))
    failing = (solver.PDHG(tau_u=5.0), solver.PDHG(max_iter=3))
    failed = [block for method in failing for block in solver.evolve(problem, method, h_t=0.01, t_end=1.0)]
    try:
        solver.PDHG(tau_u=-1)
    except ValueError as error:
        named = "tau_u" in str(error)
    return {
        "cancelled": [len(cancelled), seen[-1]],
        "failed": [[str(block.status), block.converged, block.state.t] for block in failed],
        "a bad argument is named": named,
    }


def tuning():
    problem = solver.preset("cahn-hilliard", n=32, eps0=0.2)
    cells = [{"tau_u": 0.3, "tau_p": 0.9}, {"omega": 0.5, "eps": 0.2}, {"h_t": 0.002, "n_t": 2}]
    with ThreadPoolExecutor(1) as executor:
        results = list(solver.sweep(problem, solver.PDHG(), cells, h_t=0.01, executor=executor))
    assert all(cell.seconds >= 0 and cell.residual < 1e-6 and 0 < cell.rate < 1 for cell in results)
    return {
        "rates": [solver.predict_rate(problem, solver.PDHG(tau_u=tau), problem.u0, h_t=0.01) for tau in (0.5, 5.0)],
        "cells": [
            [cell.index, dict(cell.values), cell.status.solved, cell.iterations, cell.work]
            for cell in sorted(results, key=lambda cell: cell.index)
        ],
    }


PARTS = (paper, problems, methods, runs, endings, tuning)

if __name__ == "__main__":
    print(json.dumps({part.__name__: part() for part in PARTS}))
