"""Implicit-explicit Euler. For u_t = −𝒢(a𝓛u + bW′(u)), a step is (1 + h_t·a𝒢𝓛) uⁿ⁺¹ = uⁿ − h_t·b𝒢W′(uⁿ)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from solver.checks import Array
from solver.implicit.preconditioner import Preconditioner
from solver.implicit.system import BlockSystem
from solver.methods.base import Hints
from solver.model.problem import Problem
from solver.stepping import guesses
from solver.stepping.block import State
from solver.stepping.schemes import Scheme, Solved, SolveOptions
from solver.stepping.semi_implicit import LinearlyImplicit, SemiImplicit


@dataclass(frozen=True, kw_only=True)
class IMEX(SemiImplicit):
    """Take steps with the diffusion implicit and the reaction explicit. It applies unless there are constraints.

    This is another scheme than backward Euler: it is of first order, takes only fixed steps, and is unstable if they
    are too long. A step costs one pair of transforms, or conjugate gradients where the diffusivity σ varies.

    For the sixth-order equation, the implicit part is the rate linearised at the wells. For a system it is every term
    with a derivative, at its mean coefficient. A block's residuals are those of the linear system.

    Parameters
    ----------
    tol : float, default 1e-6
        The residual of the scheme's own system at which a step is solved, in the units of u per unit time.
    max_iter : int, default 2000
        The most iterations for one time level.

    Attributes
    ----------
    tol, max_iter
        As above.

    Raises
    ------
    ValueError
        If `tol` is not positive, or `max_iter` is not a positive integer.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("allen-cahn", n=16, eps0=0.1)
    >>> solver.solve(problem, t_end=0.01, method=solver.IMEX(), h_t=0.001).steps
    10
    """

    def unsupported(self, problem: Problem) -> str | None:
        """Say why this method cannot solve a problem.

        Parameters
        ----------
        problem : Problem
            The equation and its grid.

        Returns
        -------
        str or None
            The reason, or None if the method applies.
        """
        if problem.mass is None:
            return None
        return "a constraint has no time derivative, so no part of it can be explicit. Choose an implicit method."

    def scheme_for(self, problem: Problem) -> Scheme:
        if problem.flow_operators is None:
            return _FrozenDiffusion(problem)
        return LinearlyImplicit(problem, curvature=0.0)


class _FrozenDiffusion(Scheme):
    """IMEX with the diffusion's coefficients frozen at their means. The transforms solve a step exactly."""

    memory = 1

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._level = BlockSystem(problem, problem.u0, 1.0, 1)
        self._kept: tuple[list[float], Preconditioner] | None = None  # an inverter, after its step and units

    def _inverter(self) -> Preconditioner:
        scales = [self._level.h_t, *self._level.units.tolist()]
        if self._kept is None or self._kept[0] != scales or not self.problem.fixed_diffusion:
            self._kept = scales, guesses.imex_inverter(self._level)
        return self._kept[1]

    def solve(self, past: State, times: Array, h_t: float, options: SolveOptions, hints: Hints) -> Solved:
        level = self._level
        level.begin(past.u, h_t, times)
        monitor = options.monitor(level)
        if not monitor.done(level.evaluate()):
            self._inverter().apply(level.f, level.f)
            np.subtract(level.u, level.f, out=level.trial)
            is_finite = math.isfinite(level.advance())
            monitor.done(0.0 if is_finite else math.inf)  # the linear system has no residual left
        return level.fields(), monitor
