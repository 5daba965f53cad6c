"""One PDHG iteration, against its own bare transform pair and against plain NumPy."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from subprocess import PIPE

import numpy as np

import solver
from benchmarks.plain import PlainPDHG
from benchmarks.report import PAPER_STEPS, seconds, table
from solver.implicit.system import BlockSystem
from solver.kernels.transforms import Transform

H_T = 1e-4  # short enough that no size diverges; an iteration's cost does not depend on it
ROUNDS = 41


def repeats(points: int) -> range:
    return range(max(2**19 // points, 4))


def iteration_timer(problem: solver.Problem, n_t: int = 1) -> Callable[[], float]:
    system, method = BlockSystem(problem, problem.u0, H_T, n_t), solver.PDHG()
    q, count = np.empty_like(system.preconditioner.modes), repeats(system.u.size)

    def timer() -> float:
        system.begin(problem.u0, H_T)
        q.fill(0)
        system.evaluate()
        method.iterate(system, q)  # brings its arrays back into the cache, as they are in a real solve
        elapsed = seconds(lambda: [method.iterate(system, q) for _ in count])
        if not np.isfinite(method.iterate(system, q)):
            raise RuntimeError(f"{problem.name} diverged, so its timing means nothing")
        return elapsed / len(count)

    return timer


def floor_timer(problem: solver.Problem, columns: bool = True) -> Callable[[], float]:
    """The bare two-dimensional pair, or without `columns` the half of it that an iteration really runs."""
    transform, block = Transform(problem.planes, 1), problem.u0[None].copy()
    count = repeats(block.size)

    def pair() -> None:
        transform.forward_rows(block)
        if columns:
            transform.forward_columns()
            transform.inverse_columns()
        transform.inverse_rows(block)

    def timer() -> float:
        pair()
        return seconds(lambda: [pair() for _ in count]) / len(count)

    return timer


def plain_timer(name: str, n: int) -> Callable[[], float]:
    plain, count = PlainPDHG(name, n, H_T), repeats(n * n)

    def timer() -> float:
        plain.begin(plain.u0)
        plain.iterate()
        return seconds(lambda: [plain.iterate() for _ in count]) / len(count)

    return timer


@contextmanager
def script_timer(name: str, n: int) -> Iterator[Callable[[], float]]:
    """Plain NumPy in a process of its own, where its temporaries cost page faults, as they do in a user's script.

    In this process, larger arrays freed earlier have taught the allocator to keep its memory, which spares it those.
    """
    code = (
        f"import sys, {__name__} as this; timer = this.plain_timer({name!r}, {n})\nfor _ in sys.stdin: print(timer())"
    )
    with subprocess.Popen([sys.executable, "-uc", code], stdin=PIPE, stdout=PIPE, text=True) as script:

        def timer() -> float:
            print(file=script.stdin, flush=True)
            return float(script.stdout.readline())

        yield timer


def main() -> None:
    rows = []
    for name in PAPER_STEPS:
        for n in (128, 256, 512):
            problem = solver.preset(name, n=n)
            with script_timer(name, n) as scripted:
                floors = floor_timer(problem), floor_timer(problem, columns=False)
                timers = (iteration_timer(problem), *floors, scripted, plain_timer(name, n))
                times = np.array([[timer() for timer in timers] for _ in range(ROUNDS)])
            # Ratios within each round, since the machine's speed may drift between rounds.
            floor, half, script, plain = np.median(times[:, 1:] / times[:, :1], axis=0)
            ours = (f"{value:.2f}" for value in (1e3 * np.median(times[:, 0]), 1 / floor, 1 / half))
            rows.append([name, n, *ours, f"{script:.1f}", f"{plain:.1f}"])
    titles = ["over the 2-D transform pair", "over the rows' pair", "NumPy over ours", "without its page faults"]
    table(["preset", "n", "ms", *titles], rows)
