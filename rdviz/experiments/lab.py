"""What experiments share: progress, observation and timed runs."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from rdviz.experiments.results import Cell, Numbers, Result, Series
from solver import PDHG, Block, Cancelled, evolve
from solver.backend.problems import GradientFlow
from solver.backend.solving import BlockSystem, Method, Observer
from solver.checks import Array

Progress = Callable[[float, str], None]
Item = TypeVar("Item")

PROGRESS_STEP = 0.002
MOST_POINTS = 400


@dataclass
class Run:
    """One value for each block that converged. `seconds` is the solver's accumulated CPU time."""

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
    def cost(self) -> Cell:
        return self.failure or self.seconds[-1]


class Lab:
    """Runs solvers for one experiment, and keeps its progress and its observer informed."""

    def __init__(self, progress: Progress, observer: Observer | None) -> None:
        self._progress, self._observer = progress, observer
        self._start, self._width, self._label = 0.0, 0.0, ""
        self._reported = 0.0

    def stage(self, share: float, label: str) -> None:
        """Begin the next part, which is about `share` of the whole."""
        self._start, self._width, self._label = self._start + self._width, share, label
        self._report(self._start)

    def each(self, items: Sequence[Item], weights: Sequence[float] | None = None) -> Iterator[Item]:
        """Share the current part among the items. Loops may nest."""
        start, width = self._start, self._width
        weights = weights or [1.0] * len(items)
        for index, item in enumerate(items):
            self._start = start + width * sum(weights[:index]) / sum(weights)
            self._width = width * weights[index] / sum(weights)
            self.tick(0.0)
            yield item
        self._start, self._width = start, width

    def tick(self, fraction: float) -> None:
        """Say how far the current item has got, and give the observer its turn."""
        if self._observer is not None:
            self._observer(())
        if (done := self._start + self._width * fraction) >= self._reported + PROGRESS_STEP:
            self._report(done)

    def _report(self, done: float) -> None:
        self._reported = min(max(done, self._reported), 1.0)
        self._progress(self._reported, self._label)

    def blocks(self, problem: GradientFlow, method: Method, *, t_end: float, **options: Any) -> Iterator[Block]:
        """`evolve`, observed. A cancelled run raises, so that half an experiment is never taken for a whole one."""
        ended = False
        for block in evolve(problem, method, t_end=t_end, observer=self._observer, warn=False, **options):
            ended = not block.converged or math.isclose(block.times[-1], t_end, rel_tol=1e-6)
            yield block
        if not ended:
            raise Cancelled

    def run(
        self, problem: GradientFlow, method: Method, *, t_end: float, sample_at: Numbers = (), **options: Any
    ) -> Run:
        """A timed run. Each time in `sample_at` must be the end of a block."""
        self._compile(problem, method)
        run, spent, resumed = Run(), 0.0, time.thread_time()
        for block in self.blocks(problem, method, t_end=t_end, **options):
            spent += time.thread_time() - resumed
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
            resumed = time.thread_time()
        return run

    def _compile(self, problem: GradientFlow, method: Method) -> None:
        """Two tiny steps, so that loading the kernels is not charged to whichever method runs first."""
        for _ in self.blocks(problem, method, h_t=1e-6, t_end=2e-6):
            pass

    def iterates(self, system: BlockSystem, method: PDHG, count: int) -> Iterator[int]:
        """Iterate with no stopping rule but overflow. Yields 0, 1, … `count` with `system` at that iterate."""
        residual, q = system.evaluate(), np.zeros_like(system.preconditioner.modes)
        for k in range(count + 1):
            if not math.isfinite(residual):
                return
            yield k
            self.tick(k / (count + 1))
            residual = method.iterate(system, q)


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    claim: str
    """What the paper says."""
    measure: Callable[[Lab, bool], Result]

    def run(self, *, full: bool, progress: Progress, observer: Observer | None = None) -> Result:
        """At the paper's size if `full`, or else in seconds.

        `progress(fraction, label)` never goes back. Whatever it or `observer` raises ends the experiment.
        """
        # Divergence is one of the things measured, and BLAS's own threads would escape the CPU clock.
        with np.errstate(all="ignore"), threadpool_limits(1):
            result = self.measure(Lab(progress, observer), full)
        progress(1.0, "Done")
        return result


def preconditioned_norm(system: BlockSystem) -> float:
    """‖M⁻¹F‖₂ at the iterate: the residual that the theorems speak of."""
    preconditioned = np.empty_like(system.f)
    system.preconditioner.apply(system.f, preconditioned)
    return math.sqrt(np.square(preconditioned).sum())


def slope(x: Numbers, y: Numbers) -> float:
    return float(np.polyfit(x, y, 1)[0])


def thinned(label: str, x: Numbers, y: Numbers, *, reference: bool = False) -> Series:
    """A long curve cut down for drawing, with enough early points for a logarithmic axis."""
    spacings = (np.linspace, np.geomspace) if len(x) else ()
    keep = sorted({round(k) - 1 for spacing in spacings for k in spacing(1, len(x), MOST_POINTS // 2)})
    return Series(label, np.asarray(x)[keep], np.asarray(y)[keep], "reference" if reference else "line")
