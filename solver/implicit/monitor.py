"""The stopping rule: it follows the residuals of one solve, decides when to stop, and explains the outcome.

The residual is max|F|/h_t, for the implicit equations F(U) = 0 of a block of time steps. The round-off floor is the
residual that rounding alone leaves. A sweep is one pass of a method over the grid, and work is the count of sweeps.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from enum import StrEnum
from functools import lru_cache

from solver.implicit.goals import Errors, Goal
from solver.implicit.system import BlockSystem
from solver.wording import Sentence

Observer = Callable[[Sequence[float]], object]
"""A function that is called after every sweep with the block's residuals so far. It may wait, or raise `Cancelled`."""

BLOW_UP = 1e10  # growth of the residual that means divergence; a healthy one can rise by 10⁴ before it falls
FLOOR_MARGIN = 8  # the real round-off floor may be this many times its estimate
FLOOR_PATIENCE = 12  # this many iterations without progress show that the floor is reached
PROGRESS = 0.95  # a residual makes progress if it is below this share of the best

# A step is called hard when it is past both limits. A higher `max_iter` would only move the failure to a later block.
HARD_GAIN = 0.45
HARD_ITERATIONS = 600

FALLING = 0.99  # the residuals are still falling if the recent ones are below this share of those before
OUT_OF_REACH = 20_000  # iterations


class Status(StrEnum):
    """How the solve of a block ended.

    Each member is also a string, equal to its name. The residual is max|F|/h_t, where F(U) = 0 are the block's
    implicit equations. `tol` and `max_iter` are the method's.

    Attributes
    ----------
    converged
        The residual is below `tol`, and max|F| is below 100·`tol` (at most 0.1) of the block's largest move. If
        rounding keeps the second condition from being met, the first is enough. With `rtol`, the solve is as accurate
        as error control needs.
    roundoff
        The residual is above `tol`, but as small as float64 allows on this grid: it is within 8 times the round-off
        floor, and 12 iterations have not lowered it by 5%. The block is accepted.
    max_iter
        The iterations ran out. The block's `message` says whether more would do, or the step is too hard.
    diverged
        The residual overflowed, or exceeds 10¹⁰ times its first value. For a semi-implicit scheme, the step was
        unstable.

    Notes
    -----
    The round-off floor is the residual that one rounding error in u leaves. For the sixth-order equation it grows like
    n⁶, and passes the default `tol` between n = 256 and 384. The limit for divergence is generous because a healthy
    residual of that equation can rise by several decades before it falls.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
    >>> block = next(solver.evolve(problem, solver.PDHG(max_iter=3), h_t=0.001, t_end=1.0))
    >>> block.status is solver.Status.max_iter
    True
    >>> block.status == "max_iter"
    True
    """

    converged = "converged"
    roundoff = "roundoff"
    max_iter = "max_iter"
    diverged = "diverged"

    @property
    def solved(self) -> bool:
        """Whether a block with this status is accepted. A block that is not accepted ends the run.

        Examples
        --------
        >>> import solver
        >>> [str(status) for status in solver.Status if status.solved]
        ['converged', 'roundoff']
        """
        return self in _SOLVED


_SOLVED = frozenset({Status.converged, Status.roundoff})


class Cancelled(Exception):
    """Raise this in an `observer` to drop the current block and end the run quietly.

    `evolve` and `sweep` catch it, and simply yield nothing more. The blocks already yielded stay valid, and a run can
    be resumed from the last one's `state`.

    Examples
    --------
    >>> import solver
    >>> def impatient(residuals):
    ...     if len(residuals) > 10:
    ...         raise solver.Cancelled
    >>> problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
    >>> list(solver.evolve(problem, solver.PDHG(), h_t=0.001, t_end=1.0, observer=impatient))
    []
    """


