"""`solver.solve` beside exponax, rkstiff and our own stencil, at equal error against the equation's own solution.

Each solver runs on its own best grid, with its best scheme and setting, from the same projected start. The error is the
root mean square over the domain at the end time. Times are of one core, the least of several turns.

    python -m benchmarks.total_error [ROW ...]             time the settings that are recorded in ROWS
    python -m benchmarks.total_error --search [ROW ...]    look for the best settings again, in minutes a row

The reference solutions are computed once, and kept in ~/.cache/rdviz-benchmarks.
"""

import math
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

import solver
from benchmarks.report import table
from benchmarks.spectral_rivals import VARIANTS, Solve
from rdviz.display.palette import SERIES
from solver.checks import Array

PICTURE = Path(__file__).parent.parent / "assets" / "pictures" / "work-precision.svg"
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "rdviz-benchmarks"
TURNS = 9
SECONDS_OF_TURNS = 1.0  # a solver takes no more turns once it has had this long

# The search.
SIZES = sorted(2**a * 3**b * 5**c for a in range(11) for b in range(5) for c in range(3))  # whose transforms are fast
GRIDS_TRIED = 3  # from the smallest that can meet the error
MORE_STEPS = 1.12  # from one setting to the next
TIGHTER = 10 ** (-1 / 6)
SLOWER = 1.5  # a variant is dropped once it takes this many times as long as the best so far
NEARLY_UNSTABLE = 5e-3  # a larger error than this may vanish with a few more steps
PATIENCE = 5  # settings in a row that bring the error no lower


class Setting(NamedTuple):
    variant: str
    n: int
    value: float
    """A number of steps, or a tolerance."""

    def __str__(self) -> str:
        value = f"{self.value:.0f} steps" if VARIANTS[self.variant].takes_steps else f"tolerance {self.value:g}"
        return f"{self.variant}, n = {self.n}, {value}"


@dataclass(frozen=True)
class Case:
    title: str
    pose: Callable[..., solver.Problem]
    t_end: float
    reference_n: int
    reference_rtol: float
    fewest_steps: int = 0
    """Where the search for a number of steps begins. No peer is stable with fewer."""

    @cached_property
    def finest(self) -> solver.Problem:
        return self.pose(n=self.reference_n, space="spectral")

    @cached_property
    def reference(self) -> Array:
        path = CACHE / f"{self.title} {self.reference_n} {self.reference_rtol}.npy"
        if not path.exists():
            CACHE.mkdir(parents=True, exist_ok=True)
            np.save(path, solver.solve(self.finest, self.t_end, rtol=self.reference_rtol).fields[-1])
        return np.asarray(np.load(path))

    def prepare(self, setting: Setting) -> tuple[solver.Problem, Solve]:
        variant = VARIANTS[setting.variant]
        problem = self.pose(n=setting.n, space=variant.space)
        problem = replace(problem, u0=self.finest.carry(self.finest.u0, problem))
        return problem, variant.prepare(problem, self.t_end, setting.value)

    def error(self, problem: solver.Problem, u: Array) -> float:
        if not np.isfinite(u).all():
            return math.inf
        return float(np.sqrt(np.mean((problem.carry(u, self.finest) - self.reference) ** 2)))


class Row(NamedTuple):
    case: Case
    error: float
    recorded: Sequence[tuple[str, int, float]]
    """The best setting of each family, with ours first."""

    @property
    def best(self) -> list[Setting]:
        return [Setting(*setting) for setting in self.recorded]


def stiff_schnakenberg(n: int, space: str) -> solver.Problem:
    return solver.pde(
        {"u": "0.05*laplace(u) + 100*(a - u + u**2*v)", "v": "laplace(v) + 100*(b - u**2*v)"},
        parameters={"a": 0.1305, "b": 0.7695},
        initial={"u": "a + b + 0.001*exp(-100*((x - 1/3)^2 + (y - 1/2)^2))", "v": "b/(a + b)^2"},
        n=n,
        space=space,
    )


