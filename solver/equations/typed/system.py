"""Compiles a typed system, for any thread and for any grid and parameters that resolve the same parts of it.

The system is written u_t = −N(u). Its Fourier symbol is the Jacobian of N with the coefficients frozen: a sum of terms
(−Δ)ᵖ(∂/∂x)ᵃ(∂/∂y)ᵇ, each times a matrix with a row and a column for each field. The preconditioner is built from it.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
from sympy import Expr, Symbol, Tuple

from solver.checks import Array
from solver.equations.typed.constraints import floating_fields
from solver.equations.typed.differences import Differences
from solver.equations.typed.equations import Equations
from solver.equations.typed.layers import Layers, Question
from solver.equations.typed.linearised import linearised
from solver.equations.typed.series.semilinear import pointwise_terms
from solver.equations.typed.series.spectral import SpectralDerivatives
from solver.equations.typed.text import SystemText, blaming
from solver.expressions.calculus import symbols_of
from solver.expressions.compiler import compile_trees, constant_value
from solver.expressions.data_calls import RasterCall, TableCall
from solver.expressions.given import Binding
from solver.expressions.graph import Graph, Level
from solver.expressions.parsing.notes import taking_notes
from solver.expressions.program import Program
from solver.expressions.schedule import Schedule
from solver.expressions.stages import NONLOCAL, Stages
from solver.expressions.terms import T, X, Y, in_order
from solver.kernels.axis import Ends
from solver.model import symbol as frozen
from solver.model.space import SPACES, unsuited

Slot = tuple[frozen.Powers, int, int]
"""The position of one coefficient in the Fourier symbol: the powers (p, a, b), the row and the column."""


class CompiledSystem:
    """A system's discretised equations, compiled into four goals that a `Workspace` can run.

    "rate" gives N(u). "jacobian" and "transposed" multiply the arrays written to `changes` by the Jacobian of N or
    by its transpose. "coefficients" gives the coefficients of the Fourier symbol that vary in space or time.
    """

    def __init__(self, text: SystemText, space: str, unresolved: frozenset[Question]) -> None:
        self.text = text
        self.equations = Equations(text)
        self.layers = Layers(Equations(text), unresolved) if unresolved else None
        self.averaged = averaged = self.layers.equations if self.layers else self.equations
        """The equations with means in place of what the grid does not resolve, if there is any such thing."""
        terms = averaged.terms
        self.fields = terms.fields
        self.changes = tuple(Symbol(f"d{field.name}") for field in terms.fields)
        """For each field, the symbol for the vector that the Jacobian multiplies."""

        self.series: SpectralDerivatives | None = None
        """The discretisation, if the space makes each field a series."""
        if SPACES[space].is_series:
            _check_plain_box(self.equations)
            self.series = SpectralDerivatives(self.equations, self.walls)
        differences = self.series or self.new_differences()
        rates = []
        self._coefficients: dict[Slot, Expr] = {}
        varying: dict[Slot, Expr] = {}
        for row, (field, tree) in enumerate(averaged.rates.items()):
            with blaming(text.equations[row].name):
                rates.append(-differences.rate(field, tree))
                for (column, powers), coefficient in linearised(tree, terms, {}).items():
                    slot = (powers, row, column)
                    self._coefficients[slot] = -terms.expanded(coefficient)
                    if not self._is_fixed(self._coefficients[slot]):
                        varying[slot] = differences.coefficient(self._coefficients[slot])

        self.slots = list(self._coefficients)
        """The positions of all coefficients that are not zero."""
        self.varying = list(varying)
        """The slots whose coefficients are the results of the goal "coefficients"."""
        self.conserves = tuple(row < text.evolving and differences.conserves(rate) for row, rate in enumerate(rates))
        """For each field, whether its total stays constant."""
        self.timed = any(T in symbols_of(tree) for tree in self.formulas)
        """Whether a rate, a noise or a boundary condition depends on t."""
        self.reach = differences.stages.reach(rates, self.fields)
        """How many points away along an axis a rate may read a field."""
        may_split = self.series is not None and not text.constraints
        self.is_nonlocal = any(operator.kind == NONLOCAL for ((operator, _), *_) in differences.stages.values())
        """Whether a rate or a wall has an integral. The goal "local" is then "jacobian" with those held fixed."""
        self.pointwise_terms = pointwise_terms(averaged.rates.values(), terms) if may_split else {}
        """The results of the goal "terms", by the derivative that acts on them. Only a semilinear series has any."""
        self._compile(differences, rates, list(varying.values()))

    @cached_property
    def formulas(self) -> list[Expr]:
        """The rates, noises and walls' conditions, and the operand of each operator in them, written out."""
        equations = self.equations
        conditions = [tree for wall in equations.walls for tree in wall.trees]
        return equations.terms.with_operands([*equations.rates.values(), *equations.noises.values(), *conditions])

    def new_differences(self) -> Differences:
        """Return a discretisation of the `averaged` equations that has no stages yet."""
        differences = Differences(self.averaged.terms, self.averaged.walls)
        if self.layers:
            differences.stages.givens |= self.layers.givens
        return differences

    def _compile(
        self, differences: Differences | SpectralDerivatives, rates: list[Expr], coefficients: list[Expr]
    ) -> None:
        """Compile the four goals into one schedule, and the energy density, if there is one, into another."""
        stages = differences.stages
        changes = dict(zip(self.fields, self.changes, strict=True))
        goals = {
            "rate": rates,
            "jacobian": stages.forward(rates, changes),
            "transposed": stages.reverse(rates, self.changes, self.fields),
            "coefficients": coefficients,
        }
        if self.is_nonlocal:
            goals["local"] = stages.forward(rates, changes, local=True)
        if self.pointwise_terms:  # first, so that "coefficients" can follow it without any derivative being taken
            goals = {"terms": [tree for trees in self.pointwise_terms.values() for tree in trees], **goals}
        self.fixed_jacobian = not stages.depend_on(goals["jacobian"], [T, *self.fields])
        """Whether the Jacobian is the same for every u and t."""
        with blaming("equations"):
            self.schedule = self.scheduled(stages, goals)
        self.energy_schedule: Schedule | None = None
        """Has the goal "energy", which is the density."""
        if self.equations.energy is not None:
            with blaming("energy"):
                density = differences.on_cells(self.equations.energy)
                self.energy_schedule = self.scheduled(stages, {"energy": [density]})

    def scheduled(self, stages: Stages, goals: Mapping[str, Sequence[Expr]]) -> Schedule:
        """Compile goals whose inputs are t, this system's `fields` and its `changes`."""
        inputs = {T: Level.TIME}
        inputs |= dict.fromkeys(self.fields, Level.POINT)
        inputs |= dict.fromkeys(self.changes, Level.DIRECTION)
        return Schedule(Graph(stages, inputs, self.text.axes), goals)

    def fixed_coefficients(self, binding: Binding) -> Array:
        """Return for each slot its coefficient if the parameters alone decide it, and otherwise 0."""
        constants, varying = binding.constants, set(self.varying)
        return np.array([0.0 if s in varying else constant_value(c, constants) for s, c in self._coefficients.items()])

    def floating_fields(self, binding: Binding, *, local: bool = False) -> tuple[int, ...]:
        """Return the indices of the fields that their constraints fix only up to a constant.

        If `local`, every integral is held fixed, as it is in a preconditioner.
        """
        undifferentiated = [
            slot[1:]
            for slot, coefficient in zip(self.slots, self.fixed_coefficients(binding), strict=True)
            if slot[0] == (0, 0, 0) and (coefficient != 0 or slot in self.varying)
        ]
        equations = self.equations
        constraints = list(equations.rates.values())[self.text.evolving :]
        return floating_fields(equations.terms, equations.walls, constraints, undifferentiated, local=local)

    def symbol(self, coefficients: Array) -> frozen.Symbol:
        """Assemble the Fourier symbol from one number for each slot."""
        terms = {powers: np.zeros((len(self.fields),) * 2) for powers in [(0, 0, 0), *(slot[0] for slot in self.slots)]}
        for (powers, row, column), coefficient in zip(self.slots, coefficients, strict=True):
            terms[powers][row, column] = coefficient
        return frozen.Symbol(terms)

    def walls(self, binding: Binding) -> tuple[tuple[Ends, ...], ...]:
        """Return the kinds of wall that the preconditioner assumes: a (low, high) pair for each field and axis.

        A field that is never differentiated borrows the walls of the first field that is. The preconditioner couples
        only fields whose walls match.
        """
        differentiated = [field for field in self.fields if field in self.equations.under_operators]
        lender = differentiated[0] if differentiated else self.fields[0]
        spans = binding.spans

        def ends(field: Symbol, axis: str) -> Ends:
            length = spans[axis].h * spans[axis].n ** 0.5  # the geometric mean of a cell and the domain
            kinds = {}
            for wall in self.equations.walls:
                if wall.axis == axis:
                    is_nearly_held = wall.loss(field, binding.constants) * length > 1
                    kinds[wall.side] = "dirichlet" if is_nearly_held else "neumann"
            return kinds.get(axis + "-", "periodic"), kinds.get(axis + "+", "periodic")

        owners = [field if field in differentiated else lender for field in self.fields]
        return tuple(tuple(ends(owner, axis) for axis in spans) for owner in owners)

    @cached_property
    def needs_dealiasing(self) -> bool:
        """Whether the fields are series, and the equation both takes a slope and multiplies a derivative."""
        if self.series is None:
            return False
        return self.series.takes_slopes and any(any(powers) for powers, _, _ in self.varying)

    @cached_property
    def coordinates_used(self) -> list[str]:
        """The names among x, y and t that the rates depend on."""
        return [symbol.name for symbol in (X, Y, T) if symbol in self.equations.symbols]

    def _is_fixed(self, tree: Expr) -> bool:
        """Whether `tree` depends only on parameters and constants."""
        return symbols_of(tree) <= self.equations.terms.uniform


