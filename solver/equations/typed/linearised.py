"""The coefficients of the linearised equation in the continuum, each a pointwise tree."""

from collections import defaultdict
from collections.abc import Iterator

import sympy
from sympy import Expr

from solver.expressions.calculus import derivative, symbols_of
from solver.expressions.terms import SLOPES, Terms, in_order
from solver.model.symbol import Powers

Coefficients = dict[tuple[int, Powers], Expr]
"""By the field that is changed and the derivative that is taken of that change."""

_STEPS = {"laplace": (1, 0, 0), "x": (0, 1, 0), "y": (0, 0, 1)}


def linearised(tree: Expr, terms: Terms, known: dict[Expr, Coefficients]) -> Coefficients:
    """Derivatives pass through the coefficients as if those were constant, so a divergence leaves the mean alone."""
    if (tree := terms.expanded(tree)) in known:
        return known[tree]
    total: Coefficients = defaultdict(lambda: sympy.S.Zero)
    for symbol in in_order(symbols_of(tree)):
        if symbol in terms.fields:
            total[terms.fields.index(symbol), (0, 0, 0)] += derivative(tree, symbol)
        elif symbol in terms:
            outer = derivative(tree, symbol)
            for weight, taken, operand in _changes(symbol, terms):
                for (field, powers), inner in linearised(operand, terms, known).items():
                    p, a, b = (power + step for power, step in zip(powers, _STEPS[taken], strict=True))
                    if terms.axes == "x" and a == 2:
                        total[field, (p + 1, 0, 0)] -= outer * weight * inner
                    else:
                        total[field, (p, a, b)] += outer * weight * inner
    return known.setdefault(tree, {key: coefficient for key, coefficient in total.items() if coefficient != 0})


def _changes(symbol: Expr, terms: Terms) -> Iterator[tuple[Expr, str, Expr]]:
    """An operator's change is a sum of weights times a derivative of a tree's change. "laplace" is −Δ here."""
    kind, operand = terms[symbol]
    if kind in SLOPES:
        yield sympy.S.One, SLOPES[kind], operand
    elif kind == "gradient_squared":
        yield from ((2 * terms.applied(f"d_d{axis}", operand), axis, operand) for axis in terms.axes)
    else:
        for c, e in terms.fluxes(terms[symbol]):
            yield -c, "laplace", e
            if terms.reached(c).intersection(terms.fields):
                yield from ((terms.applied(f"d_d{axis}", e), axis, c) for axis in terms.axes)
