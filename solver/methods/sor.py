"""Nonlinear successive over-relaxation: each point in turn solves its own equation, by one Newton step."""

import math
from dataclasses import dataclass

import numpy as np

from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.pointwise import relax
from solver.methods.base import Guess, Hints, Iteration, Solver
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem


@dataclass(frozen=True, kw_only=True)
class NonlinearSOR(Iteration):
    """Red-black sweeps at Young's optimal relaxation factor."""

    tol: float = 1e-6
    max_iter: int = 2000

    def unsupported(self, problem: Problem) -> str | None:
        if not isinstance(problem, GradientFlow):
            return "pointwise relaxation is written for a gradient flow of one field."
        if isinstance(problem, ReactionDiffusion) and not problem.conserved:
            return None
        return "pointwise relaxation needs a second-order equation, where a point depends on its four neighbours only."

    def solver(self, system: BlockSystem) -> Solver:
        assert isinstance(system.problem, ReactionDiffusion)
        return _Relaxation(system, system.problem)


class _Relaxation:
    def __init__(self, system: BlockSystem, problem: ReactionDiffusion) -> None:
        self.system = system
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
        self._gain, self._change = np.empty((2, n, n))

    def __call__(self, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        system = self.system
        # The slowest mode shifts an interface, which costs almost no energy, so only the time step damps it.
        jacobi_rate = 1 - 1 / (1 + system.h_t * self._mean_diagonal)
        factor = 2 / (1 + math.sqrt(1 - jacobi_rate**2))
        monitor.parameters = {"relaxation": factor}
        residual = guess.residual
        while not monitor.done(residual):
            _, bend = self._differentiate(system.u)
            relax(system.f, *bend, *self._edges, self._diagonal, system.h_t, factor, self._gain, self._change)
            np.add(system.u, self._change, out=system.trial)
            residual = system.advance()