class Monitor:
    """Records one solve and decides when it ends. A method loops `while not monitor.done(residual)`.

    `patience` is given when the caller can try a shorter time step instead. Every `patience` iterations, the solve is
    then given up unless its trend would reach the goal within `max_iter`.
    """

    def __init__(
        self,
        system: BlockSystem,
        goal: Goal,
        max_iter: int,
        observer: Observer | None = None,
        patience: int | None = None,
    ) -> None:
        self._system = system
        self._observer = observer
        self.goal = goal
        self.max_iter = max_iter
        self.patience = patience
        self.levels = system.n_t
        """The number of time levels that one sweep covers."""
        self.target = math.nan
        """The residual that would meet the goal. `satisfied` sets it, as does `done` after an iteration."""
        self.residuals: list[float] = []
        """The residual of the first guess, and after each iteration."""
        self.work = 0
        self.status: Status | None = None
        self.parameters: dict[str, float] = {}
        """The method notes here the parameters that it used."""
        self.fallbacks: list[str] = []
        """A sentence for each thing that was tried and given up."""
        self._best = math.inf
        self._best_iteration = 0

    @property
    def iterations(self) -> int:
        return max(len(self.residuals) - 1, 0)

    @property
    def solved(self) -> bool:
        return self.status in _SOLVED

    @property
    def floor(self) -> float:
        """The round-off floor. It is costly, and a solve whose residuals keep falling never asks for it."""
        return self._system.roundoff_floor

    @property
    def least_gain(self) -> float:
        """About the smallest share of an error that shows in the preconditioned residual; small in a hard step."""
        return float(min(self._system.least_gain.tolist()))

    def satisfied(self, residual: float, errors: Errors | None = None) -> bool:
        """Whether the system's iterate, which has this residual, meets the goal. Updates `target`."""
        self.target = self.goal.target(self._system, residual, errors)
        return residual < self.target or residual == 0

    def spend(self, sweeps: int = 1) -> None:
        """Count sweeps that are not iterations as work, and call the observer."""
        self.work += sweeps
        if self._observer is not None:
            self._observer(self.residuals)

    def done(self, residual: float, errors: Errors | None = None) -> bool:
        """Record the residual of the first guess or of one more iteration, and say whether to stop.

        `errors` is the method's estimate of each field's root-mean-square error, if it has one.
        A residual that is not finite is not recorded, because `BlockSystem.advance` has undone that iteration.
        """
        sweeps = 1 if self.residuals else 0  # the first guess is free
        if math.isfinite(residual):
            self.residuals.append(residual)
            self.status = self._judge(residual, errors)
        else:
            self.status = Status.diverged
        self.spend(sweeps)
        return self.status is not None

    def restart(self, reason: str) -> None:
        """Give up the iterations so far, which still count as work, and note why."""
        self.fallbacks.append(reason)
        self.residuals = []
        self.status = None
        self._best = math.inf
        self._best_iteration = 0

    def explain(self, advice: str) -> Sentence:
        """Describe the outcome for a person. `advice` is the method's cure for divergence."""
        if self.status is Status.converged:
            return _converged(self.iterations)
        return Sentence(self._trouble(advice))

    def iterations_to_go(self) -> int | None:
        """How many more iterations the recent trend needs to reach the goal, or None if that is out of reach."""
        # Residuals oscillate, so compare the peaks of the last two quarters of the curve.
        span = max(len(self.residuals) // 4, 1)
        earlier = max(self.residuals[-2 * span : -span])
        recent = max(self.residuals[-span:])
        if recent >= FALLING * earlier:
            return None
        wanted = max(self.target, self.floor, 1e-300)  # never 0
        more = math.ceil(span * math.log(self.residuals[-1] / wanted) / math.log(earlier / recent))
        return more if more <= OUT_OF_REACH else None

    def _judge(self, residual: float, errors: Errors | None) -> Status | None:
        """The status that the latest residual ends the solve with, or None to go on."""
        iterations = len(self.residuals) - 1
        # Error control estimates a step's error by its distance from the first guess, so the guess must be improved.
        must_iterate = iterations == 0 and self.goal.wants_errors and residual != 0
        if not must_iterate and self.satisfied(residual, errors):
            return Status.converged
        if residual > BLOW_UP * self.residuals[0] and residual > BLOW_UP * self.floor:
            return Status.diverged

        if residual < PROGRESS * self._best or not self._near_floor(residual):
            self._best = residual
            self._best_iteration = iterations
        elif iterations - self._best_iteration >= FLOOR_PATIENCE:
            return Status.converged if self.goal.tolerates(residual) else Status.roundoff

        if self.patience and iterations > 0 and iterations % self.patience == 0 and not self._near_floor(residual):
            more = self.iterations_to_go()
            if more is None or iterations + more > self.max_iter:
                return Status.max_iter
        return Status.max_iter if iterations >= self.max_iter else None

    def _near_floor(self, residual: float) -> bool:
        return residual < FLOOR_MARGIN * self.floor

    def _trouble(self, advice: str) -> str:
        """Describe a solve that did not meet its goal."""
        count = _counted(self.iterations)
        if self.status is Status.diverged:
            if self.residuals and self.residuals[-1] < max(self.target, FLOOR_MARGIN * self.floor):
                return f"Blew up: this step's own equations were solved, but the field ran away. {advice}"
            return f"Diverged after {count}: the residual grew without bound. {advice}"
        last = self.residuals[-1]
        if self.status is Status.roundoff:
            return (
                f"Converged to the round-off floor in {count}: on this grid, float64 cannot bring the residual "
                f"much below {last:.1e}."
            )
        more = self.iterations_to_go()
        if more is None:
            return (
                f"Stalled: after {count} the residual is {last:.1e} and no longer falling. The step may be too long to "
                f"have a single solution, or the iteration may be circling it. {advice}"
            )
        falling = f"Ran out of iterations: after {count} the residual is {last:.1e} and still falling."
        if self.least_gain < HARD_GAIN and self.iterations + more > HARD_ITERATIONS:
            return f"{falling} A step this long is hard, and the next may be harder. {advice}"
        return f"{falling} About {more} more would reach the tolerance, so raise `max_iter`."


class ConvergedMonitor(Monitor):
    """The record of a solve that has converged on one time level, with exact factors and with no `BlockSystem`."""

    least_gain = 1.0

    def __init__(self, residuals: list[float], work: int) -> None:
        self.levels = 1
        self.residuals = residuals
        self.work = work
        self.status = Status.converged
        self.parameters = {}
        self.fallbacks = []


@lru_cache(maxsize=64)
def _converged(iterations: int) -> Sentence:
    return Sentence(f"Converged in {_counted(iterations)}.")


def _counted(iterations: int) -> str:
    return "1 iteration" if iterations == 1 else f"{iterations} iterations"


def residuals_in_turn(curves: Sequence[Sequence[float]]) -> list[float]:
    """Join the residual curves of several time levels end to end, with one entry for each iteration after the first."""
    residuals = list(curves[0])
    for curve in curves[1:]:
        residuals.extend(curve[1:])  # a later level's first guess is no iteration
    return residuals


def merged_monitors(levels: Sequence[Monitor]) -> Monitor:
    """Merge the monitors of time levels that were solved in turn into one monitor for the whole block.

    The outcome is that of the level which failed, or else of the level with the largest final residual.
    """
    deciding = levels[-1]
    if deciding.solved:
        deciding = max(reversed(levels), key=lambda level: level.residuals[-1])
    whole = copy.copy(deciding)
    whole.residuals = residuals_in_turn([level.residuals for level in levels])
    if whole.solved:
        whole.residuals[-1] = deciding.residuals[-1]
    whole.work = sum(level.work for level in levels)
    whole.parameters = levels[-1].parameters
    whole.fallbacks = [note for level in levels for note in level.fallbacks]
    return whole
