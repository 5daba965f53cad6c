"""Does AutoPDHG converge wherever the paper's parameters do? A seeded sample of settings says.

python -m benchmarks.auto_robustness [COUNT]
"""

import sys
from dataclasses import dataclass, field

import numpy as np

import solver
from solver.checks import Array
from solver.equations import PRESETS

PAPER_PRESETS = ("allen-cahn", "cahn-hilliard", "variable-coefficient", "sixth-order")
SIZES = (16, 31, 48, 64, 75, 96, 128)
BLOCKS = 8


@dataclass(frozen=True)
class Setting:
    name: str
    n: int
    eps0: float
    boundary: str
    h_t: float
    n_t: int
    start: str
    u0: Array = field(repr=False)

    def run(self, method: solver.PDHG | solver.AutoPDHG, blocks: int = BLOCKS) -> list[solver.Block]:
        problem = solver.preset(self.name, n=self.n, eps0=self.eps0, boundary=self.boundary)
        t_end = blocks * self.n_t * self.h_t
        return list(solver.evolve(problem, method, h_t=self.h_t, n_t=self.n_t, t_end=t_end, u0=self.u0))


def draw(seed: int, sizes: tuple[int, ...] = SIZES) -> Setting:
    """ε₀ from half to four times the preset's, h_t from a thirtieth to five times, and one of four initial fields."""
    rng = np.random.default_rng(seed)
    name, n = PAPER_PRESETS[seed % 4], int(rng.choice(sizes))
    usual = PRESETS[name]
    problem = solver.preset(name, n=n)
    boundary = str(rng.choice(["periodic", "neumann", "dirichlet"][: 2 if problem.conserved else 3]))
    eps0, h_t = usual.eps0 * 2 ** rng.uniform(-1, 2), usual.h_t * 10 ** rng.uniform(-1.5, 0.7)
    patch = np.arange(n) * 8 // n
    fields = {
        "preset": problem.u0,
        "noisy": problem.u0 + 0.2 * rng.uniform(-1, 1, (n, n)),
        "noise": rng.uniform(0.05, 1) * rng.uniform(-1, 1, (n, n)),
        "patches": rng.choice([-1.0, 1.0], (8, 8))[np.ix_(patch, patch)],
    }
    start = str(rng.choice(list(fields)))
    return Setting(name, n, eps0, boundary, h_t, int(rng.choice([1, 1, 2, 3, 4, 5])), start, fields[start])


def solved(blocks: list[solver.Block]) -> int:
    return sum(block.converged for block in blocks)


def main(count: int = 400) -> None:
    print(
        "| preset | settings | paper's values converge | Auto converges | Auto fails sooner | Auto begins again "
        "| work saved, median | least |"
    )
    print("|---" * 8 + "|")
    for offset, name in enumerate(PAPER_PRESETS):
        rows, savings = [], []
        for seed in range(offset, count, 4):
            setting = draw(seed)
            paper, auto = setting.run(solver.PDHG()), setting.run(solver.AutoPDHG())
            again = any("began again" in note for block in auto for note in block.fallbacks)
            rows.append((1, paper[-1].converged, auto[-1].converged, solved(auto) < solved(paper), again))
            if paper[-1].converged and auto[-1].converged:
                savings.append(sum(block.work for block in paper) / sum(block.work for block in auto))
            if solved(auto) < solved(paper):
                print(f"seed {seed}: {setting}: {auto[-1].message}", file=sys.stderr)
        totals = " | ".join(map(str, np.sum(rows, axis=0)))
        print(f"| {name} | {totals} | {np.median(savings):.1f}× | {min(savings):.1f}× |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
