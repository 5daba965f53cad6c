"""Chooses the parameters of `AutoPDHG` for one block, and corrects them while it iterates.

PDHG's rate depends on the singular values of M⁻¹DF, where M is the preconditioner and DF the Jacobian. The fastest
parameters for any interval [s_min, s_max] of them are known. That interval is measured now and then, carried from block
to block, and widened when the iteration is slower than predicted.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.checks import Array
from solver.implicit.monitor import FLOOR_MARGIN, Monitor, Status
from solver.implicit.rate import best_parameters
from solver.implicit.spectrum import lanczos, random_vector
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import dot
from solver.methods.base import Hints
from solver.methods.pdhg import PDHG, IterateErrors

# The parameters suit an interval that is wider than the measured one by these factors.
LOW_MARGIN = 0.97
HIGH_MARGIN = 1.03
CAREFUL_MARGIN = 1.5  # replaces HIGH_MARGIN in the second attempt

# Measuring the interval by the Lanczos iteration.
FEWEST_SWEEPS = 4
MOST_SWEEPS = 24
SETTLED = 0.015  # the estimate is final when a sweep moves both ends by less than this share
NOISE_SHARE = 0.03  # the size of the noise in the starting vector, relative to the block's motion
REMEASURE_AFTER = 300  # units of work
SIMILAR_STEP = 1.25  # a change of h_t by this factor also calls for a new measurement
WIDEST_RATIO = 20.0  # the largest s_max/s_min that a measurement may give
MOST_WIDENING = 2.5  # the largest factor by which one correction may lower s_min

# Judging the iteration by the length of its moves.
ALLOWED_LAG = 6.0  # it lags when a move is this many times longer than predicted
RUNAWAY = 1e3  # it diverges when a move is this many times longer than an earlier one
PATIENCE = 150  # it stalls when the moves have not halved in this many iterations

HINT_KEYS = frozenset({"s_min", "s_max", "age", "h_t", "n_t"})  # saved runs hold these names, so they must not change

Trouble = Literal["diverged", "stalled"]


@dataclass
class AutoTuner:
    """Keeps an estimate of the extreme singular values for one block, and runs PDHG with parameters to suit it."""

    system: BlockSystem
    monitor: Monitor
    s_min: float = 1.0
    s_max: float = 1.0
    measured_at: float = 0.0
    """The monitor's count of work at the last measurement. It is negative if that was in an earlier block."""

    def hints(self) -> Hints:
        """The estimate, as the next block will recall it. Its age is the work done since it was measured."""
        return {
            "s_min": self.s_min,
            "s_max": self.s_max,
            "age": self.monitor.work - self.measured_at,
            "h_t": self.system.h_t,
            "n_t": float(self.system.n_t),
        }

    def recall(self, hints: Hints) -> bool:
        """Adopt an earlier block's estimate if it applies here, and say whether it saves a new measurement."""
        if self.system.preconditioner_name == "factored":  # factors know how well they fit
            self.s_min, self.s_max = self.system.factored.gains
            return True
        if self.system.preconditioner_name != "transform" or not HINT_KEYS.issubset(hints):
            return False
        if not 0 < hints["s_min"] <= hints["s_max"] < math.inf or hints["h_t"] <= 0:  # they may come from a file
            return False
        step_ratio = self.system.h_t / hints["h_t"]
        if hints["n_t"] != self.system.n_t or not 1 / SIMILAR_STEP < step_ratio < SIMILAR_STEP:
            return False
        # 1/s_min − 1 is about proportional to h_t, while s_max hardly moves.
        self.s_min = 1 / (1 + step_ratio * max(1 / hints["s_min"] - 1, 0.0))
        self.s_max = max(hints["s_max"], 1.0)
        self.measured_at = -hints["age"]
        return hints["age"] < REMEASURE_AFTER

    def measure(self) -> None:
        """Estimate the singular values afresh, at the present iterate."""
        s_min, self.s_max = self._extremes(self._lanczos_start())
        self.s_min = max(s_min, self.s_max / WIDEST_RATIO)
        self.measured_at = self.monitor.work

    def converge(self, residual: float, high_margin: float) -> Trouble | None:
        """Iterate until the monitor says to stop. If this attempt diverges or stalls, give up and say which."""
        system, monitor = self.system, self.monitor
        progress = _MoveTracker()
        method = self._tuned_method(high_margin)
        q = np.zeros_like(system.preconditioner.modes)
        estimate = IterateErrors(self._trusted_gain()) if monitor.goal.wants_errors else None
        while not monitor.done(residual, estimate.errors if estimate else None):
            above_roundoff = residual > FLOOR_MARGIN * monitor.floor
            if monitor.iterations > 0 and above_roundoff:
                move = method.tau_u * math.sqrt(dot(q, q))  # about proportional to the length of the last move
                predicted_rate = 1 / math.sqrt(1 + method.eps * method.tau_p)
                progress.record(move, predicted_rate)
                if trouble := progress.trouble():
                    return trouble
                if progress.lagging:
                    widened = self._widen(high_margin)
                    progress.relax(restarted=widened)
                    if widened:
                        method = self._tuned_method(high_margin)
                        q[:] = 0.0
            residual = method.iterate(system, q, estimate)
        return "diverged" if monitor.status is Status.diverged else None

    def _trusted_gain(self) -> Array | float:
        """The smallest share of an error that M⁻¹F is taken to show.

        A few Lanczos sweeps find s_min where M is a fair model of DF. Elsewhere they can miss it a thousandfold.
        """
        if self.system.well_preconditioned:
            return self.s_min
        return np.minimum(self.system.least_gain, self.s_min)

    def _tuned_method(self, high_margin: float) -> PDHG:
        """The fastest PDHG for the present estimate. Its parameters are also noted in the monitor."""
        best = best_parameters(LOW_MARGIN * self.s_min, high_margin * self.s_max)
        self.monitor.parameters = best
        return PDHG(best["tau_u"], best["tau_p"], best["omega"], best["eps"])

    def _lanczos_start(self) -> Array:
        """The block's motion so far, which is rich in the slowest modes, plus a little noise for all the others."""
        start = random_vector(self.system)
        motion = self.system.u - self.system.before
        squared_norm = dot(motion, motion)
        if squared_norm > 0:
            start *= NOISE_SHARE * math.sqrt(squared_norm / start.size)
            start += motion
        return start

    def _widen(self, high_margin: float) -> bool:
        """Widen the estimate, and say whether it had missed singular values by more than the margins.

        The search starts from the last move, because missed modes decay slowest and so make up most of that move.
        """
        s_min, s_max = self._extremes(self.system.last_move())
        missed = s_min < LOW_MARGIN * self.s_min or s_max > high_margin * self.s_max
        self.s_min = min(self.s_min, max(s_min, self.s_min / MOST_WIDENING))
        self.s_max = max(self.s_max, s_max)
        if missed:
            self.monitor.fallbacks.append(
                f"Slower than predicted at iteration {self.monitor.iterations}, so Auto picked new parameters."
            )
        return missed

    def _extremes(self, start: Array) -> tuple[float, float]:
        """Estimate (s_min, s_max) by a few Lanczos sweeps from the vector `start`."""
        lowest = highest = 1.0  # the singular values of the shortest waves are always near 1
        for sweep, (s_min, s_max) in enumerate(lanczos(self.system, start), 1):
            self.monitor.spend()
            settled = s_min > (1 - SETTLED) * lowest and s_max < (1 + SETTLED) * highest
            lowest = min(s_min, lowest)
            highest = max(s_max, highest)
            if sweep == MOST_SWEEPS or (settled and sweep >= FEWEST_SWEEPS):
                break
        self.system.evaluate()  # Lanczos has overwritten `system.f`
        return lowest, highest


