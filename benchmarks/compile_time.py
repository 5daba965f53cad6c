"""What the very first use costs, apart from every other figure."""

import os
import subprocess
import sys
import tempfile

from benchmarks.report import table

FIRST_BLOCK = """
import time, solver
problem, began = solver.preset("cahn-hilliard", n=16), time.perf_counter()
next(solver.evolve(problem, solver.PDHG(), h_t=0.005, t_end=1))
print(f"{time.perf_counter() - began:.2f}")
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        times = [
            subprocess.check_output([sys.executable, "-Wignore", "-c", FIRST_BLOCK], env=environment, text=True)
            for _ in range(2)
        ]
    table(["compiling the kernels, s", "loading them from the cache, s"], [[time.strip() for time in times]])
