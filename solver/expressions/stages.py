"""A discretised equation as pointwise SymPy trees with linear operators between them.

A *stage* is a symbol that stands for an operator applied to a tree. Products with the Jacobian and with its transpose
are built as further stages, by forward and reverse differentiation.

Every array has a *place*: the cells, the edges between neighbours along "x" or "y", or one wall, such as "x-". No
stencil lets anything through a wall. A flux that does cross a wall is computed along that wall, from *traces* (copies
of a layer of cells), and is then *spread* (added back to a layer of cells).
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

import sympy
from sympy import Expr, Symbol

from solver.checks import Array
from solver.expressions.calculus import ZERO, derivative, split_factors, symbols_of
from solver.expressions.given import Binding, Coordinate, Given
from solver.expressions.terms import COORDINATES, in_order

CELLS = "cells"
NONLOCAL = "nonlocal"  # the kind of an integral's stage

# Each kind of operator, with the sign and the kind of its transpose.
_TRANSPOSES = {
    "laplace": (1, "laplace"),
    "alias": (1, "alias"),  # names a tree along a wall, so that the chain rule passes through it once
    "difference": (-1, "divergence"),  # from cells to edges, not divided by h
    "divergence": (-1, "difference"),  # from edges to cells, not divided by h
    "average": (1, "gather"),  # from cells to edges
    "gather": (1, "average"),  # the average from edges to cells
    "trace": (1, "spread"),  # from a layer of cells to its wall
    "spread": (1, "trace"),  # from a wall to a layer of cells
}


class ArrayOperator(Hashable, Protocol):
    """A linear operator that reads a whole array on the cells, as a transform does. A frozen dataclass suits."""

    def transposed(self) -> "tuple[int, ArrayOperator]":
        """Return a sign and an operator whose product is the transpose."""

    def bound(self, binding: Binding, values: Array, out: Array) -> Callable[[], object]:
        """Return a call that sets `out` from `values`. Both are views of shape (time levels, ny, nx)."""


class Operator(NamedTuple):
    """A linear operator of one of the kinds listed above, or on the whole array: "whole" or NONLOCAL."""

    kind: str
    place: str = CELLS  # that of its operand or its result; the other is on the cells, except for an alias
    layer: int = 0  # counted from the wall
    whole: ArrayOperator | None = None

    @property
    def source(self) -> str:
        """The place of the operand."""
        return self.place if self.kind in ("divergence", "gather", "spread", "alias") else CELLS

    @property
    def steps(self) -> float:
        """How many grid spacings away from its result the operator reads. One that reads everything is not counted."""
        if self.whole is not None:
            return 0
        if is_wall(self.place):
            return self.layer
        return 1 if self.place == CELLS else 0.5


Part = tuple[Operator, Expr]
"""An operator and the tree that it is applied to."""


class Stages(dict[Symbol, tuple[Part, ...]]):
    """What each stage's symbol stands for: one operator on a tree, or a sum of spreads.

    A stage's trees use only earlier stages. `uniform` holds the symbols that are one number throughout a run.
    """

    def __init__(self, uniform: Collection[Symbol]) -> None:
        self.uniform = uniform
        self.givens: dict[Given, Symbol] = {Coordinate(axis): symbol for axis, symbol in COORDINATES.items()}
        """The symbol of each array that is worked out beforehand, from position alone."""
        self._symbols: dict[tuple[Part, ...], Symbol] = {}

    def given(self, recipe: Given) -> Symbol:
        """Return the symbol for an array that `recipe` works out. Like x, it may be used at any place."""
        return self.givens.setdefault(recipe, Symbol(f"#{len(self.givens)}"))

    def split(self, tree: Expr) -> tuple[Expr, Expr]:
        """Return the product of the tree's uniform factors, and the product of its other factors."""
        return split_factors(tree, lambda factor: all(symbol in self.uniform for symbol in symbols_of(factor)))

    def apply(self, kind: str, tree: Expr, place: str = CELLS, layer: int = 0) -> Expr:
        """Return a tree for one operator applied to `tree`, adding a stage if necessary."""
        return self.total([(Operator(kind, place, layer), tree)])

    def apply_whole(self, operator: ArrayOperator, tree: Expr) -> Expr:
        """Like `apply`, for an operator on the whole array."""
        return self.total([(Operator("whole", whole=operator), tree)])

    def total(self, parts: Iterable[Part]) -> Expr:
        """Return a tree for the sum of `parts`, adding stages as necessary.

        Uniform factors are taken outside the operators, so that multiples of a tree share one array. All the spreads
        share one array too.
        """
        results: list[Expr] = []
        spreads: list[Part] = []
        for operator, tree in parts:
            if tree == 0:
                continue
            if operator.kind == "spread":
                spreads.append((operator, tree))
            else:
                weight, rest = self.split(tree)
                results.append(weight * self._symbol(((operator, rest),)))
        return sympy.Add(*results, self._symbol(tuple(spreads)) if spreads else ZERO)

    def forward(self, results: Sequence[Expr], changes: Mapping[Symbol, Expr], *, local: bool = False) -> list[Expr]:
        """Return the Jacobian of `results` times a vector, whose component for each field is given by `changes`.

        If `local`, every integral is held fixed.
        """
        known = dict(changes)

        def change(tree: Expr) -> Expr:
            return sympy.Add(*(derivative(tree, s) * known[s] for s in in_order(symbols_of(tree)) if s in known))

        for symbol in self._between(results, changes):
            parts = [part for part in self[symbol] if not (local and part[0].kind == NONLOCAL)]
            known[symbol] = self.total([(operator, change(tree)) for operator, tree in parts])
        return [change(tree) for tree in results]

    def reverse(self, results: Sequence[Expr], weights: Sequence[Expr], fields: Sequence[Symbol]) -> list[Expr]:
        """Return the transposed Jacobian of `results` times `weights`, as one tree for each field."""
        stages = self._between(results, fields)
        gradients = dict.fromkeys([*fields, *stages], ZERO)
        readers: dict[tuple[str, Expr], list[tuple[Operator, Symbol]]] = defaultdict(list)
        for symbol in stages:
            for operator, tree in self[symbol]:
                readers[operator.source, tree].append((operator, symbol))

        def pass_back(tree: Expr, weight: Expr) -> None:
            """Add weight·∂tree/∂symbol to the gradient of each field or stage in `tree`."""
            for symbol in symbols_of(tree) & gradients.keys():
                gradients[symbol] += derivative(tree, symbol) * weight

        for tree, weight in zip(results, weights, strict=True):
            pass_back(tree, weight)
        for (_, tree), reading in reversed(readers.items()):
            if symbols_of(tree) & gradients.keys():
                pass_back(tree, self.total([_transposed(operator, gradients[s]) for operator, s in reading]))
        return [gradients[field] for field in fields]

    def reach(self, results: Sequence[Expr], fields: Sequence[Symbol]) -> int:
        """Return the stencil's radius: how many points away along an axis the results may read a field."""
        steps = dict.fromkeys(fields, 0.0)

        def farthest(tree: Expr) -> float:
            return max((steps[symbol] for symbol in symbols_of(tree) if symbol in steps), default=0.0)

        for symbol in self._between(results, fields):
            steps[symbol] = max(operator.steps + farthest(tree) for operator, tree in self[symbol])
        return int(max(map(farthest, results)))

    def depend_on(self, results: Sequence[Expr], symbols: Sequence[Symbol]) -> bool:
        """Return whether any result reads one of the symbols, directly or through a stage."""
        return not _symbols_in(results).isdisjoint(symbols) or bool(self._between(results, symbols))

    def _between(self, results: Sequence[Expr], fields: Iterable[Symbol]) -> list[Symbol]:
        """Return, in order, the stages that both depend on the fields and are needed for the results."""
        reads = {symbol: _symbols_in(tree for _, tree in parts) for symbol, parts in self.items()}
        needed = _symbols_in(results)
        for symbol in reversed(self):
            if symbol in needed:
                needed |= reads[symbol]
        varying = set(fields)
        for symbol in self:
            if reads[symbol] & varying:
                varying.add(symbol)
        return [symbol for symbol in self if symbol in needed and symbol in varying]

    def _symbol(self, parts: tuple[Part, ...]) -> Symbol:
        """Return the symbol of the stage with these parts, adding the stage if it is new."""
        symbol = self._symbols.setdefault(parts, Symbol(f"&{len(self)}"))
        self[symbol] = parts
        return symbol


def _symbols_in(trees: Iterable[Expr]) -> set[Symbol]:
    return set().union(*map(symbols_of, trees))


def is_wall(place: str) -> bool:
    return place[-1] in "-+"


def _transposed(operator: Operator, tree: Expr) -> Part:
    if operator.whole is not None:
        sign, whole = operator.whole.transposed()
        return operator._replace(whole=whole), sign * tree
    sign, kind = _TRANSPOSES[operator.kind]
    return operator._replace(kind=kind), sign * tree
