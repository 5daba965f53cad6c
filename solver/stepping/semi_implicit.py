"""Schemes that take part of the rate at the old time level. They solve other equations than backward Euler's.

The rate is written u_t = −N(u). For most gradient flows N = 𝒢(a𝓛u + bW′(u)), with 𝓛 the diffusion and W the potential.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from solver.checks import Array
from solver.implicit.linear import LinearSystem
from solver.implicit.monitor import Status
from solver.implicit.system import BlockSystem
from solver.methods.base import Hints, Method
from solver.methods.linear import LinearSolver
from solver.model.potentials import Quartic
from solver.model.problem import Problem
from solver.stepping import guesses
from solver.stepping.block import State
from solver.stepping.schemes import Scheme, Solved, SolveOptions

RUNAWAY = 5  # a field has blown up if it is beyond the phases by this many times their gap, with its energy rising


@dataclass(frozen=True, kw_only=True)
class SemiImplicit(Method, ABC):
    """A method that brings its own time scheme. `max_iter` limits each time level."""

    tol: float = 1e-6
    max_iter: int = 2000

    iterative = False
    advice = "The scheme is unstable at this step, so try a smaller `h_t` or an implicit method."

    @abstractmethod
    def scheme_for(self, problem: Problem) -> Scheme:
        """Make the time scheme for one run. `evolve` calls this.

        Parameters
        ----------
        problem : Problem
            A problem that the method supports.

        Returns
        -------
        Scheme
        """


class Guarded(Scheme):
    """A scheme that also checks each new field, since a step can solve its own equations exactly and still blow up."""

    @abstractmethod
    def unguarded(self, past: State, times: Array, h_t: float, options: SolveOptions, hints: Hints) -> Solved:
        """Solve one step, without the check."""

    def solve(self, past: State, times: Array, h_t: float, options: SolveOptions, hints: Hints) -> Solved:
        fields, monitor = self.unguarded(past, times, h_t, options, hints)
        problem = self.problem
        low, high = float(fields.min()), float(fields.max())
        defined_from, defined_to = problem.defined_range
        if not defined_from < low <= high < defined_to:
            fields[:] = past.u
            monitor.status = Status.diverged
        elif problem.dissipative and problem.phases is not None:
            lower, upper = problem.phases
            if max(lower - low, high - upper) > RUNAWAY * (upper - lower):
                rise = problem.energy(fields[0]) - problem.energy(past.u)
                if rise > 0 or not math.isfinite(rise):
                    monitor.status = Status.diverged
        return fields, monitor


class LinearlyImplicit(Guarded):
    """Solves A·δ = −h_t·N(u) for the change δ in a gradient flow, where A = 1 + h_t·𝒢(a𝓛 + b·`curvature`).

    A is the Jacobian of a backward Euler step for the same flow with a quadratic potential. A flow whose energy has no
    such terms is linearised at a well instead, which gives the operator that its preconditioner inverts.
    """

    def __init__(self, problem: Problem, curvature: float) -> None:
        super().__init__(problem)
        phases = problem.phases
        assert phases is not None  # every gradient flow has them
        terms = problem.energy_terms
        if terms is None:
            linear = problem
            exact = True
        else:
            linear = terms.with_potential(Quartic((0, 0, curvature / 2, 0, 0), phases, curvature))
            exact = terms.diffusion.sigma is None  # the transforms invert only constant coefficients
        self._well = np.broadcast_to(phases[1], problem.shape)
        level = BlockSystem(problem, problem.u0, 1.0, 1)
        operator = BlockSystem(linear, self._well, 1.0, 1)
        self._system = LinearSystem(level, operator, exact)
        self._system.operator.evaluate()
        self._solver = LinearSolver(self._system)

    def unguarded(self, past: State, times: Array, h_t: float, options: SolveOptions, hints: Hints) -> Solved:
        level, operator = self._system.level, self._system.operator
        if operator.h_t != h_t:
            operator.begin(self._well, h_t)
        level.begin(past.u, h_t, times)
        monitor = options.monitor(level)
        change = None  # a first guess at δ, which only an iterative solve needs
        if not self._system.exact:
            guesses.first_guess("history", level, past, times, monitor)
            change = level.u - level.before
            level.u[:] = level.before
        self._solver(level.evaluate(), change, monitor)
        return level.fields(), monitor
