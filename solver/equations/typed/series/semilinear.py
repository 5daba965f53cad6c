"""Writes a system u_t = −N(u), if it can, as N = L·u + Σ D·g(u): with pointwise g, and derivatives D of even order.

L is linear with fixed coefficients. A derivative is known by its `Powers` of −Δ, ∂/∂x and ∂/∂y, as in `linearised`. A
tree is a SymPy expression in which each operator, such as laplace(u), is a single symbol that `Terms` records.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import sympy
from sympy import Expr

from solver.expressions.calculus import split_factors, symbols_of
from solver.expressions.terms import SLOPES, Terms
from solver.model.symbol import Powers

IDENTITY = (0, 0, 0)


class _NotSemilinear(Exception):
    """A derivative is multiplied by something that varies, or is inside a function."""


def pointwise_terms(rates: Iterable[Expr], terms: Terms) -> dict[Powers, list[Expr]]:
    """Return each D with its g for every field, given each field's ∂/∂t. The result is empty if there is no such form.

    The first D is always the identity. A term g includes any part of L that has its D.
    """
    totals: dict[Powers, list[Expr]] = defaultdict(lambda: [sympy.S.Zero] * len(terms.fields))
    nonlinear = {IDENTITY}
    try:
        for row, rate in enumerate(rates):
            for powers, tree in _derivatives(-rate, terms):
                totals[powers][row] += tree
                if not _is_linear_in_fields(tree, terms):
                    nonlinear.add(powers)
    except _NotSemilinear:
        return {}
    if any(a % 2 or b % 2 for _, a, b in totals):
        return {}
    return {powers: totals[powers] for powers in sorted(nonlinear)}


def _derivatives(tree: Expr, terms: Terms) -> Iterator[tuple[Powers, Expr]]:
    """Yield derivatives, each with the pointwise tree that it acts on, whose sum is `tree`."""
    tree = terms.expanded(tree)
    if not any(symbol in terms for symbol in symbols_of(tree)):
        yield IDENTITY, tree
    elif tree.is_Add:
        for summand in tree.args:
            yield from _derivatives(summand, terms)
    elif tree.is_Mul:
        weight, varying = split_factors(tree, terms.is_uniform)
        if varying.is_Mul:
            raise _NotSemilinear
        yield from ((powers, weight * inner) for powers, inner in _derivatives(varying, terms))
    elif terms.kind(tree) in SLOPES:
        for (p, a, b), inner in _derivatives(terms[tree].operand, terms):
            if SLOPES[terms.kind(tree)] == "y":
                yield (p, a, b + 1), inner
            elif terms.axes == "x" and a == 1:  # on a line, ∂²/∂x² is Δ
                yield (p + 1, 0, 0), -inner
            else:
                yield (p, a + 1, b), inner
    elif terms.kind(tree) in ("laplace", "div"):
        for mobility, potential in terms.fluxes(terms[tree]):
            if not terms.is_uniform(mobility):
                raise _NotSemilinear
            yield from (((p + 1, a, b), -inner) for (p, a, b), inner in _derivatives(mobility * potential, terms))
    else:
        raise _NotSemilinear


def _is_linear_in_fields(tree: Expr, terms: Terms) -> bool:
    """Whether a pointwise tree is a sum of fields, each times a number that is fixed for the run."""
    if tree.is_Add:
        return all(_is_linear_in_fields(summand, terms) for summand in tree.args)
    if tree.is_Mul:
        _, varying = split_factors(tree, lambda factor: symbols_of(factor) <= terms.uniform)
        return not varying.is_Mul and _is_linear_in_fields(varying, terms)
    return tree in terms.fields
