"""Detects a step of a given length that passes over a pulse, so that neither of its ends sees it."""

import math
from itertools import dropwhile, pairwise, takewhile

import numpy as np

from solver.checks import Array
from solver.methods.base import Hints
from solver.model.problem import Problem
from solver.stepping.block import State
from solver.stepping.errors import Estimator

MOST_STOPS = 40  # a step with more than this holds several pulses, since one takes about 20 at most
NEGLIGIBLE = 1e-3  # a pulse does not count if, lasting the whole step, it would add less than this share of the range
ROUNDING = 1e-12  # of the rate
CLEAR_UNTIL = "doubt clear until"  # the key of the time up to which steps need no check; saved runs hold it


class PulseCheck:
    """Checks the steps of one run."""

    def __init__(self, problem: Problem, estimator: Estimator, t_end: float) -> None:
        self._problem = problem
        self._estimator = estimator
        self._t_end = t_end
        self._noise = problem.noise() if problem.has_noise and not problem.autonomous else None

    def skipped(self, past: State, t: float, hints: Hints) -> float | None:
        """How long the pulse lasts that the step from `past` to `t` skips, or None if it skips none."""
        if self._problem.autonomous or t <= hints.get(CLEAR_UNTIL, past.t):
            return None
        edges = [past.t]
        while edges[-1] < t and len(edges) <= MOST_STOPS:
            edges.append(self._problem.next_stop(edges[-1], self._t_end).t)
        if edges[-1] < t:
            hints[CLEAR_UNTIL] = self._t_end  # later steps would be slow to check, and the run has its warning
            return min(self._hidden_pulse(past, t, edges) or math.inf, (edges[-1] - past.t) / 4)
        hints[CLEAR_UNTIL] = edges[-1]
        return self._hidden_pulse(past, t, [*edges[:-1], t]) if len(edges) > 2 else None

    def _hidden_pulse(self, past: State, t: float, edges: list[float]) -> float | None:
        """For how long, between `edges`, the rate is far outside the values that it has at the two ends of the step."""
        h_t = t - past.t
        earlier, first, last, later = (self._rate(past, at, h_t) for at in (past.t - h_t, past.t, t, t + h_t))
        low, high = np.fmin(first, last), np.fmax(first, last)
        least = (high - low).max(axis=1) + ROUNDING * np.abs(last).max(axis=1)
        least += NEGLIGIBLE * np.ptp(past.u.reshape(first.shape), axis=1) / h_t
        # A crest that the steps on both sides lead up to is part of a curve that they follow. So is such a trough.
        rise, fall = first - earlier, last - later
        high += np.fmax(np.minimum(rise, fall), 0.0)
        low += np.fmin(np.maximum(rise, fall), 0.0)
        excursions = np.empty((len(edges) - 1, len(first)))  # for each piece of the step, and each field
        for i, (start, end) in enumerate(pairwise(edges)):
            rate = self._rate(past, (start + end) / 2, h_t)
            excursions[i] = np.fmax(rate - high, low - rate).max(axis=1)
        durations = [_duration(edges, heights) for heights in excursions.T[excursions.max(axis=0) > least]]
        return min(durations, default=None)

    def _rate(self, past: State, t: float, h_t: float) -> Array:
        """The rate at the step's first fields and at time `t`, with a row for each field.

        It includes a sample of any noise, as large as in a step of length `h_t`, which has the same draws at any time.
        """
        rate = self._estimator.rate(past.u, t)
        if self._noise is not None:
            rate += self._noise.sample(past.u, t) / math.sqrt(h_t)
        return rate.reshape(len(self._problem.names), -1)


def _duration(edges: list[float], heights: Array) -> float:
    """The length of the first unbroken run of pieces that are at least half as high as the highest."""
    half = heights.max() / 2
    pieces = zip(np.diff(edges).tolist(), heights.tolist(), strict=True)
    from_first = dropwhile(lambda piece: piece[1] < half, pieces)
    return float(sum(length for length, _ in takewhile(lambda piece: piece[1] >= half, from_first)))