class _MoveTracker:
    """Compares the lengths of the iteration's moves with the predicted rate.

    They measure progress better than the residual max|F|, which the shortest waves dominate.
    """

    def __init__(self) -> None:
        self.lagging = False
        self._allowed_lag = ALLOWED_LAG
        self._iterations = 0  # since the dual variable was last reset
        self._envelope = math.inf  # the predicted move, divided by the number of iterations
        self._last_move = 0.0
        self._move_at_halving = math.inf
        self._since_halving = 0

    def record(self, move: float, predicted_rate: float) -> None:
        """Note the length of one more move, and update `lagging`."""
        self._last_move = move
        self._iterations += 1
        self._since_halving += 1
        # For singular values at the ends of the interval, move number k is proportional to k·rateᵏ.
        self._envelope = min(self._envelope * predicted_rate, move / self._iterations)
        self.lagging = move > self._allowed_lag * self._iterations * self._envelope
        if move < self._move_at_halving / 2:
            self._move_at_halving = move
            self._since_halving = 0

    def relax(self, restarted: bool) -> None:
        """Predict afresh from here and allow twice the lag, so that a hard block is not measured over and over."""
        self._allowed_lag *= 2
        self._envelope = math.inf
        if restarted:
            self._iterations = 0

    def trouble(self) -> Trouble | None:
        if self._last_move > RUNAWAY * self._move_at_halving:
            return "diverged"
        if self._since_halving > PATIENCE:
            return "stalled"
        return None
