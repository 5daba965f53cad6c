"""Eyre's convex splitting of u_t = −𝒢(a𝓛u + bW′(u)).

The potential is written as a difference of convex parts, W = W_c − W_e, and a step is
uⁿ⁺¹ = uⁿ − h_t·𝒢(a𝓛uⁿ⁺¹ + bW_c′(uⁿ⁺¹) − bW_e′(uⁿ)).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver import checks
from solver.checks import Array
from solver.kernels.pointwise import add_line
from solver.kernels.stencils import Term
from solver.methods.auto import AutoPDHG
from solver.methods.base import Hints
from solver.model.potentials import Potential
from solver.model.problem import Problem
from solver.model.structure import EnergyTerms
from solver.stepping.block import State
from solver.stepping.schemes import BDF, Scheme, Solved, SolveOptions
from solver.stepping.semi_implicit import Guarded, LinearlyImplicit, SemiImplicit


@dataclass(frozen=True)
class ConvexSplitting(SemiImplicit):
    """Take steps by Eyre's convex splitting, which never raises the energy, at the price of slowing the dynamics.

    The potential is split into convex parts, W = W_c − W_e, with W_c taken at the new time and W_e at the old. This is
    another scheme than backward Euler: it is of first order and takes only fixed steps. A block's residuals are those
    of the scheme's own system.

    It applies where the energy is a gradient term plus a potential, so not to the sixth-order equation or a system.

    Parameters
    ----------
    scheme : {"A", "B"}, default "A"
        "A" makes W_c quadratic (u² for the double well), so a step is linear: one pair of transforms, or conjugate
        gradients where σ varies. "B" makes W_e quadratic (u²/2), and solves the convex system that is left by
        `AutoPDHG`. Each quadratic is the least that makes both parts convex between the phases.
    tol : float, default 1e-6
        The residual of the scheme's own system at which a step is solved, in the units of u per unit time.
    max_iter : int, default 2000
        The most iterations for one time level.

    Attributes
    ----------
    scheme, tol, max_iter
        As above.

    Raises
    ------
    ValueError
        If `scheme` is not "A" or "B", `tol` is not positive, or `max_iter` is not a positive integer.

    Notes
    -----
    The energy falls only while u stays between the phases. For Allen-Cahn, u_t = aΔu − bW′(u), a step of "B" is exactly
    backward Euler's of length h_t/(1 + h_t·b). Its iterations grow with h_t·b, so a step of many times 1/b can need a
    larger `max_iter`.

    As with `IMEX`, a step is called unstable when the field overflows, leaves the potential's domain, or lies more than
    five gaps between the phases beyond them with its energy rising. A bounded oscillation only gives a warning.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=16, eps0=0.5)
    >>> block = next(solver.evolve(problem, solver.ConvexSplitting("A"), h_t=100, t_end=100, warn=False))
    >>> bool(block.energies[-1] < problem.energy(problem.u0))
    True
    """

    scheme: str = "A"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.choice("scheme", self.scheme, ("A", "B"))

    def unsupported(self, problem: Problem) -> str | None:
        if problem.energy_terms is not None:
            return None
        return "convex splitting needs an energy that is a gradient term plus a potential."

    def scheme_for(self, problem: Problem) -> Scheme:
        terms = problem.energy_terms
        assert terms is not None  # `unsupported` has been asked
        second_derivatives = terms.potential.bends()
        second_derivatives = second_derivatives[np.isfinite(second_derivatives)]
        if self.scheme == "A":
            return LinearlyImplicit(problem, curvature=max(float(second_derivatives.max()), 0.0))
        stiffness = max(-float(second_derivatives.min()), 0.0)
        return _ConvexPart(problem, terms, stiffness, AutoPDHG(*self.stopping))


class _ConvexPart(Guarded):
    """Scheme B. A step is backward Euler for the potential W_c minus the tangent to W_e at the old field."""

    def __init__(self, problem: Problem, terms: EnergyTerms, stiffness: float, method: AutoPDHG) -> None:
        super().__init__(problem)
        self._potential = _Tethered(terms.potential, stiffness, problem.u0.copy())
        self._convex = BDF(terms.with_potential(self._potential), method)

    def unguarded(self, past: State, times: Array, h_t: float, options: SolveOptions, hints: Hints) -> Solved:
        self._potential.anchor[:] = past.u
        return self._convex.solve(past, times, h_t, options, hints)


class _Tethered(Potential):
    """The potential W + stiffness·(u − anchor)²/2, where the anchor is a field that may be changed in place."""

    def __init__(self, potential: Potential, stiffness: float, anchor: Array) -> None:
        self._potential = potential
        self._stiffness = stiffness
        self.anchor = anchor
        self.phases = potential.phases
        self.domain = potential.domain
        self.curvature = potential.curvature + stiffness

    def __call__(self, u: Array) -> Array:
        return self._potential(u) + self._stiffness / 2 * (u - self.anchor) ** 2

    def differentiator(self, weight: float, shape: tuple[int, ...]) -> Callable[[Array], tuple[Term, Term]]:
        differentiate = self._potential.differentiator(weight, shape)
        extra = weight * self._stiffness
        slope = np.empty(shape)

        def tethered(u: Array) -> tuple[Term, Term]:
            # Each derivative is a cubic's coefficients, and the array at which to evaluate that cubic.
            first, ((c0, c1, c2, c3), argument) = differentiate(u)
            add_line(*first, extra, u, self.anchor, slope)
            return ((0.0, 1.0, 0.0, 0.0), slope), ((c0 + extra, c1, c2, c3), argument)

        return tethered
