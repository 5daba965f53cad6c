"""The background work behind "Why this pattern?", which is a linear stability analysis of a uniform steady state.

It gives a growth curve (the growth rate against the wavenumber), and a map of fates over two parameters. A fate is
what small disturbances do: die out, grow into a Turing pattern, oscillate, and so on.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.run.stability import Fate, FieldStatistics, classified_states, wavenumber_limits, wavenumbers
from solver import Problem
from solver.backend.analysis import eigenvalues
from solver.checks import Array

CURVE_POINTS = 400
WAVES_ON_SHOW = 32  # the growth curve usually ends at this many waves across the domain
PIXELS = (16, 80)  # along each side: a quick map, and then a sharp one
PIXELS_FOR_MANY_FIELDS = (8, 40)  # three or more fields have no closed form for their eigenvalues
CASES_PER_CHECKPOINT = 200

T = TypeVar("T")
Axes = Mapping[str, tuple[float, float]]
"""One or two parameters, x first, with the ends of each."""


@dataclass(frozen=True, eq=False)
class Growth:
    """The growth curve of a uniform steady `state`, which gives a value for each field."""

    fate: Fate
    state: dict[str, float]
    others: tuple[dict[str, float], ...]
    """Any other uniform steady states."""
    k: Array
    rates: Any
    """The greatest growth rate at each wavenumber `k`. It is complex where the mode oscillates."""


@dataclass(frozen=True, eq=False)
class FateMap:
    """The fate of the uniform state over a range of one or two parameters."""

    axes: Axes
    fates: Any
    """The fate at the centre of each pixel, indexed [y, x]."""


class Answerer(Generic[T]):
    """Keeps the answer to a question that keeps changing. The last answer stays until there is a newer one."""

    def __init__(self, client: Client) -> None:
        self._worker = JobSlot(client)
        self.forget()

    @property
    def running(self) -> bool:
        return self._worker.running

    def forget(self) -> None:
        self._worker.cancel()
        self._question: object = None
        self.answer: T | None = None

    def ask(self, question: object, work: Callable[[Job], Iterable[T]]) -> None:
        """If `question` is new, drop any work under way, and start `work`, which gives ever better answers."""

        def answer(job: Job) -> None:
            for found in work(job):
                job.stop_if_cancelled()
                self.answer = found

        if question != self._question:
            self._question = question
            self._worker.start(answer)

    def ask_if_free(self, question: object, work: Callable[[], T]) -> None:
        """Like `ask`, for quick work that cannot be stopped. Call this again at each frame."""
        if not self.running:
            self.ask(question, lambda _job: [work()])


def growth(problem: Problem, start: FieldStatistics) -> Growth:
    """The growth curve of the uniform steady state that best explains a run from `start`."""
    found = classified_states(problem, start, {})
    fate = Fate(found.fate[0])
    chosen = int(found.chosen[0])
    if fate is Fate.NONE:
        return Growth(fate, {}, (), np.empty(0), np.empty(0))
    states = [dict(zip(problem.names, values.tolist(), strict=True)) for values in found.values[..., 0].T]
    others = tuple(state for i, state in enumerate(states) if i != chosen and found.fates[i, 0] != Fate.NONE)
    k = np.linspace(0, _last_wavenumber(problem, states[chosen], fate), CURVE_POINTS)
    return Growth(fate, states[chosen], others, k, eigenvalues(problem, k, states[chosen])[:, 0])


def _last_wavenumber(problem: Problem, state: Mapping[str, float], fate: Fate) -> float:
    """Where the growth curve ends. This changes only by factors of two, so the axis holds still under a slider."""
    grid = problem.grid
    _, finest = wavenumber_limits(grid)
    longer_side = max(span.high - span.low for span in grid.spans)
    usual = min(finest / 2, WAVES_ON_SHOW * 2 * np.pi / longer_side)
    k = wavenumbers(grid)
    growing = k[(eigenvalues(problem, k, state)[:, 0].real > 0) & (k > 0)]
    if fate in (Fate.STABLE, Fate.ONE_OF_SEVERAL) or not growing.size:
        return usual
    doublings = math.ceil(math.log2(1.05 * growing[-1] / usual))
    halvings = max(-2 - doublings, 0) if fate is Fate.TURING else 0  # a band that starts at 0 sets no scale
    return usual * 2.0 ** (max(doublings, 0) - halvings)


def fate_maps(problem: Problem, start: FieldStatistics, axes: Axes, job: Job) -> Iterator[FateMap]:
    """A quick map, and then a sharp one."""
    for pixels in PIXELS if len(problem.names) <= 2 else PIXELS_FOR_MANY_FIELDS:
        yield fate_map(problem, start, axes, pixels, job.checkpoint)


def fate_map(
    problem: Problem, start: FieldStatistics, axes: Axes, pixels: int, checkpoint: Callable[[], None]
) -> FateMap:
    """A map with `pixels` along each axis. `checkpoint` is called every few rows."""
    centres = np.meshgrid(*(low + (np.arange(pixels) + 0.5) * (high - low) / pixels for low, high in axes.values()))
    fates = []
    for first in range(0, centres[0].size, CASES_PER_CHECKPOINT):
        checkpoint()
        batch = slice(first, first + CASES_PER_CHECKPOINT)
        cases = {name: values.ravel()[batch] for name, values in zip(axes, centres, strict=True)}
        fates.append(classified_states(problem, start, cases).fate)
    return FateMap(axes, np.concatenate(fates).reshape(-1, pixels).astype(np.uint8))
