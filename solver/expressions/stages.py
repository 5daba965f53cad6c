"""A discrete equation: pointwise trees, with linear operators between them. Its Jacobian, both ways, is more of them.

An array lies on the cells, on the edges between neighbours along "x" or "y", or along one wall, such as "x-". No
stencil lets anything through a wall. What does cross one is worked out along it, from traces, and spread back.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from solver.expressions.calculus import derivative, symbols_of
from solver.expressions.terms import in_order

CELLS = "cells"
ZERO = sympy.S.Zero

_TRANSPOSES = {
    "laplace": (1, "laplace"),
    "alias": (1, "alias"),  # names a tree along a wall, so that the chain rule passes through it once
    **{"difference": (-1, "divergence"), "divergence": (-1, "difference")},  # to the edges and back, not divided by h
    **{"average": (1, "gather"), "gather": (1, "average")},
    **{"trace": (1, "spread"), "spread": (1, "trace")},  # from a layer of cells to its wall, and back
}


class Operator(NamedTuple):
    kind: str
    place: str = CELLS  # that of its operand or its result; the other is on the cells, except for an alias
    layer: int = 0  # counted from the wall

    @property
    def source(self) -> str:
        return self.place if self.kind in ("divergence", "gather", "spread", "alias") else CELLS

    @property
    def steps(self) -> float:
        return self.layer if is_wall(self.place) else 1 if self.place == CELLS else 0.5


Part = tuple[Operator, Expr]


class Stages(dict[Symbol, tuple[Part, ...]]):
    """What each symbol stands for: an operator on a tree, or a sum of spreads. Trees use only earlier symbols."""

    def __init__(self, uniform: Collection[Symbol]) -> None:
        self.uniform = uniform
        self._symbols: dict[tuple[Part, ...], Symbol] = {}

    def split(self, tree: Expr) -> tuple[Expr, Expr]:
        """Its uniform factors, and the others."""
        factors = sympy.sift(sympy.Mul.make_args(tree), lambda f: all(s in self.uniform for s in symbols_of(f)))
        return sympy.Mul(*factors[True]), sympy.Mul(*factors[False])

    def apply(self, kind: str, tree: Expr, place: str = CELLS, layer: int = 0) -> Expr:
        return self.total([(Operator(kind, place, layer), tree)])

    def total(self, parts: Iterable[Part]) -> Expr:
        """Uniform factors come out, so that multiples of a tree share one array. The spreads share one too."""
        results: list[Expr] = []
        spreads: list[Part] = []
        for operator, tree in parts:
            if tree != 0 and operator.kind == "spread":
                spreads.append((operator, tree))
            elif tree != 0:
                weight, rest = self.split(tree)
                results.append(weight * self._symbol(((operator, rest),)))
        return sympy.Add(*results, self._symbol(tuple(spreads)) if spreads else ZERO)

    def forward(self, results: Sequence[Expr], changes: Mapping[Symbol, Expr]) -> list[Expr]:
        """How `results` change when each field does as in `changes`."""
        known = dict(changes)

        def change(tree: Expr) -> Expr:
            return sympy.Add(*(derivative(tree, s) * known[s] for s in in_order(symbols_of(tree)) if s in known))

        for symbol in self._behind(results, changes):
            known[symbol] = self.total([(operator, change(tree)) for operator, tree in self[symbol]])
        return [change(tree) for tree in results]

    def reverse(self, results: Sequence[Expr], weights: Sequence[Expr], fields: Sequence[Symbol]) -> list[Expr]:
        """The gradient of Σ weights·results, with the weights held fixed, for each field."""
        stages = self._behind(results, fields)
        gradients = dict.fromkeys([*fields, *stages], ZERO)
        readers: dict[tuple[str, Expr], list[tuple[Operator, Symbol]]] = defaultdict(list)
        for symbol in stages:
            for operator, tree in self[symbol]:
                readers[operator.source, tree].append((operator, symbol))

        def pass_back(tree: Expr, weight: Expr) -> None:
            for symbol in symbols_of(tree) & gradients.keys():
                gradients[symbol] += derivative(tree, symbol) * weight

        for tree, weight in zip(results, weights, strict=True):
            pass_back(tree, weight)
        for (_, tree), reading in reversed(readers.items()):
            if symbols_of(tree) & gradients.keys():
                pass_back(tree, self.total([_transposed(operator, gradients[s]) for operator, s in reading]))
        return [gradients[field] for field in fields]

    def reach(self, results: Sequence[Expr], fields: Sequence[Symbol]) -> int:
        """How many points away along an axis the results may read a field."""
        steps = dict.fromkeys(fields, 0.0)

        def farthest(tree: Expr) -> float:
            return max((steps[symbol] for symbol in symbols_of(tree) if symbol in steps), default=0.0)

        for symbol in self._behind(results, fields):
            steps[symbol] = max(operator.steps + farthest(tree) for operator, tree in self[symbol])
        return int(max(map(farthest, results)))

    def _behind(self, results: Sequence[Expr], fields: Iterable[Symbol]) -> list[Symbol]:
        """The stages that lie between the fields and the results, in order."""
        needed, varying = set().union(*(symbols_of(tree) for tree in results)), set(fields)
        reads = {symbol: set().union(*(symbols_of(tree) for _, tree in parts)) for symbol, parts in self.items()}
        for symbol in reversed(self):
            needed |= reads[symbol] if symbol in needed else set()
        for symbol in self:
            varying |= {symbol} if reads[symbol] & varying else set()
        return [symbol for symbol in self if symbol in needed and symbol in varying]

    def _symbol(self, parts: tuple[Part, ...]) -> Symbol:
        symbol = self._symbols.setdefault(parts, Symbol(f"&{len(self)}"))
        self[symbol] = parts
        return symbol


def is_wall(place: str) -> bool:
    return place[-1] in "-+"


def _transposed(operator: Operator, tree: Expr) -> Part:
    sign, kind = _TRANSPOSES[operator.kind]
    return operator._replace(kind=kind), sign * tree
