"""PFHub's benchmark 1a to t = 10,000 by error control: what each decade of time costs."""

import time

import psutil

import solver
from benchmarks.report import table
from solver.methods.fastest import Fastest
from solver.stepping.solve import RTOL

ENDS = (1, 10, 100, 1000, 10_000)


def main() -> None:
    problem, state, rows = solver.preset("pfhub-1a"), None, []
    solver.solve(problem, 1e-3)  # loads the kernels
    for t_end in ENDS:
        began, steps, sweeps = time.perf_counter(), 0, 0
        for block in solver.evolve(problem, Fastest(), t_end=t_end, rtol=RTOL, resume=state, energies=False):
            assert block.converged, block.message
            steps, sweeps, state = steps + 1, sweeps + block.work, block.state
        elapsed, memory = time.perf_counter() - began, psutil.Process().memory_info().rss / 1e6
        rows.append([t_end, steps, sweeps, f"{elapsed:.2f}", f"{memory:.0f}", f"{problem.energy(state.u):.2f}"])
    table([f"{problem.n}², to t", "steps", "sweeps", "seconds", "process's memory, MB", "energy"], rows)
