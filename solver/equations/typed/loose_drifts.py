"""Makes a drift that stands outside any divergence part of its field's flux, where a wall decides that flux.

In P_t = d_dx(x*P) + D*laplace(P) the first term is loose: it carries P through a wall that is not named, which makes
that wall an outlet. Written as div(x*P*grad(x)) it is a flux like any other, and a wall can stop it.

A term such as u*d_dx(u) or d_dx(u)/x is not the derivative of a flux as it stands, and stays loose. A wall then gives
the field no slope, which is the usual reading of such an equation. `leaks` finds where that lets something through.
"""

from collections.abc import Collection

import sympy
from sympy import Expr, Symbol

from solver.equations.typed.diffusions import is_linear, split_weight
from solver.expressions.calculus import ONE, ZERO, derivative, symbols_of
from solver.expressions.terms import COORDINATES, SLOPES, T, Terms, X, in_order


def loose_drifts(rate: Expr, field: Symbol, terms: Terms, axes: Collection[str]) -> list[Symbol]:
    """Return the first derivatives of `field` along `axes` that its rate has outside any other operator."""
    tree = terms.expanded(rate)
    slopes = [symbol for symbol in in_order(symbols_of(tree)) if SLOPES.get(terms.kind(symbol), "") in axes]
    return [s for s in slopes if terms.order(s) == 1 and field in terms.reached(s) and is_linear(tree, s)]


def with_drifts_as_fluxes(
    rate: Expr, field: Symbol, terms: Terms, axis: str, named: Collection[Symbol], radial_power: int
) -> Expr:
    """Return the rate of `field` with each loose drift along `axis` as a divergence, if it is that of a flux.

    Definitions in `named` have conditions of their own, and are not written out. A surface at radius x has an area
    that grows as x^radial_power.
    """
    tree = terms.expanded(rate, stop=named)
    area = X**radial_power if axis == "x" else ONE
    diffusions = [symbol for symbol in symbols_of(tree) if terms.order(symbol) >= 2]
    diffusions = [symbol for symbol in diffusions if SLOPES.get(terms.kind(symbol), axis) == axis] or diffusions
    outside = {split_weight(tree, symbol, terms)[1] for symbol in diffusions} or {ONE}  # such as 1/capacity
    # In u_xx + u_x/x along a radius, the second term is part of the diffusion.
    is_spelt_out = area != 1 and any(terms.kind(symbol) in SLOPES for symbol in diffusions)
    if len(outside) > 1 or is_spelt_out:
        return rate
    factor = outside.pop()
    for drift in loose_drifts(rate, field, terms, [axis]):
        speed = sympy.factor_terms(derivative(tree, drift)) / factor
        if speed != 0 and is_fixed_along(axis, speed * area, terms):
            flux = speed * terms[drift].operand * terms.applied("grad", COORDINATES[axis])
            rate = tree = tree.xreplace({drift: ZERO}) + factor * terms.applied("div", flux)
    return rate


def has_one_weight(tree: Expr, terms: Terms) -> bool:
    """Whether the same varying factor, if any, stands outside every diffusion in `tree`."""
    return len({split_weight(tree, symbol, terms)[1] for symbol in symbols_of(tree) if terms.order(symbol) >= 2}) <= 1


def is_fixed_along(axis: str, tree: Expr, terms: Terms) -> bool:
    """Whether `tree` is a formula in the time and the other coordinate alone."""
    return symbols_of(tree) <= {T, *terms.uniform, *COORDINATES.values()} - {COORDINATES[axis]}
