"""When an iterate is good enough."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from solver.checks import Array
from solver.implicit.system import BlockSystem


class Goal(ABC):
    wants_errors = False
    """Whether it is worth a method's while to estimate each field's error."""

    @abstractmethod
    def target(self, system: BlockSystem, residual: float, errors: Array | None) -> float:
        """The residual below which the system's present iterate would do."""

    def tolerates(self, residual: float) -> bool:
        """Whether a residual that rounding keeps from falling further still counts as converged."""
        return False


@dataclass(frozen=True)
class Tolerance(Goal):
    """The paper's rule, max|F|/h_t < tol."""

    tol: float

    def target(self, system: BlockSystem, residual: float, errors: Array | None) -> float:
        return self.tol
