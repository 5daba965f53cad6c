"""Builds the solver's potential W(u) from a formula that a user typed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from solver.checks import Array
from solver.expressions.landscape import landscape_of
from solver.expressions.program import Program
from solver.kernels.compiled import aligned_blocks
from solver.kernels.stencils import Term
from solver.model.potentials import Potential, Quartic

if TYPE_CHECKING:  # a worker that unpickles a potential has no need of SymPy
    from solver.expressions.formula import Formula


@dataclass(frozen=True, kw_only=True)
class CompiledPotential(Potential):
    """A potential that compiled programs evaluate. `slope_and_bend` computes W′ and W″ together."""

    w: Program
    slope_and_bend: Program
    phases: tuple[float, float]
    curvature: float
    domain: tuple[float, float]

    def __call__(self, u: Array) -> Array:
        return self.w(u)

    def differentiator(self, weight: float, shape: tuple[int, ...]) -> Callable[[Array], tuple[Term, Term]]:
        """Return a function from u to weight·W′(u) and weight·W″(u), each as a cubic and the array to apply it to.

        The function reuses its two arrays on every call.
        """
        both = aligned_blocks(1, (2, *shape))[0].reshape(2, -1)
        first, second = both.reshape(2, *shape)
        scaled = (0.0, float(weight), 0.0, 0.0)  # the cubic s ↦ weight·s

        def differentiate(u: Array) -> tuple[Term, Term]:
            self.slope_and_bend.fill(u.reshape(1, -1), both)
            return (scaled, first), (scaled, second)

        return differentiate


def potential_from(typed: "Formula", eps0: float, start: Array, conserved: bool) -> Potential:
    """Return the potential for a formula, on the part of its domain that holds the initial values `start`.

    `conserved` says whether the flow keeps the mean of u. A polynomial of degree 4 at most gets a faster form.
    """
    slope = typed.derivative.with_fewer_logs
    bend = typed.derivative.derivative
    w = typed.program(eps0)
    denominators = [denominator.program(eps0) for denominator in typed.denominators]
    scales = slope.scales(eps0)
    shape = landscape_of(w, slope.program(eps0), bend.program(eps0), denominators, scales, start, conserved)
    coefficients = typed.quartic(eps0)
    if coefficients is not None:
        # Expanded about 0, a quartic whose wells are close together and far from 0 would lose all its digits.
        low, high = shape.phases
        is_linear = not any(coefficients[2:])
        if abs(low) < 100 * (high - low) or is_linear:
            return Quartic(coefficients, shape.phases, shape.curvature)
    # W′ can be finite where W is not, as that of log u is, so its program must know the domain.
    slope_and_bend = slope.program(eps0, bend, domain=shape.domain)
    return CompiledPotential(
        w=w, slope_and_bend=slope_and_bend, phases=shape.phases, curvature=shape.curvature, domain=shape.domain
    )
