"""A convergence study: spectral trials where a series suits the solution, and otherwise trials on the stencil."""

import math

import numpy as np

from solver.checks import Array
from solver.stepping.refinement.grids import Convergence, Grids, SeriesGrids, StencilGrids
from solver.stepping.refinement.trials import Task, Trial

UNRELATED = 1.5  # the distance between two fields that have nothing in common


class Study:
    """Solves a task again at each `advance`, and keeps what the trials show in `convergence`."""

    def __init__(self, task: Task, series: SeriesGrids, stencils: StencilGrids) -> None:
        self.task = task
        self._series = series
        self._stencils = stencils
        self.grids: Grids = series
        """The sequence that `convergence` is about."""
        self.convergence: Convergence | None = None

    @property
    def trials(self) -> list[Trial]:
        return self.grids.trials

    @property
    def is_on_stencil(self) -> bool:
        return self.grids is self._stencils

    @property
    def can_improve(self) -> bool:
        """False once the trials fail or cannot be trusted for a reason that a finer grid does not remove."""
        if self.convergence is None:
            return True
        coarse, fine = self.trials[-2:]
        fail_alike = math.isclose(coarse.last.state.t, fine.last.state.t, rel_tol=0.1) and not coarse.last.converged
        return not (fail_alike and not fine.last.converged) and fine.trusted_until == math.inf

    def advance(self, goal: Array | float) -> bool:
        """Solve a trial that aims for the error `goal`, at each time. Returns False if the size limit allows none."""
        errors = 1.0 if self.convergence is None else np.minimum(self.convergence.error, UNRELATED)
        shortfall = float(np.max(errors / goal))
        if not self.grids.advance(shortfall):
            series_was_cut_short = self.convergence is None or 4 * self.trials[-1].n < self.grids.most_n
            at_rounding = self.convergence is not None and self.trials[-1].rtol < 1e-10
            if self.is_on_stencil or at_rounding or not series_was_cut_short:
                return False
            self.grids = self._stencils
            self.convergence = None
            return self.advance(goal)
        convergence = self.grids.convergence()
        if convergence is not None:
            last = self.trials[-1]
            least = np.where(self.task.times < last.trusted_until, last.rtol, UNRELATED)  # however well they agree
            error, best, uncertainty = convergence
            self.convergence = Convergence(np.maximum(error, least), best, np.maximum(uncertainty, least))
        return True
