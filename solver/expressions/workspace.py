"""Allocates the arrays on which a system's compiled schedule runs, and binds each of its calls to them once.

Every array on the cells or edges has the same layout, with a ghost point at both ends of each axis, so that a loop can
run straight through every row and time level. What a loop leaves on the ghost points is never used, because they are
filled from the boundary conditions before a stencil reads them.

A *goal* is a named list of results, such as the rates of change. A `Level` says how often an array must be recomputed.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from sympy import Symbol

from solver.checks import Array
from solver.expressions.arithmetic import Kind
from solver.expressions.given import Binding, plane_shape
from solver.expressions.graph import Level
from solver.expressions.lookups import Lookup
from solver.expressions.schedule import Schedule, ScheduledCall
from solver.expressions.stages import CELLS, Operator, is_wall
from solver.expressions.terms import T
from solver.kernels.batch import Action, Batch, adding, copying, copying_in, copying_out, zeroing
from solver.kernels.compiled import LINE, PAGE, STAGGER, aligned_blocks
from solver.kernels.native import WIDTH
from solver.model.grid import Grid

_GAP_ROWS = 8  # `aligned_blocks` leaves four rows free on each side of a slab

_Staleness = tuple[Level, ...]
"""For each goal, the lowest level of its arrays that is out of date."""


class _Layout(NamedTuple):
    """The size of a `_Slab`: it has `rows` arrays of `shape`, and one more for `numbers` uniform values."""

    rows: int
    shape: tuple[int, ...]
    pitch: int  # the length of one padded row of the grid. Margins let a loop read that far beyond either end
    numbers: int

    @property
    def points(self) -> int:
        return _rounded_up(math.prod(self.shape), WIDTH)

    @property
    def margin(self) -> int:
        return _rounded_up(self.pitch + 1, LINE)

    @property
    def slab_shape(self) -> tuple[int, int]:
        length = 2 * self.margin + max(self.points, self.numbers)
        return self.rows + 1, length + (STAGGER - length) % PAGE


def _layouts(schedule: Schedule, grid: Grid, n_t: int) -> tuple[_Layout, _Layout]:
    """Return the layouts of the arrays on the grid, and of those along walls."""
    ny, nx = plane_shape(grid)
    pitch = _rounded_up(nx + 2, 4)
    padded_rows, longest_wall = (ny + 2, max(ny, nx)) if len(grid.spans) > 1 else (1, 1)
    numbers = len(schedule.graph.uniforms)
    return (
        _Layout(len(schedule.on_grid), (n_t, padded_rows, pitch), pitch, numbers),
        _Layout(len(schedule.on_walls), (n_t, longest_wall), 0, numbers),
    )


def workspace_bytes(schedule: Schedule, grid: Grid, n_t: int) -> int:
    """Return the memory that the arrays of a `Workspace` would take."""
    shapes = [layout.slab_shape for layout in _layouts(schedule, grid, n_t)]
    return sum(8 * (rows + _GAP_ROWS) * length for rows, length in shapes)


class _Slab:
    """A 2-D array in which each row holds one flattened array of `shape`, and row 0 holds `numbers`."""

    def __init__(self, layout: _Layout, numbers: list[float]) -> None:
        self.shape = layout.shape
        self.count = layout.points
        self._start = start = layout.margin
        (self._data,) = aligned_blocks(1, layout.slab_shape)
        self._data[0, start : start + len(numbers)] = numbers
        self.shifted = [self._data[:, start + steps * layout.pitch :] for steps in (-1, 0, 1)]
        """The three views that a loop takes: from one row of the grid below, from here, and from one row above."""

    def flat(self, row: int) -> Array:
        """Return the part of a row that a loop runs over."""
        return self._data[row, self._start : self._start + self.count]

    def shaped(self, row: int, lead: int = 0) -> Array:
        """Return a row as an array of `shape`, starting `lead` points early to include a ghost point."""
        return self._data[row, self._start - lead :][: math.prod(self.shape)].reshape(self.shape)


class Workspace:
    """Evaluates a schedule's goals on blocks of shape (n_t, fields·ny, nx). Only one thread may use it at a time."""

    def __init__(self, schedule: Schedule, binding: Binding, n_t: int) -> None:
        grid = binding.grid
        self._schedule = schedule
        self._graph = schedule.graph
        self._binding = binding
        self._spans = binding.spans
        self._shape = binding.plane_shape
        self._ghost_rows = len(grid.spans) - 1  # on each side; a line needs none

        numbers = [binding.number(tree) for tree in self._graph.uniforms]
        self._grid, self._walls = (_Slab(layout, numbers) for layout in _layouts(schedule, grid, n_t))

        self._views: dict[str, Array] = {}
        self._ghosts: dict[str, list[Action]] = {}
        self._places: dict[Symbol, list[str]] = {symbol: [] for symbol in self._graph.inputs}  # each input's arrays
        for name, node in self._graph.items():
            if node.operation in self._places:
                self._places[node.operation].append(name)
        self._timed = bool(self._places.get(T))
        self._write_givens(binding)

        self._tasks: dict[str, list[tuple[Level, list[Action]]]] = {}  # each goal's actions, task by task
        self._goals = list(schedule.results)  # the others read the first goal's arrays
        self._stale: _Staleness = (Level.UNIFORM,) * len(self._goals)
        # What a call does depends only on what is stale, so it is planned once: its batch, and what is stale after it.
        self._plans: dict[tuple[str, _Staleness, bool], tuple[Batch, _Staleness]] = {}
        self._batches: dict[tuple[object, ...], Batch] = {}
        self._results = {goal: [self._view(name) for name in names] for goal, names in schedule.results.items()}

    def set_times(self, times: Array) -> None:
        """Set the time t of each time level in the block."""
        if self._timed:
            self.write([T], times.reshape(-1, 1, 1))

    def write(self, inputs: Sequence[Symbol], block: Array) -> None:
        """Set some inputs, which lie one below another in `block` and must all have the same `Level`."""
        rows = block.shape[1] // len(inputs)
        for i, symbol in enumerate(inputs):
            for name in self._places[symbol]:
                self._view(name)[...] = block[:, i * rows : (i + 1) * rows]
        key = ("ghosts", *inputs)
        if key not in self._batches:
            names = [name for symbol in inputs for name in self._places[symbol]]
            self._batches[key] = Batch(action for name in names for action in self._ghost_actions(name))
        self._batches[key]()
        self._stale = self._outdated(inputs)

    def run(self, goal: str) -> list[Array]:
        """Return views of a goal's results, each of shape (n_t, ny, nx). Only what is out of date is recomputed."""
        batch, self._stale = self._plans.get((goal, self._stale, False)) or self._plan(goal, ())
        batch()
        return self._results[goal]

    def evaluate(self, goal: str, inputs: Sequence[Symbol], block: Array, out: Array) -> None:
        """Do `write` and `run`, and copy the results to `out`, in one compiled call if no task needs NumPy.

        Both blocks are contiguous and hold every time level. A goal must always be given the same inputs.
        """
        batch, self._stale = self._plans.get((goal, self._stale, True)) or self._plan(goal, inputs)
        batch(block, out)

    def _outdated(self, inputs: Sequence[Symbol]) -> _Staleness:
        """What is stale once these inputs have been written."""
        level = self._graph.inputs[inputs[0]] if inputs else Level.DIRECTION
        return tuple([min(stale, level) for stale in self._stale])

    def _plan(self, goal: str, inputs: Sequence[Symbol]) -> tuple[Batch, _Staleness]:
        """Work out, and remember, how to bring a goal up to date from here. With inputs, the batch copies blocks."""
        stale = dict(zip(self._goals, self._outdated(inputs), strict=True))
        first = self._goals[0]
        key = (goal, stale[goal], stale[first], bool(inputs))
        if key not in self._batches:
            actions = list(self._copies_in(inputs))
            if goal != first and stale[first] < Level.DIRECTION:
                actions += self._actions(first, stale[first], copy_out=False)
            self._batches[key] = Batch([*actions, *self._actions(goal, stale[goal], copy_out=bool(inputs))])
        stale[goal] = stale[first] = Level.DIRECTION
        plan = self._plans[goal, self._stale, bool(inputs)] = self._batches[key], tuple(stale.values())
        return plan

    def _copies_in(self, inputs: Sequence[Symbol]) -> Iterator[Action]:
        """Yield the calls that set these inputs from a block."""
        ny, nx = self._shape
        shape = (self._grid.shape[0], len(inputs) * ny, nx)
        for i, symbol in enumerate(inputs):
            for name in self._places[symbol]:
                yield copying_in(self._view(name), shape, i * ny)
                yield from self._ghost_actions(name)

    def _actions(self, goal: str, stale: Level, *, copy_out: bool) -> Iterator[Action]:
        """Yield the calls that recompute a goal's arrays of level `stale` and above, and may copy its results out."""
        if goal not in self._tasks:
            self._tasks[goal] = [(task.level, list(self._task_actions(task))) for task in self._schedule.tasks(goal)]
        for level, actions in self._tasks[goal]:
            if level >= stale:
                yield from actions
        if copy_out:
            ny, nx = self._shape
            shape = (self._grid.shape[0], len(self._results[goal]) * ny, nx)
            for i, result in enumerate(self._results[goal]):
                yield copying_out(result, shape, i * ny)

    def _task_actions(self, task: ScheduledCall) -> Iterator[Action]:
        """Yield the calls that compute a task's targets and then fill their ghost points."""
        name = task.targets[0]
        rows = self._schedule.rows
        place, operation, operands, _ = self._graph[name]
        slab = self._walls if is_wall(place) else self._grid
        if task.loop is not None:
            yield task.loop.bound(slab.count, *slab.shifted)
        elif isinstance(operation, np.ufunc | Lookup):
            yield partial(operation, *(slab.flat(rows[operand]) for operand in operands), out=slab.flat(rows[name]))
        elif isinstance(operation, tuple) and is_wall(place):  # copy a layer of cells to its wall
            yield copying(self._view(name), self._layer(operands[0], operation[0]))
        elif isinstance(operation, tuple):  # add values along walls to layers of cells
            layers = [self._layer(name, spread) for spread in operation]
            yield from (zeroing(layer) for layer in layers)
            for layer, operand in zip(layers, operands, strict=True):
                yield adding(layer, self._view(operand))
        elif not isinstance(operation, Kind):  # an operator on the whole array
            yield operation.bound(self._binding, self._view(operands[0]), self._view(name))
        for target in task.targets:
            yield from self._ghost_actions(target)

    def _view(self, name: str) -> Array:
        """Return a stored array without ghost points, shaped as the cells or (along a wall) as one layer of cells."""
        if name not in self._views:
            self._views[name] = self._new_view(name)
        return self._views[name]

    def _new_view(self, name: str) -> Array:
        place = self._graph[name].place
        row = self._schedule.rows[name]
        ny, nx = self._shape
        if is_wall(place):
            values = self._walls.shaped(row)
            return values[:, :ny, None] if place[0] == "x" else values[:, None, :nx]
        return self._grid.shaped(row, lead=1)[:, self._ghost_rows : self._ghost_rows + ny, 1 : nx + 1]

    def _layer(self, name: str, move: Operator) -> Array:
        """Return the layer of an array's cells that is `move.layer` cells in from the wall `move.place`."""
        axis, end = move.place[0], move.place[1]
        index = move.layer if end == "-" else self._spans[axis].n - 1 - move.layer
        return self._view(name)[:, :, index : index + 1] if axis == "x" else self._view(name)[:, index : index + 1]

    def _ghost_actions(self, name: str) -> list[Action]:
        """Return the calls that fill an array's ghost points, if a stencil reads them."""
        if name not in self._ghosts:
            self._ghosts[name] = list(self._new_ghost_actions(name))
        return self._ghosts[name]

    def _new_ghost_actions(self, name: str) -> Iterator[Action]:
        """A periodic axis wraps round. Otherwise cells are mirrored in each wall, and an edge in a wall is 0."""
        if name not in self._schedule.ghosted:
            return
        place = self._graph[name].place
        padded = self._grid.shaped(self._schedule.rows[name], lead=1)
        for axis, span in self._spans.items():
            line = padded.transpose((2, 0, 1) if axis == "x" else (1, 0, 2))
            n = span.n
            if place == CELLS:
                yield copying(line[0], line[n if span.periodic else 1])
                yield copying(line[n + 1], line[1 if span.periodic else n])
            elif place == axis and span.periodic:
                yield copying(line[n + 1], line[1])
            elif place == axis:
                in_walls = line[1 : n + 2 : n]  # edges 1 and n + 1
                yield zeroing(in_walls)

    def _write_givens(self, binding: Binding) -> None:
        """Fill each given array, such as x, with its values at its own place: the cells, the edges or a wall."""
        recipes = {symbol: recipe for recipe, symbol in self._graph.stages.givens.items()}
        for name, node in self._graph.items():
            if node.operation in recipes:
                self._view(name)[...] = binding.array(recipes[node.operation], node.place)
                for fill in self._ghost_actions(name):
                    fill()


def _rounded_up(count: int, multiple: int) -> int:
    return (count + multiple - 1) // multiple * multiple
