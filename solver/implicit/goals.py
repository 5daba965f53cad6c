"""When an iterate is good enough."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from solver.checks import Array
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import largest

RELATIVE, LOOSEST = 100.0, 0.1  # the share of its move that a block may be off by: over tol, and at most


class Goal(ABC):
    wants_errors = False
    """Whether it is worth a method's while to estimate each field's error."""

    last_resort = True
    """False where giving up is cheap, because a shorter step will be tried and none has failed lately."""

    @abstractmethod
    def target(self, system: BlockSystem, residual: float, errors: Array | None) -> float:
        """The residual below which the system's present iterate would do."""

    @abstractmethod
    def tolerates(self, residual: float) -> bool:
        """Whether a residual that rounding keeps from falling further still counts as converged."""


@dataclass(frozen=True)
class Tolerance(Goal):
    """The paper's rule, max|F|/h_t < tol, and also that F be small beside the move that the block makes.

    The first depends on the units. In slow or small ones the old field would meet it, and nothing would ever move.
    """

    tol: float

    def target(self, system: BlockSystem, residual: float, errors: Array | None) -> float:
        if residual >= self.tol:
            return self.tol
        move = max(largest(level - system.before[0]) for level in system.u)
        unseen = math.ulp(largest(system.before))  # float64 could not hold a smaller move
        return min(self.tol, max(min(RELATIVE * self.tol, LOOSEST) * move, unseen) / system.h_t)

    def tolerates(self, residual: float) -> bool:
        return residual < self.tol


@dataclass(frozen=True, eq=False)
class Accuracy(Goal):
    """Each field's root-mean-square error is to be below `allowed`, or where that is 0, below a share of its move.

    A step that damps errors leaves them no larger than F. That overstates stiff ones, so a method may know better.
    """

    allowed: Array
    share: float
    last_resort: bool = True

    wants_errors = True

    def target(self, system: BlockSystem, residual: float, errors: Array | None) -> float:
        allowed, bounds = (self.allowed / system.units).tolist(), system.sizes(system.f)
        if not all(allowed):
            moves = system.sizes(system.u - system.before).tolist()
            allowed = [limit or self.share * move for limit, move in zip(allowed, moves, strict=True)]
        pairs = zip(allowed, (bounds if errors is None else np.fmin(bounds, errors)).tolist(), strict=True)
        return residual * min((limit / bound for limit, bound in pairs if bound > 0), default=1e300)

    def tolerates(self, residual: float) -> bool:
        return True
