"""Switches a flux off wherever its diffusivity has become negative.

A diffusivity is degenerate if it vanishes at some value of the field, as u does at 0 and 1 − u² at ±1. The grid or a
time step carries the field slightly past that value. There the equation would diffuse backwards, so the small error
would blow up, or pin the front in place. The cure is to multiply the flux by a gate: a factor that is 1 or 0.
"""

from typing import NamedTuple

from sympy import Expr, S, Symbol

from solver.equations.typed.linearised import Coefficients, linearised
from solver.expressions.conditions import COMPARISONS
from solver.expressions.terms import Flux, Terms, in_order


class Gate(NamedTuple):
    """A flux c·∇e that needs a gate, and the factor to multiply it by."""

    divergence: Symbol
    """The `laplace` or `div` term that contains the flux."""
    flux: Flux
    """The pair (c, e)."""
    factor: Expr
    """An expression that is 1 where the flux diffuses forwards, and 0 elsewhere."""


def gate_of(field: Symbol, rate: Expr, terms: Terms) -> Gate | None:
    """Return the gate for the equation ∂field/∂t = rate, or None if it needs none.

    A gate is needed if the highest derivative of `field` in its own equation has a coefficient that depends on the
    fields. It is made only if that derivative comes from a single flux, since otherwise no one flux is to blame.
    """
    order = terms.order(rate)
    if order == 0 or order % 2 == 1:
        return None

    # `linearised` keys each coefficient by the field's index and the powers of −Δ, ∂/∂x and ∂/∂y that act on it.
    index = terms.fields.index(field)
    highest = (index, (order // 2, 0, 0))
    cache: dict[Expr, Coefficients] = {}
    coefficient = linearised(rate, terms, cache).get(highest)
    if coefficient is None or terms.reached(coefficient).isdisjoint(terms.fields):
        return None

    sources = [symbol for symbol in in_order(rate.free_symbols) if highest in linearised(symbol, terms, cache)]
    if len(sources) != 1 or terms.kind(sources[0]) not in ("laplace", "div"):
        return None
    divergence = sources[0]

    # ∇·(c∇e) supplies one power of −Δ, so the potential e must supply the rest.
    in_potential = (index, (order // 2 - 1, 0, 0))
    fluxes = [(c, e) for c, e in terms.fluxes(terms[divergence]) if in_potential in linearised(e, terms, cache)]
    if len(fluxes) != 1:
        return None
    # A power of −Δ damps short waves where its coefficient is negative.
    return Gate(divergence, fluxes[0], COMPARISONS["<="](coefficient, S.Zero))
