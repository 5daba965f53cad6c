"""Gives each solve its preconditioner: the one that the method names, or else the one that counted work favours.

The choice never looks at a clock, and all that it remembers is in the hints, so a run repeats bit for bit.
A cost is an amount of work in sweeps with the transform, each of which takes several times less than a factored sweep.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import ClassVar

import numpy as np

from solver import checks
from solver.implicit.factored import LOOSE, forget_factors
from solver.implicit.factors import MOST_BYTES, can_factor, factor_bytes, factor_row_length, on_a_line
from solver.implicit.monitor import Monitor
from solver.implicit.stiffness import HIGH_CONTRAST
from solver.implicit.system import BlockSystem
from solver.methods.base import Guess, Hints, Iteration, Solver
from solver.model.problem import PRECONDITIONERS, Problem

ENTRIES_PER_COST = 8  # a factored sweep costs 1 for each this many entries that `factor_row_length` allows
# Where the coefficients differ widely, the transform gets at least this many iterations before factors are tried.
CONTROLLED_ITERATIONS = 25
FIXED_STEP_ITERATIONS = 100  # a solve to `tol` gains several times more digits
PATIENCE_AT_AN_EDGE = 8  # it gets this many times more if only a region's edge casts doubt on it
HOPELESS = 1e4  # the cost that stands for a solve which was not converging
SMOOTHING = 0.1  # the weight of the latest solve in the mean cost of factored solves
FORGETTING = 0.99  # that cost shrinks by this factor at each solve without factors, so that they get another trial
RELUCTANCE = 2.0  # factors are given up when they cost this many times what the transform is expected to

# Keys of the hints. Saved runs hold them, so they must not change.
FACTORED_COST = "factored cost"  # the mean cost of recent factored solves
TRANSFORM_COST = "transform cost"  # of its last solve, over the root of the contrast; present while factors are in use


class PreconditionedIteration(Iteration):
    """The base class of iterations that take a `preconditioner`."""

    # Each subclass declares this field itself, to control its default and where it comes in the signature.
    preconditioner: str | None

    _may_choose: ClassVar[bool] = True  # whether `preconditioner` may be None
    _mismatch: ClassVar[float] = LOOSE  # kept factors are used while their gains differ by no more than this factor

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.preconditioner is not None or not self._may_choose:
            checks.choice("preconditioner", self.preconditioner, PRECONDITIONERS)

    def unsupported(self, problem: Problem) -> str | None:
        """Say why this method cannot solve a problem.

        Parameters
        ----------
        problem : Problem
            The equation and its grid.

        Returns
        -------
        str or None
            Why the problem cannot have this method's `preconditioner`, or None if it can.
        """
        return _unavailable(self.preconditioner, problem)

    def solver(self, system: BlockSystem) -> Solver:
        problem, name = system.problem, self.preconditioner
        choice = _Choice(system, self._bare_solver(system), self._mismatch)
        if name is None and not can_factor(problem):
            name = "transform"
        if name is None and "transform" not in problem.preconditioners:
            name = "factored"
        system.usual_preconditioner = name or chosen_preconditioner(problem, {})
        if name is None:
            return choice.factors_first if _factors_are_cheaper(problem) else choice.by_cost
        return partial(choice.solve_with, name)

    @abstractmethod
    def _bare_solver(self, system: BlockSystem) -> Solver:
        """Make the function that iterates with whichever preconditioner the system has been given."""


def _unavailable(name: str | None, problem: Problem) -> str | None:
    """Why the problem cannot have this preconditioner, or None if it can. A `name` of None asks for any that helps."""
    if name is None:
        name = "transform" if "transform" in problem.preconditioners else "factored"
    if name not in problem.preconditioners:
        offered = " or ".join(f'"{other}"' for other in problem.preconditioners)
        return f'the "{name}" preconditioner does not exist for this kind of space. Choose {offered}.'
    if name == "factored" and not can_factor(problem):
        return (
            f"factoring the Jacobian on this grid would take {factor_bytes(problem) / 1e6:,.0f} MB, and the limit is "
            f"{MOST_BYTES / 1e6:,.0f} MB. Choose a smaller grid or another preconditioner."
        )
    return None


def unavailable_preconditioners(problem: Problem) -> dict[str, str]:
    """The preconditioners that the problem cannot have, each with the reason."""
    return {name: reason for name in PRECONDITIONERS if (reason := _unavailable(name, problem))}


def chosen_preconditioner(problem: Problem, hints: Mapping[str, float]) -> str:
    """The preconditioner that a method which chooses for itself is using, in a run whose state has these hints."""
    prefers_factors = (
        _factors_are_cheaper(problem) or TRANSFORM_COST in hints or "transform" not in problem.preconditioners
    )
    return "factored" if prefers_factors and can_factor(problem) else "transform"


def _factors_are_cheaper(problem: Problem) -> bool:
    """They are on a line. In a region the transform needs factors of its own, which outlast fewer linear steps."""
    return on_a_line(problem) or (problem.cells.laplacians is not None and problem.fixed_jacobian)


class _Choice:
    """Runs a solver with one preconditioner, and again from the same guess with another if that fails."""

    def __init__(self, system: BlockSystem, solve: Solver, mismatch: float) -> None:
        self._system = system
        self._solve = solve
        self._mismatch = mismatch
        self._first_guess = np.empty(system.shape)

    def solve_with(self, name: str, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        system = self._system
        system.precondition_with(name, hints, monitor.spend, self._mismatch)
        work_before = monitor.work
        self._solve(guess, monitor, hints)
        if name == "factored":
            system.factored.account(monitor.work - work_before, hints)

    def factors_first(self, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        """The rule where factors cost no more than a transform."""
        self._first_guess[:] = self._system.u
        self.solve_with("factored", guess, monitor, hints)
        # The true matrix is nearly singular in a step as long as a mode's growth time. The transform's never is.
        if not monitor.solved and monitor.goal.last_resort:
            self._begin_again(monitor, "It did not converge; began again with the transform preconditioner.")
            self.solve_with("transform", guess, monitor, hints)

    def by_cost(self, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        """The rule for a rectangle: the transform, unless the coefficients differ widely and factors cost less."""
        system = self._system
        transform_cost = hints.get(TRANSFORM_COST)
        if transform_cost is not None:
            if hints.get(FACTORED_COST, 0.0) < RELUCTANCE * transform_cost * math.sqrt(system.contrast):
                self._solve_with_factors(guess, monitor, hints)
                return
            del hints[TRANSFORM_COST]
            forget_factors(hints)
        # The transform does not know every condition that a region's edge can have, so there it is always on trial.
        if system.contrast < HIGH_CONTRAST and system.problem.cells.region is None:
            self.solve_with("transform", guess, monitor, hints)
        else:
            self._try_transform(guess, monitor, hints)

    def _try_transform(self, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        """Give the transform as much work as factors are expected to cost, and turn to them if that is not enough."""
        least = CONTROLLED_ITERATIONS if monitor.goal.wants_errors else FIXED_STEP_ITERATIONS
        if self._system.contrast < HIGH_CONTRAST:
            least *= PATIENCE_AT_AN_EDGE
        budget = max(FORGETTING * min(hints.get(FACTORED_COST, 0.0), HOPELESS), least)
        hints[FACTORED_COST] = budget
        self._first_guess[:] = self._system.u
        max_iter = monitor.max_iter
        monitor.max_iter = min(max_iter, math.ceil(budget))
        self.solve_with("transform", guess, monitor, hints)
        monitor.max_iter = max_iter
        if monitor.solved and monitor.work < budget:
            return
        hints[TRANSFORM_COST] = _whole_cost(monitor) / math.sqrt(self._system.contrast)
        if not monitor.solved:
            self._begin_again(monitor, "It was slow, as the coefficients differ widely, so it changed to factoring.")
            self._solve_with_factors(guess, monitor, hints)

    def _solve_with_factors(self, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        work_before = monitor.work
        self.solve_with("factored", guess, monitor, hints)
        cost = (monitor.work - work_before) * factor_row_length(self._system.problem) / ENTRIES_PER_COST
        hints[FACTORED_COST] = (1 - SMOOTHING) * hints.get(FACTORED_COST, cost) + SMOOTHING * cost

    def _begin_again(self, monitor: Monitor, reason: str) -> None:
        monitor.restart(reason)
        self._system.u[:] = self._first_guess
        self._system.evaluate()


def _whole_cost(monitor: Monitor) -> float:
    """The work that a solve took, or that its trend says it would have taken."""
    if monitor.solved:
        return monitor.work
    more = monitor.iterations_to_go() if monitor.iterations > 1 else None
    return HOPELESS if more is None else monitor.work + max(more, 0)
