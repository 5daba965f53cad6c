"""Chooses the runs behind a work-precision diagram, which plots each method's error against its CPU time.

Each entry, a method with its settings, is run at several levels of refinement. Level 0 has the entry's own step or
tolerance. Each level above halves the step, or divides the tolerance by ten, and negative levels are coarser. Levels
are chosen so that the entries' errors overlap, since methods can be compared only at equal error.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

from rdviz.settings import Settings

POINTS = 5  # on each curve, at least
OVERLAP = 4.0  # the factor of error that all curves should span together
MOST_HALVINGS = 14
SLOW_RUN = 2.0  # CPU seconds; after a run this slow, a finer one is tried only to reach the other curves
LONG_RUN = 20.0  # CPU seconds; after a run this slow, no finer one is tried
LOOSEST_RTOL = 0.1
TIGHTEST_RTOL = 1e-10


@dataclass(frozen=True)
class PrecisionRun:
    """One run of an entry, at one level of refinement."""

    level: int
    value: float
    """The step, or the tolerance."""
    seconds: float
    error: float
    """NaN if there is no point to plot."""
    trouble: str = ""
    """How the run failed, if it did."""
    total_error: float = math.nan
    """The error against the equation's own solution, where `error` is against the best one on the same grid."""


@dataclass(frozen=True)
class StepSearch:
    """One entry's attempts so far, coarsest first. Every attempt covers `duration`."""

    entry: Settings
    duration: float
    attempts: tuple[PrecisionRun, ...] = ()

    @property
    def knob(self) -> str:
        """The name of the setting that differs between levels."""
        return "rtol" if self.entry.rtol else "h_t"

    @property
    def points(self) -> list[PrecisionRun]:
        """The attempts whose error is known."""
        return [attempt for attempt in self.attempts if not math.isnan(attempt.error)]

    @property
    def errors(self) -> list[float]:
        return [point.error for point in self.points]

    def value_at(self, level: int) -> float:
        """The step or tolerance at a level."""
        if self.entry.rtol:
            return float(f"{self.entry.rtol * 10.0**-level:.12g}")
        return min(self.entry.h_t, self.duration) * 2.0**-level

    def including(self, attempt: PrecisionRun) -> Self:
        return replace(self, attempts=tuple(sorted((*self.attempts, attempt), key=lambda other: other.level)))

    @property
    def coarse_limit(self) -> str:
        """Why no coarser level can be tried, or "" if one can."""
        coarsest = self.attempts[0]
        if coarsest.trouble and self.points:
            return "a looser accuracy fails" if self.entry.rtol else "longer steps fail"
        if self.entry.rtol:
            return "no accuracy is looser" if self.value_at(coarsest.level - 1) > LOOSEST_RTOL else ""
        if coarsest.value > self.duration / 3.999:  # a quarter, with room for rounding
            return "no longer step fits twice in the duration"
        return ""

    def fine_limit(self, patience: float = SLOW_RUN) -> str:
        """Why no finer level can be tried, or "" if one can. No level follows a run of over `patience` seconds."""
        finest = self.attempts[-1]
        if math.isnan(finest.error) and not finest.trouble:
            return "the reference cannot measure a smaller error"
        if finest.seconds > patience:
            return f"its most accurate run already took {finest.seconds:.0f} s"
        if self.entry.rtol:
            return "no accuracy is tighter" if self.value_at(finest.level + 1) < TIGHTEST_RTOL else ""
        if finest.level == MOST_HALVINGS:
            return f"its step has been halved {MOST_HALVINGS} times"
        return ""


class _Reason(IntEnum):
    """Why another attempt is wanted, most pressing first. For the same end, a coarser run goes first: it is cheaper."""

    FIRST_POINT = 0
    COARSER_TO_OVERLAP = 1
    FINER_TO_OVERLAP = 2
    COARSER_TO_REACH_THE_OTHERS = 3
    FINER_FOR_MORE_POINTS = 4
    COARSER_FOR_MORE_POINTS = 5


def shared_errors(searches: Sequence[StepSearch]) -> tuple[float, float]:
    """The least and greatest error that every curve reaches. If the curves do not overlap, the first is the larger."""
    curves = [search.errors for search in searches if search.points]
    return max(map(min, curves), default=math.inf), min(map(max, curves), default=0.0)


def next_attempt(searches: Sequence[StepSearch], useless: float) -> tuple[int, int] | None:
    """The index of the search to extend and the level to try, or None when done.

    Errors above `useless` do not count as overlap.
    """
    for index, search in enumerate(searches):
        if not search.attempts:
            return index, 0
    low, high = shared_errors(searches)
    high = min(high, useless)
    worst = min(max(max(search.errors, default=0.0) for search in searches), useless)
    wanted = []
    for index, search in enumerate(searches):
        for reason in _reasons_to_coarsen(search, min(OVERLAP * low, useless), worst):
            wanted.append((reason, index, search.attempts[0].level - 1))
        for reason in _reasons_to_refine(search, high):
            wanted.append((reason, index, search.attempts[-1].level + 1))
    if not wanted:
        return None
    _, index, level = min(wanted)
    return index, level


def _reasons_to_coarsen(search: StepSearch, error_to_reach: float, worst_of_all: float) -> Iterator[_Reason]:
    if search.coarse_limit or search.attempts[0].trouble:
        return
    if not search.errors and not search.fine_limit():  # a finer run is the better hope of a first point
        return
    largest = max(search.errors, default=0.0)
    if largest < error_to_reach:
        yield _Reason.COARSER_TO_OVERLAP
    if len(search.points) < POINTS:
        yield _Reason.COARSER_TO_REACH_THE_OTHERS if largest < worst_of_all / 2 else _Reason.COARSER_FOR_MORE_POINTS


def _reasons_to_refine(search: StepSearch, greatest_shared: float) -> Iterator[_Reason]:
    least = min(search.errors, default=math.inf)
    if search.fine_limit(LONG_RUN if least >= greatest_shared else SLOW_RUN):
        return
    if not search.errors:
        yield _Reason.FIRST_POINT
    if greatest_shared < OVERLAP * least:
        yield _Reason.FINER_TO_OVERLAP
    if len(search.points) < POINTS:
        yield _Reason.FINER_FOR_MORE_POINTS
