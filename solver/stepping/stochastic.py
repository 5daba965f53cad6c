"""Steps for an equation with white noise: the Euler-Maruyama scheme, with the drift implicit.

A step adds the noise, evaluated at the old field as Itô's integral requires, and then takes an ordinary first-order
step from there. So every method works as it is, and nothing else in a solve knows of the noise.
"""

import math

from solver.checks import Array, BadArgument
from solver.implicit.monitor import Status
from solver.kernels.vectors import largest
from solver.methods.base import Hints
from solver.model.problem import Problem
from solver.stepping.block import State
from solver.stepping.schemes import Scheme, Solved, SolveOptions

ADVICE = "Try a smaller `h_t`, and check that whatever multiplies the noise stays finite."


class Stochastic(Scheme):
    """Adds the noise before each step of the scheme `drift`."""

    memory = 2  # for interpolation

    def __init__(self, drift: Scheme) -> None:
        super().__init__(drift.problem)
        self._drift = drift
        self._noise = drift.problem.noise()

    def solve(self, past: State, times: Array, h_t: float, options: SolveOptions, hints: Hints) -> Solved:
        start = self._noise.increment(past.u, past.t, h_t)
        start += past.u
        is_defined = math.isfinite(largest(start))
        kicked = State((past.t,), (start if is_defined else past.u,))
        fields, monitor = self._drift.solve(kicked, times, h_t, options, hints)
        if not is_defined:
            monitor.status = Status.diverged
        return fields, monitor


def check_fixed_steps(problem: Problem, *, controlled: bool, adaptive: bool, order: int) -> None:
    """Refuse any rule for the steps of a noisy problem but fixed ones of first order."""
    if not problem.has_noise:
        return
    if controlled:
        cure = "Leave it out, and give a fixed h_t; halve that to see whether the statistics change"
        raise BadArgument("rtol", f"cannot be used with white noise, which has no smooth path to follow. {cure}")
    if adaptive:
        raise BadArgument("adaptive", "cannot be used with white noise, whose statistics a rejected step would bias")
    if order > 1:
        raise BadArgument("order", "must be 1 with white noise, which has no smooth past for a higher order to use")