def kuramoto_sivashinsky(n: int, space: str) -> solver.Problem:
    return solver.pde(
        {"u": "-d_dx(u^2)/2 - laplace(u) - laplace(laplace(u))"},
        initial={"u": "cos(x/16)*(1 + sin(x/16))"},
        domain=[(0, 32 * np.pi)],
        boundary="periodic",
        n=n,
        space=space,
    )


CAHN_HILLIARD = Case("Cahn-Hilliard, t = 1", partial(solver.preset, "cahn-hilliard"), 1, 192, 1e-9, 60)
COARSENING = Case("Cahn-Hilliard, t = 20", partial(solver.preset, "cahn-hilliard"), 20, 160, 1e-8, 1200)
SCHNAKENBERG = Case("stiff Schnakenberg, t = 2", stiff_schnakenberg, 2, 96, 1e-10)
GRAY_SCOTT = Case("Gray-Scott, t = 2000", partial(solver.preset, "gray-scott"), 2000, 240, 1e-7, 100)
FLAME = Case("Kuramoto-Sivashinsky on a line, t = 50", kuramoto_sivashinsky, 50, 384, 1e-9, 20)

# fmt: off
ROWS = (
    Row(CAHN_HILLIARD, 1e-3, [("spectral", 60, 0.022), ("order 1", 64, 360), ("ETD5", 60, 75), ("stencil", 160, 3e-3)]),
    Row(CAHN_HILLIARD, 1e-4, [("spectral", 80, 0.0016), ("order 2", 80, 340), ("ETD5", 80, 75),
                              ("stencil", 500, 5e-4)]),
    Row(CAHN_HILLIARD, 1e-6, [("spectral", 120, 3.2e-5), ("order 3", 120, 1170), ("ETD35", 120, 1.2e-6)]),
    Row(COARSENING, 1e-3, [("spectral", 72, 2e-3), ("order 2", 72, 4700), ("ETD5", 72, 1500)]),
    Row(SCHNAKENBERG, 1e-3, [("spectral", 36, 3e-3), ("stencil", 360, 1e-3)]),
    Row(SCHNAKENBERG, 1e-6, [("spectral", 60, 3e-6)]),
    Row(GRAY_SCOTT, 1e-3, [("spectral", 120, 2e-3), ("order 4", 120, 470)]),
    Row(FLAME, 1e-3, [("spectral", 128, 1e-5), ("order 4", 128, 160)]),
)
# fmt: on


class Result(NamedTuple):
    setting: Setting
    error: float
    seconds: float

    @property
    def family(self) -> str:
        return VARIANTS[self.setting.variant].family


def raced(case: Case, settings: Sequence[Setting], turns: int = TURNS) -> list[Result]:
    """Run the solvers in turn, so that a change in the machine's speed affects them alike."""
    prepared = [case.prepare(setting) for setting in settings]
    errors = [math.nan] * len(settings)
    times: list[list[float]] = [[] for _ in settings]
    for _ in range(turns):
        for index, (problem, solve) in enumerate(prepared):
            if sum(times[index][1:]) < SECONDS_OF_TURNS:  # the first turn may compile, so it is not counted
                began = time.process_time()
                u = solve()
                times[index].append(time.process_time() - began)
                errors[index] = case.error(problem, u)
    return [Result(*result) for result in zip(settings, errors, map(min, times), strict=True)]


def searched(row: Row) -> list[Setting]:
    """The fastest setting of each of the row's families that meets its error."""
    case = row.case
    best: dict[str, Result] = {}
    for family in (VARIANTS[setting.variant].family for setting in row.best):
        names = [name for name, variant in VARIANTS.items() if variant.family == family]
        sizes = _smallest_grids(row, VARIANTS[names[0]].space)
        for name in names:
            for n in sizes:
                points = next(size for size in SIZES if size >= 1.4 * n) if "2/3" in name else n
                limit = SLOWER * best[family].seconds if family in best else math.inf
                *_, result = _ever_more_accurate(row, name, points, limit)
                if result.seconds > limit:
                    break
                if result.error <= row.error:
                    rivals = [result.setting] + ([best[family].setting] if family in best else [])
                    best[family] = min(raced(case, rivals, 3), key=lambda one: one.seconds)
    return [result.setting for result in best.values()]


