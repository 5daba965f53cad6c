"""What `solve` uses when it is given no method."""

from dataclasses import dataclass

import numpy as np

from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.methods.base import Guess, Hints, Iteration, Solver
from solver.methods.fixed_point import FixedPoint
from solver.methods.newton import Newton

DEPTH = 5
QUICK_ITERATIONS = 40
STURDY_SOLVES = 10  # after a failure, before the quick way gets another chance


@dataclass(frozen=True, kw_only=True)
class Fastest(Iteration):
    """Anderson's fixed point, which needs the fewest sweeps; and where a shorter step does not help it, Newton."""

    tol: float = 1e-6
    max_iter: int = 40

    easy_work = 150
    last_advice = "The equation may have no solution past this time."

    def solver(self, system: BlockSystem) -> Solver:
        quick, sturdy = FixedPoint(anderson=DEPTH).solver(system), Newton().solver(system)
        first_guess = np.empty(system.shape)

        def solve(guess: Guess, monitor: Monitor, hints: Hints) -> None:
            if hints.get("sturdy", 0) > 0:
                hints["sturdy"] -= 1
            else:
                first_guess[:], monitor.max_iter = system.u, QUICK_ITERATIONS
                quick(guess, monitor, hints)
                if monitor.solved or not monitor.goal.last_resort:
                    return
                monitor.restart("The fixed point did not converge; began again with Newton's method.")
                system.u[:], monitor.max_iter, hints["sturdy"] = first_guess, self.max_iter, STURDY_SOLVES
                system.evaluate()
            sturdy(guess, monitor, hints)

        return solve
