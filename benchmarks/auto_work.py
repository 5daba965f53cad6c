"""The work of AutoPDHG against PDHG at the paper's values, over 40 blocks from each initial field.

python -m benchmarks.auto_work
"""

import solver

BLOCKS = 40
CASES = (
    ("allen-cahn", 128, 0.005),
    ("allen-cahn", 256, 0.005),
    ("cahn-hilliard", 128, 0.005),
    ("cahn-hilliard", 128, 0.01),
    ("cahn-hilliard", 256, 0.01),
    ("cahn-hilliard", 128, 0.05),
    ("variable-coefficient", 256, 0.002),
    ("variable-coefficient", 256, 0.005),
    ("sixth-order", 128, 0.005),
    ("sixth-order", 256, 0.005),
)


def work(problem: solver.Problem, method: solver.PDHG | solver.AutoPDHG, h_t: float) -> int:
    total = 0
    for block in solver.evolve(problem, method, h_t=h_t, t_end=BLOCKS * h_t):
        if not block.converged:
            raise RuntimeError(f"{method} failed on {problem.name}: {block.message}")
        total += block.work
    return total


def main() -> None:
    print("| preset | n | h_t | work a block, paper's values | Auto | ratio |")
    print("|---" * 6 + "|")
    for name, n, h_t in CASES:
        problem = solver.preset(name, n=n)
        paper, auto = work(problem, solver.PDHG(), h_t), work(problem, solver.AutoPDHG(), h_t)
        print(f"| {name} | {n} | {h_t} | {paper / BLOCKS:.0f} | {auto / BLOCKS:.1f} | {paper / auto:.1f} |", flush=True)


if __name__ == "__main__":
    main()
