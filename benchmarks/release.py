"""The paper's iteration and the start of the page, over those of release 0.1.0, which is taken from git."""

import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from subprocess import PIPE

import numpy as np

from benchmarks.harness import ROOT, chromium
from benchmarks.report import PAPER_STEPS, alternately, table
from benchmarks.start import start

RELEASE = "d88e378"
ROUNDS = 41
# Through the public interface alone: one block that cannot converge, timed between two of its iterations.
TIMER = """
import sys, time, solver
problem, count = solver.preset(sys.argv[1], n=int(sys.argv[2])), max(2**20 // int(sys.argv[2]) ** 2, 8)
method = solver.PDHG(tau_u=1e-3, tau_p=1e-3, max_iter=count + 2)
for _ in sys.stdin:
    clock = []
    next(solver.evolve(problem, method, h_t=1e-4, t_end=1, observer=lambda _: clock.append(time.perf_counter())))
    print((clock[count + 1] - clock[1]) / count)
"""


@contextmanager
def iteration_timer(tree: Path, name: str, n: int) -> Iterator[Callable[[], float]]:
    command = [sys.executable, "-uc", TIMER, name, str(n)]
    with subprocess.Popen(command, cwd=tree, stdin=PIPE, stdout=PIPE, text=True) as process:

        def timer() -> float:
            print(file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield timer


def iteration_ratio(old: Path, name: str, n: int) -> str:
    with iteration_timer(ROOT, name, n) as now, iteration_timer(old, name, n) as then:
        return f"{np.median([now() / then() for _ in range(ROUNDS)]):.2f}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        old, archive = Path(folder), subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=BytesIO(archive)) as files:
            files.extractall(old, filter="data")
        sizes = (128, 256, 512)
        rows = [[name, *(iteration_ratio(old, name, n) for n in sizes)] for name in PAPER_STEPS]
        table(["an iteration, over the release's", *(f"{n}²" for n in sizes)], rows)
        with chromium() as browser:
            starts = [partial(start, browser, "app.py", "app", tree) for tree in (ROOT, old)]
            alternately(1, *starts)  # caches the kernels
            now, then = alternately(7, *starts)
        table(["to a moving field, s", "the release", "ratio"], [[f"{x:.2f}" for x in (now, then, now / then)]])
