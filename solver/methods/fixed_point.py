"""The preconditioned fixed-point iteration u ← u − M⁻¹F(u), with optional Anderson mixing."""

import math
from dataclasses import dataclass

import numpy as np

from solver import checks
from solver.checks import Array
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.compiled import aligned_blocks
from solver.kernels.vectors import combine, extend_differences, subtract_rows
from solver.methods.base import Guess, Hints, Iteration, Solver

MAX_DEPTH = 50
LEAST_LEFT = 0.3
RIDGE = 1e-10  # old differences soon become almost parallel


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
        self._mixer = _Anderson(depth, system.shape) if depth else None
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
            combine(-self._damping, system.f, system.u, system.trial)
            if self._mixer is not None:
                self._mixer.mix(monitor.iterations, system.f, system.trial)
            residual = system.advance()


class _Anderson:
    """Replaces an iterate by the combination of recent ones whose corrections cancel best."""

    def __init__(self, depth: int, shape: tuple[int, ...]) -> None:
        self._depth = depth
        (rows,) = aligned_blocks(1, (2 + 2 * depth, math.prod(shape)))
        self._last, self._ring = rows[:2], rows[2:].reshape(2, depth, -1)  # each for the correction and the iterate
        self._gram = np.empty((depth, depth))

    def mix(self, iteration: int, correction: Array, iterate: Array) -> None:
        if not iteration:
            self._last[0], self._last[1] = correction.ravel(), iterate.ravel()
            return
        count, slot = min(iteration, self._depth), (iteration - 1) % self._depth
        products = extend_differences((correction, iterate), self._last, self._ring, slot, count)
        gram = self._gram[:count, :count]
        gram[slot] = gram[:, slot] = products[0]
        gram[slot, slot] *= 1 + RIDGE
        if all(0 < size < math.inf for size in gram.diagonal().tolist()):
            weights = np.linalg.solve(gram, products[1]) if count > 1 else products[1] / gram[0]
            subtract_rows(weights, self._ring[1], iterate)
