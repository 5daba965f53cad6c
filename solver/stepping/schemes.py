"""Time schemes. A scheme poses the implicit systems of a block, gives each a first guess, and hands it to a solver."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.checks import Array
from solver.implicit.goals import Goal
from solver.implicit.monitor import Monitor, Observer, merged_monitors, residuals_in_turn
from solver.implicit.system import BlockSystem
from solver.methods.base import Hints, Iteration, Solver
from solver.model.problem import Problem
from solver.stepping import guesses
from solver.stepping.block import State
from solver.stepping.polynomials import bdf
from solver.stepping.stability import STABLE_ORDER, WAVES, TwoStageStep

Solved = tuple[Array, Monitor]
"""The fields at the times that were asked for, and the monitor that tells how their solve went."""


@dataclass(slots=True)
class SolveOptions:
    """What is asked of a block: when each solve may stop, who observes it, and the order of the scheme."""

    goal: Goal
    max_iter: int
    observer: Observer | None = None
    patience: int | None = None
    """The iterations after which a solve that is not converging in time is given up, or None for never."""
    order: int = 1

    def monitor(self, system: BlockSystem) -> Monitor:
        return Monitor(system, self.goal, self.max_iter, self.observer, self.patience)


class Scheme(ABC):
    """A time scheme, with one run's working arrays. All that carries over between blocks is in the run's `State`."""

    memory = guesses.HISTORY
    """How many past fields the scheme wants in that state."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def solve(self, past: State, times: Array, h_t: float, options: SolveOptions, hints: Hints) -> Solved:
        """Solve for the fields at `times`, as one system."""

    def advance(self, past: State, times: Array, h_t: float, options: SolveOptions, hints: Hints) -> Solved:
        """Solve for a whole block, by default one time level after another."""
        if times.size == 1:
            return self.solve(past, times, h_t, options, hints)
        fields = np.empty((times.size, *self.problem.shape))
        monitors: list[Monitor] = []
        for level in range(times.size):
            here = slice(level, level + 1)
            # The later levels are filled too, so that they are finite if this one fails.
            fields[level:], monitor = self.solve(past, times[here], h_t, _following(monitors, options), hints)
            monitors.append(monitor)
            if not monitor.solved:
                break
            past = past.extended(times[here], fields[here], max(self.memory, options.order), hints)
        return fields, merged_monitors(monitors)


def _following(earlier: list[Monitor], options: SolveOptions) -> SolveOptions:
    """The options for a solve that follows these in the same block."""
    if options.observer is None:
        return options
    return replace(options, observer=partial(_observe_block, options.observer, tuple(earlier)))


def _observe_block(observer: Observer, earlier: tuple[Monitor, ...], residuals: list[float]) -> None:
    """Show the observer one level's residuals after those of the block's earlier levels."""
    observer(residuals_in_turn([*(monitor.residuals for monitor in earlier), residuals]))


class BDF(Scheme):
    """Backward differentiation formulas, of which backward Euler is the first.

    A step of any order is posed as a backward Euler step, from a blend of past fields and with a shorter step γ.
    """

    def __init__(self, problem: Problem, method: Iteration) -> None:
        super().__init__(problem)
        self.memory = guesses.MEMORY[method.guess]
        self._method = method
        self._system: BlockSystem | None = None
        self._solver: Solver | None = None
        self._conserves = any(problem.conserves)
        # On the paper's stencil, backward Euler for a gradient flow keeps mass only as well as a step is solved.
        self._euler_restores_means = problem.flow_operators is None or problem.discretisation.is_series

    def advance(self, past: State, times: Array, h_t: float, options: SolveOptions, hints: Hints) -> Solved:
        if times.size == 1 or (self._method.whole_blocks and options.order == 1):
            return self.solve(past, times, h_t, options, hints)
        return super().advance(past, times, h_t, options, hints)

    def solve(self, past: State, times: Array, h_t: float, options: SolveOptions, hints: Hints) -> Solved:
        order = min(options.order, len(past.times))
        if order == 1:
            return self._solve_from(past.u, h_t, past, times, options, hints)
        if order == STABLE_ORDER and hints.get(WAVES):
            return self._solve_in_two_stages(past, times, options, hints)
        before = np.empty(past.u.shape)
        gamma = bdf(past.times[-order:], past.fields[-order:], times.item(), before)
        return self._solve_from(before, gamma, past, times, options, hints)

    def _solve_in_two_stages(self, past: State, times: Array, options: SolveOptions, hints: Hints) -> Solved:
        step = TwoStageStep(past, times.item())
        fields, first = self._solve_from(step.first_start, step.gamma, past, times, options, hints)
        if not first.solved:
            return fields, first
        start = step.second_start(fields[0])
        fields, second = self._solve_from(start, step.gamma, past, times, _following([first], options), hints)
        return fields, merged_monitors([first, second])

    def _solve_from(
        self, before: Array, h_t: float, past: State, times: Array, options: SolveOptions, hints: Hints
    ) -> Solved:
        """Solve backward Euler steps of length `h_t` from the field `before`, with a first guess made from `past`."""
        system, solver = self._pose(before, h_t, times, options.goal.sizes)
        system.past = past
        monitor = options.monitor(system)
        controlled = options.goal.wants_errors
        if controlled:  # then this guess is within a few tolerances of the root
            count = min(options.order + 1, len(past.times))
            guess = guesses.extrapolated(system, past, count, times, restore_means=False)
        else:
            guess = guesses.first_guess(self._method.guess, system, past, times, monitor)
        solver(guess, monitor, hints)
        fields = system.fields()
        if self._conserves and monitor.solved and (controlled or options.order > 1 or self._euler_restores_means):
            for level in range(times.size):
                self.problem.restore_means(fields[level], past.u)
        return fields, monitor

    def _pose(self, before: Array, h_t: float, times: Array, sizes: Sequence[float]) -> tuple[BlockSystem, Solver]:
        """Pose the system for these times, and return it with its solver. Both are reused while they fit."""
        if self._system is None or self._solver is None or self._system.n_t != times.size:
            self._system = self._solver = None  # free the old arrays first
            self._system = BlockSystem(self.problem, before, h_t, times.size, sizes)
            self._solver = self._method.solver(self._system)
        self._system.begin(before, h_t, times, sizes)
        return self._system, self._solver
