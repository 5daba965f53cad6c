"""The preconditioned fixed-point iteration u ← u − M⁻¹F(u), with optional Anderson mixing."""

import math
from dataclasses import dataclass

import numpy as np

from solver import checks
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.anderson import mix
from solver.kernels.compiled import aligned_blocks
from solver.kernels.vectors import combine
from solver.methods.base import Guess, Hints, Iteration, Solver

MAX_DEPTH = 50
LEAST_LEFT = 0.3


@dataclass(frozen=True, kw_only=True)
class FixedPoint(Iteration):
    """One transform pair an iteration. `anderson` is how many past iterates to mix; 0 is the plain iteration."""

    tol: float = 1e-6
    max_iter: int = 2000
    anderson: int = 0

    easy_work = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.integer("anderson", self.anderson, 0, MAX_DEPTH)

    def solver(self, system: BlockSystem) -> Solver:
        return _Sweeps(system, self.anderson)


class _Sweeps:
    def __init__(self, system: BlockSystem, depth: int) -> None:
        self.system = system
        self._gram = np.empty((depth, depth))
        self._memory = aligned_blocks(1, (2, depth + 1, math.prod(system.shape)))[0] if depth else None
        self._damping, problem = 1.0, system.problem
        if isinstance(problem, ReactionDiffusion) and problem.sigma is not None:
            # M has the mean of σ, and a full step would overshoot wherever σ is more than twice that.
            self._damping = min(1.0, 2 / sum(problem.sigma_range))

    def __call__(self, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        system = self.system
        residual, errors = guess.residual, None
        # A correction removes at least the share of the error that it shows.
        left = np.maximum(1 / system.least_gain - 1, LEAST_LEFT) if monitor.goal.wants_errors else None
        while not monitor.done(residual, errors):
            system.preconditioner.apply(system.f, system.f)
            if left is not None:
                errors = system.sizes(system.f) * left
            if self._memory is None:
                combine(-self._damping, system.f, system.u, system.trial)
            else:
                mix(monitor.iterations, system.f, system.u, self._damping, self._memory, self._gram, system.trial)
            residual = system.advance()
