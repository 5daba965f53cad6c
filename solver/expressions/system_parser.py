"""Extends the parser to a system's equations, which may use the user's own names and derivatives in space.

Each use of an operator such as laplace(…) becomes a new symbol, whose meaning is recorded in the system's `Terms`.
"""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from sympy import Expr

from solver.expressions import hints
from solver.expressions.calculus import symbols_of
from solver.expressions.functions import ARITY
from solver.expressions.parser import Parser
from solver.expressions.terms import ORDERS, T, Term, Terms, X, Y, own_symbol
from solver.expressions.tokens import Token, tokenize
from solver.expressions.typesetting import TypedOrder

MAX_ORDER = 6  # of a derivative in space
# Limits on a tree with its definitions written out:
MAX_SIZE = 600  # nodes
MAX_NESTING = 48  # levels
MAX_DERIVATIVE = 3000  # estimated nodes in its derivative

_SIGNS = {"Δ": "laplace", "∆": "laplace", "∇²": "laplace", "∇^2": "laplace", "∇": "grad"}
# Other tools' names for the operators, each with what to write instead.
_OTHER_WORDS = {
    **dict.fromkeys(["laplacian", "lap", "del2", "d2_dx2", "d2_dy2"], "laplace(u), or d_dx(d_dx(u))"),
    **dict.fromkeys(["gradient", "divergence"], "div(c*grad(u))"),
    **dict.fromkeys(["dx", "ddx", "diff", "dot", "inner"], "d_dx(u) and d_dy(u)"),
}
_BRANCHES = {"div": 2, "gradient_squared": 4}  # about how many terms its derivative has for each inside it
_FLUX_ADVICE = "write div(c*grad(e)) or a sum of such fluxes, and a dot product with d_dx and d_dy"


@dataclass(frozen=True)
class Scope:
    """The names that one text may use. They are case-sensitive, and the user's `own` names hide the built-in names."""

    terms: Terms
    own: tuple[str, ...]
    built_in: tuple[str, ...]
    barred: Mapping[str, str] = field(default_factory=dict)
    """The names and operators that exist but are not allowed in this text, each with the reason."""


