"""Lower stages to one graph of operations on arrays, each of which knows where it lies and how often it changes."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr, Symbol

from solver.expressions.arithmetic import Kind
from solver.expressions.calculus import symbols_of
from solver.expressions.compiler import Lowering, Value
from solver.expressions.stages import CELLS, Operator, Part, Stages
from solver.expressions.terms import SPACINGS

MAX_OPERATIONS = 6000  # compiling takes about half a millisecond for each


class Level(IntEnum):
    """The most changeable thing that an array depends on."""

    UNIFORM = 0
    POSITION = 1
    TIME = 2
    POINT = 3
    DIRECTION = 4


Moves = tuple[Operator, ...]
"""A trace, or some spreads: copies between the cells and the walls, one for each operand."""


class Node(NamedTuple):
    place: str
    operation: Kind | np.ufunc | Moves | Symbol  # a symbol is an input
    operands: tuple[str, ...] = ()
    numbers: tuple[float, float] = (0.0, 0.0)


class Graph(dict[str, Node]):
    """Operands come before their readers."""

    def __init__(self, stages: Stages, inputs: Mapping[Symbol, Level], axes: str) -> None:
        self.stages, self.inputs, self.axes = stages, inputs, axes
        self.uniforms: dict[Expr, int] = {}
        """The trees of parameters and spacings alone, which are worked out before a run."""
        self.levels: dict[str, Level] = {}
        self._names: dict[Node, str] = {}
        self._lowerings: dict[str, _OnPlace] = {}

    def array(self, tree: Expr, place: str = CELLS) -> str:
        if place not in self._lowerings:
            self._lowerings[place] = _OnPlace(self, place)
        lowering = self._lowerings[place]
        return lowering.array(lowering.value(tree))

    def add(self, node: Node) -> str:
        name = self._names.setdefault(node, f"%{len(self)}")
        self[name] = node
        if len(self) > MAX_OPERATIONS:
            raise ValueError(f"too intricate: with walls and derivatives, the limit is {MAX_OPERATIONS} operations")
        least = self.inputs.get(node.operation, Level.UNIFORM if in_registers(node) else Level.POSITION)
        self.levels[name] = max([least, *(self.levels[operand] for operand in node.operands)])
        return name


def in_registers(node: Node) -> bool:
    """Whether it is arithmetic, which needs no operand to be in memory."""
    return isinstance(node.operation, Kind) and node.operation is not Kind.SHIFT


class _OnPlace(Lowering):
    def __init__(self, graph: Graph, place: str) -> None:
        super().__init__({})
        self.graph, self.place = graph, place

    def emit(self, kind: Any, *operands: str, p: float = 0.0, q: float = 0.0) -> str:
        return self.graph.add(Node(self.place, kind, operands, (float(p), float(q))))

    def lower(self, tree: Expr) -> Value:
        graph = self.graph
        if tree in graph.inputs:
            return self.emit(tree)
        if tree in graph.stages:
            return self.stage(graph.stages[tree])
        if symbols_of(tree) and all(symbol in graph.stages.uniform for symbol in symbols_of(tree)):
            return self.emit(Kind.UNIFORM, p=graph.uniforms.setdefault(tree, len(graph.uniforms)))
        return super().lower(tree)

    def product(self, term: Expr) -> tuple[float, str | None]:
        uniform, rest = self.graph.stages.split(term)
        if not symbols_of(uniform):
            return super().product(term)
        weight, array = super().product(rest)
        scale = self.graph.array(uniform, self.place)
        return weight, scale if array is None else self.emit(Kind.MULTIPLY, scale, array)

    def stage(self, parts: tuple[Part, ...]) -> str:
        arrays = [self.graph.array(tree, operator.source) for operator, tree in parts]
        kind, axis, _ = parts[0][0]
        if kind == "alias":
            return arrays[0]
        if kind in ("trace", "spread"):
            return self.emit(tuple(operator for operator, _ in parts), *arrays)
        if kind == "laplace":
            first, *others = (self.second_derivative(arrays[0], axis) for axis in self.graph.axes)
            return self.emit(Kind.COMBINE, first, *others, p=1) if others else first
        above = int(kind in ("divergence", "gather"))  # an edge has the index of the cell above it
        high, low = self.shifted(arrays[0], axis, above), self.shifted(arrays[0], axis, above - 1)
        if kind in ("difference", "divergence"):
            return self.emit(Kind.COMBINE, high, low, p=-1)
        return self.emit(Kind.AFFINE, self.emit(Kind.COMBINE, high, low, p=1), p=0.5)

    def second_derivative(self, array: str, axis: str) -> str:
        """Differences come first, since they are exact where the field is all but flat."""
        centre = self.shifted(array, axis, 0)
        rises = [self.emit(Kind.COMBINE, self.shifted(array, axis, steps), centre, p=-1) for steps in (-1, 1)]
        scale = self.graph.array(SPACINGS[axis] ** -2, self.place)
        return self.emit(Kind.MULTIPLY, scale, self.emit(Kind.COMBINE, *rises, p=1))

    def shifted(self, array: str, axis: str, steps: int) -> str:
        return self.emit(Kind.SHIFT, array, p=steps * (axis == "x"), q=steps * (axis == "y"))
