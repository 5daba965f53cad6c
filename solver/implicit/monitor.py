"""The stopping rule: follows one block's residuals and says how the solve ended."""

import math
from collections.abc import Callable, Sequence

from solver.stepping.block import Status

Observer = Callable[[Sequence[float]], object]
"""Called after every sweep with the block's residuals so far. It may wait, or raise `Cancelled`."""

BLOW_UP = 1e10  # a healthy residual can rise by 10⁴ before it falls
FLOOR_MARGIN = 8  # how far above the estimate the real round-off floor may lie
FLOOR_PATIENCE = 12  # iterations without progress that show the floor is reached
PROGRESS = 0.95


class Cancelled(Exception):
    """Raised by an observer to drop the current block and end the run quietly."""


class Monitor:
    def __init__(self, tol: float, max_iter: int, floor: float, observer: Observer | None = None) -> None:
        self.tol, self.max_iter, self.floor = tol, max_iter, floor
        self.residuals: list[float] = []
        self.work = 0
        self.status: Status | None = None
        self.parameters: dict[str, float] = {}
        self.fallbacks: list[str] = []
        self.patience: int | None = None
        """Set where a shorter step can be tried instead: every so many iterations, stop unless on course."""
        self._observer = observer
        self._best, self._best_at = math.inf, 0

    @property
    def iterations(self) -> int:
        return max(len(self.residuals) - 1, 0)

    def spend(self, sweeps: int = 1) -> None:
        """Count work other than an iteration, and give the observer its turn."""
        self.work += sweeps
        if self._observer is not None:
            self._observer(self.residuals)

    def done(self, residual: float) -> bool:
        """Record the residual of the start or of one more iteration, and say whether to stop.

        A residual that is not finite is not recorded: `BlockSystem.advance` has undone that iteration.
        """
        sweeps = 1 if self.residuals else 0
        if math.isfinite(residual):
            self.residuals.append(residual)
            self.status = self._judge(residual)
        else:
            self.status = Status.diverged
        self.spend(sweeps)
        return self.status is not None

    def restart(self, reason: str) -> None:
        """Give up the iterations so far, which still count as work, and note why."""
        self.fallbacks.append(reason)
        self.residuals, self.status = [], None
        self._best, self._best_at = math.inf, 0

    def _judge(self, residual: float) -> Status | None:
        if residual < self.tol:
            return Status.converged
        if residual > BLOW_UP * max(self.residuals[0], 1.0):
            return Status.diverged
        near_floor = residual < FLOOR_MARGIN * self.floor
        if residual < PROGRESS * self._best or not near_floor:
            self._best, self._best_at = residual, self.iterations
        elif self.iterations - self._best_at >= FLOOR_PATIENCE:
            return Status.roundoff
        if self.patience and self.iterations and self.iterations % self.patience == 0 and not near_floor:
            more = self.iterations_to_go()
            if more is None or self.iterations + more > self.max_iter:
                return Status.max_iter
        return Status.max_iter if self.iterations >= self.max_iter else None

    def explain(self, advice: str) -> str:
        """The outcome for a person. `advice` is the method's cure for divergence."""
        count = f"{self.iterations} iteration{'' if self.iterations == 1 else 's'}"
        if self.status is Status.converged:
            return f"Converged in {count}."
        if self.status is Status.diverged:
            if self.residuals and self.residuals[-1] < max(self.tol, FLOOR_MARGIN * self.floor):
                return f"Blew up: this step's own equations were solved, but the field ran away. {advice}"
            return f"Diverged after {count}: the residual grew without bound. {advice}"
        last = self.residuals[-1]
        if self.status is Status.roundoff:
            return (
                f"Converged to the round-off floor in {count}: on this grid, float64 cannot bring the residual "
                f"much below {last:.1e}."
            )
        if (more := self.iterations_to_go()) is not None:
            return (
                f"Ran out of iterations: after {count} the residual is {last:.1e} and still falling. "
                f"About {more} more would reach the tolerance, so raise max_iter."
            )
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
        more = math.ceil(span * math.log(self.residuals[-1] / self.tol) / math.log(earlier / recent))
        return more if more <= 20_000 else None