@lru_cache(maxsize=16)
def system_of(text: SystemText, space: str, unresolved: frozenset[Question]) -> CompiledSystem:
    """Compile `text`, or reuse the result of a recent call."""
    return CompiledSystem(text, space, unresolved)


@lru_cache(maxsize=16)
def equations_of(text: SystemText) -> Equations:
    """Parse `text`, or reuse the result of a recent call."""
    with taking_notes() as notes:
        equations = Equations(text)
    equations.notes = tuple(notes)
    return equations


@lru_cache(maxsize=64)
def initial_notes(system: SystemText, text: str) -> tuple[str, ...]:
    """Return the notes on how a valid initial field is read."""
    with taking_notes() as notes:
        equations_of(system).initial("initial", text)
    return tuple(notes)


@lru_cache(maxsize=64)
def initial_tree(system: SystemText, name: str, text: str) -> Expr:
    """Parse the initial field `text`. Errors start with `name`."""
    return equations_of(system).initial(name, text)


@lru_cache(maxsize=64)
def initial_program(system: SystemText, name: str, text: str) -> tuple[Program, Sequence[str]]:
    """Compile the initial field `text`, and return the program with the names of its inputs.

    The inputs are coordinates, parameters as `own_symbol` names them, and random draws. x is always among them, so that
    even a constant has the grid's shape. Errors start with `name`.
    """
    tree = initial_tree(system, name, text)
    inputs = ["x", *(symbol.name for symbol in in_order(symbols_of(tree)) if symbol.name not in ("x", "pi", "e"))]
    return compile_trees([tree], inputs, {}), inputs


def _check_plain_box(equations: Equations) -> None:
    """Refuse what no series of sines or cosines can stand for."""
    if equations.text.region is not None:
        raise unsuited("its waves fill the whole box, and this problem has a region")
    if equations.text.geometry != "flat":
        raise unsuited(f"its waves are those of a flat box, and this problem is in a {equations.text.geometry}")
    terms = equations.terms
    inner = [terms[symbol].operand for symbol in equations.symbols if symbol in terms]
    for call in Tuple(*equations.rates.values(), *inner).atoms(RasterCall, TableCall):
        if not terms.is_uniform(call):
            kind = "an array, with jumps" if isinstance(call, RasterCall) else "a table, with corners"
            raise unsuited(f"its coefficients must be smooth in space, and {call.key} is {kind}")
    for wall in equations.walls:
        if any(inflow.tree != 0 for inflow in wall.inflows.values()):
            raise unsuited(f"a wall must be closed or hold 0, and {wall.side} is given a flux")
