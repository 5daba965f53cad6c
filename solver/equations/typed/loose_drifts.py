"""Makes a drift that stands outside any divergence part of its field's flux, where a wall decides that flux.

In P_t = d_dx(x*P) + D*laplace(P) the first term is loose: it carries P through a wall that is not named, which makes
that wall an outlet. Written as div(x*P*grad(x)) it is a flux like any other, and a wall can stop it.

A term such as u*d_dx(u) or d_dx(u)/x is not the derivative of a flux as it stands, and always stays loose.
"""

from collections.abc import Collection

import sympy
from sympy import Expr, Symbol

from solver.equations.typed.spelling import is_linear, split_weight
from solver.expressions.calculus import derivative, symbols_of
from solver.expressions.terms import COORDINATES, SLOPES, T, Terms, in_order


def loose_drifts(rate: Expr, field: Symbol, terms: Terms, axes: Collection[str]) -> list[Symbol]:
    """Return the first derivatives of `field` along `axes` that its rate has outside any other operator."""
    tree = terms.expanded(rate)
    slopes = [symbol for symbol in in_order(symbols_of(tree)) if SLOPES.get(terms.kind(symbol), "") in axes]
    return [s for s in slopes if terms.order(s) == 1 and field in terms.reached(s) and is_linear(tree, s)]


def with_drifts_as_fluxes(rate: Expr, field: Symbol, terms: Terms, axis: str, named: Collection[Symbol]) -> Expr:
    """Return the rate of `field` with each loose drift along `axis` as a divergence, if it is the slope of a flux.

    Definitions in `named` have conditions of their own, and are not written out.
    """
    tree = terms.expanded(rate, stop=named)
    diffusions = [symbol for symbol in symbols_of(tree) if terms.order(symbol) >= 2]
    outside = {split_weight(tree, symbol, terms)[1] for symbol in diffusions} or {sympy.S.One}  # such as 1/capacity
    if len(outside) > 1:
        return rate
    factor = outside.pop()
    steady_along_axis = {T, *terms.uniform, *COORDINATES.values()} - {COORDINATES[axis]}
    for drift in loose_drifts(rate, field, terms, [axis]):
        speed = sympy.factor_terms(derivative(tree, drift)) / factor
        if speed != 0 and symbols_of(speed) <= steady_along_axis:
            flux = speed * terms[drift].operand * terms.applied("grad", COORDINATES[axis])
            rate = tree = tree.xreplace({drift: sympy.S.Zero}) + factor * terms.applied("div", flux)
    return rate
