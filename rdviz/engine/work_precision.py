"""Work-precision: which steps or accuracies to try, so that the entries' errors overlap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from rdviz.settings import Settings

POINTS = 5  # on each curve, at least
OVERLAP = 4.0  # the factor of error that all curves should span together
MOST_HALVINGS = 14
# CPU seconds. After a slow run a finer one is tried only to reach the other curves, and after a long one not at all.
SLOW_RUN, LONG_RUN = 2.0, 20.0
LOOSEST, TIGHTEST = 0.1, 1e-10


@dataclass(frozen=True)
class Attempt:
    rung: int
    value: float
    """The step, or the accuracy."""
    seconds: float
    error: float
    """NaN if there is no point to plot."""
    trouble: str = ""
    """Why not."""


@dataclass(frozen=True)
class StepSearch:
    """One entry's attempts, coarsest first. Rung 0 is its own; each one down halves the step or gains a digit."""

    entry: Settings
    duration: float
    attempts: tuple[Attempt, ...] = ()

    @property
    def knob(self) -> str:
        return "rtol" if self.entry.rtol else "h_t"

    @property
    def points(self) -> list[Attempt]:
        return [attempt for attempt in self.attempts if not math.isnan(attempt.error)]

    @property
    def errors(self) -> list[float]:
        return [point.error for point in self.points]

    def value_at(self, rung: int) -> float:
        if self.entry.rtol:
            return float(f"{self.entry.rtol * 10.0**-rung:.12g}")
        return min(self.entry.h_t, self.duration) * 2.0**-rung

    def including(self, attempt: Attempt) -> Self:
        return replace(self, attempts=tuple(sorted((*self.attempts, attempt), key=lambda other: other.rung)))

    @property
    def coarse_limit(self) -> str:
        """Why nothing coarser can be tried, or nothing if it can."""
        coarsest = self.attempts[0]
        if coarsest.trouble and self.points:
            return "longer steps fail" if self.knob == "h_t" else "a looser accuracy fails"
        if self.entry.rtol:
            return "no accuracy is looser" * (self.value_at(coarsest.rung - 1) > LOOSEST)
        return "no longer step fits twice in the duration" * (coarsest.value > self.duration / 3.999)

    def fine_limit(self, patience: float = SLOW_RUN) -> str:
        """The same for anything finer, after a run of at most `patience` seconds."""
        finest = self.attempts[-1]
        if math.isnan(finest.error) and not finest.trouble:
            return "the reference cannot measure a smaller error"
        if finest.seconds > patience:
            return f"its most accurate run already took {finest.seconds:.0f} s"
        if self.entry.rtol:
            return "no accuracy is tighter" * (self.value_at(finest.rung + 1) < TIGHTEST)
        return f"its step has been halved {MOST_HALVINGS} times" * (finest.rung == MOST_HALVINGS)


def shared_errors(ladders: Sequence[StepSearch]) -> tuple[float, float]:
    """The least and greatest error that every curve reaches. They are out of order if there is none."""
    curves = [ladder.errors for ladder in ladders if ladder.points]
    return max(map(min, curves), default=math.inf), min(map(max, curves), default=0.0)


def next_attempt(ladders: Sequence[StepSearch], useless: float) -> tuple[int, int] | None:
    """Which ladder and rung to try, or None when done. Errors above `useless` do not count as overlap.

    Each entry first needs one point. Then coarser runs, being cheaper, go before finer ones.
    """
    for index, ladder in enumerate(ladders):
        if not ladder.attempts:
            return index, 0
    low, high = shared_errors(ladders)
    high = min(high, useless)
    worst = min(max((error for ladder in ladders for error in ladder.errors), default=0.0), useless)
    moves = []
    for index, ladder in enumerate(ladders):
        errors, few = ladder.errors, len(ladder.points) < POINTS
        largest, least = max(errors, default=0.0), min(errors, default=math.inf)
        if not ladder.coarse_limit and (errors or ladder.fine_limit()) and not ladder.attempts[0].trouble:
            wanted = {1: largest < min(OVERLAP * low, useless), 3: few and largest < worst / 2, 5: few}
            moves += [(rank, index, ladder.attempts[0].rung - 1) for rank, needed in wanted.items() if needed]
        if not ladder.fine_limit(LONG_RUN if least >= high else SLOW_RUN):
            wanted = {0: not errors, 2: high < OVERLAP * least, 4: few}
            moves += [(rank, index, ladder.attempts[-1].rung + 1) for rank, needed in wanted.items() if needed]
    return min(moves)[1:] if moves else None
