"""Does `tune` finish wherever the paper's values do, what does it save, and what does it cost?

python -m benchmarks.tuned_runs [COUNT]
"""

import sys
import time
from collections.abc import Iterable

import numpy as np

import solver
from benchmarks.auto_robustness import PAPER_PRESETS, draw
from benchmarks.report import table
from solver.equations import EXAMPLES, PRESETS

SIZES = (16, 24, 32)
BLOCKS = 48  # four times as many as are sampled
RUNS = {  # n and t_end, with each preset's own h_t
    "allen-cahn": (128, 2.2),
    "cahn-hilliard": (128, 2.0),
    "variable-coefficient": (256, 0.5),
    "sixth-order": (128, 1.0),
    "flory-huggins": (64, 5.0),
    "gray-scott": (48, 150.0),
}


def work(blocks: Iterable[solver.Block]) -> int | None:
    """None if the run fails."""
    outcomes = [(block.work, block.converged) for block in blocks]
    return sum(work for work, _ in outcomes) if outcomes[-1][1] else None


def presets() -> None:
    rows = []
    for name, (n, t_end) in RUNS.items():
        problem, h_t = solver.preset(name, n=n), (PRESETS.get(name) or EXAMPLES[name]).h_t
        solver.tune(problem, h_t=h_t, t_end=h_t)  # compiles
        began = time.process_time()
        method = solver.tune(problem, h_t=h_t, t_end=t_end)
        tuned_at = time.process_time()
        paper = work(solver.evolve(problem, solver.PDHG(), h_t=h_t, t_end=t_end, warn=False))
        cost = (tuned_at - began) / (time.process_time() - tuned_at)
        tuned = work(solver.evolve(problem, method, h_t=h_t, t_end=t_end, warn=False))
        if paper is None or tuned is None:
            raise RuntimeError(f"{solver.PDHG() if paper is None else method} failed on {name}")
        blocks = round(t_end / h_t)
        rows.append(
            (name, n, blocks, f"{paper / blocks:.0f}", f"{tuned / blocks:.1f}", f"{paper / tuned:.1f}", f"{cost:.2f}")
        )
    table(("preset", "n", "blocks", "work a block, paper's values", "tuned", "ratio", "cost of tuning"), rows)


def outcome(seed: int) -> tuple[int | None, int | None, bool]:
    """The work at the paper's values, that at the tuned ones, and whether `tune` gave any."""
    setting = draw(seed, SIZES)
    problem = solver.preset(setting.name, n=setting.n, eps0=setting.eps0, boundary=setting.boundary)
    h_t, n_t, u0, t_end = setting.h_t, setting.n_t, setting.u0, BLOCKS * setting.n_t * setting.h_t
    paper = work(solver.evolve(problem, solver.PDHG(), h_t=h_t, n_t=n_t, t_end=t_end, u0=u0, warn=False))
    try:
        method = solver.tune(problem, h_t=h_t, n_t=n_t, t_end=t_end, u0=u0)
    except RuntimeError:
        return paper, None, False
    return paper, work(solver.evolve(problem, method, h_t=h_t, n_t=n_t, t_end=t_end, u0=u0, warn=False)), True


def settings(count: int) -> None:
    rows, faults = [], []
    for offset, name in enumerate(PAPER_PRESETS):
        outcomes = {seed: outcome(seed) for seed in range(offset, count, len(PAPER_PRESETS))}
        wrong = [
            seed for seed, (paper, tuned, given) in outcomes.items() if tuned is None and (given or paper is not None)
        ]
        counts = np.sum(
            [(1, paper is not None, tuned is not None, not given) for paper, tuned, given in outcomes.values()], 0
        )
        savings = [paper / tuned for paper, tuned, _ in outcomes.values() if paper and tuned] or [np.nan]
        rows.append((name, *counts, len(wrong), f"{np.median(savings):.1f}×", f"{min(savings):.1f}×"))
        faults += wrong
    columns = ("paper's values finish", "tuned finish", "refused", "wrong", "work saved, median", "least")
    table(("preset", "settings", *columns), rows)
    if faults:
        raise RuntimeError(f"tune gave parameters that fail, or refused a run that finishes, for seeds {faults}")


def main(count: int = 100) -> None:
    presets()
    settings(count)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