class SystemParser(Parser):
    """Reads one text of a system, and checks that a gradient appears only inside a divergence."""

    def __init__(self, text: str, scope: Scope) -> None:
        super().__init__(tokenize(text), scope.built_in)
        self.scope, self.terms = scope, scope.terms
        self.names.remove("eps0")
        self.open_vectors: list[Token] = []  # vectors that no div has taken yet
        self.typed_order = TypedOrder()

    def read(self, *, vector: bool = False, max_derivative: int = MAX_DERIVATIVE) -> Expr:
        """Return the tree of the whole text, which may be a sum of fluxes if `vector`. A mistake raises ValueError."""
        tree = self.whole()
        if self.open_vectors:
            self.check_fluxes(tree if vector else None, self.open_vectors[0])
        size, nesting, derivative = _complexity(tree, self.terms)
        for what, amount, limit in (
            ("it has {} parts", size, MAX_SIZE),
            ("it is nested {} deep", nesting, MAX_NESTING),
            ("its derivative has about {} parts", derivative, max_derivative),
        ):
            if amount > limit:
                raise ValueError(f"too intricate: written out, {what.format(amount)}, and the limit is {limit}")
        return tree

    def sum(self) -> Expr:
        return self.typed_order.noting(super().sum)

    def product(self) -> Expr:
        return self.typed_order.noting(super().product)

    def signed(self) -> Expr:
        return self.typed_order.noting(super().signed)

    def atom(self) -> Expr:
        token, scope = self.ahead, self.scope
        if token.kind != "name":
            return super().atom()
        if token.typed in scope.own:
            symbol = own_symbol(self.take().typed)
            self.refuse_call(token)
            if self.terms.is_vector(symbol):
                self.open_vectors.append(token)
            return symbol
        operator = _operator_name(token.typed)
        if operator in scope.barred:
            raise token.mistake(f"cannot use {token.typed!r}", scope.barred[operator])
        if operator in ORDERS:
            return self.operator(operator, self.take())
        called = self.tokens[self.index + 1].text == "("
        exact = token.typed.rpartition(".")[2] in self.names or token.typed in ("π", "√", "Pi", "PI")
        if exact or (called and token.text in ARITY) or token.typed in ARITY:
            return super().atom()
        raise self.unknown(token, called)

    def refuse_call(self, name: Token) -> None:
        """Refuse f(u), u[0] and the delay u(t - 1), each of which would otherwise be read as a product."""
        if self.subscript() is not None:
            raise self.ahead.mistake(f"cannot index {name.typed!r}", "for a product write *")
        if self.ahead.text != "(" or self.tokens[self.index + 1].kind not in ("name", "number"):
            return
        first, after = self.tokens[self.index + 1 : self.index + 3]
        lone = after.text in (")", ",")
        delayed = first.typed == "t" and after.text == "-" and own_symbol(name.typed) in self.terms.fields
        if lone or delayed:
            advice = f"write {name.typed} alone for its value here and now, or {name.typed}*(…) for a product"
            raise self.ahead.mistake(f"{name.typed} takes no argument", advice)

    def operator(self, kind: str, token: Token) -> Expr:
        """Read the operand of an operator whose token was just consumed, and return the symbol for the result."""
        outside = self.open_vectors
        self.open_vectors = []
        if self.ahead.text in ("(", "[", "{"):
            (operand,) = self.bracketed(self.take())
            if token.typed not in ORDERS and (self.ahead.text == "^" or self.ahead.kind == "superscript"):
                advice = f"write {token.typed}((…)^2) or ({token.typed}(…))^2"  # since Δu² is Δ(u²)
                raise self.ahead.mistake(f"ambiguous power after {token.typed}(…)", advice)
        elif token.typed in ORDERS:
            raise self.ahead.mistake(f"missing '(' after {token.typed}")
        else:
            operand = self.signed()
            if kind == "laplace" and symbols_of(operand) <= {*self.terms.uniform, X, Y, T}:  # as in Δx, or Δ2u for Δ²u
                advice = "write Δu, ΔΔu, or Δ(…) round all that it applies to"
                raise token.mistake(f"{token.typed!r} is the Laplacian, but no field comes next", advice)
        if kind == "div":
            self.check_fluxes(operand, token)
        elif self.open_vectors:
            self.check_fluxes(None, self.open_vectors[0])
        self.open_vectors = [*outside, token] if kind == "grad" else outside
        symbol = self.terms.applied(kind, operand)
        if self.terms.order(symbol) > MAX_ORDER:
            raise token.mistake(f"a derivative of order {self.terms.order(symbol)}", f"the limit is {MAX_ORDER}")
        return symbol

    def check_fluxes(self, tree: Expr | None, token: Token) -> None:
        """Raise unless `tree` is a sum of fluxes c·∇e. A tree of None means that no vector is allowed here."""
        if tree is None:
            raise token.mistake(f"{token.typed!r} gives a vector where a number is needed", _FLUX_ADVICE)
        try:
            self.terms.fluxes(Term("div", tree))
        except ValueError as error:
            raise token.mistake(str(error), _FLUX_ADVICE) from None

    def unknown(self, token: Token, called: bool) -> ValueError:
        """Return the error for an unknown name, with the most useful advice. `called` says whether "(" follows."""
        known = [*self.scope.own, *self.names]
        what = f"unknown name {token.typed!r}"
        operators = [name for name in ORDERS if name not in self.scope.barred]
        if alike := [name for name in [*known, *operators] if name.lower() == token.typed.lower()]:
            return token.mistake(what, f"names are case-sensitive; did you mean {alike[0]}, or is it a new parameter?")
        field_name, _, suffix = token.typed.rpartition("_")
        if operators and field_name in self.scope.own and suffix and set(suffix) <= set("xy"):
            return token.mistake(what, f"for a derivative write d_d{suffix[0]}({field_name}) or laplace({field_name})")
        if operators and called and token.text in _OTHER_WORDS:
            return token.mistake(what, f"write {_OTHER_WORDS[token.text]}")
        if called and (close := difflib.get_close_matches(token.typed, operators, n=1, cutoff=0.75)):
            return token.mistake(what, f"did you mean {close[0]}?")
        return hints.unknown_name(Token("name", token.typed, token.typed, token.position), known, called)


def _operator_name(typed: str) -> str:
    """Return the word for an operator's sign, such as "laplace" for Δ. Any other text is returned as it is."""
    if typed in _SIGNS:
        return _SIGNS[typed]
    return "div" if typed.startswith("∇") else typed  # ∇· in any of its spellings


def is_name(text: object) -> bool:
    """Return whether `text` is valid as the name of a field, parameter or definition."""
    if not isinstance(text, str):
        return False
    try:
        first = tokenize(text)[0]
    except ValueError:
        return False
    return first.kind == "name" and first.typed == text and "." not in text and text[0] not in "Δ∆∇√"


class _Complexity(NamedTuple):
    size: int  # nodes
    nesting: int
    derivative: int  # about how many nodes the derivative with respect to the fields has


def _complexity(tree: Expr, terms: Terms) -> _Complexity:
    """Measure a tree as if its definitions and operators were written out in full."""
    known: dict[Expr, _Complexity] = {}

    def of(node: Expr) -> _Complexity:
        if node in known:
            return known[node]
        children = [terms[node].operand] if node in terms else node.args
        parts = [of(child) for child in children]
        size = 1 + sum(part.size for part in parts)
        nesting = 1 + max((part.nesting for part in parts), default=0)
        if parts:
            copied = 0 if node.is_Add or node.is_Symbol else size  # by the product or chain rule, for each part
            derivative = sum(part.derivative + copied for part in parts if part.derivative)
        else:
            derivative = 1 if node in terms.fields else 0
        known[node] = _Complexity(size, nesting, derivative * _BRANCHES.get(terms.kind(node), 1))
        return known[node]

    return of(tree)
