"""Recognises a diffusion in a tree, however it is spelt: as laplace(u), div(c*grad(u)) or d_dx(c*d_dx(u))."""

from collections import defaultdict
from collections.abc import Collection

import sympy
from sympy import Expr, Symbol

from solver.expressions.calculus import derivative, symbols_of
from solver.expressions.functions import Where
from solver.expressions.terms import DEFINED, SLOPES, Terms, in_order


def along(axis: str) -> str:
    """Return the kind of the first derivative along an axis."""
    return f"d_d{axis}"


def leading_derivative(
    tree: Expr,
    field: Symbol | None,
    terms: Terms,
    kinds: Collection[str] = ("laplace", "div", "grad", *SLOPES),
    least_order: int = 1,
) -> Symbol | None:
    """Return the highest derivative of `field` in which `tree` is linear. Failing that, take one of another field."""
    candidates = [
        symbol
        for symbol in in_order(symbols_of(tree))
        if terms.kind(symbol) in kinds
        and terms.order(symbol) >= least_order
        and not terms.reached(symbol).isdisjoint(terms.fields)
        and is_linear(tree, symbol)
    ]
    return max(candidates, key=lambda s: (field in terms.reached(s), terms.order(s)), default=None)


def is_linear(tree: Expr, symbol: Symbol) -> bool:
    """Whether `tree` is a multiple of `symbol`, plus something that does not hold it."""
    if tree == symbol or symbol not in symbols_of(tree):
        return True
    holders = [part for part in tree.args if symbol in symbols_of(part)]
    is_choice = isinstance(tree, Where) and tree.args[0] not in holders
    return (tree.is_Add or is_choice or (tree.is_Mul and len(holders) == 1)) and all(
        is_linear(part, symbol) for part in holders
    )


def split_weight(tree: Expr, symbol: Symbol, terms: Terms) -> tuple[Expr, Expr]:
    """Return what multiplies `symbol` in `tree`, as a factor that is uniform in space and a factor that is not."""
    factors = sympy.Mul.make_args(sympy.factor_terms(derivative(tree, symbol)))
    uniform = sympy.Mul(*(factor for factor in factors if terms.is_uniform(factor)))
    return uniform, sympy.Mul(*(factor for factor in factors if not terms.is_uniform(factor)))


def flux_along(divergence: Symbol, axis: str, terms: Terms) -> Expr:
    """Return the tree F for which the divergence's share along `axis` is the derivative of F along that axis."""
    term = terms[divergence]
    if term.kind in SLOPES:
        return term.operand if SLOPES[term.kind] == axis else sympy.S.Zero
    return sympy.Add(*(c * terms.applied(along(axis), e) for c, e in terms.fluxes(term)))


def merged_diffusions(rate: Expr, terms: Terms, is_radial: bool) -> Expr:
    """Return `rate` with the diffusions of one potential as one, if their weights differ only by uniform factors.

    The total flux crosses a layer unchanged, but the fluxes of laplace(u) + div(b*grad(u)) taken singly do not.
    """
    groups: dict[tuple[Expr, Expr], dict[Symbol, Expr]] = defaultdict(dict)
    for symbol in in_order(symbols_of(rate)):
        potential = potential_of(symbol, terms)
        if potential is not None and is_linear(rate, symbol):
            uniform, varying = split_weight(rate, symbol, terms)
            groups[potential, varying][symbol] = uniform

    for (_, varying), weights in groups.items():
        kinds = [terms.kind(symbol) for symbol in weights]
        if len(weights) == 1 or sorted(kinds) == sorted(SLOPES):
            continue
        if is_radial and not SLOPES.keys().isdisjoint(kinds):  # along a radius, d_dx is not part of a div
            continue
        if SLOPES.keys().isdisjoint(kinds):
            fluxes = [(weight * c, e) for s, weight in weights.items() for c, e in terms.fluxes(terms[s])]
            merged = terms.applied("div", sympy.Add(*(c * terms.applied("grad", e) for c, e in fluxes)))
        else:
            totals = {a: sympy.Add(*(w * flux_along(s, a, terms) for s, w in weights.items())) for a in terms.axes}
            merged = sympy.Add(*(terms.applied(along(axis), flux) for axis, flux in totals.items() if flux != 0))
        rate = rate.xreplace(dict.fromkeys(weights, sympy.S.Zero)) + varying * merged
    return rate


def potential_of(symbol: Symbol, terms: Terms) -> Expr | None:
    """Return what `symbol` diffuses, or None if it is not a divergence of the gradient of one thing."""
    kind = terms.kind(symbol)
    if kind in ("laplace", "div"):
        potentials = {potential for _, potential in terms.fluxes(terms[symbol])}
    elif kind in SLOPES:
        inner = terms.reached(terms[symbol].operand, [DEFINED])
        potentials = {terms[slope].operand for slope in inner if terms.kind(slope) == kind}
    else:
        return None
    return potentials.pop() if len(potentials) == 1 else None
