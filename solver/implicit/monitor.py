"""The stopping rule: follows one block's residuals and says how the solve ended."""

import copy
import math
from collections.abc import Callable, Sequence
from enum import StrEnum

from solver.checks import Array
from solver.implicit.goals import Goal
from solver.implicit.system import BlockSystem
from solver.wording import Sentence

Observer = Callable[[Sequence[float]], object]
"""Called after every sweep with the block's residuals so far. It may wait, or raise `Cancelled`."""

BLOW_UP = 1e10  # a healthy residual can rise by 10⁴ before it falls
FLOOR_MARGIN = 8  # how far above the estimate the real round-off floor may lie
FLOOR_PATIENCE = 12  # iterations without progress that show the floor is reached
PROGRESS = 0.95
HARD_GAIN, HARD_ITERATIONS = 0.45, 600  # past both, a higher cap only moves the failure to a later block


class Status(StrEnum):
    converged = "converged"
    roundoff = "roundoff"
    max_iter = "max_iter"
    diverged = "diverged"

    @property
    def solved(self) -> bool:
        return self in (Status.converged, Status.roundoff)


class Cancelled(Exception):
    """Raised by an observer to drop the current block and end the run quietly."""


class Monitor:
    """`patience` is set where a shorter step can be tried instead: every so many iterations, stop unless on course."""

    def __init__(
        self,
        system: BlockSystem,
        goal: Goal,
        max_iter: int,
        observer: Observer | None = None,
        patience: int | None = None,
    ) -> None:
        self._system, self.goal, self.max_iter, self.patience = system, goal, max_iter, patience
        self.levels = system.n_t
        self.floor = self.target = math.nan
        """The residual that rounding leaves, and the one that would do, once `satisfied` or `done` has been asked."""
        self.residuals: list[float] = []
        self.work = 0
        self.status: Status | None = None
        self.parameters: dict[str, float] = {}
        self.fallbacks: list[str] = []
        self._observer = observer
        self._best, self._best_at = math.inf, 0

    @property
    def iterations(self) -> int:
        return max(len(self.residuals) - 1, 0)

    @property
    def solved(self) -> bool:
        return self.status is not None and self.status.solved

    @property
    def least_gain(self) -> float:
        return float(self._system.least_gain.min())

    def satisfied(self, residual: float, errors: Array | None = None) -> bool:
        """Whether the system's iterate, which has this residual, is good enough."""
        self.floor, self.target = self._system.roundoff_floor, self.goal.target(self._system, residual, errors)
        return residual < self.target or residual == 0

    def spend(self, sweeps: int = 1) -> None:
        """Count work other than an iteration, and give the observer its turn."""
        self.work += sweeps
        if self._observer is not None:
            self._observer(self.residuals)

    def done(self, residual: float, errors: Array | None = None) -> bool:
        """Record the residual of the start or of one more iteration, and say whether to stop.

        `errors` is the method's estimate for each field, as a root mean square, if it has one.
        A residual that is not finite is not recorded: `BlockSystem.advance` has undone that iteration.
        """
        sweeps = 1 if self.residuals else 0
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
        self.residuals, self.status = [], None
        self._best, self._best_at = math.inf, 0

    def _judge(self, residual: float, errors: Array | None) -> Status | None:
        # Under error control the distance from the guess is the estimate of the step's error, so a solver must move.
        if self.satisfied(residual, errors) and (self.iterations or not self.goal.wants_errors or not residual):
            return Status.converged
        if residual > BLOW_UP * max(self.residuals[0], self.floor):
            return Status.diverged
        near_floor = residual < FLOOR_MARGIN * self.floor
        if residual < PROGRESS * self._best or not near_floor:
            self._best, self._best_at = residual, self.iterations
        elif self.iterations - self._best_at >= FLOOR_PATIENCE:
            return Status.converged if self.goal.tolerates(residual) else Status.roundoff
        if self.patience and self.iterations and self.iterations % self.patience == 0 and not near_floor:
            more = self.iterations_to_go()
            if more is None or self.iterations + more > self.max_iter:
                return Status.max_iter
        return Status.max_iter if self.iterations >= self.max_iter else None

    def explain(self, advice: str) -> Sentence:
        """The outcome for a person. `advice` is the method's cure for divergence."""
        return Sentence(self._outcome(advice))

    def _outcome(self, advice: str) -> str:
        count = f"{self.iterations} iteration{'' if self.iterations == 1 else 's'}"
        if self.status is Status.converged:
            return f"Converged in {count}."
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
        if (more := self.iterations_to_go()) is not None:
            falling = f"Ran out of iterations: after {count} the residual is {last:.1e} and still falling."
            if self.least_gain < HARD_GAIN and self.iterations + more > HARD_ITERATIONS:
                return f"{falling} A step this long is hard, and the next may be harder. {advice}"
            return f"{falling} About {more} more would reach the tolerance, so raise `max_iter`."
        return (
            f"Stalled: after {count} the residual is {last:.1e} and no longer falling. The step may be too long to "
            f"have a single solution, or the iteration may be circling it. {advice}"
        )

    def iterations_to_go(self) -> int | None:
        """What the recent trend needs to reach the tolerance; None if that is out of reach."""
        span = max(len(self.residuals) // 4, 1)
        earlier, recent = max(self.residuals[-2 * span : -span]), max(self.residuals[-span:])
        if recent >= 0.99 * earlier:
            return None
        more = math.ceil(
            span * math.log(self.residuals[-1] / max(self.target, self.floor, 1e-300)) / math.log(earlier / recent)
        )
        return more if more <= 20_000 else None


def residuals_in_turn(curves: Sequence[Sequence[float]]) -> list[float]:
    """Those of several levels, end to end. A later level's start is no iteration."""
    return [*curves[0], *(residual for curve in curves[1:] for residual in curve[1:])]


def joined(levels: Sequence[Monitor]) -> Monitor:
    """The verdict on levels that were solved in turn: that of the one which failed, or else of the worst."""
    deciding = max(reversed(levels), key=lambda level: level.residuals[-1]) if levels[-1].solved else levels[-1]
    whole = copy.copy(deciding)
    whole.residuals = residuals_in_turn([level.residuals for level in levels])
    if whole.solved:
        whole.residuals[-1] = deciding.residuals[-1]
    whole.work, whole.parameters = sum(level.work for level in levels), levels[-1].parameters
    whole.fallbacks = [note for level in levels for note in level.fallbacks]
    return whole
