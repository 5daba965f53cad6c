"""Read typed text into a SymPy tree, through a whitelist of syntax. Nothing is run as Python.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed | power}
signed  = {"+" | "-"} power
power   = atom [superscript] ["^" signed]
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")" | "|" sum "|"
"""

import difflib
import math
from collections.abc import Sequence

import sympy
from sympy import Expr

from solver.expressions.compiler import constant_value
from solver.expressions.functions import ARITY, CONSTANTS, call, is_whole, power
from solver.expressions.tokens import Token, tokenize

MAX_DEPTH = 16
MAX_EXPONENT = 100
MAX_NUMBER = 1e100

_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}
_MAX_EXACT = 10**9  # longer integers and fractions become floats, so their digits cannot pile up


def parse(text: str, variables: Sequence[str] = ()) -> Expr:
    """The tree of `text`, which may use `variables`, eps0, pi and e.

    A mistake raises ValueError with its position, counted in characters from 1.
    """
    return _Parser(tokenize(text), [*variables, "eps0", *CONSTANTS]).whole()


class _Parser:
    def __init__(self, tokens: list[Token], names: list[str]) -> None:
        self.tokens = tokens
        self.names = names
        self.index = 0
        self.depth = 0
        self.closer = ""  # of the innermost open bracket

    @property
    def ahead(self) -> Token:
        return self.tokens[self.index]

    def take(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def whole(self) -> Expr:
        tree = self.sum()
        if self.ahead.kind != "end":
            raise _unexpected(self.ahead)
        return tree

    def sum(self) -> Expr:
        tree = self.product()
        while self.ahead.text in ("+", "-"):
            operator = self.take()
            term = self.product()
            tree = _checked(tree + term if operator.text == "+" else tree - term, operator)
        return tree

    def product(self) -> Expr:
        tree = self.signed()
        ambiguous = False  # is x/2pi a division by 2, or by 2π? But 1/4(u - 1) is plain enough.
        while True:
            token = self.ahead
            if token.text in ("*", "/"):
                self.take()
                factor = self.signed()
                ambiguous = token.text == "/" and not (tree.is_Number and factor.is_Number)
                tree = tree * factor if token.text == "*" else tree / factor
            elif token.kind == "number":
                raise token.mistake(f"missing operator before {token.typed!r}")
            elif token.kind == "name" or (token.text in _CLOSERS and token.text != self.closer):
                if ambiguous:
                    raise token.mistake("ambiguous product after '/'", "write a/(b*c) or a/b*c")
                tree = tree * self.signed()
            else:
                return tree
            tree = _checked(tree, token)

    def signed(self) -> Expr:
        negative = False
        while self.ahead.text in ("+", "-"):
            negative ^= self.take().text == "-"
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.ahead.mistake("nested too deeply", f"the limit is {MAX_DEPTH} levels")
        tree = self.power()
        self.depth -= 1
        return -tree if negative else tree

    def power(self) -> Expr:
        tree = self.atom()
        if self.ahead.kind == "superscript":
            token = self.take()
            tree = _raised(tree, _number(token), token)
        if self.ahead.text == "^":
            token = self.take()
            tree = _raised(tree, self.signed(), token)
        return tree

    def atom(self) -> Expr:
        token = self.take()
        if token.kind == "number":
            return _number(token)
        if token.text in ARITY:
            return self.function(token)
        if token.text in self.names:
            return sympy.Symbol(token.text)
        if token.kind == "name":
            close = difflib.get_close_matches(token.text, [*self.names, *ARITY], n=1)
            advice = f"did you mean {close[0]}? " if close else ""
            raise token.mistake(f"unknown name {token.typed!r}", f"{advice}the names here are {', '.join(self.names)}")
        if token.text in _CLOSERS:
            (tree,) = self.bracketed(token, 1)
            return call("abs", tree) if token.text == "|" else tree
        raise _unexpected(token)

    def function(self, name: Token) -> Expr:
        if self.ahead.text in ("(", "[", "{"):
            arguments = self.bracketed(self.take(), ARITY[name.text])
        elif name.typed == "√" and (self.ahead.kind == "number" or self.ahead.text in self.names):
            arguments = [self.atom()]
        else:
            raise self.ahead.mistake(f"missing '(' after {name.typed}")
        return _checked(call(name.text, *arguments), name)

    def bracketed(self, opener: Token, count: int) -> list[Expr]:
        outer, self.closer = self.closer, _CLOSERS[opener.text]
        trees = [self.sum()]
        while len(trees) < count:
            if self.ahead.text != ",":
                raise self.ahead.mistake("missing ','", f"this function takes {count} arguments")
            self.take()
            trees.append(self.sum())
        if self.ahead.kind == "end":
            raise opener.mistake(f"unclosed {opener.typed!r}")
        if self.ahead.text != self.closer:
            raise _unexpected(self.ahead)
        self.take()
        self.closer = outer
        return trees


def _unexpected(token: Token) -> ValueError:
    if token.kind == "end":
        return token.mistake("missing a number, name or '('")
    advice = "decimals take a point, as in 0.5" if token.text == "," else ""
    return token.mistake(f"unexpected {token.typed!r}", advice)


def _number(token: Token) -> Expr:
    value = float(token.text)
    if abs(value) > MAX_NUMBER:
        raise token.mistake("number too large", f"the limit is {MAX_NUMBER:g}")
    return _checked(sympy.Integer(int(value)) if value.is_integer() else sympy.Float(value), token)


def _raised(base: Expr, exponent: Expr, token: Token) -> Expr:
    if exponent.is_Number:
        _check_exponent(exponent, token)
    if base == sympy.Symbol("e") and not is_whole(exponent):
        return _checked(call("exp", exponent), token)
    return _checked(power(base, exponent), token)


def _check_exponent(exponent: Expr, token: Token) -> None:
    if abs(exponent) > MAX_EXPONENT:
        raise token.mistake("exponent too large", f"the limit is {MAX_EXPONENT}")


def _checked(tree: Expr, token: Token) -> Expr:
    """`tree`, once what SymPy made of the operation at `token` is within the limits."""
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
