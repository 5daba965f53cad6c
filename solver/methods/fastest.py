"""The method that `solve` uses when it is given none."""

from dataclasses import dataclass

import numpy as np

from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.methods.base import Guess, Hints, Iteration, Solver
from solver.methods.fixed_point import FixedPoint
from solver.methods.newton import Newton
from solver.model.problem import Problem

ANDERSON_DEPTH = 5
FIXED_POINT_ITERATIONS = 40  # the fixed point has failed if it needs more
NEWTON_SOLVES = 10  # after a failure, this many solves go straight to Newton's method
NEWTON_SOLVES_LEFT = "sturdy"  # the key of that count in the hints; saved runs hold it, so it must not change


@dataclass(frozen=True, kw_only=True)
class Fastest(Iteration):
    """The fixed-point iteration with Anderson mixing, which needs the least work, backed up by Newton's method.

    Newton's method takes over when the fixed point fails and a shorter time step is no cure. `max_iter` limits the
    Newton steps.
    """

    tol: float = 1e-6
    max_iter: int = 40

    takes_shortcuts = True
    easy_work = 150
    last_advice = "The equation may have no solution past this time."

    def unsupported(self, problem: Problem) -> str | None:
        return FixedPoint().unsupported(problem)

    def solver(self, system: BlockSystem) -> Solver:
        fixed_point = FixedPoint(anderson=ANDERSON_DEPTH).solver(system)
        newton = Newton().solver(system)
        first_guess = np.empty(system.shape)

        def solve(guess: Guess, monitor: Monitor, hints: Hints) -> None:
            if hints.get(NEWTON_SOLVES_LEFT, 0) > 0:
                hints[NEWTON_SOLVES_LEFT] -= 1
                newton(guess, monitor, hints)
                return

            first_guess[:] = system.u
            monitor.max_iter = FIXED_POINT_ITERATIONS
            fixed_point(guess, monitor, hints)
            if monitor.solved or not monitor.goal.last_resort:
                return

            monitor.restart("The fixed point did not converge; began again with Newton's method.")
            monitor.max_iter = self.max_iter
            hints[NEWTON_SOLVES_LEFT] = NEWTON_SOLVES
            system.u[:] = first_guess
            system.evaluate()
            newton(guess, monitor, hints)

        return solve
