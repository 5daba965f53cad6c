"""Each preconditioner on a layered square, whose diffusivity differs by a factor of 10,000, at the page's accuracy.

python -m benchmarks.layers
"""

import time

import numpy as np

import solver
from benchmarks.report import table

N = 128
RTOL = 3e-3
PATIENCE = 10.0  # seconds of CPU time, after which a run is stopped
METHODS = {
    "Auto": solver.AutoPDHG(),
    "Auto, factored": solver.AutoPDHG(preconditioner="factored"),
    "Auto, transform": solver.AutoPDHG(preconditioner="transform"),
    "Anderson fixed point": solver.FixedPoint(anderson=5),
}


def layered_square(n: int) -> solver.Problem:
    equation = "div((1e-4 + (abs(x - 0.5) > 0.1)*(abs(y - 0.5) > 0.05))*grad(u))"
    return solver.pde({"u": equation}, initial={"u": 0}, domain=[(0, 1), (0, 1)], n=n, boundary={"x-": {"value": 1}})


def row(problem: solver.Problem, method: solver.AutoPDHG | solver.FixedPoint, reference: np.ndarray) -> list[str]:
    """The steps, the sweeps a step, the seconds and the error of one run to t = 1."""
    began = time.process_time()
    work = []
    for block in solver.evolve(problem, method, t_end=1, rtol=RTOL, warn=False):
        work.append(block.work)
        seconds = time.process_time() - began
        if seconds > PATIENCE:
            break
    error = np.sqrt(np.mean((block.state.u - reference) ** 2)) / reference.std()
    outcome = f"{error:.1e}" if block.state.t == 1 else f"stopped at t = {block.state.t:.2g}"
    return [str(len(work)), f"{np.mean(work):.1f}", f"{seconds:.2f}", outcome]


def main() -> None:
    problem = layered_square(N)
    reference = solver.solve(problem, 1, rtol=1e-6).fields[-1]
    for method in METHODS.values():  # so that loading kernels is not timed
        next(solver.evolve(layered_square(16), method, t_end=1, rtol=RTOL, warn=False))
    rows = [[name, *row(problem, method, reference)] for name, method in METHODS.items()]
    table(("method", "steps", "sweeps a step", "seconds", "error"), rows)


if __name__ == "__main__":
    main()
