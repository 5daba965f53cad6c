"""The symbols, derivatives and factors of SymPy trees.

Those trees repeat many parts, and SymPy's `diff` and `free_symbols` would visit every copy. So results are cached.
"""

from collections.abc import Callable
from functools import lru_cache

import sympy
from sympy import Expr, Symbol

from solver.expressions.conditions import Indicator
from solver.expressions.functions import Shorthand, Where

ZERO, ONE = sympy.S.Zero, sympy.S.One


@lru_cache(maxsize=2**13)
def symbols_of(tree: Expr) -> frozenset[Symbol]:
    """Return the symbols in `tree`, as `free_symbols` would."""
    if tree.is_Symbol:
        return frozenset([tree])
    return frozenset().union(*map(symbols_of, tree.args))


@lru_cache(maxsize=2**12)
def derivative(tree: Expr, symbol: Symbol) -> Expr:
    """Return ∂tree/∂symbol. A condition counts as a constant."""
    if symbol not in symbols_of(tree) or isinstance(tree, Indicator):
        return ZERO
    if tree.is_Symbol:
        return ONE
    if tree.is_Mul:
        varying = [factor for factor in tree.args if symbol in symbols_of(factor)]
        fixed = [factor for factor in tree.args if factor not in varying]
        return sympy.Mul(*fixed, _product_rule(varying, symbol))
    if isinstance(tree, Shorthand) and not hasattr(tree, "partials"):
        return derivative(tree.meaning, symbol)
    slopes = [derivative(part, symbol) for part in tree.args]
    if tree.is_Add:
        return sympy.Add(*slopes)
    if tree.is_Pow:
        return tree.exp * tree.base ** (tree.exp - 1) * slopes[0]
    if isinstance(tree, Where):
        condition, branch_slopes = tree.args[0], slopes[1:]
        return ZERO if branch_slopes == [0, 0] else Where(condition, *branch_slopes)
    return sympy.Add(*(tree.fdiff(i) * slope for i, slope in enumerate(slopes, start=1) if slope != 0))


def _product_rule(factors: list[Expr], symbol: Symbol) -> Expr:
    """Differentiate a product by splitting it in halves, so that n factors take n·log n operations and not n²."""
    if len(factors) == 1:
        return derivative(factors[0], symbol)
    left, right = factors[: len(factors) // 2], factors[len(factors) // 2 :]
    return sympy.Mul(_product_rule(left, symbol), *right) + sympy.Mul(*left, _product_rule(right, symbol))


def split_factors(tree: Expr, is_chosen: Callable[[Expr], bool]) -> tuple[Expr, Expr]:
    """Return the product of those factors of `tree` that are chosen, and the product of the others."""
    chosen, others = sympy.sift(sympy.Mul.make_args(tree), is_chosen, binary=True)
    return sympy.Mul(*chosen), sympy.Mul(*others)
