"""Nonlinear successive over-relaxation: each point in turn solves its own equation, by one Newton step."""

import math
from dataclasses import dataclass

import numpy as np

from solver.checks import Array
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.compiled import kernel
from solver.kernels.stencils import Cubic
from solver.methods.marching import Marching, Stepper
from solver.model.problem import Problem
from solver.stepping.block import State

LEAST_SLOPE = 0.25  # of a point's own equation, diffusion aside; keeps a step downhill where W is concave


@dataclass(frozen=True, kw_only=True)
class NonlinearSOR(Marching):
    """Red-black sweeps at Young's optimal relaxation factor."""

    def unsupported(self, problem: Problem) -> str | None:
        if isinstance(problem, ReactionDiffusion) and not problem.conserved:
            return None
        return "pointwise relaxation needs a second-order equation, where a point depends on its four neighbours only."

    def stepper(self, system: BlockSystem) -> Stepper:
        assert isinstance(system.problem, ReactionDiffusion)
        return _Relaxation(system, system.problem)


class _Relaxation(Stepper):
    def __init__(self, system: BlockSystem, problem: ReactionDiffusion) -> None:
        super().__init__(system)
        n, scale = problem.n, problem.diffusion.scale
        sx, sy = (scale * edges for edges in problem.sigma or (np.ones((n, n + 1)), np.ones((n + 1, n))))
        walls = (sx[:, ::n], sy[::n])
        for wall in walls:
            wall *= {"periodic": 1, "neumann": 0, "dirichlet": 2}[problem.boundary]
        self._diagonal = sx[:, :-1] + sx[:, 1:] + sy[:-1] + sy[1:]
        for wall in walls:
            wall *= problem.grid.periodic  # nothing beyond a wall moves
        self._edges, self._mean_diagonal = (sx, sy), float(self._diagonal.mean())
        self._differentiate = problem.potential.differentiator(problem.b, system.shape)
        self._change = np.empty((n, n))

    def step(self, state: State, monitor: Monitor, hints: dict[str, float]) -> None:
        system = self.system
        # The slowest mode shifts an interface, which costs almost no energy, so only the time step damps it.
        jacobi_rate = 1 - 1 / (1 + system.h_t * self._mean_diagonal)
        factor = 2 / (1 + math.sqrt(1 - jacobi_rate**2))
        monitor.parameters = {"relaxation": factor}
        residual = self.warm_start(state)
        while not monitor.done(residual):
            _, bend = self._differentiate(system.u)
            _sweep(system.f, *bend, *self._edges, self._diagonal, system.h_t, factor, system.spare[0], self._change)
            np.add(system.u, self._change, out=system.spare)
            residual = system.advance()


@kernel
def _sweep(
    f: Array,
    cubic: Cubic,
    argument: Array,
    sx: Array,
    sy: Array,
    diagonal: Array,
    h_t: float,
    factor: float,
    gain: Array,
    change: Array,
) -> None:
    """The change that one sweep makes. Until its turn, a point's residual moves only by its neighbours' diffusion."""
    c0, c1, c2, c3 = cubic
    n = change.shape[0]
    for i in range(n):
        for j in range(n):
            s = argument[0, i, j]
            slope = max(1 + h_t * (c0 + s * (c1 + s * (c2 + s * c3))), LEAST_SLOPE)
            gain[i, j] = factor / (slope + h_t * diagonal[i, j])
            change[i, j] = -gain[i, j] * f[0, i, j] if (i + j) & 1 == 0 else 0.0
    for i in range(n):
        up, down = (i - 1) % n, (i + 1) % n
        for j in range(1 - i % 2, n, 2):
            left, right = j - 1 if j > 0 else n - 1, j + 1 if j < n - 1 else 0
            inflow = sx[i, j] * change[i, left] + sx[i, j + 1] * change[i, right]
            inflow += sy[i, j] * change[up, j] + sy[i + 1, j] * change[down, j]
            change[i, j] = gain[i, j] * (h_t * inflow - f[0, i, j])
