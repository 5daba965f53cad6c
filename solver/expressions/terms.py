"""Trees with derivatives in space. Each operator or definition is a symbol with a `Term` behind it.

So every tree is pointwise in its symbols, and SymPy can differentiate it as it stands.
"""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from solver.expressions.calculus import symbols_of
from solver.expressions.functions import CONSTANTS, Shorthand

X, Y, T = sympy.symbols("x y t")
COORDINATES = {"x": X, "y": Y}
SPACINGS = {"x": Symbol("hx"), "y": Symbol("hy")}

SLOPES = {"d_dx": "x", "d_dy": "y"}
ORDERS = {"laplace": 2, "div": 1, "grad": 1, "d_dx": 1, "d_dy": 1, "gradient_squared": 1}
DEFINED = "defined"

Flux = tuple[Expr, Expr]
"""c and e, in c·∇e."""


class Term(NamedTuple):
    kind: str  # an operator, or DEFINED
    operand: Expr


class Kept(Shorthand):
    """Stops SymPy from working out a power of what was substituted, which could have any number of digits."""

    definition = staticmethod(lambda value: value)


def own_symbol(name: str) -> Symbol:
    """For a user's name, which must not be taken for the built-in one that it hides."""
    return Symbol(f"${name}")


def typed_name(symbol: Symbol) -> str:
    return str(symbol.name.removeprefix("$"))


def in_order(symbols: Iterable[Symbol]) -> list[Symbol]:
    """The same in every process, unlike a set."""
    return sorted(symbols, key=lambda symbol: symbol.name)


def substituted(tree: Expr, value_of: Callable[[Symbol], Expr]) -> Expr:
    if tree.is_Symbol:
        return value_of(tree)
    parts = tuple(substituted(part, value_of) for part in tree.args)
    if parts == tree.args:
        return tree
    if tree.is_Pow and parts[0].as_coeff_Mul()[0] != 1:
        return Kept(parts[0]) ** parts[1]
    return tree.func(*parts)


class Terms(dict[Symbol, Term]):
    """Those of one system."""

    def __init__(self, fields: Iterable[str], parameters: Iterable[str], axes: str) -> None:
        self.fields, self.parameters = tuple(map(own_symbol, fields)), tuple(map(own_symbol, parameters))
        self.axes = axes
        self.uniform = {*self.parameters, *SPACINGS.values(), *map(Symbol, CONSTANTS)}
        """The symbols that stand for one number throughout a run."""
        self._symbols: dict[Term, Symbol] = {}

    def applied(self, kind: str, operand: Expr) -> Symbol:
        symbol = self._symbols.setdefault(Term(kind, operand), Symbol(f"@{len(self)}"))
        self[symbol] = Term(kind, operand)
        return symbol

    def kind(self, symbol: Symbol) -> str:
        return self[symbol].kind if symbol in self else ""

    def reached(self, tree: Expr, through: Collection[str] = (DEFINED, *ORDERS), stop: Collection = ()) -> set[Symbol]:
        """The symbols of `tree`, and those behind each that is of a kind in `through` and not in `stop`."""
        found = set(symbols_of(tree))
        for symbol in symbols_of(tree):
            if self.kind(symbol) in through and symbol not in stop:
                found |= self.reached(self[symbol].operand, through, stop)
        return found

    def expanded(self, tree: Expr, stop: Collection = ()) -> Expr:
        """With definitions written out, except under operators and in `stop`."""
        return substituted(
            tree, lambda s: self.expanded(self[s].operand, stop) if self.kind(s) == DEFINED and s not in stop else s
        )

    def is_uniform(self, tree: Expr) -> bool:
        """Whether it is the same at every point, though it may change in time."""
        return all(s in self.uniform or s == T or self.kind(s) == DEFINED for s in self.reached(tree))

    def order(self, tree: Expr) -> int:
        """Of its highest derivative."""
        inner = (self[symbol] for symbol in symbols_of(tree) if symbol in self)
        return max((ORDERS.get(kind, 0) + self.order(operand) for kind, operand in inner), default=0)

    def is_vector(self, tree: Expr) -> bool:
        return any(self.kind(symbol) == "grad" for symbol in self.reached(tree, [DEFINED]))

    def fluxes(self, term: Term) -> list[Flux]:
        """What a laplace or a div is the divergence of. ValueError if that is no sum of fluxes."""
        return [(sympy.S.One, term.operand)] if term.kind == "laplace" else self._fluxes(term.operand)

    def _fluxes(self, tree: Expr) -> list[Flux]:
        if tree.is_Add or tree == 0:
            return [flux for part in tree.args for flux in self._fluxes(part)]
        if self.kind(tree) == "grad":
            return [(sympy.S.One, self[tree].operand)]
        if self.kind(tree) == DEFINED:
            return self._fluxes(self[tree].operand)
        vectors = [factor for factor in tree.args if self.is_vector(factor)]
        if not tree.is_Mul or len(vectors) != 1:
            raise ValueError("not a sum of fluxes")
        weight = sympy.Mul(*(factor for factor in tree.args if factor != vectors[0]))
        return [(weight * c, e) for c, e in self._fluxes(vectors[0])]
