"""PDHG that chooses its own first guess and parameters, and begins again more carefully if those fail.

PDHG solves F(U) = 0 with a preconditioner M. A sweep is one application of M⁻¹ to the whole block, and counts as one
unit of work. `auto_tuner.py` chooses the parameters, from the singular values s_min to s_max of M⁻¹DF.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from solver.implicit.monitor import Monitor, Status
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import dot
from solver.methods.auto_tuner import CAREFUL_MARGIN, HIGH_MARGIN, HINT_KEYS, AutoTuner
from solver.methods.base import Guess, Hints, Solver
from solver.methods.pdhg import PDHG
from solver.methods.preconditioning import PreconditionedIteration

# Smoothing the first guess.
ROUGH_SWEEPS = 6  # for a guess that only repeats the last field
STIFF_SWEEPS = 4  # for any other guess, if the system is stiff
CAREFUL_SWEEPS = 30  # for the second attempt
STIFF_RATIO = 3.5  # a system counts as stiff above this s_max/s_min


@dataclass(frozen=True)
class AutoPDHG(PreconditionedIteration):
    """PDHG with its first guess and its parameters chosen for each block.

    It applies to every problem, and runs the iteration of `PDHG` to the same tolerance, usually with several times
    less work.

    Parameters
    ----------
    tol : float, default 1e-6
        The residual max|F|/h_t to get below, in units of u per unit of time. `Status` gives the whole rule. With
        `rtol`, error control decides how accurate a solve must be instead.
    max_iter : int, default 2000
        The most iterations for each of up to three attempts at a block.
    preconditioner : {"transform", "factored", "none"}, optional
        The matrix M, as for `PDHG`. By default it is chosen by counted work: factored on a line, and on a rectangle
        the transform, until coefficients that differ widely make that cost more than factors.

    Attributes
    ----------
    tol, max_iter, preconditioner
        The arguments, which are read-only.
    easy_work : int
        100. With `adaptive=True`, a block that takes less work than this lets the step grow.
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
    PDHG : The iteration, with fixed parameters.

    Notes
    -----
    First guess
        A polynomial through up to six past fields, cut where its terms stop shrinking. With no usable past, up to six
        fixed-point sweeps smooth the guess; otherwise up to four, where s_max/s_min > 3.5. A guess that already meets
        the tolerance takes no iteration.
    Parameters of the iteration
        The fastest for the singular values of M⁻¹DF, from s_min to s_max, with 3% to spare at each end.
    Singular values
        They are estimated by 4 to 24 Lanczos sweeps. The estimate is carried between blocks, and renewed after 300
        units of work or a change of `n_t`, ε₀ or (by over a quarter) `h_t`. With factors, they follow from how far
        the Jacobian has moved since it was factored.
    If the iteration lags
        When its moves are six times longer than predicted, Lanczos from the last move finds the singular values that
        were missed, and the parameters change.
    If it diverges or stalls
        It begins again from the previous field, with up to 30 smoothing sweeps and smaller τ_U·τ_P; and last, exactly
        as `PDHG()` would. Where the run chooses its own time steps, a shorter one is tried instead.

    `block.parameters` holds the last parameters used, and `block.fallbacks` a sentence for each recovery.
    `block.residuals` and `block.iterations` describe the last attempt, while `block.work` counts everything.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
    >>> auto = next(solver.evolve(problem, solver.AutoPDHG(), h_t=0.001, t_end=1.0))
    >>> fixed = next(solver.evolve(problem, solver.PDHG(), h_t=0.001, t_end=1.0))
    >>> print(abs(auto.fields - fixed.fields).max() < 1e-6, 3 * auto.work < fixed.work)
    True True
    >>> sorted(auto.parameters)
    ['eps', 'omega', 'tau_p', 'tau_u']
    """

    tol: float = 1e-6
    max_iter: int = 2000
    preconditioner: str | None = None

    whole_blocks = True
    easy_work = 100
    advice = "Let `rtol` choose the steps, or try a shorter block (smaller `h_t` or N_t)."

    def _bare_solver(self, system: BlockSystem) -> Solver:
        return partial(self.solve, system)

    def solve(self, system: BlockSystem, guess: Guess, monitor: Monitor, hints: Hints) -> None:
        """Solve one block, in up to three attempts. This is for the solver's own use.

        Parameters
        ----------
        system : BlockSystem
            The implicit equations, evaluated at the first guess.
        guess : Guess
            The residual of the first guess, and whether that guess only repeats the last field.
        monitor : Monitor
            Records the residuals and applies the stopping rule.
        hints : dict of str to float
            The singular values known from the last block. They are replaced by this block's.

        Returns
        -------
        None
            The result is left in `system.u`, and the outcome in `monitor.status`.
        """
        tuner = AutoTuner(system, monitor)
        up_to_date = tuner.recall(hints)
        residual = _smooth(system, monitor, guess.residual, _smoothing_sweeps(guess, tuner))
        if not up_to_date:
            tuner.measure()
        trouble = tuner.converge(residual, HIGH_MARGIN)
        if trouble and monitor.patience:  # the caller can try a shorter time step, which is the cheaper cure
            monitor.status = Status.diverged if trouble == "diverged" else Status.max_iter
            return

        if trouble:
            system.allow_for_switching()
            monitor.restart(f"The first try {trouble}; began again from a smoothed field, with safer parameters.")
            system.u[:] = system.before
            residual = _smooth(system, monitor, system.evaluate(), CAREFUL_SWEEPS)
            tuner.measure()
            trouble = tuner.converge(residual, CAREFUL_MARGIN)

        for key in HINT_KEYS:
            hints.pop(key, None)
        if trouble:
            monitor.restart(f"That {trouble} too; began again from the previous field, with the paper's parameters.")
            system.u[:] = system.before
            PDHG().solve(system, Guess(system.evaluate(), rough=True), monitor, hints)
        elif system.preconditioner_name == "transform":
            hints.update(tuner.hints())


def _smoothing_sweeps(guess: Guess, tuner: AutoTuner) -> int:
    """The most sweeps that are worth spending on smoothing this first guess."""
    if guess.rough:
        return ROUGH_SWEEPS
    if tuner.s_max > STIFF_RATIO * tuner.s_min:
        return STIFF_SWEEPS
    return 0


def _smooth(system: BlockSystem, monitor: Monitor, residual: float, sweeps: int) -> float:
    """Improve an evaluated guess by sweeps u ← u − M⁻¹F while the corrections shrink, and return the new residual.

    M is nearly exact on the shortest waves, so this removes the roughness that PDHG's first steps would amplify.
    """
    last_size = math.inf
    for sweep in range(sweeps):
        if not math.isfinite(residual) or monitor.satisfied(residual):
            break
        correction = system.f
        system.preconditioner.apply(system.f, correction)
        monitor.spend()
        size = dot(correction, correction)
        if not size < last_size:  # written so that NaN also stops the smoothing
            # Undo the sweep that made things worse, if there was one. Either call restores `system.f`.
            return system.retreat() if sweep > 0 else system.evaluate()
        np.subtract(system.u, correction, out=system.trial)
        residual = system.advance()
        last_size = size
    return residual if math.isfinite(residual) else system.evaluate()
