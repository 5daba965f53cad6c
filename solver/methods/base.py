"""What a method must say about itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from solver import checks
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.model.problem import Problem
from solver.stepping.block import State


@dataclass(frozen=True)
class Method(ABC):
    """Immutable settings for solving one block. What carries over between blocks lives in the run's `State`."""

    iterative: ClassVar[bool] = True
    """Whether iterations measure how hard a block was, which adaptive stepping needs."""

    easy_work: ClassVar[int] = 400
    """A block that takes less work than this lets an adaptive step grow."""

    advice: ClassVar[str] = "Try a smaller h_t."
    """What to try when a block diverges or stalls."""

    def __post_init__(self) -> None:
        checks.number("tol", self.stopping[0])
        checks.integer("max_iter", self.stopping[1])

    @property
    def stopping(self) -> tuple[float, int]:
        """The fields `tol` and `max_iter`, which each method declares where its signature wants them."""
        return self.tol, self.max_iter  # type: ignore[attr-defined]

    @property
    def memory(self) -> int:
        """How many past fields `solve` wants in its state."""
        return 1

    def unsupported(self, problem: Problem) -> str | None:
        """Why this method cannot solve the problem, or None if it can."""
        return None

    @abstractmethod
    def solve(self, system: BlockSystem, state: State, monitor: Monitor, hints: dict[str, float]) -> None:
        """Leave the solution in `system.u`, which starts as the last field repeated, and a status in `monitor`.

        `hints` starts as `state.hints`; what it holds afterwards reaches the next block.
        """
