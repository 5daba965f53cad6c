"""Schemes that take part of the rate at the old time level. They solve other equations than backward Euler's."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from solver.checks import Array
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.implicit.linear import LinearSystem
from solver.implicit.monitor import Monitor, Status
from solver.implicit.system import BlockSystem
from solver.methods.base import Hints, Method
from solver.methods.linear import LinearSolver
from solver.model.gradient_flow import GradientFlow
from solver.model.potentials import Quartic
from solver.model.problem import Problem
from solver.stepping import guesses
from solver.stepping.block import State
from solver.stepping.schemes import Scheme, Watch

RUNAWAY = 5  # gaps between the phases; a field this far beyond them, with its energy rising, has blown up


@dataclass(frozen=True, kw_only=True)
class SemiImplicit(Method, ABC):
    """`max_iter` limits each level."""

    tol: float = 1e-6
    max_iter: int = 2000

    iterative = False
    advice = "The scheme is unstable at this step, so try a smaller `h_t` or an implicit method."

    @abstractmethod
    def scheme_for(self, problem: Problem) -> Scheme: ...


class Guarded(Scheme):
    """A step can solve its own equations exactly and still blow up, so the new field is judged too."""

    problem: GradientFlow

    @abstractmethod
    def unguarded(self, past: State, times: Array, h_t: float, watch: Watch, hints: Hints) -> tuple[Array, Monitor]: ...

    def solve(self, past: State, times: Array, h_t: float, watch: Watch, hints: Hints) -> tuple[Array, Monitor]:
        fields, monitor = self.unguarded(past, times, h_t, watch, hints)
        problem, (lower, upper) = self.problem, self.problem.phases
        low, high = float(fields.min()), float(fields.max())
        if not problem.potential.domain[0] < low <= high < problem.potential.domain[1]:
            fields[:] = past.u
            monitor.status = Status.diverged
        elif max(lower - low, high - upper) > RUNAWAY * (upper - lower):
            rise = problem.energy(fields[0]) - problem.energy(past.u)
            if rise > 0 or not math.isfinite(rise):
                monitor.status = Status.diverged
        return fields, monitor


class LinearlyImplicit(Guarded):
    """Poses A·δ = −h_t·N(u) for the change δ, where A = 1 + h_t·𝒢(a𝓛 + b·`curvature`).

    An equation of another form gets its rate linearised at a well, which is what its preconditioner inverts.
    """

    def __init__(self, problem: GradientFlow, curvature: float) -> None:
        super().__init__(problem)
        linear, exact = problem, True
        if isinstance(problem, ReactionDiffusion):
            linear = replace(problem, potential=Quartic((0, 0, curvature / 2, 0, 0), problem.phases, curvature))
            exact = problem.sigma is None
        self._well = np.broadcast_to(problem.phases[1], problem.shape)
        self._system = LinearSystem(
            BlockSystem(problem, problem.u0, 1.0, 1), BlockSystem(linear, self._well, 1.0, 1), exact
        )
        self._system.operator.evaluate()
        self._solver = LinearSolver(self._system)

    def unguarded(self, past: State, times: Array, h_t: float, watch: Watch, hints: Hints) -> tuple[Array, Monitor]:
        level, operator = self._system.level, self._system.operator
        if operator.h_t != h_t:
            operator.begin(self._well, h_t)
        level.begin(past.u, h_t, times)
        monitor, change = watch.monitor(level), None
        if not self._system.exact:
            guesses.first_guess("history", level, past, times, monitor)
            change, level.u[:] = level.u - level.before, level.before
        self._solver(level.evaluate(), change, monitor)
        return level.fields(), monitor
