"""Stops a flux where its diffusivity has turned negative.

A degenerate one, such as u or 1 − u², is taken a little past its zero by the grid or by a step. There the equation
would diffuse backwards, and that small error would blow up, or hold the front where it is.
"""

from typing import NamedTuple

from sympy import Expr, S, Symbol

from solver.equations.typed.linearised import Coefficients, linearised
from solver.expressions.conditions import COMPARISONS
from solver.expressions.terms import Flux, Terms, in_order


class Gate(NamedTuple):
    divergence: Symbol
    flux: Flux
    open: Expr
    """1 where the flux diffuses forwards, and 0 elsewhere."""


def gate_of(field: Symbol, rate: Expr, terms: Terms) -> Gate | None:
    """If one flux alone gives a field its own highest derivative, with a coefficient that depends on the fields."""
    own, order = terms.fields.index(field), terms.order(rate)
    highest = own, (order // 2, 0, 0)
    known: dict[Expr, Coefficients] = {}
    coefficient = linearised(rate, terms, known).get(highest) if order and order % 2 == 0 else None
    if coefficient is None or terms.reached(coefficient).isdisjoint(terms.fields):
        return None
    sources = [symbol for symbol in in_order(rate.free_symbols) if highest in linearised(symbol, terms, known)]
    if len(sources) != 1 or terms.kind(sources[0]) not in ("laplace", "div"):
        return None
    inner = own, (order // 2 - 1, 0, 0)
    fluxes = [(c, e) for c, e in terms.fluxes(terms[sources[0]]) if inner in linearised(e, terms, known)]
    return Gate(sources[0], fluxes[0], COMPARISONS["<="](coefficient, S.Zero)) if len(fluxes) == 1 else None
