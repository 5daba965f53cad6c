"""The paper's preconditioned primal-dual hybrid gradient iteration, for F̂ = M⁻¹F:

Q ← (Q + τ_P·F̂(U)) / (1 + ε·τ_P)
Q̃ ← Q + ω·(the change in Q)
U ← U − τ_U·DF̂(U)ᵀQ̃
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from solver import checks
from solver.checks import Array
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.modes import dual_step
from solver.methods.base import Guess, Hints, Iteration, Solver

STARTS = ("previous", "imex", "extrapolate")


@dataclass(frozen=True)
class PDHG(Iteration):
    """PDHG at fixed parameters. `start` is the first guess for U; Q starts at 0."""

    tau_u: float = 0.5
    tau_p: float = 0.95
    omega: float = 1.0
    eps: float = 0.1
    tol: float = 1e-6
    max_iter: int = 2000
    start: str = "previous"

    whole_blocks = True
    advice = "Try smaller steps τ_U and τ_P or a shorter block (smaller `h_t` or N_t), or let `rtol` choose the steps."
    last_advice = "Try smaller steps τ_U and τ_P, or another `method`."

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("tau_u", "tau_p", "omega", "eps"):
            value = checks.number(name, getattr(self, name), allow_low=name in ("omega", "eps"))
            object.__setattr__(self, name, value)
        checks.choice("start", self.start, STARTS)

    @property
    def parameters(self) -> dict[str, float]:
        return {"tau_u": self.tau_u, "tau_p": self.tau_p, "omega": self.omega, "eps": self.eps}

    @property
    def guess(self) -> str:
        return self.start

    def solver(self, system: BlockSystem) -> Solver:
        return partial(self.solve, system)

    def solve(self, system: BlockSystem, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        monitor.parameters, residual = self.parameters, guess.residual
        q = np.zeros_like(system.preconditioner.modes)
        gauge = Gauge(system.least_gain) if monitor.goal.wants_errors else None
        while not monitor.done(residual, gauge.errors if gauge else None):
            residual = self.iterate(system, q, gauge)

    def iterate(self, system: BlockSystem, q: Array, gauge: "Gauge | None" = None) -> float:
        """One iteration from an evaluated system; returns the new residual. Q lives in the transform domain."""
        m, dual = system.preconditioner, system.f
        m.enter(system.f)
        m.solve()  # F̂
        if gauge:
            gauge.errors = m.sizes() / gauge.least_gain
        dual_step(m.modes, q, self.tau_p, self.eps, self.omega)  # Q and Q̃
        m.solve_transposed()
        m.leave(dual)
        return system.descend(dual, self.tau_u)  # U


@dataclass
class Gauge:
    """Reads each field's error off F̂."""

    least_gain: Array | float
    errors: Array | None = None
