"""PDHG that picks its own parameters and start."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from solver.block import State
from solver.methods import starts
from solver.methods.base import Method
from solver.methods.pdhg import PDHG
from solver.monitor import Monitor
from solver.rate import best_parameters
from solver.spectrum import lanczos, noise
from solver.system import BlockSystem


@dataclass(frozen=True)
class AutoPDHG(Method):
    tol: float = 1e-6
    max_iter: int = 2000

    @property
    def memory(self) -> int:
        return 2

    def solve(self, system: BlockSystem, state: State, monitor: Monitor, hints: dict[str, float]) -> None:
        starts.extrapolate(system, state.times[-2:], state.fields[-2:])
        low = high = 1.0
        for extremes in islice(lanczos(system, noise(system)), 15):
            low, high = extremes
            monitor.spend()
        monitor.parameters = best_parameters(0.8 * low, 1.15 * high)
        method = PDHG(**monitor.parameters)  # type: ignore[arg-type]
        residual, q = system.evaluate(), np.zeros_like(system.transform.modes)
        while not monitor.done(residual):
            residual = method.iterate(system, q)
