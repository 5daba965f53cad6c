"""What every experiment needs: timed solver runs, progress reports, and a way to be cancelled."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from rdviz.experiments.figures import with_shared_colours
from rdviz.experiments.results import Numbers, Result, TableValue
from rdviz.run.clock import cpu_seconds
from solver import PDHG, Block, Cancelled, evolve
from solver.backend.problems import GradientFlow
from solver.backend.solving import BlockSystem, Method, Observer
from solver.checks import Array

Progress = Callable[[float, str], None]
Item = TypeVar("Item")

PROGRESS_STEP = 0.002  # the least advance that is reported, as a fraction of the whole experiment


@dataclass
class TimedRun:
    """The measurements of one solver run.

    The first four lists have a value for each block that converged. `seconds` is the solver's accumulated CPU time.
    """

    times: list[float] = field(default_factory=list)
    steps: list[float] = field(default_factory=list)
    energies: list[float] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    work: int = 0
    samples: list[Array] = field(default_factory=list)
    """The fields at the times asked for, as far as the run got."""
    failure: str | None = None
    """A few words on why the run ended early."""

    @property
    def cost(self) -> TableValue:
        """The run's CPU seconds for a table, or why the run failed."""
        return self.failure or self.seconds[-1]


class Lab:
    """Runs solvers for one experiment, and reports how far the experiment has got.

    `progress` is called with the fraction done and a label. `observer` is called often, and may raise to cancel.
    """

    def __init__(self, progress: Progress, observer: Observer | None) -> None:
        self._progress = progress
        self._observer = observer
        # The part of the experiment under way covers the fractions from _start to _start + _width.
        self._start = 0.0
        self._width = 0.0
        self._label = ""
        self._reported = 0.0

    def stage(self, share: float, label: str) -> None:
        """Begin the next part of the experiment, which takes about `share` of the whole time."""
        self._start += self._width
        self._width = share
        self._label = label
        self._report(self._start)

    def each(self, items: Sequence[Item], weights: Sequence[float] | None = None) -> Iterator[Item]:
        """Yield the items, and divide the current part's progress among them by `weights`. Loops may nest."""
        start, width = self._start, self._width
        weights = weights or [1.0] * len(items)
        for index, item in enumerate(items):
            self._start = start + width * sum(weights[:index]) / sum(weights)
            self._width = width * weights[index] / sum(weights)
            self.tick(0.0)
            yield item
        self._start, self._width = start, width

    def tick(self, fraction: float) -> None:
        """Report that `fraction` of the current item is done, and let the observer cancel."""
        if self._observer is not None:
            self._observer(())
        done = self._start + self._width * fraction
        if done >= self._reported + PROGRESS_STEP:
            self._report(done)

    def _report(self, done: float) -> None:
        self._reported = min(max(done, self._reported), 1.0)
        self._progress(self._reported, self._label)

    def blocks(self, problem: GradientFlow, method: Method, *, t_end: float, **options: Any) -> Iterator[Block]:
        """The blocks of `solver.evolve`. A cancelled run raises, so that it is never taken for a whole one."""
        ended = False
        for block in evolve(problem, method, t_end=t_end, observer=self._observer, warn=False, **options):
            ended = not block.converged or math.isclose(block.times[-1], t_end, rel_tol=1e-6)
            yield block
        if not ended:
            raise Cancelled

    def run(
        self, problem: GradientFlow, method: Method, *, t_end: float, sample_at: Numbers = (), **options: Any
    ) -> TimedRun:
        """Run to `t_end`, timing the solver alone. Each time in `sample_at` must be the end of a block."""
        self._compile(problem, method)
        run = TimedRun()
        spent = 0.0
        resumed = cpu_seconds()
        for block in self.blocks(problem, method, t_end=t_end, **options):
            spent += cpu_seconds() - resumed
            run.work += block.work
            if not block.converged:
                verb = "diverged" if block.status == "diverged" else "out of iterations"
                run.failure = f"{verb} at t = {block.times[-1]:.3g}"
                break
            t = float(block.times[-1])
            run.times.append(t)
            run.steps.append(block.h_t)
            assert block.energies is not None
            run.energies.append(float(block.energies[-1]))
            run.seconds.append(spent)
            if len(run.samples) < len(sample_at) and t > sample_at[len(run.samples)] - block.h_t / 2:
                run.samples.append(block.fields[-1])
            self.tick(t / t_end)
            resumed = cpu_seconds()
        return run

    def _compile(self, problem: GradientFlow, method: Method) -> None:
        """Take two tiny steps, so that loading the kernels is not charged to whichever method runs first."""
        for _ in self.blocks(problem, method, h_t=1e-6, t_end=2e-6):
            pass

    def iterates(self, system: BlockSystem, method: PDHG, count: int) -> Iterator[int]:
        """Iterate with no stopping rule but overflow. Yields 0, 1, … `count` with `system` at that iterate."""
        residual = system.evaluate()
        q = np.zeros_like(system.preconditioner.modes)  # the dual variable
        for k in range(count + 1):
            if not math.isfinite(residual):
                return
            yield k
            self.tick(k / (count + 1))
            residual = method.iterate(system, q)


@dataclass(frozen=True)
class Experiment:
    """One claim of the paper, and the function that measures whether it holds."""

    name: str
    title: str
    claim: str
    """What the paper says."""
    measure: Callable[[Lab, bool], Result]

    def run(self, *, full: bool, progress: Progress, observer: Observer | None = None) -> Result:
        """Measure at the paper's size if `full`, or else at a size that takes seconds.

        `progress(fraction, label)` never goes back. Whatever it or `observer` raises ends the experiment.
        """
        # Divergence is one of the things measured, and BLAS's own threads would escape the CPU clock.
        with np.errstate(all="ignore"), threadpool_limits(1):
            result = self.measure(Lab(progress, observer), full)
        progress(1.0, "Done")
        figures = [replace(figure, caption=result.size) for figure in with_shared_colours(result.figures)]
        return replace(result, figures=figures)


def preconditioned_norm(system: BlockSystem) -> float:
    """‖M⁻¹F‖₂ at the iterate: the residual that the theorems speak of."""
    preconditioned = np.empty_like(system.f)
    system.preconditioner.apply(system.f, preconditioned)
    return math.sqrt(np.square(preconditioned).sum())


def slope(x: Numbers, y: Numbers) -> float:
    """The slope of the least-squares line."""
    return float(np.polyfit(x, y, 1)[0])
