"""Builds the parser's numbers and powers, and keeps them small enough that SymPy never takes long.

Each function takes the token that is being read, so that an error can give its position.
"""

import math

import sympy
from sympy import Expr

from solver.expressions.compiler import constant_value
from solver.expressions.functions import CONSTANTS, call, is_whole, power
from solver.expressions.parsing.tokens import Token

MAX_EXPONENT = 100
MAX_NUMBER = 1e100

_MAX_EXACT = 10**9  # longer integers and fractions become floats, so their digits cannot pile up


def number(token: Token) -> Expr:
    """Return the value of a number token, as an exact integer if it is whole."""
    value = float(token.text)
    if abs(value) > MAX_NUMBER:
        raise token.mistake("number too large", f"the limit is {MAX_NUMBER:g}")
    return checked(sympy.Integer(int(value)) if value.is_integer() else sympy.Float(value), token)


def raised(base: Expr, exponent: Expr, token: Token) -> Expr:
    """Return base^exponent. A power of e becomes a call to exp, unless the exponent is whole."""
    if exponent.is_Number:
        _check_exponent(exponent, token)
    if base == sympy.Symbol("e") and not is_whole(exponent):
        return checked(call("exp", exponent), token)
    return checked(power(base, exponent), token)


def _check_exponent(exponent: Expr, token: Token) -> None:
    if abs(exponent) > MAX_EXPONENT:
        raise token.mistake("exponent too large", f"the limit is {MAX_EXPONENT}")


def checked(tree: Expr, token: Token) -> Expr:
    """Return `tree` with its very long exact numbers as floats. Raise ValueError if it is outside the limits.

    SymPy simplifies while it builds a tree, so the parser calls this after every operation.
    """
    inexact = {}
    for node in tree.atoms(sympy.Atom, sympy.Pow):
        if node.is_Pow:
            _check_exponent(node.exp, token)
        elif node in (sympy.zoo, sympy.nan):
            raise token.mistake("division by zero")
        elif node.is_Number:
            if node != 0 and not 1 / MAX_NUMBER <= abs(float(node)) <= MAX_NUMBER:
                limits = f"the limits are {1 / MAX_NUMBER:g} and {MAX_NUMBER:g}"
                raise token.mistake("number too large or too small", limits)
            if node.is_Rational and max(abs(node.p), node.q) > _MAX_EXACT:
                inexact[node] = sympy.Float(float(node))
    constant = all(symbol.name in CONSTANTS for symbol in tree.free_symbols)
    if constant and not math.isfinite(constant_value(tree, {})):
        raise token.mistake(f"{token.typed!r} gives no finite real number")
    return tree.xreplace(inexact)
