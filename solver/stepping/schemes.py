"""A scheme poses the systems of a block, gives each a first guess, and hands it to a solver."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solver.checks import Array
from solver.implicit.goals import Goal
from solver.implicit.monitor import Monitor, Observer, joined, residuals_in_turn
from solver.implicit.system import BlockSystem
from solver.methods.base import Hints, Iteration
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem
from solver.stepping import guesses
from solver.stepping.block import State
from solver.stepping.polynomials import bdf, blend


@dataclass(frozen=True)
class Watch:
    """What is asked of a block: how each solve is to be judged, and the order of the scheme."""

    goal: Goal
    max_iter: int
    observer: Observer | None = None
    patience: int | None = None
    order: int = 1

    def monitor(self, system: BlockSystem) -> Monitor:
        return Monitor(system, self.goal, self.max_iter, self.observer, self.patience)


class Scheme(ABC):
    """Holds one run's working arrays. All that carries over between blocks is in the run's `State`."""

    memory = guesses.HISTORY
    """How many past fields it wants in that state."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def solve(self, past: State, times: Array, h_t: float, watch: Watch, hints: Hints) -> tuple[Array, Monitor]:
        """The fields at `times`, by one system, and how its solve went."""

    def advance(self, past: State, times: Array, h_t: float, watch: Watch, hints: Hints) -> tuple[Array, Monitor]:
        """The same for a whole block, by default one level after another."""
        if times.size == 1:
            return self.solve(past, times, h_t, watch, hints)
        fields = np.empty((times.size, *self.problem.shape))
        monitors: list[Monitor] = []
        for level in range(times.size):
            relayed = replace(watch, observer=watch.observer and partial(_relay, watch.observer, tuple(monitors)))
            fields[level:], monitor = self.solve(past, times[level : level + 1], h_t, relayed, hints)
            monitors.append(monitor)
            if not monitor.solved:
                break
            past = past.extended(times[level : level + 1], fields[level : level + 1], max(self.memory, watch.order))
        return fields, joined(monitors)


def _relay(observer: Observer, earlier: tuple[Monitor, ...], residuals: list[float]) -> None:
    observer(residuals_in_turn([*(monitor.residuals for monitor in earlier), residuals]))


class BDF(Scheme):
    """A step of any order is backward Euler's system, from a blend of past fields and with a shorter step γ."""

    def __init__(self, problem: Problem, method: Iteration) -> None:
        super().__init__(problem)
        self._method, self.memory = method, guesses.MEMORY[method.guess]
        self._system: BlockSystem | None = None

    def advance(self, past: State, times: Array, h_t: float, watch: Watch, hints: Hints) -> tuple[Array, Monitor]:
        at_once = self._method.whole_blocks and watch.order == 1
        return (self.solve if at_once else super().advance)(past, times, h_t, watch, hints)

    def solve(self, past: State, times: Array, h_t: float, watch: Watch, hints: Hints) -> tuple[Array, Monitor]:
        order, before = min(watch.order, len(past.times)), past.u
        if order > 1:
            weights, h_t = bdf(past.times[-order:], float(times[0]))
            before = blend(weights, past.fields[-order:], np.empty_like(before))
        system = self._posed(before, h_t, times)
        monitor = watch.monitor(system)
        if controlled := watch.goal.wants_errors:  # then the guess is within a few tolerances
            guess = guesses.extrapolated(system, past, min(order + 1, len(past.times)), times, level=False)
        else:
            guess = guesses.first_guess(self._method.guess, system, past, times, monitor)
        self._solver(guess, monitor, hints)
        fields = system.fields()
        # The paper's scheme is left as the paper has it, with the mass kept only as well as the step is solved.
        if monitor.solved and (controlled or watch.order > 1 or not isinstance(self.problem, GradientFlow)):
            for u in fields:
                self.problem.restore_means(u, past.u)
        return fields, monitor

    def _posed(self, before: Array, h_t: float, times: Array) -> BlockSystem:
        if self._system is None or self._system.n_t != times.size:
            vars(self).update(_system=None, _solver=None)  # free the old arrays first
            self._system = BlockSystem(self.problem, before, h_t, times.size)
            self._solver = self._method.solver(self._system)
        self._system.begin(before, h_t, times)
        return self._system
