"""Parses a system's text into trees, and checks that each formula uses only what it may.

A tree is a SymPy expression in which each operator, such as laplace(u), and each defined name is a single symbol.
`Terms` records what is behind each such symbol. A name is barred from a formula if it may not appear there; barred
names are kept in dictionaries that give the reason, for the error message.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

from sympy import Expr, S, Symbol

from solver.checks import BadArgument
from solver.equations.typed.conormal import with_conormal_fluxes
from solver.equations.typed.constraints import damping_form
from solver.equations.typed.inflows import add_flux, driven_field
from solver.equations.typed.loose_drifts import has_one_weight, with_drifts_as_fluxes
from solver.equations.typed.text import ARRAY_REGION, Entry, SystemText, WallEntry, blaming, entry_name
from solver.equations.typed.time_derivatives import check_velocity_walls, explicit_rates
from solver.equations.typed.walls import EDGE, Wall, WallCondition
from solver.expressions.data_calls import add_data
from solver.expressions.draws import RANDOM
from solver.expressions.noises import drift_and_noise, is_noisy
from solver.expressions.parsing.complexity import check_complexity
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.operator_parser import SLOPE
from solver.expressions.parsing.scope import Scope
from solver.expressions.parsing.system_parser import SystemParser, is_name
from solver.expressions.parsing.system_tokens import EQUALS
from solver.expressions.partials import rate_symbol
from solver.expressions.terms import DEFINED, INTEGRAL, ORDERS, SLOPES, T, Term, Terms, own_symbol, typed_name
from solver.expressions.typesetting import rate_latex
from solver.shapes.geometry import SURFACES

MAX_WALL_DERIVATIVE = 400  # parts in the derivative of a wall's formula; few, since it is differentiated twice


class Equations:
    """A parsed system: each field's ∂/∂t or constraint in `rates`, with its `walls`, `energy` density and `latex`."""

    notes: tuple[str, ...] = ()
    """How the doubtful parts of the text were read. `equations_of` collects them."""

    def __init__(self, text: SystemText) -> None:
        _check_names(text)
        if "t" in (*text.parameters, *(entry.key for entry in text.definitions)):
            note("t", "a name of your own, and not as the time", "give it another name, and end a run with t_end")
        self.text = text
        self.terms = Terms(text.fields, text.parameters, text.axes)
        self.terms.letters = dict(zip(text.letters or text.axes, text.axes, strict=True))
        self.terms.curved = text.geometry != "flat"
        _, self.radial_power = SURFACES[text.geometry]
        self.with_flux = {*text.closed, *((entry.key, entry.side) for entry in text.walls if entry.is_flux)}
        """Each name and side for which the flux is given, or is said to be none."""
        for key, datum, domain in text.data:
            with blaming(entry_name("data", key)):
                add_data(self.terms, key, datum, domain)
        self.shown: dict[object, str] = {}
        """The LaTeX of the formula of each `WallEntry`, and of "region"."""
        self._factors: dict[str, Expr] = {}  # what multiplies each time derivative, as written
        self._defined = [entry.key for entry in text.definitions]
        absent = ["y", "d_dy"] if text.axes == "x" and "y" not in self.terms.letters else []
        self._always_barred = dict.fromkeys(absent, "the domain is a line; give it a second interval")

        definition_lines = [self._define(entry) for entry in text.definitions]
        read = [self._read_rate(entry) for entry in text.equations[: text.evolving]]
        read += [self._read_constraint(entry) for entry in text.equations[text.evolving :]]
        rates, rate_lines = zip(*read, strict=True)
        self.rates = explicit_rates(text, self.terms, dict(zip(self.terms.fields, rates, strict=True)))
        self.noises: dict[Symbol, Expr] = {}
        """The random part of each ∂/∂t that has one. `rates` holds the rest."""
        self._separate_noises()
        check_velocity_walls(text, self.under_operators)
        self.latex = (
            r"\begin{aligned}" + r" \\ ".join([*filter(None, rate_lines), *definition_lines]) + r"\end{aligned}"
        )

        self.energy: Expr | None = None
        if text.energy is not None:
            self.energy, _ = self._read("energy", text.energy, self._scope({}))
        self._gather_mixed_derivatives()
        self._gather_drifts()
        self.walls = self._read_walls()
        self.region: Expr | None = None
        """The condition that holds inside the region, if that is given as a formula."""
        if text.region is not None and text.region != ARRAY_REGION:
            self.region = self._read_region(text.region)

    def initial(self, name: str, text: str) -> Expr:
        """Parse an initial field into a tree of parameters, coordinates and random draws."""
        return self.terms.expanded(self._read_initial(name, text)[0])

    def initial_latex(self, name: str, text: str) -> str:
        return self._read_initial(name, text)[1]

    @cached_property
    def symbols(self) -> set[Symbol]:
        """Every symbol that the rates depend on, through any operators and definitions."""
        return set().union(*map(self.terms.reached, self.rates.values()))

    @cached_property
    def under_operators(self) -> set[Symbol]:
        """Every symbol that the rates take a derivative of, and the operators themselves."""
        return set().union(*(self.terms.reached(s) for s in self.symbols if self.terms.kind(s) in ORDERS))

    @property
    def edge_holds_all(self) -> bool:
        """Whether the region's edge holds at a value every name that is differentiated."""
        (edge,) = [wall for wall in self.walls if wall.side == EDGE]
        held = {name for name, condition in edge.conditions.items() if condition.held}
        is_nested = any(self.terms.order(rate) > 2 for rate in self.rates.values())
        needed = self.under_operators.intersection(self.terms.fields) | edge.conditions.keys() & self.under_operators
        return bool(held) and not is_nested and not edge.inflows and needed <= held

    def _read_region(self, formula: str) -> Expr:
        barred = self._barred_from("a region", fields=False, time=False)
        barred["t"] = "a region cannot move, so it cannot depend on t"
        tree, self.shown["region"] = self._read("region", formula, self._scope(barred))
        return self.terms.expanded(tree)

    def _read_initial(self, name: str, text: str) -> tuple[Expr, str]:
        barred = self._barred_from("an initial field", fields=False, time=False)
        return self._read(name, text, self._scope(barred, random=True))

    def _read_rate(self, entry: Entry) -> tuple[Expr, str]:
        """Parse a field's rate, or an equation for it. Return the rate, and its line of LaTeX if it needs one."""
        with blaming(entry.name):
            parser = SystemParser(entry.text, replace(self._scope({}), rates=True))
            tree = parser.read(unknown=(rate_symbol(own_symbol(entry.key)), f"{entry.key}_t".replace("_t_t", "_tt")))
        self._factors[entry.key] = self.terms.expanded(parser.factor)
        if tree == own_symbol(f"{entry.key}_t") and tree in self.terms.fields:  # half of an equation of second order
            return tree, ""
        left = rate_latex(entry.key) if parser.left is None else parser.latex(parser.left)
        return tree, f"{left} &= {parser.latex(parser.right)}"

    def _read_constraint(self, entry: Entry) -> tuple[Expr, str]:
        """Parse a formula that must be 0, or an equation. Return what is 0, and its line of LaTeX."""
        with blaming(entry.name):
            parser = SystemParser(entry.text, self._scope({}))
            right = parser.number(parser.read_sides(equation=True))
            left = S.Zero if parser.left is None else parser.left
            check_complexity(right - left, self.terms)
            tree = damping_form(own_symbol(entry.key), right - left, self.terms)
        self._factors[entry.key] = S.One
        return tree, f"{parser.latex(left)} &= {parser.latex(right)}"

    def _separate_noises(self) -> None:
        for field, rate in self.rates.items():
            with blaming(entry_name("equations", typed_name(field))):
                self.rates[field], noise = drift_and_noise(self.terms, rate)
            if noise != 0 and self.terms.fields.index(field) >= self.text.evolving:
                complaint = "cannot have white noise, which acts through a time derivative"
                raise BadArgument(entry_name("constraints", typed_name(field)), complaint)
            if noise != 0:
                self.noises[field] = noise

    def _define(self, entry: Entry) -> str:
        """Add a definition to `terms`, and return its line of LaTeX."""
        later = self._defined[self._defined.index(entry.key) :]
        barred = dict.fromkeys(later, "it is defined later, and a definition may use only earlier ones")
        barred[entry.key] = "a definition cannot use itself"
        with blaming(entry.name):
            parser = SystemParser(entry.text, self._scope(barred))
            tree = parser.read_definition(entry.key)
        self.terms[own_symbol(entry.key)] = Term(DEFINED, tree)
        return f"{parser.latex(own_symbol(entry.key))} &= {parser.latex(tree)}"

    def _gather_mixed_derivatives(self) -> None:
        """Give each field's diffusion one flux along each axis, if some wall decides that flux and not the slope."""
        text = self.text
        named = {own_symbol(entry.key) for entry in text.walls}
        for field, rate in self.rates.items():
            given = {entry.side for entry in text.walls if own_symbol(entry.key) == field and not entry.is_flux}
            if not given.issuperset(self._sides):
                self.rates[field] = with_conormal_fluxes(rate, field, self.terms, named, self.radial_power)

    def _gather_drifts(self) -> None:
        """Make a field's drift along an axis part of its flux, if a wall across that axis gives the flux."""
        text = self.text
        named = {own_symbol(entry.key) for entry in text.walls}
        given = self.with_flux | {(entry.key, entry.side) for entry in text.walls}
        for name, axis in product(text.fields[: text.evolving], text.axes):
            field = own_symbol(name)
            sides = [side for side in self._sides if side[0] == axis or side == EDGE]
            if self.with_flux.isdisjoint((name, side) for side in sides):
                continue
            rate = with_drifts_as_fluxes(self.rates[field], field, self.terms, axis, named, self.radial_power)
            unnamed = [side for side in sides if (name, side) not in given]
            if not unnamed or rate == self.rates[field]:
                self.rates[field] = rate
                continue
            advice = f"say no flux there, or for an outlet give {name} the slope 0"
            if not self.terms.curved and has_one_weight(self.terms.expanded(self.rates[field], stop=named), self.terms):
                complaint = f"has a drift, which may or may not leave through the wall {unnamed[0]}: {advice}"
                raise BadArgument(entry_name("equations", name), complaint)
            note(name, f"drifting through both ends of its axis, since the wall {unnamed[0]} has no condition", advice)

    @property
    def _sides(self) -> list[str]:
        sides = [axis + end for axis in self.text.axes if axis not in self.text.periodic for end in "-+"]
        return sides if self.text.region is None else [*sides, EDGE]

    def _read_walls(self) -> list[Wall]:
        """Return a wall for both ends of each axis that is not periodic, and for the edge of a region."""
        conditions: dict[str, dict[Symbol, WallCondition]] = defaultdict(dict)
        for entry in self.text.walls:
            if not entry.is_flux:
                conditions[entry.side][own_symbol(entry.key)] = self._condition(entry)
        walls = {side: Wall(side, conditions[side], self.terms, self.rates) for side in self._sides}
        for entry in self.text.walls:
            if entry.is_flux:
                with blaming(entry.name):
                    flux = self._condition(entry).tree
                    factor = self._factors[typed_name(driven_field(own_symbol(entry.key), self.terms, self.rates))]
                    add_flux(walls[entry.side], own_symbol(entry.key), flux, self.terms, self.rates, factor)
        return list(walls.values())

    def _condition(self, entry: WallEntry) -> WallCondition:
        """Parse one boundary condition. It may use the fields and their slopes, but a value may not use itself."""
        key = own_symbol(entry.key)
        if self.terms.is_vector(key):
            raise BadArgument(entry.name, f"cannot apply to {entry.key}, which is a vector")
        if key in self.terms and key not in self.under_operators:
            raise BadArgument(entry.name, f"would do nothing, since no equation takes a derivative of {entry.key}")
        barred = self._barred_from("a wall's condition", fields=True, slopes=True)
        if entry.held and not re.search(EQUALS, entry.text):
            barred[entry.key] = "a wall's value cannot depend on itself; give a derivative or a flux instead"
        else:
            barred.pop(entry.key, None)  # a Robin condition uses its own name, whatever that is defined from
        scope = self._scope(barred)
        unknown = None  # what the condition is solved for, if it is a relation
        if entry.held:
            unknown = (key, entry.key)
        elif not entry.is_flux:
            unknown = (SLOPE, f"the slope of {entry.key}")
            scope = replace(scope, wall=(entry.key, entry.side))
        options = {"unknown": unknown, "max_derivative": MAX_WALL_DERIVATIVE}
        tree, self.shown[entry] = self._read(entry.name, entry.text, scope, **options)
        tree = self.terms.expanded(tree, stop=[key])
        if self.terms.order(tree.xreplace({key: T})) > 1:
            raise BadArgument(entry.name, "may use first derivatives, but no higher ones")
        return WallCondition(entry.held, tree)

    def _barred_from(self, what: str, *, fields: bool, time: bool = True, slopes: bool = False) -> dict[str, str]:
        """Return the names that are barred from the formula `what`. A definition is barred if it uses any that is.

        `fields` and `time` say whether it may depend on them, and `slopes` whether it may use d_dx and d_dy.
        """
        terms = self.terms
        operators = [kind for kind in ORDERS if not (slopes and kind in SLOPES)]
        barred = dict.fromkeys(operators, f"{what} cannot take derivatives" + (" but d_dx and d_dy" if slopes else ""))
        barred_symbols: set[Symbol] = set()
        if not fields:
            barred[INTEGRAL] = f"{what} cannot have one"
            operators += terms.kernels
            barred |= dict.fromkeys(self.text.fields, f"{what} cannot depend on a field")
            barred_symbols.update(terms.fields)
        if not time:
            barred_symbols.add(T)
        for name in self._defined:
            used = terms.reached(own_symbol(name))
            if any(symbol in barred_symbols or terms.kind(symbol) in operators for symbol in used):
                barred[name] = f"{what} cannot depend on what it is defined from"
        return barred

    def _scope(self, barred: Mapping[str, str], *, random: bool = False) -> Scope:
        """Return the names that a formula may use. A `random` formula has random draws in place of the time."""
        text = self.text
        own = (*text.fields, *text.parameters, *self._defined, *(entry.key for entry in text.data))
        allowed = tuple(name for name in own if name not in barred)
        reasons = dict(self._always_barred)
        if not random:
            reasons |= dict.fromkeys(RANDOM, "only an initial field may be random; in time write white_noise")
        # Where a field that is called x is barred, x means the coordinate again.
        named_like_axes = set(text.fields) & self.terms.letters.keys()
        reasons |= {name: reason for name, reason in barred.items() if name not in named_like_axes}
        return Scope(self.terms, allowed, (*self.terms.letters, "noise" if random else "t"), reasons)

    def _read(self, name: str, text: str, scope: Scope, **options: Any) -> tuple[Expr, str]:
        """Parse `text` into its tree and its LaTeX. Errors start with `name`."""
        with blaming(name):
            parser = SystemParser(text, scope)
            tree = parser.read(**options)
            if is_noisy(self.terms, tree):
                raise ValueError("only an equation in time may have white noise; for a random start write randn")
        return tree, parser.latex(tree)


def _check_names(text: SystemText) -> None:
    """Refuse a field, parameter or definition whose name is malformed, reserved or used twice."""
    taken: dict[str, str] = {}
    groups = {
        "equations": text.fields[: text.evolving],
        "constraints": text.fields[text.evolving :],
        "parameters": text.parameters,
        "define": [entry.key for entry in text.definitions],
        "data": [entry.key for entry in text.data],
    }
    for argument, keys in groups.items():
        for key in keys:
            name = entry_name(argument, key)
            if not is_name(key):
                raise BadArgument(name, "is no name: use a letter, then letters, digits or _, and no word such as 'if'")
            if key in ORDERS:
                raise BadArgument(name, "has the name of an operator")
            if taken.setdefault(key, name) != name:
                raise BadArgument(name, f"has the same name as {taken[key]}")
