"""The paper's rule for the time step: a tenth longer after an easy block, half as long after a hard one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solver.checks import Array
from solver.implicit.monitor import Status
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem
from solver.stepping.block import Block, State
from solver.wording import Sentence

GROWTH, SHRINKAGE = 1.1, 0.5
SHORTEST = SHRINKAGE**20  # of the first step
RELIEF = 0.8  # halving the step helped if the work fell to this share
LEAST_PATIENCE = 100  # fewer iterations do not show a trend through its oscillation
ENERGY_SLACK = 1e-10  # relative; a field at rest wobbles by rounding

Attempt = Callable[[State, float, int | None], Block]
"""Solves the block after a state, given h_t and the monitor's patience."""


def energy_rise(flow: GradientFlow, before: float, energies: Array | None, slack: float = ENERGY_SLACK) -> float:
    """The largest rise from one level to the next, or 0 if it is within `slack`."""
    assert energies is not None
    rise = float(np.diff(energies, prepend=before).max())
    return rise if rise > slack * max(abs(before), flow.energy_scale) else 0.0


@dataclass(frozen=True)
class StepRule:
    first_h_t: float
    h_max: float
    easy_work: int

    def step(self, problem: Problem, state: State, attempt: Attempt) -> Block:
        """The next block, at the longest step that is accepted; or a failed one, if even the shortest is not."""
        h_t = min(state.h_t or self.first_h_t, self.h_max)
        shortest = SHORTEST * min(self.first_h_t, self.h_max)
        flow = problem if isinstance(problem, GradientFlow) else None
        energy = flow.energy(state.u) if flow else 0.0
        rejections: list[tuple[Block, str]] = []
        while True:
            last_try = h_t <= shortest
            block = attempt(state, h_t, None if last_try else max(self.easy_work, LEAST_PATIENCE))
            reason = block.trouble
            if flow and block.converged and (rise := energy_rise(flow, energy, block.energies)):
                reason = f"the energy rose by {rise:.1e}"
                message = Sentence(f"Rejected: {reason}, which the equation never allows. Try a smaller `tol`.")
                block = replace(block, status=Status.diverged, message=message, state=state)
            if block.converged or last_try:
                break
            rejections.append((block, reason))
            h_t = block.h_t * SHRINKAGE
        if block.converged:
            factor, hints = self._judge(block.work, state)
            h_t = min(max(h_t * (min(factor, GROWTH) if rejections else factor), shortest), self.h_max)
            block = replace(block, state=replace(block.state, h_t=h_t, hints={**block.state.hints, **hints}))
        else:
            message = Sentence(f"No step down to h_t = {block.h_t:.3g} was accepted. {block.message.marked}")
            block = replace(block, message=message)
        return block.after(rejections)

    def _judge(self, work: int, state: State) -> tuple[float, dict[str, float]]:
        """The factor for the next step, and the hints that the next judgement needs.

        Slow parameters make blocks hard at any step, and the bare rule would halve for ever. So a halving that brings
        no relief is undone, and that much work counts as easy until some block is easy by the first standard again.
        """
        if work < self.easy_work:
            return GROWTH, {"easy_work": 0.0, "hard_work": 0.0}
        bar, before_halving = state.hints.get("easy_work", 0.0), state.hints.get("hard_work", 0.0)
        if 0 < RELIEF * before_halving < work <= before_halving / RELIEF:
            return 1 / SHRINKAGE, {"easy_work": before_halving / RELIEF, "hard_work": 0.0}
        if work < bar:
            return GROWTH, {"easy_work": bar, "hard_work": 0.0}
        return SHRINKAGE, {"easy_work": bar, "hard_work": float(work)}
