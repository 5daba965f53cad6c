"""Whether a field is one that its grid can hold."""

import math

import numpy as np

from solver.checks import Array
from solver.kernels.vectors import extent, steepest
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem
from solver.stepping.block import State
from solver.stepping.errors import Estimator

THINNEST = 2.0  # cells across an interface, below which the grid pins it
FRONT = 0.25  # of the gap between the phases, from one point to the next
FLAT = 1e-9  # of a field's size
SETTLED = 200.0  # a jump in the data has gone once the shortest wave has had this many decay times
BACKWARD = 0.1  # of a coefficient's greatest value; a degenerate one passes 0 by less


def cells_across_fronts(problem: Problem, estimator: Estimator, state: State, since: float) -> float:
    """For the thinnest. Where the equation does not say, the steepest is taken for a tanh."""
    if isinstance(problem, GradientFlow):
        cells, (low, high) = problem.interface_width / problem.grid.h, problem.phases
        return cells if cells < THINNEST and _steepest(state.u) > FRONT * (high - low) else math.inf
    shares = np.array([_steepest(u) / (_range(u) or math.inf) for u in state.u])
    if shares.max() > math.tanh(1 / THINNEST):
        shortest = sum(4 / span.h**2 for span in problem.grid.spans)
        decay = estimator.frozen(state.u, state.t).typical.without_reaction().at(shortest).diagonal()
        shares *= decay * (state.t - since) > SETTLED
    return float(1 / np.arctanh(min(shares.max(), 0.9)))


def runs_backward(problem: Problem, estimator: Estimator, state: State) -> bool:
    """Whether, somewhere, a field's own highest derivative has a coefficient well below 0."""
    if not problem.quasilinear:
        return False
    frozen = estimator.frozen(state.u, state.t)
    for i in range(len(problem.names)):
        ranges = [
            (frozen.least.terms[key][i, i], term[i, i])
            for key, term in sorted(frozen.greatest.terms.items())
            if key[0] and key[1:] == (0, 0)
        ]
        least, greatest = next((ends for ends in reversed(ranges) if any(ends)), (0.0, 0.0))
        if least < -BACKWARD * abs(greatest):
            return True
    return False


def _steepest(u: Array) -> float:
    return steepest(u.reshape(-1, u.shape[-1]))


def _range(u: Array) -> float:
    mean, least, greatest = extent(u.ravel())
    return max(greatest - least, FLAT * abs(mean))
