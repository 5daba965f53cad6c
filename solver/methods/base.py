"""The base classes of all methods, and the interface through which time stepping calls them."""

from __future__ import annotations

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
    """Facts about the first guess of a solve. The guess itself is already in the system's `u`, and evaluated."""

    residual: float
    rough: bool
    """Whether the guess merely repeats the last field."""


Hints = dict[str, float]
"""Numbers that a solver passes from one block to the next, by changing the dict in place. Saved runs include them."""

Solver = Callable[[Guess, Monitor, Hints], None]
"""Solves the system that it was made for. It leaves the solution in the system's `u`, and a status in the monitor."""


@dataclass(frozen=True)
class Method:
    """The base class of everything that `evolve` and `solve` take as their `method`.

    A method is an immutable set of options, which always include `tol` and `max_iter`. It is either an `Iteration`,
    or a semi-implicit scheme that comes with its own way of solving.

    Attributes
    ----------
    iterative : bool
        Whether the number of iterations measures how hard a block was, which `adaptive=True` needs.
    easy_work : int
        With `adaptive=True`, a block that takes less work than this lets the step grow.
    advice : str
        What a block's message suggests when the solve diverges or stalls.
    last_advice : str
        What the message suggests when error control has already tried shorter steps.
    """

    iterative: ClassVar[bool] = True
    easy_work: ClassVar[int] = 400
    advice: ClassVar[str] = "Let `rtol` choose the steps, or try a smaller `h_t`."
    last_advice: ClassVar[str] = "Try another `method`."

    def __post_init__(self) -> None:
        tol, max_iter = self.stopping
        checks.number("tol", tol)
        checks.integer("max_iter", max_iter)

    @property
    def stopping(self) -> tuple[float, int]:
        """The pair `(tol, max_iter)`, which says when a solve stops.

        Examples
        --------
        >>> import solver
        >>> solver.PDHG(tol=1e-8).stopping
        (1e-08, 2000)
        """
        # Each subclass declares these two fields itself, to control where they come in its signature.
        return self.tol, self.max_iter  # type: ignore[attr-defined]

    def unsupported(self, problem: Problem) -> str | None:
        """Say why this method cannot solve a problem.

        Parameters
        ----------
        problem : Problem
            The equation and its grid.

        Returns
        -------
        str or None
            The reason, which `evolve` would raise as a `ValueError`, or None if the method applies.

        Examples
        --------
        >>> import solver
        >>> problem = solver.preset("cahn-hilliard", n=16)
        >>> print(solver.PDHG().unsupported(problem))
        None
        >>> "second-order equation" in solver.NonlinearSOR().unsupported(problem)
        True
        """
        return None


@dataclass(frozen=True)
class Iteration(Method, ABC):
    """The base class of methods that solve an implicit system F(U) = 0, whichever time scheme posed it.

    Attributes
    ----------
    whole_blocks : bool
        Whether the method solves all `n_t` time levels of a block at once. If not, it solves them one after
        another, and `max_iter` limits each level.
    takes_shortcuts : bool
        Whether, under error control, a step may first be tried by a leaner iteration than the method's own.
    """

    whole_blocks: ClassVar[bool] = False
    takes_shortcuts: ClassVar[bool] = False

    @property
    def guess(self) -> str:
        """The kind of first guess that each solve starts from.

        Every method but `PDHG` uses "history", the best kind, so that comparisons are between the iterations alone.
        That guess is a polynomial through up to six past fields, cut where its terms stop shrinking.

        Examples
        --------
        >>> import solver
        >>> solver.FixedPoint().guess
        'history'
        """
        return "history"

    @abstractmethod
    def solver(self, system: BlockSystem) -> Solver:
        """Make the function that solves a system. This is for the solver's own use.

        Parameters
        ----------
        system : BlockSystem
            The implicit equations, which are posed anew for each block of a run.

        Returns
        -------
        callable
            Called as `solve(guess, monitor, hints)` for each block, it leaves the solution in `system.u` and a status
            in the monitor. It may hold working arrays, but remembers nothing between calls except through `hints`.
        """


def check_method(problem: Problem, method: object) -> None:
    """Raise `BadArgument` unless `method` is a method that applies to the problem."""
    if not isinstance(method, Method):
        raise BadArgument("method", f"must be a method such as solver.PDHG(), got {method!r}")
    if reason := method.unsupported(problem):
        raise BadArgument("method", f"{type(method).__name__} does not apply to {problem.name}: {reason}")
