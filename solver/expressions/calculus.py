"""Derivatives of trees that share many parts. SymPy's own `diff` and `free_symbols` walk every copy anew."""

from functools import lru_cache

import sympy
from sympy import Expr, Symbol

from solver.expressions.conditions import Condition
from solver.expressions.functions import Shorthand, Where


@lru_cache(maxsize=2**13)
def symbols_of(tree: Expr) -> frozenset[Symbol]:
    return frozenset([tree]) if tree.is_Symbol else frozenset().union(*map(symbols_of, tree.args))


@lru_cache(maxsize=2**12)
def derivative(tree: Expr, symbol: Symbol) -> Expr:
    if symbol not in symbols_of(tree) or isinstance(tree, Condition):
        return sympy.S.Zero
    if tree.is_Symbol:
        return sympy.S.One
    if tree.is_Mul:
        varying = [factor for factor in tree.args if symbol in symbols_of(factor)]
        fixed = [factor for factor in tree.args if factor not in varying]
        return sympy.Mul(*fixed, _of_product(varying, symbol))
    if isinstance(tree, Shorthand) and not hasattr(tree, "partials"):
        return derivative(tree.meaning, symbol)
    slopes = [derivative(part, symbol) for part in tree.args]
    if tree.is_Add:
        return sympy.Add(*slopes)
    if tree.is_Pow:
        return tree.exp * tree.base ** (tree.exp - 1) * slopes[0]
    if isinstance(tree, Where):
        return sympy.S.Zero if slopes[1:] == [0, 0] else Where(tree.args[0], *slopes[1:])
    return sympy.Add(*(tree.fdiff(i) * slope for i, slope in enumerate(slopes, start=1) if slope != 0))


def _of_product(factors: list[Expr], symbol: Symbol) -> Expr:
    """By halves, so that n factors take n·log n operations and not n²."""
    if len(factors) == 1:
        return derivative(factors[0], symbol)
    left, right = factors[: len(factors) // 2], factors[len(factors) // 2 :]
    return sympy.Mul(_of_product(left, symbol), *right) + sympy.Mul(*left, _of_product(right, symbol))
