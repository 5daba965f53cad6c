"""Nonlinear successive over-relaxation: each point in turn solves its own equation, by one Newton step."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.pointwise import relax
from solver.methods.base import Guess, Hints, Iteration, Solver
from solver.model.problem import Problem
from solver.model.structure import EnergyTerms

# An edge on a wall counts this many times in its point's diagonal. A fixed-value wall is only half a cell away.
WALL_WEIGHTS = {"periodic": 1, "neumann": 0, "dirichlet": 2}


@dataclass(frozen=True, kw_only=True)
class NonlinearSOR(Iteration):
    """Solve each implicit step by nonlinear successive over-relaxation.

    An iteration is one red-black sweep, with one Newton step at each point. It applies only to second-order gradient
    flows of one field, such as Allen-Cahn, since it relaxes a point against its four neighbours.

    The relaxation factor is Young's, 2/(1 + √(1 − ρ²)), with ρ = d/(1 + d) and d the mean diagonal of h_t times the
    diffusion. The sweeps needed grow like n once d is large, so it is best where an interface is a few cells wide.

    Parameters
    ----------
    tol : float, default 1e-6
        The residual ``max|F|/h_t`` at which a step is solved, in the units of u per unit time. Not used under `rtol`.
    max_iter : int, default 2000
        The most sweeps for one time level.

    Attributes
    ----------
    tol, max_iter
        As above.

    Raises
    ------
    ValueError
        If `tol` is not positive, or `max_iter` is not a positive integer.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("allen-cahn", n=16, eps0=0.1)
    >>> block = next(solver.evolve(problem, solver.NonlinearSOR(), h_t=0.001, t_end=1))
    >>> block.converged, list(block.parameters)
    (True, ['relaxation'])
    """

    tol: float = 1e-6
    max_iter: int = 2000

    def unsupported(self, problem: Problem) -> str | None:
        operators = problem.flow_operators
        if operators is None:
            return "pointwise relaxation is written for a gradient flow of one field."
        if not problem.discretisation.sparse:
            return "pointwise relaxation needs the stencil, where a point depends on its neighbours only."
        if problem.energy_terms is not None and operators.transport is None:
            return None
        return "pointwise relaxation needs a second-order equation, where a point depends on its four neighbours only."

    def solver(self, system: BlockSystem) -> Solver:
        terms = system.problem.energy_terms
        assert terms is not None  # `unsupported` has been asked
        return _Relaxation(system, terms)


class _Relaxation:
    """Runs the sweeps on one system, and holds the weight of the edge between each pair of neighbours."""

    def __init__(self, system: BlockSystem, terms: EnergyTerms) -> None:
        self.system = system
        diffusion = terms.diffusion
        grid = diffusion.grid
        n = grid.n
        sigma_x, sigma_y = diffusion.sigma or (np.ones((n, n + 1)), np.ones((n + 1, n)))
        along_x = diffusion.scale * sigma_x
        along_y = diffusion.scale * sigma_y
        wall_edges = (along_x[:, ::n], along_y[::n])  # views of the first and last edges
        for edges in wall_edges:
            edges *= WALL_WEIGHTS[grid.boundary]
        self._diagonal = along_x[:, :-1] + along_x[:, 1:] + along_y[:-1] + along_y[1:]
        self._mean_diagonal = float(self._diagonal.mean())
        if not grid.periodic:
            for edges in wall_edges:
                edges[:] = 0.0  # nothing beyond a wall moves
        self._edges = (along_x, along_y)
        self._differentiate = terms.potential.differentiator(terms.b, system.shape)
        self._gain, self._change = np.empty((2, n, n))

    def __call__(self, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        system = self.system
        # The slowest mode shifts an interface, which costs almost no energy, so only the time step damps it.
        jacobi_rate = 1 - 1 / (1 + system.h_t * self._mean_diagonal)
        factor = 2 / (1 + math.sqrt(1 - jacobi_rate**2))
        monitor.parameters = {"relaxation": factor}
        residual = guess.residual
        while not monitor.done(residual):
            _, second_derivative = self._differentiate(system.u)
            relax(
                system.f, *second_derivative, *self._edges, self._diagonal, system.h_t, factor, self._gain, self._change
            )
            np.add(system.u, self._change, out=system.trial)
            residual = system.advance()
