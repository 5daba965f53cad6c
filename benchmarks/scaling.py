"""How an iteration's cost and a run's memory grow with the grid and the block."""

import tracemalloc

import solver
from benchmarks.iteration import H_T, iteration_timer
from benchmarks.report import PAPER_STEPS, alternately, table

SHAPES = [(128, 1), (256, 1), (512, 1), (1024, 1), (128, 10), (256, 10), (512, 10), (1024, 10)]


def fields_a_level(name: str, method: solver.PDHG | solver.AutoPDHG, n_t: int) -> float:
    """Peak memory over twelve blocks, the caller's current block included."""
    problem = solver.preset(name, n=256)
    for traced in (False, True):  # the first pass loads the kernels
        if traced:
            tracemalloc.start()
        for block in solver.evolve(problem, method, h_t=H_T, n_t=n_t, t_end=(12 if traced else 3) * n_t * H_T):
            assert block.converged
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / problem.u0.nbytes / n_t


def main() -> None:
    rows = []
    for name in PAPER_STEPS:
        times = alternately(7, *(iteration_timer(solver.preset(name, n=n), n_t) for n, n_t in SHAPES))
        costs = [1e9 * time / (n * n * n_t) for time, (n, n_t) in zip(times, SHAPES, strict=True)]
        rows.append([name, *(f"{cost:.1f}" for cost in costs), f"{max(costs) / costs[0]:.2f}"])
    table(["ns a point", *(f"{n}² × {n_t}" for n, n_t in SHAPES), "worst over first"], rows)
    cases = [(method, n_t) for method in (solver.PDHG(), solver.AutoPDHG()) for n_t in (1, 10)]
    table(
        ["fields a time level", *(f"{type(method).__name__}, N_t = {n_t}" for method, n_t in cases)],
        [[name, *(f"{fields_a_level(name, *case):.1f}" for case in cases)] for name in PAPER_STEPS],
    )
