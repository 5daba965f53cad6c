"""`solve(refine=True)`, which knows nothing, beside our best settings on the rows of `benchmarks.total_error`.

    python -m benchmarks.refinement [ROW ...]

It starts from the stencil at n = 128, and its time includes posing the problem on each grid that it tries. The best
settings are given their problem ready made.
"""

import sys
import time
import warnings
from collections.abc import Sequence

import numpy as np

import solver
from benchmarks.report import table
from benchmarks.total_error import ROWS, SECONDS_OF_TURNS, TURNS, Row


def measured(row: Row) -> list[str]:
    case = row.case
    variation = np.sqrt(case.reference.reshape(len(case.finest.names), -1).var(axis=1).mean())
    rtol = row.error / variation  # the rows' errors are absolute
    given = case.pose(n=128, space="stencil")
    _, by_hand = case.prepare(row.best[0])
    best, refining = [], []
    while len(best) < TURNS and sum(refining[1:]) < SECONDS_OF_TURNS:  # the first turn may compile
        began = time.process_time()
        by_hand()
        between = time.process_time()
        run = solver.solve(given, case.t_end, t_eval=[case.t_end], rtol=rtol, refine=True)
        best.append(between - began)
        refining.append(time.process_time() - between)
    chosen = f"{run.problem.space}, n = {max(run.problem.grid.shape)}"
    error = case.error(run.problem, run.fields[-1])
    figures = [f"{error:.1e}", f"{min(refining):.3g}", f"{min(refining) / min(best):.1f}"]
    return [case.title, f"{row.error:.0e}", chosen, *figures]


def main(arguments: Sequence[str] = ()) -> None:
    warnings.simplefilter("ignore")
    rows = [ROWS[int(argument)] for argument in arguments] or ROWS
    table(["problem", "asked", "it chose", "error", "seconds", "over our best"], [measured(row) for row in rows])


if __name__ == "__main__":
    main(sys.argv[1:])
