"""The fixed-point iteration u ← u − M⁻¹F(u) for F(u) = 0, with a preconditioner M and optional Anderson mixing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from operator import mul

import numpy as np

from solver import checks
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.anderson import mix
from solver.kernels.compiled import aligned_blocks
from solver.kernels.vectors import combine
from solver.methods.base import Guess, Hints, Solver
from solver.methods.preconditioning import PreconditionedIteration

MAX_DEPTH = 50  # the most past iterates that can be mixed
LEAST_ERROR_LEFT = 0.3  # the error after a correction is taken to be at least this share of the correction


@dataclass(frozen=True, kw_only=True)
class FixedPoint(PreconditionedIteration):
    """The preconditioned fixed-point iteration u ← u − M⁻¹F(u), with optional Anderson mixing.

    It applies to every problem, and solves the same implicit equations F(u) = 0 as `PDHG`, with a choice of the same
    preconditioners M. An iteration applies M⁻¹ once. The levels of a block are solved one after another,
    so `n_t` does not change the fields. Each solve starts from a polynomial through up to six past fields.

    Parameters
    ----------
    tol : float, default 1e-6
        The residual max|F|/h_t to get below, in units of u per unit of time. `Status` gives the whole rule. With
        `rtol`, error control decides how accurate a solve must be instead.
    max_iter : int, default 2000
        The most iterations for one time level.
    anderson : int, default 0
        How many past iterates to mix into the next, up to 50. 0 gives the plain iteration. Mixing m iterates keeps
        2m + 2 more fields in memory.
    preconditioner : {"transform", "factored", "none"}, optional
        The matrix M, as for `PDHG`. By default it is chosen by counted work: factored on a line, and on a rectangle
        the transform, until coefficients that differ widely make that cost more than factors.

    Attributes
    ----------
    tol, max_iter, anderson, preconditioner
        The arguments, which are read-only.
    easy_work : int
        100. With `adaptive=True`, a block that takes less work than this lets the step grow.
    iterative : bool
        True: the iterations measure how hard a block was.
    whole_blocks : bool
        False: the levels of a block are solved in turn. `block.residuals` holds their residuals in that order, and
        ends on the worst.
    advice, last_advice : str
        What the message of a failed block suggests, before and after error control has tried shorter steps.

    Raises
    ------
    ValueError
        If an argument is out of range.

    Notes
    -----
    Where the diffusion coefficient σ varies, the transform holds its mean, and each move is shortened if the range of σ
    is centred above that mean. The paper that introduces `PDHG` inverts the true diffusion, as factors do.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
    >>> plain = next(solver.evolve(problem, solver.FixedPoint(), h_t=0.05, t_end=1.0, warn=False))
    >>> mixed = next(solver.evolve(problem, solver.FixedPoint(anderson=5), h_t=0.05, t_end=1.0, warn=False))
    >>> print(plain.status, mixed.status, mixed.iterations < plain.iterations)
    converged converged True
    """

    tol: float = 1e-6
    max_iter: int = 2000
    anderson: int = 0
    preconditioner: str | None = None

    easy_work = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.integer("anderson", self.anderson, 0, MAX_DEPTH)

    def _bare_solver(self, system: BlockSystem) -> Solver:
        return _FixedPointSolver(system, self.anderson)


class _FixedPointSolver:
    """Runs the iteration on one system, and holds the arrays for mixing `depth` past iterates."""

    def __init__(self, system: BlockSystem, depth: int) -> None:
        self.system = system
        self._gram = np.empty((depth, depth))  # inner products for the least-squares problem of the mixing
        self._history: np.ndarray | None = None
        if depth > 0:
            (self._history,) = aligned_blocks(1, (2, depth + 1, math.prod(system.shape)))

    def __call__(self, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        system = self.system
        residual = guess.residual
        damping = _damping_for(system)
        errors = error_per_correction = None
        if monitor.goal.wants_errors:
            # A correction is at least `least_gain` times the error, and removes that much of it.
            error_per_correction = [max(1 / gain - 1, LEAST_ERROR_LEFT) for gain in system.least_gain.tolist()]
        while not monitor.done(residual, errors):
            correction = system.f
            system.preconditioner.apply(system.f, correction)
            if error_per_correction is not None:
                errors = list(map(mul, system.sizes(correction).tolist(), error_per_correction))
            if self._history is None:
                combine(-damping, correction, system.u, system.trial)  # trial = u − damping·correction
            else:
                mix(monitor.iterations, correction, system.u, damping, self._history, self._gram, system.trial)
            residual = system.advance()


def _damping_for(system: BlockSystem) -> float:
    """The share of each correction to apply."""
    if system.preconditioner_name == "factored":
        return 2 / sum(system.factored.gains)
    problem = system.problem
    if problem.sigma_range != (1.0, 1.0):
        # M has the mean of the diffusion coefficient σ, and a full step would overshoot where σ is over twice that.
        return min(1.0, 2 / sum(problem.sigma_range))
    return 1.0
