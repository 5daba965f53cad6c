"""The arrays on which a schedule runs, with every call bound to them once.

All that lies on cells or edges has one layout, with a ghost point at both ends of each axis, so a loop runs straight
through every row and time level. What it leaves on the ghosts is never used: they are filled before a stencil reads.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from sympy import Symbol

from solver.checks import Array
from solver.expressions.compiler import constant_value
from solver.expressions.graph import Level
from solver.expressions.schedule import Schedule, Task
from solver.expressions.stages import CELLS, Operator, is_wall
from solver.expressions.terms import COORDINATES, SPACINGS, T
from solver.kernels.compiled import LINE, PAGE, STAGGER, aligned_blocks
from solver.kernels.native import WIDTH
from solver.model.grid import Grid

Action = Callable[[], object]


class _Slab:
    """Rows that each hold an array of one shape, with margins for loads from `pitch` points away."""

    def __init__(self, rows: int, shape: tuple[int, ...], pitch: int, numbers: list[float]) -> None:
        self.shape, self.count = shape, _multiple(math.prod(shape), WIDTH)
        self._start = start = _multiple(pitch + 1, LINE)
        length = 2 * start + max(self.count, len(numbers))
        (self._data,) = aligned_blocks(1, (rows, length + (STAGGER - length) % PAGE))
        self._data[0, start : start + len(numbers)] = numbers
        self.shifted = [self._data[:, start + steps * pitch :] for steps in (-1, 0, 1)]

    def flat(self, row: int) -> Array:
        return self._data[row, self._start : self._start + self.count]

    def shaped(self, row: int, lead: int = 0) -> Array:
        return self._data[row, self._start - lead :][: math.prod(self.shape)].reshape(self.shape)


class Workspace:
    """For blocks of shape (n_t, fields·ny, nx). It serves one thread."""

    def __init__(self, schedule: Schedule, grid: Grid, constants: Mapping[str, float], n_t: int) -> None:
        self._schedule, self._graph = schedule, schedule.graph
        self._spans = dict(zip("xy", grid.spans, strict=False))
        ny, nx = self._shape = (1, *grid.shape)[-2:]
        constants = {**constants, **{SPACINGS[axis].name: span.h for axis, span in self._spans.items()}}
        numbers = [constant_value(tree, constants) for tree in self._graph.uniforms]
        pitch, self._ghost_rows = _multiple(nx + 2, 4), len(grid.spans) - 1
        self._grid = _Slab(len(schedule.slabs[0]) + 1, (n_t, ny + 2 * self._ghost_rows, pitch), pitch, numbers)
        self._walls = _Slab(len(schedule.slabs[1]) + 1, (n_t, max(ny, nx * self._ghost_rows)), 0, numbers)
        self._inputs: dict[Symbol, list[tuple[Array, list[Action]]]] = {symbol: [] for symbol in self._graph.inputs}
        for name, node in self._graph.items():
            if node.operation in self._inputs:
                self._inputs[node.operation].append((self._view(name), list(self._ghosts(name))))
        self._place_coordinates()
        self._actions: dict[str, list[list[Action]]] = {}
        self._stale, self._first = dict.fromkeys(schedule.results, Level.UNIFORM), next(iter(schedule.results))
        self._results = {goal: [self._view(name) for name in names] for goal, names in schedule.results.items()}

    def set_times(self, times: Array) -> None:
        self.write([T], np.reshape(times, (-1, 1, 1)))

    def write(self, inputs: Sequence[Symbol], block: Array) -> None:
        """Set some inputs of one level, which lie one below another in `block`."""
        rows = block.shape[1] // len(inputs)
        for i, symbol in enumerate(inputs):
            for view, ghosts in self._inputs[symbol]:
                view[...] = block[:, i * rows : (i + 1) * rows]
                for fill in ghosts:
                    fill()
        level = self._graph.inputs[inputs[0]]
        for goal, stale in self._stale.items():
            if level < stale:
                self._stale[goal] = level

    def run(self, goal: str) -> list[Array]:
        """Views of its results, each (n_t, ny, nx). Only what has changed since its last run is worked out."""
        if goal != self._first and self._stale[self._first] < Level.DIRECTION:
            self.run(self._first)
        if goal not in self._actions:
            bound = [(task.level, list(self._bound(task))) for task in self._schedule.tasks(goal)]
            self._actions[goal] = [[act for own, acts in bound if own >= level for act in acts] for level in Level]
        with np.errstate(all="ignore"):
            for action in self._actions[goal][self._stale[goal]]:
                action()
        self._stale[goal] = Level.DIRECTION
        return self._results[goal]

    def _bound(self, task: Task) -> Iterator[Action]:
        name, rows = task.targets[0], self._schedule.rows
        place, operation, operands, _ = self._graph[name]
        slab = self._walls if is_wall(place) else self._grid
        if task.loop is not None:
            yield task.loop.bound(slab.count, *slab.shifted)
        elif isinstance(operation, np.ufunc):
            yield partial(operation, *(slab.flat(rows[operand]) for operand in operands), out=slab.flat(rows[name]))
        elif isinstance(operation, tuple) and is_wall(place):
            yield _copying(self._view(name), self._layer(operands[0], operation[0]))
        elif isinstance(operation, tuple):
            layers = [self._layer(name, spread) for spread in operation]
            yield from (partial(layer.fill, 0.0) for layer in layers)
            for layer, operand in zip(layers, operands, strict=True):
                yield partial(np.add, layer, self._view(operand), layer)
        for target in task.targets:
            yield from self._ghosts(target)

    def _view(self, name: str) -> Array:
        """Shaped as the cells, or as one layer of them."""
        place, row, (ny, nx) = self._graph[name].place, self._schedule.rows[name], self._shape
        if is_wall(place):
            values = self._walls.shaped(row)
            return values[:, :ny, None] if place[0] == "x" else values[:, None, :nx]
        return self._grid.shaped(row, lead=1)[:, self._ghost_rows : self._ghost_rows + ny, 1 : nx + 1]

    def _layer(self, name: str, move: Operator) -> Array:
        axis, end = move.place[0], move.place[1]
        index = move.layer if end == "-" else self._spans[axis].n - 1 - move.layer
        return self._view(name)[:, :, index : index + 1] if axis == "x" else self._view(name)[:, index : index + 1]

    def _ghosts(self, name: str) -> Iterator[Action]:
        """Cells are mirrored in a wall, and an edge that lies in one is zero."""
        if name not in self._schedule.ghosted:
            return
        place, padded = self._graph[name].place, self._grid.shaped(self._schedule.rows[name], lead=1)
        for axis, span in self._spans.items():
            line, n = np.moveaxis(padded, 2 if axis == "x" else 1, 0), span.n
            if place == CELLS:
                yield _copying(line[0], line[n if span.periodic else 1])
                yield _copying(line[n + 1], line[1 if span.periodic else n])
            elif place == axis:
                yield _copying(line[n + 1], line[1]) if span.periodic else partial(line[1::n][:2].fill, 0.0)

    def _place_coordinates(self) -> None:
        for name, node in self._graph.items():
            for axis, span in self._spans.items():
                if node.operation == COORDINATES[axis]:
                    points = span.points - span.h / 2 * (node.place == axis)
                    if node.place == axis and span.periodic:
                        points[0] += span.high - span.low  # the edge after the last point
                    elif is_wall(node.place) and node.place[0] == axis:
                        points = np.array([span.low if node.place[1] == "-" else span.high])
                    self._view(name)[...] = points if axis == "x" else points[:, None]
                    for fill in self._ghosts(name):
                        fill()


def _copying(target: Array, source: Array) -> Action:
    return partial(target.__setitem__, ..., source)


def _multiple(count: int, of: int) -> int:
    return -(-count // of) * of
