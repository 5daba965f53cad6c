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
from solver.kernels.vectors import combine, dot, take_change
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
        while not monitor.done(residual, errors):
            system.preconditioner.apply(system.f, system.f)
            if monitor.goal.wants_errors:  # the correction removes at least the share of the error that it shows
                errors = system.sizes(system.f) * np.maximum(1 / system.least_gain - 1, LEAST_LEFT)
            combine(-self._damping, system.f, system.u, system.trial)
            if self._mixer is not None:
                self._mixer.mix(monitor.iterations, system.f, system.trial)
            residual = system.advance()


class _Anderson:
    """Replaces an iterate by the combination of recent ones whose corrections cancel best."""

    def __init__(self, depth: int, shape: tuple[int, ...]) -> None:
        self._depth = depth
        self._last_correction, self._last_iterate, *ring = aligned_blocks(2 + 2 * depth, shape)
        self._corrections, self._iterates = ring[:depth], ring[depth:]  # differences
        self._gram = np.empty((depth, depth))

    def mix(self, iteration: int, correction: Array, iterate: Array) -> None:
        if not iteration:
            self._last_correction[:], self._last_iterate[:] = correction, iterate
            return
        count, slot = min(iteration, self._depth), (iteration - 1) % self._depth
        known = self._corrections[:count]
        take_change(correction, self._last_correction, known[slot])
        take_change(iterate, self._last_iterate, self._iterates[slot])
        products = [dot(known[slot], other) for other in known]
        self._gram[slot, :count] = self._gram[:count, slot] = products
        self._gram[slot, slot] *= 1 + RIDGE
        gram = self._gram[:count, :count]
        if all(0 < size < math.inf for size in gram.diagonal().tolist()):
            overlaps = [dot(correction, other) for other in known]
            weights = np.linalg.solve(gram, overlaps).tolist() if count > 1 else [overlaps[0] / gram[0, 0]]
            for weight, difference in zip(weights, self._iterates, strict=False):
                combine(-weight, difference, iterate, iterate)
