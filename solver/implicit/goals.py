"""Rules that say when an iterate solves the implicit equations F(U) = 0 well enough.

The residual is max|F|/h_t. The move is the change that the iterate makes to the field from before the block.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from operator import truediv

from solver.checks import Array
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import largest

MOVE_SHARE_PER_TOL = 100.0  # max|F| must be below this times `tol`, as a share of the move
LARGEST_MOVE_SHARE = 0.1  # the limit on that share, however loose `tol` is
UNDERFLOW = 1e-140  # no error is measured below this, where its square would soon be lost
ANY_FACTOR = 1e300  # how far the residual could grow when no field has any error

Errors = Sequence[float] | Array
"""An estimate of each field's root-mean-square error."""


class Goal(ABC):
    """The accuracy that one solve must reach."""

    wants_errors = False
    """Whether `target` can use a method's estimate of each field's error, so that it pays to make one."""

    last_resort = True
    """Whether a method should try everything it has. It is False where a shorter time step is the cheaper cure."""

    sizes: Sequence[float] = ()
    """How much each field varies, if the goal knows. The system then takes its units from these."""

    @abstractmethod
    def target(self, system: BlockSystem, residual: float, errors: Errors | None) -> float:
        """The residual below which the system's present iterate is good enough.

        `residual` is that iterate's, and `errors` the method's estimate of each field's error, if it has one.
        """

    @abstractmethod
    def tolerates(self, residual: float) -> bool:
        """Whether this residual counts as converged when rounding keeps it from falling further."""


@dataclass(frozen=True)
class Tolerance(Goal):
    """Asks for a residual below `tol`, as the PDHG paper does, and also for F to be small beside the move.

    The first condition alone depends on the units. In slow or small units the old field would meet it, and nothing
    would ever move.
    """

    tol: float

    def target(self, system: BlockSystem, residual: float, errors: Errors | None) -> float:
        if residual >= self.tol:
            return self.tol
        move = max(largest(level - system.before[0]) for level in system.u)
        share = min(MOVE_SHARE_PER_TOL * self.tol, LARGEST_MOVE_SHARE)
        smallest_move = math.ulp(largest(system.before))  # that float64 can hold
        return min(self.tol, max(share * move, smallest_move) / system.h_t)

    def tolerates(self, residual: float) -> bool:
        return residual < self.tol


@dataclass(eq=False)
class Accuracy(Goal):
    """Asks for each field's root-mean-square error to be below a limit. Error control uses this goal."""

    allowed: list[float]
    """The limit for each field, in the problem's units."""
    share: float
    """Where `allowed` is 0, the limit is this share of the field's move."""
    last_resort: bool = True
    sizes: Sequence[float] = ()

    wants_errors = True

    def target(self, system: BlockSystem, residual: float, errors: Errors | None) -> float:
        # In a step that damps errors, F bounds them. It overstates stiff errors, so the method may know better.
        bounds = system.sizes(system.f).tolist()
        if errors is not None and system.mass is not None:  # a constraint may magnify the errors that F shows
            # An integral is in no preconditioner, so a correction lags behind it, and only F shows what that leaves.
            bounds = list(map(max, bounds, errors) if system.problem.is_nonlocal else errors)
        elif errors is not None:
            bounds = list(map(min, bounds, errors))  # which ignores an estimate that is NaN
        factor = ANY_FACTOR
        for limit, bound in zip(self._limits(system), bounds, strict=True):
            if limit < factor * bound:
                factor = limit / bound
        return residual * factor * system.strictness

    def tolerates(self, residual: float) -> bool:
        return True

    def _limits(self, system: BlockSystem) -> list[float]:
        """The error allowed in each field, in the system's scaled units."""
        limits = list(map(truediv, self.allowed, system.units.tolist()))
        if 0 not in limits:
            return limits
        return self.limits_for(limits, system.sizes(system.u - system.before))

    def limits_for(self, limits: list[float], moves: Array) -> list[float]:
        """Replace each limit of 0 by the one for a field that has moved this far."""
        return [limit or self.share * move + UNDERFLOW for limit, move in zip(limits, moves.tolist(), strict=True)]
