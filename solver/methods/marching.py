"""What the methods that solve a block one time level after another have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.methods import starts
from solver.methods.auto import HISTORY
from solver.methods.base import Method
from solver.stepping.block import State


class Stepper(ABC):
    """A method's working arrays for one time level. It remembers nothing from one step to the next."""

    def __init__(self, system: BlockSystem) -> None:
        self.system = system

    @abstractmethod
    def step(self, state: State, monitor: Monitor, hints: dict[str, float]) -> None:
        """As `Method.solve`, for the single level of `self.system`."""

    def warm_start(self, state: State) -> float:
        """Start from the field that `AutoPDHG` extrapolates, so that a race is between iterations alone."""
        count = starts.useful_history(state.times, state.fields, state.t + self.system.h_t)
        return starts.extrapolate(self.system, state.times[-count:], state.fields[-count:])


# A run keeps one BlockSystem, so its stepper is built once and is freed with the run.
_STEPPERS: WeakKeyDictionary[BlockSystem, Stepper] = WeakKeyDictionary()


@dataclass(frozen=True, kw_only=True)
class Marching(Method):
    """`max_iter` limits each level. The block's residuals are those of its levels in turn, ending on the worst."""

    tol: float = 1e-6
    max_iter: int = 2000

    @property
    def memory(self) -> int:
        return HISTORY

    @abstractmethod
    def stepper(self, system: BlockSystem) -> Stepper:
        """The stepper for a system of one level."""

    def solve(self, system: BlockSystem, state: State, monitor: Monitor, hints: dict[str, float]) -> None:
        if system not in _STEPPERS:
            _STEPPERS[system] = self.stepper(BlockSystem(system.problem, system.before, system.h_t, 1))
        stepper, worst = _STEPPERS[system], 0.0
        for level in range(system.n_t):
            stepper.system.begin(state.u, system.h_t)
            relay = _LevelMonitor(monitor)
            stepper.step(state, relay, hints)
            system.u[level:] = stepper.system.u
            monitor.status, monitor.parameters = relay.status, relay.parameters
            monitor.fallbacks += relay.fallbacks
            if relay.status is None or not relay.status.solved:
                return
            if relay.residuals[-1] >= worst:
                worst, worst_status = relay.residuals[-1], relay.status
            times, fields = (*state.times, state.t + system.h_t), (*state.fields, system.u[level])
            state = State(times[-self.memory :], fields[-self.memory :])
        monitor.residuals[-1], monitor.status = worst, worst_status


class _LevelMonitor(Monitor):
    """Judges one level, and passes its residuals and work on to the block's monitor."""

    def __init__(self, block: Monitor) -> None:
        super().__init__(block.tol, block.max_iter, block.floor)
        self._block, self._earlier, self.patience = block, len(block.residuals), block.patience

    def spend(self, sweeps: int = 1) -> None:
        self.work += sweeps
        skipped = 1 if self._earlier else 0  # a later level's start is no iteration
        self._block.residuals += self.residuals[len(self._block.residuals) - self._earlier + skipped :]
        self._block.spend(sweeps)

    def restart(self, reason: str) -> None:
        super().restart(reason)
        self._block.residuals = self._block.residuals[: self._earlier]
