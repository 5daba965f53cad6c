"""Linearises an equation in the continuum, for the preconditioner and for growth rates.

If each field j changes by a small δⱼ, an expression changes by Σ coefficient·(−Δ)ᵖ(∂/∂x)ᵃ(∂/∂y)ᵇ δⱼ. This module finds
those coefficients. Expressions are trees: SymPy expressions in which each operator, such as laplace(u), is a single
symbol that `Terms` records.
"""

from collections import defaultdict
from collections.abc import Iterator

import sympy
from sympy import Expr

from solver.expressions.averaging.averages import MEAN_PREFIX
from solver.expressions.calculus import derivative, symbols_of
from solver.expressions.terms import SLOPES, Terms, in_order
from solver.model.symbol import Powers

Coefficients = dict[tuple[int, Powers], Expr]
"""The coefficients that are not zero, keyed by (j, (p, a, b))."""

# What each derivative adds to (p, a, b). Here "laplace" stands for −Δ.
_POWERS = {"laplace": (1, 0, 0), "x": (0, 1, 0), "y": (0, 0, 1)}


def linearised(tree: Expr, terms: Terms, cache: dict[Expr, Coefficients]) -> Coefficients:
    """Return the coefficients of `tree`, and remember them in `cache`.

    Outer derivatives pass through the coefficients as if those were constant. So a divergence gets no term without a
    derivative, and leaves the mean alone.
    """
    tree = terms.expanded(tree)
    if tree in cache:
        return cache[tree]
    total: Coefficients = defaultdict(lambda: sympy.S.Zero)
    for symbol in in_order(symbols_of(tree)):
        if symbol in terms.fields:
            total[terms.fields.index(symbol), (0, 0, 0)] += derivative(tree, symbol)
        elif symbol in terms:
            outer = derivative(tree, symbol)
            for weight, direction, operand in _operator_changes(symbol, terms):
                for (field, powers), inner in linearised(operand, terms, cache).items():
                    p, a, b = (power + added for power, added in zip(powers, _POWERS[direction], strict=True))
                    if terms.axes == "x" and a == 2:  # on a line, ∂²/∂x² is Δ
                        total[field, (p + 1, 0, 0)] -= outer * weight * inner
                    else:
                        total[field, (p, a, b)] += outer * weight * inner
    cache[tree] = {key: coefficient for key, coefficient in total.items() if coefficient != 0}
    return cache[tree]


def _operator_changes(symbol: Expr, terms: Terms) -> Iterator[tuple[Expr, str, Expr]]:
    """Yield triples (weight, D, operand) such that the operator `symbol` changes by Σ weight·D(change of operand).

    Each derivative D is a key of `_POWERS`.
    """
    kind, operand = terms[symbol]
    if kind in terms.kernels:  # no sum of derivatives stands for an integral, so it is held fixed
        return
    if kind in SLOPES:
        yield sympy.S.One, SLOPES[kind], operand
    elif kind == "gradient_squared":  # δ|∇e|² = 2∇e·∇δe
        for axis in terms.axes:
            yield 2 * terms.applied(f"d_d{axis}", operand), axis, operand
    else:  # δ∇·(c∇e) ≈ cΔδe + ∇e·∇δc
        for mobility, potential in terms.fluxes(terms[symbol]):
            yield -mobility, "laplace", potential
            inside = terms.reached(mobility)
            driving = inside.intersection(terms.fields)
            # Across a layer a field jumps, and its own slope there would pass for a drift that no grid resolves.
            is_layered = any(symbol.name.startswith(MEAN_PREFIX) for symbol in inside)
            if driving and not (is_layered and driving <= terms.reached(potential)):
                for axis in terms.axes:
                    yield terms.applied(f"d_d{axis}", potential), axis, mobility
