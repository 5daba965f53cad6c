"""A potential from a typed formula."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from solver.checks import Array
from solver.expressions.landscape import survey
from solver.expressions.program import Program
from solver.kernels.compiled import aligned_blocks
from solver.kernels.stencils import Term
from solver.model.potentials import Potential, Quartic

if TYPE_CHECKING:  # a worker that unpickles a potential has no need of SymPy
    from solver.expressions.formula import Formula


@dataclass(frozen=True, kw_only=True)
class CompiledPotential(Potential):
    w: Program
    slope_and_bend: Program
    phases: tuple[float, float]
    curvature: float
    domain: tuple[float, float]

    def __call__(self, u: Array) -> Array:
        return self.w(u)

    def differentiator(self, weight: float, shape: tuple[int, ...]) -> Callable[[Array], tuple[Term, Term]]:
        both = aligned_blocks(1, (2, *shape))[0].reshape(2, -1)
        first, second = both.reshape(2, *shape)
        scaled = (0.0, float(weight), 0.0, 0.0)

        def differentiate(u: Array) -> tuple[Term, Term]:
            self.slope_and_bend.fill(u.reshape(1, -1), both)
            return (scaled, first), (scaled, second)

        return differentiate


def potential_from(typed: "Formula", eps0: float, start: Array, conserved: bool) -> Potential:
    """The potential on the stretch of its domain that holds the values `start`."""
    slope, bend = typed.derivative.with_fewer_logs, typed.derivative.derivative
    w = typed.program(eps0)
    denominators = [below.program(eps0) for below in typed.denominators]
    land = survey(w, slope.program(eps0), bend.program(eps0), denominators, slope.scales(eps0), start, conserved)
    # Expanded about 0, a quartic whose wells are close together and far from 0 would lose all its digits.
    low, high = land.phases
    if (coefficients := typed.quartic(eps0)) and (abs(low) < 100 * (high - low) or not any(coefficients[2:])):
        return Quartic(coefficients, land.phases, land.curvature)
    # W′ can be finite where W is not, as that of log u is, so its program must know the domain.
    slope_and_bend = slope.program(eps0, bend, domain=land.domain)
    return CompiledPotential(
        w=w, slope_and_bend=slope_and_bend, phases=land.phases, curvature=land.curvature, domain=land.domain
    )
