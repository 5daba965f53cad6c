"""Decide which arrays of a graph are kept in memory, and fuse all that lies between them into loops."""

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
"""A loop is given its slab three times, a row of the grid apart."""


class Task(NamedTuple):
    level: Level
    targets: tuple[str, ...]
    loop: Loop | None  # without one there is one target, which NumPy makes


class Schedule:
    """For several goals, each some trees on the cells. The others use the arrays of the first, and leave them out.

    Arithmetic on the point of a Jacobian is repeated in each product with it, which is faster than loading the result.
    """

    def __init__(self, graph: Graph, goals: Mapping[str, Sequence[Expr]]) -> None:
        self.graph = graph
        self.results = {goal: [graph.array(tree) for tree in trees] for goal, trees in goals.items()}
        self.stored = {name for names in self.results.values() for name in names}
        self.ghosted = {node.operands[0] for node in graph.values() if node.operation is Kind.SHIFT}
        self._depths: dict[str, int] = {}
        for name, node in graph.items():
            if not isinstance(node.operation, Kind):
                self.stored.add(name)
            for operand in node.operands:
                lasts = Level.UNIFORM < graph.levels[operand] < min(graph.levels[name], Level.POINT)
                if lasts or not in_registers(node):
                    self.stored.add(operand)
            deepest = max((self._depths[operand] for operand in node.operands), default=0)
            self._depths[name] = deepest + (not in_registers(node))
        kept = [name for name in graph if name in self.stored]
        self.slabs = [[name for name in kept if is_wall(graph[name].place) == wall] for wall in (False, True)]
        """The arrays on the grid, and those along walls. A slab's first row holds the uniform numbers."""
        self.rows = {name: row for names in self.slabs for row, name in enumerate(names, start=1)}
        self._tasks: dict[str, list[Task]] = {}

    def tasks(self, goal: str) -> list[Task]:
        """In the order to run them, which is by level. They are compiled when first asked for."""
        if goal not in self._tasks:
            self._tasks.setdefault(goal, self._compiled(goal))
        return self._tasks[goal]

    def _compiled(self, goal: str) -> list[Task]:
        graph, first = self.graph, next(iter(self.results))
        done = set() if goal == first else self._behind(self.results[first]) & self.stored
        groups: dict[tuple[Level, int, bool, str], list[str]] = defaultdict(list)
        wanted = self._behind(self.results[goal]) & self.stored - done
        for name, node in graph.items():
            if name in wanted and node.operation not in graph.inputs:
                fused = isinstance(node.operation, Kind)
                groups[graph.levels[name], self._depths[name], fused, node.place if fused else name].append(name)
        ordered = [(level, fused, tuple(names)) for (level, _, fused, _), names in sorted(groups.items())]
        bodies = [partial(self._emit, names) for _, fused, names in ordered if fused]
        loops = iter(compile_loops(bodies, arrays=3) if bodies else ())
        return [Task(level, names, next(loops) if fused else None) for level, fused, names in ordered]

    def _behind(self, results: Iterable[str]) -> set[str]:
        needed = set(results)
        for name, node in reversed(self.graph.items()):
            needed.update(node.operands if name in needed else ())
        return needed

    def _emit(self, targets: Sequence[str], body: LoopBody) -> None:
        graph = self.graph

        def loaded(name: str) -> bool:
            return name in self.stored and name not in targets and graph.levels[name] > Level.UNIFORM

        needed = set(targets)
        for name, node in reversed(graph.items()):
            needed.update(node.operands if name in needed and in_registers(node) and not loaded(name) else ())
        values: dict[str, Value] = {}
        for name in filter(needed.__contains__, graph):
            _, operation, operands, (p, q) = graph[name]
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
