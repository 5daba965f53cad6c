"""The paper's long run: variable coefficient at 256² to t = 20, with h_t from 0.01 up to 0.08.

python -m benchmarks.adaptive_steps
"""

import time

import solver


def main() -> None:
    problem = solver.preset("variable-coefficient", n=256)
    print("| method | reached t | blocks | rejections | mean h_t | work | last energy | CPU seconds |")
    print("|---" * 8 + "|")
    for method in (solver.AutoPDHG(), solver.PDHG()):
        started, blocks, rejections, work = time.process_time(), 0, 0, 0
        for block in solver.evolve(problem, method, h_t=0.01, t_end=20.0, adaptive=True, h_max=0.08, warn=False):
            blocks += block.converged
            rejections += sum(note.startswith("Rejected") for note in block.fallbacks)
            work += block.work
        print(
            f"| {type(method).__name__} | {block.state.t:g} | {blocks} | {rejections} | {block.state.t / blocks:.4f} "
            f"| {work} | {block.energies[-1]:.4f} | {time.process_time() - started:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
