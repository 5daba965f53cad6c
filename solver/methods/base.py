"""What a method must say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from solver import checks
from solver.checks import BadArgument
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.model.problem import Problem


class Guess(NamedTuple):
    """Describes the first guess, which is the system's evaluated iterate."""

    residual: float
    rough: bool
    """Whether it merely repeats the last field."""


Hints = dict[str, float]
"""What a solver learnt from the last system. It may alter them, for the next."""

Solver = Callable[[Guess, Monitor, Hints], None]
"""Leaves the solution in its system's `u`, and a status in the monitor."""


@dataclass(frozen=True)
class Method:
    """What `evolve` is given: an `Iteration`, or a scheme that comes with its own way of solving. Immutable."""

    iterative: ClassVar[bool] = True
    """Whether iterations measure how hard a block was, which adaptive stepping needs."""

    easy_work: ClassVar[int] = 400
    """A block that takes less work than this lets an adaptive step grow."""

    advice: ClassVar[str] = "Let `rtol` choose the steps, or try a smaller `h_t`."
    """What to try when a block diverges or stalls."""

    last_advice: ClassVar[str] = "Try another `method`."
    """The same, where error control has already tried shorter steps."""

    def __post_init__(self) -> None:
        checks.number("tol", self.stopping[0])
        checks.integer("max_iter", self.stopping[1])

    @property
    def stopping(self) -> tuple[float, int]:
        """The fields `tol` and `max_iter`, which each method declares where its signature wants them."""
        return self.tol, self.max_iter  # type: ignore[attr-defined]

    def unsupported(self, problem: Problem) -> str | None:
        """Why this method cannot solve the problem, or None if it can."""
        return None


@dataclass(frozen=True)
class Iteration(Method, ABC):
    """A way to solve an implicit system, whichever scheme posed it."""

    whole_blocks: ClassVar[bool] = False
    """Whether it takes several time levels at once. If not, `max_iter` limits each level."""

    @property
    def guess(self) -> str:
        """The first guess that it asks for. The best there is, so that a race is between iterations alone."""
        return "history"

    @abstractmethod
    def solver(self, system: BlockSystem) -> Solver:
        """Holds working arrays for this system, which will be posed again and again, and remembers nothing else."""


def check_method(problem: Problem, method: object) -> None:
    if not isinstance(method, Method):
        raise BadArgument("method", f"must be a method such as solver.PDHG(), got {method!r}")
    if reason := method.unsupported(problem):
        raise BadArgument("method", f"{type(method).__name__} does not apply to {problem.name}: {reason}")
