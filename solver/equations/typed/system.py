"""A typed system, compiled. It is made once for each text, and serves any parameter values, grid and thread."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
from sympy import Expr, Symbol

from solver.checks import Array
from solver.equations.typed.differences import Differences
from solver.equations.typed.equations import Equations
from solver.equations.typed.linearised import linearised
from solver.equations.typed.text import SystemText, blaming
from solver.equations.typed.walls import Condition
from solver.expressions.calculus import derivative, symbols_of
from solver.expressions.compiler import compile_trees, constant_value
from solver.expressions.graph import Graph, Level
from solver.expressions.program import Program
from solver.expressions.schedule import Schedule
from solver.expressions.terms import ORDERS, T, X, Y, in_order, own_symbol
from solver.expressions.workspace import Workspace
from solver.kernels.axis import Ends
from solver.model import symbol as frozen
from solver.model.grid import Grid

Slot = tuple[frozen.Powers, int, int]
"""Where a coefficient stands in a symbol: its term, row and column."""


class CompiledSystem:
    def __init__(self, text: SystemText) -> None:
        self.text, self.equations = text, Equations(text)
        equations, terms = self.equations, self.equations.terms
        self.fields, self.changes = terms.fields, tuple(Symbol(f"d{field.name}") for field in terms.fields)
        differences = Differences(terms, equations.walls)
        stages, rates = differences.stages, []
        self._coefficients: dict[Slot, Expr] = {}
        varying: dict[Slot, Expr] = {}
        for row, (entry, (field, tree)) in enumerate(zip(text.equations, equations.rates.items(), strict=True)):
            with blaming(entry.name):
                rates.append(-differences.rate(field, tree))
                own = {(powers, row, j): -terms.expanded(c) for (j, powers), c in linearised(tree, terms, {}).items()}
                varying |= {slot: differences.on_cells(c) for slot, c in own.items() if not self._is_fixed(c)}
                self._coefficients |= own
        self.slots = list(self._coefficients)
        self.varying = list(varying)
        """The slots whose coefficients are the results of the goal "coefficients"."""
        self.conserves = tuple(map(differences.conserves, rates))
        self.timed = any(T in terms.reached(c.tree) for w in equations.walls for c in w.conditions.values())
        self.timed |= T in equations.symbols
        self.reach = stages.reach(rates, self.fields)
        goals = {
            "rate": rates,
            "jacobian": stages.forward(rates, dict(zip(self.fields, self.changes, strict=True))),
            "transposed": stages.reverse(rates, self.changes, self.fields),
            "coefficients": list(varying.values()),
        }
        inputs = {X: Level.POSITION, Y: Level.POSITION, T: Level.TIME} | dict.fromkeys(self.fields, Level.POINT)
        inputs |= dict.fromkeys(self.changes, Level.DIRECTION)
        with blaming("equations"):
            self._schedule, self._energy = Schedule(Graph(stages, inputs, text.axes), goals), None
        if equations.energy is not None:
            with blaming("energy"):
                density = differences.on_cells(equations.energy)
                self._energy = Schedule(Graph(stages, inputs, text.axes), {"energy": [density]})

    def workspace(self, grid: Grid, parameters: Mapping[str, float], n_t: int, *, energy: bool = False) -> Workspace:
        return Workspace(self._energy if energy and self._energy else self._schedule, grid, _named(parameters), n_t)

    def fixed_coefficients(self, parameters: Mapping[str, float]) -> Array:
        """For each slot, its coefficient if the parameters alone decide it, and otherwise 0."""
        constants, varying = _named(parameters), set(self.varying)
        return np.array([0.0 if s in varying else constant_value(c, constants) for s, c in self._coefficients.items()])

    def symbol(self, coefficients: Array) -> frozen.Symbol:
        """With one coefficient for each slot."""
        terms = {powers: np.zeros((len(self.fields),) * 2) for powers in [(0, 0, 0), *(slot[0] for slot in self.slots)]}
        for (powers, row, column), coefficient in zip(self.slots, coefficients, strict=True):
            terms[powers][row, column] = coefficient
        return frozen.Symbol(terms)

    def walls(self, grid: Grid, parameters: Mapping[str, float]) -> tuple[tuple[Ends, ...], ...]:
        """A field that is under no operator takes the walls of the first that is, which keeps the two coupled in M."""
        under, spans = self.equations.under_operators, dict(zip("xy", grid.spans, strict=False))
        first = next((field for field in self.fields if field in under), self.fields[0])
        kinds = {}
        for wall in self.equations.walls:
            span = spans[wall.axis]
            for field in self.fields:
                own = field if field in under else first
                held = _is_all_but_held(own, wall.conditions.get(own), span.h * span.n**0.5, _named(parameters))
                kinds[field, wall.side] = "dirichlet" if held else "neumann"
        return tuple(
            tuple(
                (kinds.get((field, axis + "-"), "periodic"), kinds.get((field, axis + "+"), "periodic"))
                for axis in spans
            )
            for field in self.fields
        )

    @cached_property
    def coordinates_used(self) -> list[str]:
        """Those of x, y and t that the rates depend on."""
        return [symbol.name for symbol in (X, Y, T) if symbol in self.equations.symbols]

    @cached_property
    def uniform_program(self) -> Program:
        """From uniform fields and then parameters, N for each field and then the coefficient in each slot."""
        terms = self.equations.terms
        trees = [terms.expanded(-tree) for tree in self.equations.rates.values()] + list(self._coefficients.values())
        flat = {symbol.name: 0.0 for symbol in terms if terms.kind(symbol) in ORDERS}
        return compile_trees(trees, [s.name for s in (*self.fields, *terms.parameters)], flat)

    def _is_fixed(self, tree: Expr) -> bool:
        return symbols_of(tree) <= self.equations.terms.uniform


@lru_cache(maxsize=16)
def system_of(text: SystemText) -> CompiledSystem:
    return CompiledSystem(text)


@lru_cache(maxsize=64)
def initial_program(system: SystemText, name: str, text: str) -> tuple[Program, Sequence[str]]:
    """With its inputs: x, y, parameters as `own_symbol` names them, and random draws."""
    tree = system_of(system).equations.initial(name, text)
    inputs = ["x", *(symbol.name for symbol in in_order(symbols_of(tree)) if symbol.name not in ("x", "pi", "e"))]
    return compile_trees([tree], inputs, {}), inputs


def _named(parameters: Mapping[str, float]) -> dict[str, float]:
    return {own_symbol(name).name: value for name, value in parameters.items()}


def _is_all_but_held(field: Symbol, condition: Condition | None, length: float, constants: Mapping[str, float]) -> bool:
    """A linear Robin wall is, if the field relaxes to it over less than `length`."""
    if condition is None or condition.held:
        return condition is not None
    gain = derivative(condition.tree, field)
    return all(s.name in constants for s in symbols_of(gain)) and -constant_value(gain, constants) * length > 1
