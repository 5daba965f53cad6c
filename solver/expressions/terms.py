"""Represents derivatives in space, and a user's definitions, inside SymPy trees.

Each use of an operator, and each definition, is a plain symbol with a `Term` that says what it stands for. So every
tree is a pointwise function of its symbols, and SymPy can differentiate it as it stands.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from solver.expressions.calculus import symbols_of
from solver.expressions.functions import CONSTANTS, Shorthand

X, Y, T = sympy.symbols("x y t")
COORDINATES = {"x": X, "y": Y}
SPACINGS = {"x": Symbol("hx"), "y": Symbol("hy")}

SLOPES = {"d_dx": "x", "d_dy": "y"}  # the axis of each first derivative
ORDERS = {"laplace": 2, "div": 1, "grad": 1, "d_dx": 1, "d_dy": 1, "gradient_squared": 1}  # of every operator
INTEGRAL = "integral"  # over the domain. Each convolution has a kind of its own, which is a key of `Terms.kernels`
DEFINED = "defined"  # the kind of a term that is a user's definition

Constants = tuple[tuple[str, float], ...]
"""The names of some symbols with their values, in a form that can be the key of a cache."""
Flux = tuple[Expr, Expr]
"""The pair (c, e) that stands for the flux c·∇e."""


class Term(NamedTuple):
    """What a symbol stands for: an operator applied to `operand`, or a definition whose value is `operand`."""

    kind: str  # an operator, or DEFINED
    operand: Expr


class Unevaluated(Shorthand):
    """The identity function. It stops SymPy from working out a power, which could have any number of digits."""

    definition = staticmethod(lambda value: value)


def own_symbol(name: str) -> Symbol:
    """Return the symbol for a user's name. Its prefix keeps it distinct from any built-in name that it hides."""
    return Symbol(f"${name}")


def typed_name(symbol: Symbol) -> str:
    """Return a symbol's name as the user typed it."""
    return str(symbol.name.removeprefix("$"))


def by_symbol_name(parameters: Mapping[str, float]) -> dict[str, float]:
    """Return the values of a user's parameters, keyed by the names of their symbols."""
    return {own_symbol(name).name: value for name, value in parameters.items()}


def constants_in(tree: Expr, constants: Mapping[str, float]) -> Constants:
    """Return those of the constants that a tree uses."""
    return tuple(sorted((s.name, constants[s.name]) for s in symbols_of(tree) if s.name in constants))


def in_order(symbols: Iterable[Symbol]) -> list[Symbol]:
    """Sort symbols by name. The order of a set would differ from one process to another."""
    return sorted(symbols, key=lambda symbol: symbol.name)


def substituted(tree: Expr, value_of: Callable[[Symbol], Expr]) -> Expr:
    """Return `tree` with each symbol replaced by value_of(symbol), without working out powers of numbers."""
    if tree.is_Symbol:
        return value_of(tree)
    parts = tuple(substituted(part, value_of) for part in tree.args)
    if parts == tree.args:
        return tree
    if tree.is_Pow and parts[0].as_coeff_Mul()[0] != 1:
        return Unevaluated(parts[0]) ** parts[1]
    return tree.func(*parts)


