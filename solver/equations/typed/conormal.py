"""Gathers a diffusion that has mixed derivatives into one flux along each axis, so that a wall can close all of it.

In 0.6*laplace(u) + 0.8*d_dx(d_dy(u)) the flux across a wall of x is 0.6·u_x + 0.4·u_y. It is this *conormal* flux, and
not the slope, that vanishes where nothing gets through. A bare mixed derivative is shared equally between the axes,
since its order means nothing. One with a factor inside, as in d_dx(b*d_dy(u)), is the flux that it says it is.
"""

from collections.abc import Collection

import sympy
from sympy import Expr, Symbol

from solver.equations.typed.diffusions import along, flux_along, is_linear, potential_of, split_weight
from solver.expressions.calculus import symbols_of
from solver.expressions.terms import DEFINED, SLOPES, Terms, X, in_order


def with_conormal_fluxes(rate: Expr, field: Symbol, terms: Terms, named: Collection[Symbol], radial_power: int) -> Expr:
    """Return the rate of `field`, with any mixed derivatives inside the same d_dx and d_dy as its own diffusion.

    Definitions in `named` have conditions of their own, and are not written out. A surface at radius x has an area
    that grows as x^radial_power.
    """
    tree = terms.expanded(rate, stop=named)
    linear = [s for s in in_order(symbols_of(tree)) if terms.order(s) == 2 and is_linear(tree, s)]
    mixed = [symbol for symbol in linear if _is_mixed(symbol, field, terms)]
    potentials = {symbol: potential_of(symbol, terms) for symbol in linear}
    own = [symbol for symbol, e in potentials.items() if e is not None and field in terms.reached(e)]
    weights = {symbol: split_weight(tree, symbol, terms) for symbol in own + mixed}
    # Slopes in the weights, as in flow by curvature, make the equation something other than a diffusion.
    if not (mixed and own) or any(terms.order(varying) > 0 for _, varying in weights.values()):
        return rate

    factors = {varying for _, varying in weights.values()}
    outside = factors.pop() if len(factors) == 1 else sympy.S.One
    total = sympy.S.Zero
    for axis in terms.axes:
        flux = sympy.S.Zero
        for symbol, (uniform, varying) in weights.items():
            share = uniform * _share_along(symbol, axis, terms)
            inside = varying / outside
            flux += inside * share
            if axis == "x" and terms.kind(symbol) not in SLOPES:  # what a div has that d_dx has not
                total += radial_power * inside * share / X
            if inside != 1:  # a·∂F = ∂(aF) − ∂a·F
                total -= terms.applied(along(axis), inside) * share
        total += terms.applied(along(axis), flux)
    return tree.xreplace(dict.fromkeys(weights, sympy.S.Zero)) + outside * total


def _is_mixed(symbol: Symbol, field: Symbol, terms: Terms) -> bool:
    """Whether `symbol` is the derivative along one axis of a diffusive flux that has slopes only along the other.

    d_dx(u*d_dy(psi)) is not one for u, which it carries along.
    """
    if terms.kind(symbol) not in SLOPES:
        return False
    flux = terms[symbol].operand
    slopes = [inner for inner in terms.reached(flux, [DEFINED]) if terms.kind(inner) in SLOPES]
    if any(terms.kind(slope) == terms.kind(symbol) for slope in slopes):
        return False
    driving = set(terms.fields).intersection(terms.reached(sympy.Add(*slopes)))
    return field in driving or (bool(driving) and field not in terms.reached(flux))


def _share_along(symbol: Symbol, axis: str, terms: Terms) -> Expr:
    kind, operand = terms[symbol]
    inner = terms.expanded(operand)
    if kind in SLOPES and inner.is_Symbol and terms.kind(inner) in SLOPES.keys() - {kind}:
        other_axis = terms.axes.replace(axis, "")
        return terms.applied(along(other_axis), terms[inner].operand) / 2
    return flux_along(symbol, axis, terms)
