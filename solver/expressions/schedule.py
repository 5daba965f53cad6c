"""Decides which arrays of a graph are kept in memory, and fuses the arithmetic between them into compiled loops.

A *goal* is a named list of results, such as the rates of change or a product with their Jacobian. A *slab* is a 2-D
array with one row for each stored array. An array's *level* says how often it must be recomputed.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from sympy import Expr

from solver.expressions.arithmetic import FORMULAS, Kind
from solver.expressions.graph import Graph, Level, in_registers
from solver.expressions.stages import is_wall
from solver.kernels.native import Loop, LoopBody, Value, compile_loops

BELOW, HERE, ABOVE = range(3)
"""A loop is given three views of its slab: shifted down by one row of the grid, not shifted, and shifted up."""


class ScheduledCall(NamedTuple):
    """One call, which computes the stored arrays named in `targets`."""

    level: Level
    targets: tuple[str, ...]
    loop: Loop | None  # None if NumPy does the work, and then there is only one target


class _Group(NamedTuple):
    """What the targets of one task have in common. Sorting groups gives an order in which they can run."""

    level: Level
    depth: int
    fused: bool  # whether a compiled loop computes them
    label: str  # their place if they are fused, and otherwise the name of the only target


class Schedule:
    """The tasks that compute each goal. Later goals reuse the stored arrays of the first, which must be run before.

    Arithmetic on the fields is repeated in each product with the Jacobian, which is faster than loading its result.
    """

    def __init__(self, graph: Graph, goals: Mapping[str, Sequence[Expr]]) -> None:
        self.graph = graph
        self.results = {goal: [graph.array(tree) for tree in trees] for goal, trees in goals.items()}
        self.stored = self._arrays_to_store()
        self.ghosted = {node.operands[0] for node in graph.values() if node.operation is Kind.SHIFT}
        """The arrays that a stencil reads, which need ghost points beyond the boundary."""
        self._depths = _depths(graph)
        kept = [name for name in graph if name in self.stored]
        self.on_grid = [name for name in kept if not is_wall(graph[name].place)]
        self.on_walls = [name for name in kept if is_wall(graph[name].place)]
        self.rows = {name: row for names in (self.on_grid, self.on_walls) for row, name in enumerate(names, start=1)}
        """Each array's row in the grid's slab or the walls' slab. Row 0 holds the numbers that never change."""
        self._tasks: dict[str, list[ScheduledCall]] = {}

    def tasks(self, goal: str) -> list[ScheduledCall]:
        """Return a goal's tasks in the order to run them, which is by level. They are compiled on first use."""
        if goal not in self._tasks:
            self._tasks.setdefault(goal, self._compiled(goal))  # another thread may have finished first
        return self._tasks[goal]

    def _arrays_to_store(self) -> set[str]:
        """Return the results, the inputs, what NumPy or a stencil touches, and what outlasts a change in the fields."""
        graph = self.graph
        stored = {name for names in self.results.values() for name in names}
        for name, node in graph.items():
            if not isinstance(node.operation, Kind):
                stored.add(name)
            for operand in node.operands:
                outlasts_reader = Level.UNIFORM < graph.levels[operand] < min(graph.levels[name], Level.POINT)
                if outlasts_reader or not in_registers(node):
                    stored.add(operand)
        return stored

    def _compiled(self, goal: str) -> list[ScheduledCall]:
        graph = self.graph
        wanted = self._dependencies(self.results[goal]) & self.stored
        first_goal = next(iter(self.results))
        if goal != first_goal:
            wanted -= self._dependencies(self.results[first_goal])
        groups: dict[_Group, list[str]] = defaultdict(list)
        for name, node in graph.items():
            if name in wanted and node.operation not in graph.inputs:
                fused = isinstance(node.operation, Kind)
                label = node.place if fused else name
                groups[_Group(graph.levels[name], self._depths[name], fused, label)].append(name)
        ordered = sorted(groups)
        emitters = [partial(self._emit, groups[group]) for group in ordered if group.fused]
        loops = iter(compile_loops(emitters, arrays=3) if emitters else ())
        return [
            ScheduledCall(group.level, tuple(groups[group]), next(loops) if group.fused else None) for group in ordered
        ]

    def _dependencies(self, results: Iterable[str]) -> set[str]:
        """Return `results` and every array that they are computed from."""
        needed = set(results)
        for name, node in reversed(self.graph.items()):
            if name in needed:
                needed.update(node.operands)
        return needed

    def _emit(self, targets: Sequence[str], body: LoopBody) -> None:
        """Emit the body of a loop that computes `targets` from the arrays that earlier tasks have stored."""
        graph = self.graph

        def loaded(name: str) -> bool:
            return name in self.stored and name not in targets and graph.levels[name] > Level.UNIFORM

        needed = set(targets)
        for name, node in reversed(graph.items()):
            if name in needed and in_registers(node) and not loaded(name):
                needed.update(node.operands)
        values: dict[str, Value] = {}
        for name, (_, operation, operands, (p, q)) in graph.items():
            if name not in needed:
                continue
            if loaded(name):
                values[name] = body.load(HERE, self.rows[name])
            elif operation is Kind.SHIFT:
                values[name] = body.load(HERE + int(q), self.rows[operands[0]], int(p))
            elif operation is Kind.UNIFORM:
                values[name] = body.uniform(HERE, int(p))
            elif operation is Kind.FILL:
                values[name] = body.constant(q)
            elif isinstance(operation, Kind):
                values[name] = FORMULAS[operation](p, q, *(values[operand] for operand in operands))
        for name in targets:
            body.store(HERE, self.rows[name], values[name])


def _depths(graph: Graph) -> dict[str, int]:
    """Return for each array the length of the longest chain of stencils, copies and NumPy calls that leads to it."""
    depths: dict[str, int] = {}
    for name, node in graph.items():
        deepest = max((depths[operand] for operand in node.operands), default=0)
        depths[name] = deepest if in_registers(node) else deepest + 1
    return depths