def _smallest_grids(row: Row, space: str) -> list[int]:
    """The first few sizes whose own error is small enough, looking from a little below the one that is recorded."""
    recorded = next(setting.n for setting in row.best if VARIANTS[setting.variant].space == space)
    for index, n in enumerate(SIZES):
        if n >= 0.9 * recorded and raced(row.case, [Setting(space, n, row.error / 100)], 1)[0].error < row.error:
            return SIZES[index : index + GRIDS_TRIED]
    return []


def _ever_more_accurate(row: Row, name: str, n: int, most_seconds: float) -> Iterator[Result]:
    """Run a variant at ever tighter settings, until it meets the error, takes too long or gets no better."""
    takes_steps = VARIANTS[name].takes_steps
    value = row.case.fewest_steps if takes_steps else 30 * row.error
    least, vain = math.inf, 0
    while vain < PATIENCE:
        setting = Setting(name, n, round(value) if takes_steps else float(f"{value:.2g}"))
        (result,) = raced(row.case, [setting], 1)
        print(f"{setting}: error {result.error:.2e} in {result.seconds:.3g} s", file=sys.stderr)
        yield result
        if result.error <= row.error or result.seconds > most_seconds:
            return
        vain = vain + 1 if least < 0.1 and result.error > 0.97 * least else 0
        least = min(least, result.error)
        # No scheme is of more than fifth order, so settings that are this far from the mark can be passed over.
        excess = result.error / row.error if result.error < NEARLY_UNSTABLE else 1.0
        value *= max(MORE_STEPS, excess**0.2) if takes_steps else min(TIGHTER, excess**-0.7)


def draw(results: Sequence[Result]) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", ylabel="seconds", title=CAHN_HILLIARD.title)
    axes.set_xlabel("RMS error against the equation's own solution")
    families = dict.fromkeys(result.family for result in results)
    for family, colour, marker in zip(families, SERIES, "os^v", strict=False):
        points = [(result.error, result.seconds) for result in results if result.family == family]
        axes.plot(*zip(*points, strict=True), marker=marker, markersize=5, color=colour, label=family)
    axes.invert_xaxis()
    axes.grid(color="#e7eaee")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    with rc_context({"svg.hashsalt": "rdviz"}):
        figure.savefig(PICTURE, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))


def main(arguments: Sequence[str] = ()) -> None:
    if missing := [name for name in ("exponax", "rkstiff") if not find_spec(name)]:
        sys.exit(f'This needs {", ".join(missing)}, which come with pip install ".[peers]".')
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    import jax

    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore")
    chosen = [int(argument) for argument in arguments if argument != "--search"]
    lines, pictured = [], []
    for row in [ROWS[index] for index in chosen] or ROWS:
        settings = row.best
        if "--search" in arguments:
            settings = searched(row)
            print(f"{row.case.title}, {row.error:.0e}: {[tuple(setting) for setting in settings]}", flush=True)
        results = raced(row.case, settings)
        if row.case is CAHN_HILLIARD:
            pictured += results
        for result in results:
            error = f"{result.error:.1e}" + ("" if result.error <= row.error else ", too large")
            figures = [error, f"{result.seconds:.3g}", f"{result.seconds / results[0].seconds:.3g}"]
            lines.append([row.case.title, f"{row.error:.0e}", result.family, str(result.setting), *figures])
    table(["problem", "asked", "solver", "its best", "error", "seconds", "over ours"], lines)
    if not chosen:
        draw(pictured)


if __name__ == "__main__":
    main(sys.argv[1:])
