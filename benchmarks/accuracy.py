"""What error control delivers: the final error against rtol, and the sweeps that it takes."""

import numpy as np

import solver
from benchmarks.report import table

STRETCHES = {"allen-cahn": 1.0, "cahn-hilliard": 1.0, "variable-coefficient": 0.3, "sixth-order": 1.0}
RTOLS = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)


def error_of(run: object, truth: np.ndarray) -> float:
    return float(np.sqrt(np.mean((run.fields[-1] - truth) ** 2)))


def main() -> None:
    rows = []
    for name, t_end in STRETCHES.items():
        problem = solver.preset(name)
        truth = solver.solve(problem, t_end, rtol=1e-10).fields[-1]
        rows.append([name, t_end, *(f"{error_of(solver.solve(problem, t_end, rtol=r), truth) / r:.2g}" for r in RTOLS)])
    table(["error over rtol", "to t", *(f"{rtol:.0e}" for rtol in RTOLS)], rows)

    problem, rows = solver.preset("cahn-hilliard"), []
    for t_end, rtol in ((1, 1e-3), (1, 1e-6), (20, 1e-3)):
        truth = solver.solve(problem, t_end, rtol=rtol / 1000).fields[-1]
        runs = [solver.solve(problem, t_end, rtol=rtol, method=m) for m in (None, solver.AutoPDHG(), solver.PDHG())]
        rows.append([t_end, f"{rtol:.0e}", runs[0].steps, *(f"{r.work} ({error_of(r, truth):.0e})" for r in runs)])
    table(["to t", "rtol", "steps", "sweeps (error): solve", "AutoPDHG", "PDHG"], rows)
