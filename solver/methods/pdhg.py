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
    advice = "Try smaller steps τ_U and τ_P, or a shorter block (smaller `h_t` or N_t)."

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
        while not monitor.done(residual):
            residual = self.iterate(system, q)

    def iterate(self, system: BlockSystem, q: Array) -> float:
        """One iteration from an evaluated system; returns the new residual. Q lives in the transform domain."""
        m, dual = system.preconditioner, system.f
        m.enter(system.f)
        m.solve()  # F̂
        dual_step(m.modes, q, self.tau_p, self.eps, self.omega)  # Q and Q̃
        m.solve_transposed()
        m.leave(dual)
        return system.descend(dual, self.tau_u)  # U
