"""The preconditioned primal-dual hybrid gradient (PDHG) iteration of Liu, Zuo, Osher and Li ("the paper")."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from solver import checks
from solver.checks import Array
from solver.implicit.factored import CLOSE
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.kernels.modes import dual_step
from solver.methods.base import Guess, Hints, Solver
from solver.methods.preconditioning import PreconditionedIteration

STARTS = ("previous", "imex", "extrapolate")


@dataclass(frozen=True)
class PDHG(PreconditionedIteration):
    """The primal-dual hybrid gradient method of Liu, Zuo, Osher and Li, with fixed parameters.

    It applies to every problem, and solves the implicit equations F(U) = 0 of all `n_t` steps of a block at once.
    With a preconditioner M and F̂ = M⁻¹F, it seeks the saddle point of ⟨Q, F̂(U)⟩ − ε‖Q‖²/2, starting from Q = 0::

        Q ← (Q + τ_P·F̂(U)) / (1 + ε·τ_P)
        Q̃ ← Q + ω·(the change in Q)
        U ← U − τ_U·DF̂(U)ᵀQ̃

    With the default M, an iteration costs one forward and one inverse transform. M matches the Jacobian DF on short
    waves, so a finer grid needs no more iterations. The defaults are the paper's, and τ_U, τ_P, ω and ε have no unit.

    Parameters
    ----------
    tau_u : float, default 0.5
        τ_U > 0, the step size of the field U.
    tau_p : float, default 0.95
        τ_P > 0, the step size of the dual variable Q.
    omega : float, default 1.0
        ω ≥ 0, how far Q is extrapolated.
    eps : float, default 0.1
        ε ≥ 0, the damping of Q. It does not move the solution.
    tol : float, default 1e-6
        The residual max|F|/h_t to get below, in units of u per unit of time. `Status` gives the whole rule. With
        `rtol`, error control decides how accurate a solve must be instead.
    max_iter : int, default 2000
        The most iterations for one block.
    start : {"previous", "imex", "extrapolate"}, default "previous"
        The first guess for U. "previous" repeats the last field, as in the paper. "imex" takes steps with implicit
        diffusion and explicit reaction. "extrapolate" continues the line through the last two fields.
    preconditioner : {"transform", "factored", "none"}, default "transform"
        The matrix M. "transform" is the paper's: DF with constant coefficients, inverted by fast transforms.
        "factored" is DF itself, by banded or sparse LU factors, which are kept while they pay. It suits coefficients
        that vary widely. "none" only divides F by the largest gain of DF, so a finer grid needs more iterations.

    Attributes
    ----------
    tau_u, tau_p, omega, eps, tol, max_iter, start, preconditioner
        The arguments, which are read-only. `dataclasses.replace` makes a changed copy.
    easy_work : int
        400. With `adaptive=True`, a block that takes less work than this lets the step grow.
    iterative, whole_blocks : bool
        Both True: the iterations measure how hard a block was, and all its levels are solved at once.
    advice, last_advice : str
        What the message of a failed block suggests, before and after error control has tried shorter steps.

    Raises
    ------
    ValueError
        If an argument is out of range.

    See Also
    --------
    AutoPDHG : The same iteration, with its parameters chosen for each block.
    tune : Find fixed parameters for a whole run.
    predict_rate : Predict how fast given parameters converge.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
    >>> block = next(solver.evolve(problem, solver.PDHG(), h_t=0.001, t_end=1.0))
    >>> print(block.status, block.residuals[-1] < 1e-6)
    converged True

    Steps that are too large diverge:

    >>> block = next(solver.evolve(problem, solver.PDHG(tau_u=5.0), h_t=0.001, t_end=1.0))
    >>> print(block.status)
    diverged
    """

    tau_u: float = 0.5
    tau_p: float = 0.95
    omega: float = 1.0
    eps: float = 0.1
    tol: float = 1e-6
    max_iter: int = 2000
    start: str = "previous"
    preconditioner: str = "transform"

    whole_blocks = True
    advice = "Try smaller steps τ_U and τ_P or a shorter block (smaller `h_t` or N_t), or let `rtol` choose the steps."
    last_advice = "Try smaller steps τ_U and τ_P, or another `method`."
    _may_choose = False
    _mismatch = CLOSE

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, value in self.parameters.items():
            as_float = checks.number(name, value, allow_low=name in ("omega", "eps"))
            object.__setattr__(self, name, as_float)  # the only way to set a field of a frozen dataclass
        checks.choice("start", self.start, STARTS)

    @property
    def parameters(self) -> dict[str, float]:
        """The four parameters of the iteration, by name.

        Examples
        --------
        >>> import solver
        >>> solver.PDHG(omega=0).parameters
        {'tau_u': 0.5, 'tau_p': 0.95, 'omega': 0.0, 'eps': 0.1}
        """
        return {"tau_u": self.tau_u, "tau_p": self.tau_p, "omega": self.omega, "eps": self.eps}

    @property
    def guess(self) -> str:
        """The kind of first guess that each solve starts from, which for `PDHG` is `start`.

        Examples
        --------
        >>> import solver
        >>> solver.PDHG(start="imex").guess
        'imex'
        """
        return self.start

    def _bare_solver(self, system: BlockSystem) -> Solver:
        return partial(self.solve, system)

    def solve(self, system: BlockSystem, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        """Iterate on one block until the monitor says to stop. This is for the solver's own use.

        Parameters
        ----------
        system : BlockSystem
            The implicit equations, evaluated at the first guess.
        guess : Guess
            Holds the residual of the first guess.
        monitor : Monitor
            Records the residuals and applies the stopping rule.
        hints : dict of str to float
            What a method carries between blocks. `PDHG` carries nothing.

        Returns
        -------
        None
            The result is left in `system.u`, and the outcome in `monitor.status`.
        """
        monitor.parameters = self.parameters
        residual = guess.residual
        q = np.zeros_like(system.preconditioner.modes)
        estimate = IterateErrors(system.least_gain) if monitor.goal.wants_errors else None
        while not monitor.done(residual, estimate.errors if estimate else None):
            if system.allow_for_switching():  # Q belongs to the old M
                q[:] = 0.0
                estimate = IterateErrors(system.least_gain) if estimate else None
            residual = self.iterate(system, q, estimate)

    def iterate(self, system: BlockSystem, q: Array, estimate: IterateErrors | None = None) -> float:
        """Take one iteration. This is for the solver's own use.

        Parameters
        ----------
        system : BlockSystem
            The implicit equations, evaluated at U, which is `system.u`. U is updated and evaluated again.
        q : ndarray
            The dual variable Q, which is updated in place. It stays transformed, like `system.preconditioner.modes`.
        estimate : IterateErrors, optional
            Receives an estimate of each field's error before this iteration.

        Returns
        -------
        float
            The new residual max|F|/h_t, or infinity if the iteration overflowed and was undone.
        """
        m = system.preconditioner
        dual = system.f  # F is not needed once it is transformed, so its array is reused

        m.enter(system.f)
        m.solve()  # F̂ = M⁻¹F
        if estimate:
            estimate.errors = m.sizes() / estimate.least_gain
        # Q ← (Q + τ_P·F̂) / (1 + ε·τ_P)
        # Q̃ ← Q + ω·(the change in Q)
        dual_step(m.modes, q, self.tau_p, self.eps, self.omega)
        # U ← U − τ_U·DFᵀM⁻ᵀQ̃
        m.solve_transposed()
        m.leave(dual)
        return system.descend(dual, self.tau_u)


@dataclass
class IterateErrors:
    """An estimate of how far each field of the iterate is from the solution, which `PDHG.iterate` reads off M⁻¹F."""

    least_gain: Array | float
    """The smallest share of an error that shows in M⁻¹F."""
    errors: Array | None = None
    """The root-mean-square error of each field. None before the first iteration."""
