"""The paper's rule for the time step: a tenth longer after an easy block, and half as long after a hard one.

A block is easy if it took less work than `easy_work`. The rule does not look at the error of a step.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from solver.implicit.monitor import Status
from solver.model.problem import Problem
from solver.stepping.block import Block, Rejection, State
from solver.stepping.energy import energy_at, energy_rise
from solver.wording import Sentence

GROWTH = 1.1
SHRINKAGE = 0.5
SHORTEST = SHRINKAGE**20  # the shortest step, as a share of the first
RELIEF = 0.8  # halving the step helped if the work fell to this share
LEAST_PATIENCE = 100  # fewer iterations than this do not show a trend through the residual's oscillation

# Keys of the hints. Saved runs hold them, so they must not change.
TOLERATED_WORK = "easy_work"  # work below this counts as easy for now, or 0
WORK_BEFORE_HALVING = "hard_work"  # the work of the last block, if it made the step halve, or 0

BlockAttempt = Callable[[State, float, int | None], Block]
"""Solves the block after a state, given h_t and the iterations after which a hopeless solve may be given up."""


@dataclass(frozen=True)
class StepRule:
    """Chooses each block's time step from the work that the last block took."""

    first_h_t: float
    h_max: float
    easy_work: int

    def step(self, problem: Problem, state: State, attempt: BlockAttempt) -> Block:
        """Solve the next block, halving the step until it is accepted. Returns a failed block if no step is."""
        h_t = min(state.h_t or self.first_h_t, self.h_max)
        shortest = SHORTEST * min(self.first_h_t, self.h_max)
        energy = energy_at(problem, state.u, state.t) if problem.dissipative else 0.0
        rejections: list[Rejection] = []
        while True:
            last_try = h_t <= shortest
            patience = None if last_try else max(self.easy_work, LEAST_PATIENCE)
            block = attempt(state, h_t, patience)
            reason = block.trouble
            if problem.dissipative and block.converged:
                rise = energy_rise(problem, energy, block.energies)
                if rise:
                    reason = f"the energy rose by {rise:.1e}"
                    message = Sentence(f"Rejected: {reason}, which the equation never allows. Try a smaller `tol`.")
                    block = replace(block, status=Status.diverged, message=message, state=state)
            if block.converged or last_try:
                break
            rejections.append(Rejection(block, reason))
            h_t = block.h_t * SHRINKAGE

        if not block.converged:
            message = Sentence(f"No step down to h_t = {block.h_t:.3g} was accepted. {block.message.marked}")
            return replace(block, message=message).after(rejections)
        factor, hints = self._next_factor(block.work, state)
        if rejections:
            factor = min(factor, GROWTH)
        next_h_t = min(max(h_t * factor, shortest), self.h_max)
        next_state = replace(block.state, h_t=next_h_t, hints={**block.state.hints, **hints})
        return replace(block, state=next_state).after(rejections)

    def _next_factor(self, work: int, state: State) -> tuple[float, dict[str, float]]:
        """Return the factor on the next step, and the hints that the next call needs.

        Slow parameters make blocks hard at any step, and the bare rule would halve for ever. So a halving that brings
        no relief is undone, and that much work is tolerated until some block takes less than `easy_work` again.
        """
        if work < self.easy_work:
            return GROWTH, {TOLERATED_WORK: 0.0, WORK_BEFORE_HALVING: 0.0}
        tolerated = state.hints.get(TOLERATED_WORK, 0.0)
        before_halving = state.hints.get(WORK_BEFORE_HALVING, 0.0)
        if 0 < RELIEF * before_halving < work <= before_halving / RELIEF:
            return 1 / SHRINKAGE, {TOLERATED_WORK: before_halving / RELIEF, WORK_BEFORE_HALVING: 0.0}
        if work < tolerated:
            return GROWTH, {TOLERATED_WORK: tolerated, WORK_BEFORE_HALVING: 0.0}
        return SHRINKAGE, {TOLERATED_WORK: tolerated, WORK_BEFORE_HALVING: float(work)}
