import argparse
import os
import platform
import subprocess
import sys
from importlib.metadata import version

NAMES = (
    *("compile_time", "iteration", "scaling", "auto_speed"),
    *("total_error", "refinement", "peers", "long_run", "release"),
    *("page", "gallery", "start", "classroom"),
    *("accuracy", "auto_work", "layers", "auto_robustness", "tuned_runs"),
    *("lines", "shapes", "noise", "ions", "adaptive_steps", "custom_cost", "typed_cost", "run_memory"),
)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Run benchmarks, by default all of them.")
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
names = parser.parse_args().names or NAMES
if unknown := set(names) - set(NAMES):
    parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")

libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba", "panel"))
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {libraries}")
failed = False
for name in names:
    print(f"\n## {name}\n", flush=True)
    # A process each, so that none inherits another's threads, caches or memory.
    failed |= subprocess.run([sys.executable, "-c", f"from benchmarks.{name} import main; main()"]).returncode != 0
sys.exit(failed)