class Terms(dict[Symbol, Term]):
    """The terms of one system, by their symbols."""

    def __init__(self, fields: Iterable[str], parameters: Iterable[str], axes: str) -> None:
        self.fields = tuple(map(own_symbol, fields))
        self.parameters = tuple(map(own_symbol, parameters))
        self.axes = axes
        self.letters = dict(zip(axes, axes, strict=True))
        """The axis that each of the user's coordinates lies along."""
        self.curved = False
        """Whether x is a radius, so that the Laplacian is more than a sum of second derivatives."""
        self.named: dict[Symbol, Symbol] = {}
        """The definition that stands for a Laplacian wherever that is taken, so that it can have a wall."""
        self.arguments: dict[Symbol, tuple[Symbol, ...]] = {}
        """The arguments of each definition that was written as a function, f(u) = …."""
        self.arrays: dict[Symbol, Expr] = {}
        """The tree that each name of an array stands for."""
        self.tables: dict[Symbol, Callable[[Expr], Expr]] = {}
        """For each name of a table, what makes its tree from an argument."""
        self.kernels: dict[str, Expr] = {INTEGRAL: sympy.S.One}
        """The kernel of each kind of integral."""
        self.noises: dict[Hashable, Symbol] = {}
        """The symbol of each white noise, by what it belongs to."""
        self.uniform = {*self.parameters, *SPACINGS.values(), *map(Symbol, CONSTANTS)}
        """The symbols that stand for one number throughout a run."""
        self._symbols: dict[Term, Symbol] = {}

    def applied(self, kind: str, operand: Expr) -> Symbol:
        """Return the symbol for an operator applied to `operand`, adding the term if it is new."""
        symbol = self._symbols.setdefault(Term(kind, operand), Symbol(f"@{len(self)}"))
        self[symbol] = Term(kind, operand)
        return symbol

    def convolution_with(self, kernel: Expr) -> str:
        """Return the kind of the terms that convolve with `kernel`, which is a tree in the displacement."""
        known = [kind for kind, other in self.kernels.items() if other == kernel and kind != INTEGRAL]
        kind = known[0] if known else f"convolve {len(self.kernels)}"
        self.kernels[kind] = kernel
        return kind

    def is_integral(self, symbol: Symbol) -> bool:
        """Return whether the symbol stands for an integral or a convolution."""
        return self.kind(symbol) in self.kernels

    def is_convolution(self, symbol: Symbol) -> bool:
        return self.is_integral(symbol) and self.kind(symbol) != INTEGRAL

    def kind(self, symbol: Symbol) -> str:
        """Return the kind of the symbol's term, or "" if it has no term."""
        return self[symbol].kind if symbol in self else ""

    def reached(self, tree: Expr, through: Collection[str] | None = None, stop: Collection = ()) -> set[Symbol]:
        """Return the symbols of `tree`, and recursively those inside its terms.

        A term is entered only if its kind is in `through`, if that is given, and its symbol is not in `stop`.
        """
        found = set(symbols_of(tree))
        for symbol in symbols_of(tree):
            if symbol in self and (through is None or self.kind(symbol) in through) and symbol not in stop:
                found |= self.reached(self[symbol].operand, through, stop)
        return found

    def expanded(self, tree: Expr, stop: Collection = ()) -> Expr:
        """Return `tree` with its definitions written out, except those under an operator and those in `stop`."""

        def value_of(symbol: Symbol) -> Expr:
            if self.kind(symbol) == DEFINED and symbol not in stop:
                return self.expanded(self[symbol].operand, stop)
            return symbol

        return substituted(tree, value_of)

    def with_operands(self, trees: Collection[Expr]) -> list[Expr]:
        """Return the trees, and then the operand of each operator in them, all with their definitions written out."""
        inner = in_order(symbol for tree in trees for symbol in self.reached(tree) if symbol in self)
        operands = [self[symbol].operand for symbol in inner if self.kind(symbol) != DEFINED]
        return [self.expanded(tree) for tree in (*trees, *operands)]

    def has_field(self, tree: Expr) -> bool:
        """Return whether `tree` depends on a field, directly or through its terms."""
        return not self.reached(tree).isdisjoint(self.fields)

    def is_uniform(self, tree: Expr) -> bool:
        """Return whether `tree` is the same at every point, though it may change in time."""
        return all(s in self.uniform or s == T or self.kind(s) == DEFINED for s in self.reached(tree))

    def order(self, tree: Expr) -> int:
        """Return the order of the highest derivative in `tree`."""
        inner = (self[symbol] for symbol in symbols_of(tree) if symbol in self)
        return max((ORDERS.get(kind, 0) + self.order(operand) for kind, operand in inner), default=0)

    def is_vector(self, tree: Expr) -> bool:
        """Return whether `tree` holds a gradient that is not inside another operator."""
        return any(self.kind(symbol) == "grad" for symbol in self.reached(tree, [DEFINED]))

    def fluxes(self, term: Term) -> list[Flux]:
        """Return the fluxes whose divergence is a laplace or div term. Raise ValueError if it has no such form."""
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
