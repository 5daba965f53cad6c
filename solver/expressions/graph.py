"""Lowers a discretised system to one graph of operations on arrays, in which equal operations are shared.

Each node records its *place* (the cells, the edges along an axis, or a wall), and has a `Level` that says how often it
must be recomputed. A *uniform* value is one number for the whole run, such as a product of parameters.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr, Symbol

from solver.expressions.arithmetic import Kind
from solver.expressions.calculus import symbols_of
from solver.expressions.compiler import Lowering, Operand
from solver.expressions.lookups import Lookup
from solver.expressions.stages import CELLS, ArrayOperator, Operator, Part, Stages
from solver.expressions.terms import SPACINGS

MAX_OPERATIONS = 20000  # compiling takes about half a millisecond for each


class Level(IntEnum):
    """The most often changing input that an array depends on."""

    UNIFORM = 0  # only parameters and grid spacings
    POSITION = 1  # x, y or another given array
    TIME = 2  # t
    POINT = 3  # the fields, which are also the point at which a Jacobian is taken
    DIRECTION = 4  # the vector that a Jacobian multiplies


Moves = tuple[Operator, ...]
"""Copies, one for each operand: a "trace" from a layer of cells to a wall, or "spreads" from walls to the cells."""


class Node(NamedTuple):
    """One array of the graph: an operation on the arrays named in `operands` and on the constants p and q."""

    place: str
    operation: Kind | np.ufunc | Lookup | Moves | ArrayOperator | Symbol  # a symbol is an input
    operands: tuple[str, ...] = ()
    numbers: tuple[float, float] = (0.0, 0.0)


class Graph(dict[str, Node]):
    """The nodes by name, with every operand before the nodes that read it."""

    def __init__(self, stages: Stages, inputs: Mapping[Symbol, Level], axes: str) -> None:
        self.stages, self.axes = stages, axes
        self.inputs = {**dict.fromkeys(stages.givens.values(), Level.POSITION), **inputs}
        """The level of each symbol whose array is written from outside."""
        self.uniforms: dict[Expr, int] = {}
        """The index of each uniform tree. Their values are worked out before a run."""
        self.levels: dict[str, Level] = {}
        self._names: dict[Node, str] = {}
        self._lowerings: dict[str, _PlaceLowering] = {}

    def array(self, tree: Expr, place: str = CELLS) -> str:
        """Add the nodes that compute `tree` at `place`, and return the name of the result."""
        if place not in self._lowerings:
            self._lowerings[place] = _PlaceLowering(self, place)
        lowering = self._lowerings[place]
        return lowering.array(lowering.value(tree))

    def add(self, node: Node) -> str:
        """Add a node unless an equal one exists, and return its name."""
        name = self._names.setdefault(node, f"%{len(self)}")
        self[name] = node
        if len(self) > MAX_OPERATIONS:
            raise ValueError(f"too intricate: with walls and derivatives, the limit is {MAX_OPERATIONS} operations")
        if node.operation in self.inputs:
            least = self.inputs[node.operation]
        else:
            least = Level.UNIFORM if in_registers(node) else Level.POSITION
        self.levels[name] = max([least, *(self.levels[operand] for operand in node.operands)])
        return name


def in_registers(node: Node) -> bool:
    """Return whether the node is pointwise arithmetic, which needs none of its operands to be in memory."""
    return isinstance(node.operation, Kind) and node.operation is not Kind.SHIFT


class _PlaceLowering(Lowering):
    """Breaks trees into operations at one place, and adds those to the graph."""

    def __init__(self, graph: Graph, place: str) -> None:
        super().__init__({})
        self.graph, self.place = graph, place

    def emit(self, kind: Any, *operands: str, p: float = 0.0, q: float = 0.0) -> str:
        return self.graph.add(Node(self.place, kind, operands, (float(p), float(q))))

    def lower(self, tree: Expr) -> Operand:
        graph = self.graph
        if tree in graph.inputs:
            return self.emit(tree)
        if tree in graph.stages:
            return self.stage(graph.stages[tree])
        if symbols_of(tree) and all(symbol in graph.stages.uniform for symbol in symbols_of(tree)):
            return self.emit(Kind.UNIFORM, p=graph.uniforms.setdefault(tree, len(graph.uniforms)))
        return super().lower(tree)

    def product(self, term: Expr) -> tuple[float, str | None]:
        """Lower a product, gathering its uniform factors into one number that is computed before the run."""
        uniform, rest = self.graph.stages.split(term)
        if not symbols_of(uniform):
            return super().product(term)
        weight, array = super().product(rest)
        scale = self.graph.array(uniform, self.place)
        return weight, scale if array is None else self.emit(Kind.MULTIPLY, scale, array)

    def stage(self, parts: tuple[Part, ...]) -> str:
        """Lower one stage, which is a linear operator on a tree or a sum of spreads, and return its array."""
        arrays = [self.graph.array(tree, operator.source) for operator, tree in parts]
        first_operator, _ = parts[0]
        kind, axis = first_operator.kind, first_operator.place
        if first_operator.whole is not None:
            return self.emit(first_operator.whole, *arrays)
        if kind == "alias":
            return arrays[0]
        if kind in ("trace", "spread"):
            return self.emit(tuple(operator for operator, _ in parts), *arrays)
        if kind == "laplace":
            first, *others = (self.second_derivative(arrays[0], axis) for axis in self.graph.axes)
            return self.emit(Kind.COMBINE, first, *others, p=1) if others else first
        # An edge has the index of the cell above it, so cell i lies between edges i and i + 1.
        above = 1 if kind in ("divergence", "gather") else 0
        high = self.shifted(arrays[0], axis, above)
        low = self.shifted(arrays[0], axis, above - 1)
        if kind in ("difference", "divergence"):
            return self.emit(Kind.COMBINE, high, low, p=-1)
        return self.emit(Kind.AFFINE, self.emit(Kind.COMBINE, high, low, p=1), p=0.5)

    def second_derivative(self, array: str, axis: str) -> str:
        """Lower the three-point stencil. It subtracts before adding, which is exact where the field is nearly flat."""
        centre = self.shifted(array, axis, 0)
        rises = [self.emit(Kind.COMBINE, self.shifted(array, axis, steps), centre, p=-1) for steps in (-1, 1)]
        scale = self.graph.array(SPACINGS[axis] ** -2, self.place)
        return self.emit(Kind.MULTIPLY, scale, self.emit(Kind.COMBINE, *rises, p=1))

    def shifted(self, array: str, axis: str, steps: int) -> str:
        """Return the array whose values are those of `array` from `steps` points further along `axis`."""
        if axis == "x":
            return self.emit(Kind.SHIFT, array, p=steps)
        return self.emit(Kind.SHIFT, array, q=steps)
