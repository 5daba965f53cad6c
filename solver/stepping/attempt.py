"""One try at solving the next steps of a run. It is cheap to make, and becomes a `Block` once its fate is known."""

from dataclasses import dataclass

import numpy as np

from solver.checks import Array
from solver.implicit.monitor import Monitor
from solver.methods.base import Hints
from solver.model.problem import Problem
from solver.stepping.block import Block, State

LARGEST = float(np.finfo(np.float64).max)


@dataclass(slots=True)
class Attempt:
    """The fields that a scheme found for the times after the state `past`, and the monitor that tells how it went."""

    past: State
    times: Array
    h_t: float
    order: int
    fields: Array
    monitor: Monitor
    hints: Hints
    """Those of `past`, as the method left them. They go into the next state."""
    keep: int
    """How many of the latest fields the next state holds."""
    advice: str
    """What the block's message suggests if the solve failed."""
    energy_of: Problem | None
    """The problem whose energies the block reports, or None to leave them out."""

    def block(self, error: float = 0.0, next_h_t: float | None = None) -> Block:
        """Make the block, with the step's estimated error and the length of the next step if they are known."""
        monitor = self.monitor
        assert monitor.status is not None
        state = self.past
        if monitor.solved:
            state = state.extended(self.times, self.fields, self.keep, self.hints, next_h_t)
        energies = None if self.energy_of is None else self.energy_of.energies(self.fields, self.times)
        if energies is not None:
            energies = np.fmax(np.fmin(energies, LARGEST), -LARGEST)  # finite, even after divergence
        return Block(
            times=self.times,
            fields=self.fields,
            energies=energies,
            residuals=np.array(monitor.residuals or [LARGEST]),
            iterations=monitor.iterations,
            work=monitor.work,
            sweeps=monitor.work * monitor.levels,
            status=monitor.status,
            message=monitor.explain(self.advice),
            h_t=self.h_t,
            order=self.order,
            error=error,
            parameters=monitor.parameters,
            fallbacks=tuple(monitor.fallbacks),
            state=state,
        )
