"""PDHG that picks its own start and parameters.

The parameters are the best for an interval that should hold the singular values of M⁻¹DF. The interval is measured
now and then, carried from block to block, and widened as soon as the iteration falls behind the rate it promises.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from solver.checks import Array
from solver.implicit.monitor import FLOOR_MARGIN, Monitor, Status
from solver.implicit.rate import best_parameters
from solver.implicit.spectrum import lanczos, noise
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import dot
from solver.methods.base import Guess, Hints, Iteration, Solver
from solver.methods.pdhg import PDHG, Gauge

ROUGH_SWEEPS, STIFF_SWEEPS, CAREFUL_SWEEPS = 6, 4, 30
STIFF = 3.5  # the s_max/s_min above which smoothing pays on every block

LOW_MARGIN, HIGH_MARGIN, CAREFUL_MARGIN = 0.97, 1.03, 1.5
FEWEST_SWEEPS, MOST_SWEEPS, SETTLED = 4, 24, 0.015
NOISE = 0.03
REMEASURE_AFTER = 300  # work
SIMILAR_STEP = 1.25
WIDEST, WIDENING = 20.0, 2.5  # limits on s_max/s_min at first, and on its growth at each revision

LAG = 6.0  # how far behind its promise the iteration may fall
RUNAWAY = 1e3
PATIENCE = 150  # iterations in which the error must halve


@dataclass(frozen=True)
class AutoPDHG(Iteration):
    """The paper's iteration from an extrapolated start, with parameters from the estimated spectrum.

    If that fails it starts again more carefully, and last as `PDHG()` would. `max_iter` caps each of these attempts.
    """

    tol: float = 1e-6
    max_iter: int = 2000

    whole_blocks = True
    easy_work = 100
    advice = "Let `rtol` choose the steps, or try a shorter block (smaller `h_t` or N_t)."

    def solver(self, system: BlockSystem) -> Solver:
        return partial(self.solve, system)

    def solve(self, system: BlockSystem, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        tuner = _Tuner(system, monitor)
        recalled = tuner.recall(hints)
        sweeps = ROUGH_SWEEPS if guess.rough else STIFF_SWEEPS if tuner.high > STIFF * tuner.low else 0
        residual = _smooth(system, monitor, guess.residual, sweeps)
        if not recalled:
            tuner.measure()
        trouble = tuner.converge(residual, HIGH_MARGIN)
        if trouble and monitor.patience:  # a shorter step is the cheaper cure
            monitor.status = Status.diverged if trouble == "diverged" else Status.max_iter
            return

        if trouble:
            monitor.restart(f"The tuned iteration {trouble}; began again from a smoothed field, with shorter steps.")
            system.u[:] = system.before
            residual = _smooth(system, monitor, system.evaluate(), CAREFUL_SWEEPS)
            tuner.measure()
            trouble = tuner.converge(residual, CAREFUL_MARGIN)

        hints.clear()
        if trouble:
            monitor.restart(f"That {trouble} too; began again from the previous field, with the paper's parameters.")
            system.u[:] = system.before
            PDHG().solve(system, Guess(system.evaluate(), rough=True), monitor, hints)
        else:
            hints.update(tuner.hints())


def _smooth(system: BlockSystem, monitor: Monitor, residual: float, sweeps: int) -> float:
    """Improve an evaluated guess by fixed-point sweeps u ← u − M⁻¹F, for as long as they shrink.

    M is nearly exact on the shortest waves, so this removes the roughness that PDHG's first steps would amplify.
    """
    last_size = math.inf
    for _ in range(sweeps):
        if not math.isfinite(residual) or monitor.satisfied(residual):
            break
        system.preconditioner.apply(system.f, system.f)
        monitor.spend()
        size = dot(system.f, system.f)
        if not size < last_size:
            return system.retreat() if last_size < math.inf else system.evaluate()
        np.subtract(system.u, system.f, out=system.trial)
        residual, last_size = system.advance(), size
    return residual if math.isfinite(residual) else system.evaluate()


@dataclass
class _Tuner:
    """Keeps the interval [low, high] and runs the iteration that suits it."""

    system: BlockSystem
    monitor: Monitor
    low: float = 1.0
    high: float = 1.0
    measured_at: float = 0.0
    """On the monitor's count of work, so negative if in an earlier block."""

    def hints(self) -> dict[str, float]:
        system, age = self.system, self.monitor.work - self.measured_at
        setting = {"h_t": system.h_t, "n_t": float(system.n_t)}
        return {"s_min": self.low, "s_max": self.high, "age": age, **setting}

    def recall(self, hints: dict[str, float]) -> bool:
        """Take up an earlier block's interval, and say whether it can be trusted."""
        now = self.hints()
        if not now.keys() <= hints.keys() or not 0 < hints["s_min"] <= hints["s_max"] < math.inf or hints["h_t"] <= 0:
            return False
        ratio = now["h_t"] / hints["h_t"]
        if hints["n_t"] != now["n_t"] or not 1 / SIMILAR_STEP < ratio < SIMILAR_STEP:
            return False
        # 1/s_min − 1 is about proportional to h_t; s_max hardly moves.
        self.low, self.high = 1 / (1 + ratio * max(1 / hints["s_min"] - 1, 0.0)), max(hints["s_max"], 1.0)
        self.measured_at = -hints["age"]
        return hints["age"] < REMEASURE_AFTER

    def measure(self) -> None:
        """Estimate the interval afresh. The block's motion is rich in the slowest modes, which sit on interfaces."""
        system = self.system
        seed, motion = noise(system), system.u - system.before
        if (size := dot(motion, motion)) > 0:
            seed *= NOISE * math.sqrt(size / seed.size)
            seed += motion
        del motion
        low, self.high = self._extremes(seed)
        self.low, self.measured_at = max(low, self.high / WIDEST), self.monitor.work

    def converge(self, residual: float, margin: float) -> str | None:
        """Iterate until the monitor has its verdict, or say why this attempt is not worth finishing."""
        system, monitor, pace = self.system, self.monitor, _Pace()
        method, q = self._tuned(margin), np.zeros_like(system.preconditioner.modes)
        gauge = Gauge(self.low) if monitor.goal.wants_errors else None
        while not monitor.done(residual, gauge.errors if gauge else None):
            if monitor.iterations and residual > FLOOR_MARGIN * monitor.floor:
                pace.record(method.tau_u * math.sqrt(dot(q, q)), 1 / math.sqrt(1 + method.eps * method.tau_p))
                if trouble := pace.trouble():
                    return trouble
                if pace.lagging:
                    widened = self._widen(margin)
                    pace.forgive(widened)
                    if widened:
                        method, q[:] = self._tuned(margin), 0.0
            residual = method.iterate(system, q, gauge)
        return "diverged" if monitor.status is Status.diverged else None

    def _tuned(self, margin: float) -> PDHG:
        best = self.monitor.parameters = best_parameters(LOW_MARGIN * self.low, margin * self.high)
        return PDHG(best["tau_u"], best["tau_p"], best["omega"], best["eps"])

    def _widen(self, margin: float) -> bool:
        """Look for singular values outside the interval. The last move is mostly made of them, if there are any."""
        low, high = self._extremes(self.system.last_move())
        missed = low < LOW_MARGIN * self.low or high > margin * self.high
        self.low, self.high = min(self.low, max(low, self.low / WIDENING)), max(self.high, high)
        if missed:
            self.monitor.fallbacks.append(
                f"Slower than predicted at iteration {self.monitor.iterations}; retuned for singular values from "
                f"{self.low:.3g} to {self.high:.3g}."
            )
        return missed

    def _extremes(self, seed: Array) -> tuple[float, float]:
        low = high = 1.0  # the shortest waves are always near 1
        for sweep, (s_min, s_max) in enumerate(lanczos(self.system, seed), 1):
            self.monitor.spend()
            settled = s_min > (1 - SETTLED) * low and s_max < (1 + SETTLED) * high
            low, high = min(s_min, low), max(s_max, high)
            if sweep == MOST_SWEEPS or (settled and sweep >= FEWEST_SWEEPS):
                break
        self.system.evaluate()
        return low, high


class _Pace:
    """Follows the length of the iteration's moves, which unlike max|F| is not swayed by the shortest waves."""

    def __init__(self) -> None:
        self.lagging = False
        self._allowance, self._promise, self._count = LAG, math.inf, 0
        self._size, self._smallest, self._idle = 0.0, math.inf, 0

    def record(self, size: float, rate: float) -> None:
        self._size, self._count, self._idle = size, self._count + 1, self._idle + 1
        # At the interval's ends the moves go like k·rateᵏ.
        self._promise = min(self._promise * rate, size / self._count)
        self.lagging = size > self._allowance * self._count * self._promise
        if size < self._smallest / 2:
            self._smallest, self._idle = size, 0

    def forgive(self, restarted: bool) -> None:
        """Judge afresh from here, and more mildly, so that a hard block is not measured over and over."""
        self._allowance, self._promise = 2 * self._allowance, math.inf
        if restarted:
            self._count = 0

    def trouble(self) -> str | None:
        if self._size > RUNAWAY * self._smallest:
            return "diverged"
        return "stalled" if self._idle > PATIENCE else None
