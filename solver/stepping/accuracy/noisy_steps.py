"""Judges and chooses the fixed step of a run with white noise."""

import math

import numpy as np

from solver.checks import Array
from solver.model.mass import eliminated
from solver.model.problem import Problem
from solver.stepping.errors import Estimator

LONGEST_STEP = 0.4  # times the rate of the longest waves; their variance is then a sixth too small
ADVISED_STEP = 0.04
LARGEST_KICK = 0.4  # the share of a field by which multiplied noise may change it in a step
ADVISED_KICK = 0.1
ROUND_STEPS = 1000  # a run whose step is not given takes a multiple of this many, so that round times are among them
MOST_STEPS = 10**6


def default_step(problem: Problem, u0: Array, t_end: float) -> float:
    """Choose a fixed step that suits the start of a noisy run."""
    with np.errstate(all="ignore"):
        h_t = NoisyStepCheck(problem, Estimator(problem)).advised(problem.cells.zeroed(u0), 0.0, t_end / ROUND_STEPS)
    steps = ROUND_STEPS * math.ceil(t_end / (h_t or math.inf) / ROUND_STEPS)
    return t_end / min(max(steps, ROUND_STEPS), MOST_STEPS)


class NoisyStepCheck:
    """Judges the step of a noisy run from its equation, since the moves of a rough field tell nothing."""

    def __init__(self, problem: Problem, estimator: Estimator) -> None:
        self._problem = problem
        self._estimator = estimator
        self._noise = problem.noise()
        spans = problem.grid.spans
        least = min(np.pi * (1 + span.periodic) / (span.high - span.low) for span in spans)
        self._wavenumbers = np.geomspace(least, np.pi / min(span.h for span in spans), 24)
        self._first_sizes = estimator.spread(problem.cells.zeroed(problem.u0)).size

    def cure(self, u: Array, t: float, h_t: float) -> float | None:
        """Return a better step if `h_t` is too long at the field `u`."""
        rate, kick = self._rate(u, t), self._kick(u, t, h_t)
        if h_t * rate > LONGEST_STEP or kick > LARGEST_KICK:
            return self.advised(u, t, h_t)
        return None

    def advised(self, u: Array, t: float, h_t: float) -> float:
        """Return a step of at most `h_t` that is accurate at the field `u`."""
        return h_t / max(1.0, h_t * self._rate(u, t) / ADVISED_STEP, (self._kick(u, t, h_t) / ADVISED_KICK) ** 2)

    def _rate(self, u: Array, t: float) -> float:
        """The fastest rate at which the longest wave in the domain changes, or at which any wave grows."""
        matrices = np.moveaxis(self._estimator.frozen(u, t).typical.at(self._wavenumbers**2), -1, 0)
        if not np.isfinite(matrices).all():
            return 0.0
        mass = self._problem.mass
        decay_rates = np.linalg.eigvals(matrices if mass is None else eliminated(matrices, mass.evolving))
        by_integrals = self._estimator.nonlocal_rate(u, t) if self._problem.is_nonlocal else 0.0
        return float(max(np.abs(decay_rates[0]).max(), -decay_rates.real.min(), by_integrals))

    def _kick(self, u: Array, t: float, h_t: float) -> float:
        """The part of one step's noise that scales with the fields, as a share of their size."""
        multiplied = 2 * (self._noise.increment(u, t, h_t) - self._noise.increment(u / 2, t, h_t))
        sizes = np.maximum(self._estimator.spread(u).size, self._first_sizes)
        shares = self._estimator.spread(multiplied).size / np.where(self._first_sizes > 0, sizes, np.inf)
        return float(np.nan_to_num(shares, posinf=0.0).max())
