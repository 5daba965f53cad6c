"""A system's text, read into trees."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from sympy import Expr, Symbol

from solver.checks import BadArgument
from solver.equations.typed.text import Entry, SystemText, WallEntry, blaming, entry_name
from solver.equations.typed.walls import Condition, Wall
from solver.expressions.draws import RANDOM
from solver.expressions.system_parser import Scope, SystemParser, is_name
from solver.expressions.terms import DEFINED, ORDERS, T, Term, Terms, own_symbol
from solver.expressions.typesetting import name_latex, typeset

MAX_WALL_DERIVATIVE = 150  # a wall's slope is differentiated twice


class Equations:
    def __init__(self, text: SystemText) -> None:
        _check_names(text)
        self.text, self.terms = text, Terms(text.fields, text.parameters, text.axes)
        self._defined = [entry.key for entry in text.definitions]
        absent = ["y", "d_dy"] if text.axes == "x" else []
        self._barred = dict.fromkeys(absent, "the domain is a line; give it a second interval")
        definitions = [self._define(entry) for entry in text.definitions]
        self.rates: dict[Symbol, Expr] = {}
        lines = []
        for entry in text.equations:
            self.rates[own_symbol(entry.key)], shown = self._read(entry.name, entry.text, self._scope({}))
            lines.append(rf"\partial_t {name_latex(entry.key)} &= {shown}")
        self.latex = r"\begin{aligned}" + r" \\ ".join(lines + definitions) + r"\end{aligned}"
        self.energy = None if text.energy is None else self._read("energy", text.energy, self._scope({}))[0]
        sides = [axis + end for axis in text.axes if axis not in text.periodic for end in "-+"]
        given = [(entry.side, own_symbol(entry.key), self._condition(entry)) for entry in text.walls]
        self.walls = [
            Wall(side, {key: condition for own, key, condition in given if own == side}, self.terms, self.rates)
            for side in sides
        ]

    def initial(self, name: str, text: str) -> Expr:
        """A tree of parameters, coordinates and random draws."""
        barred = self._beyond("an initial field", fields=False, time=False)
        scope = self._scope(barred, random=True)
        return self.terms.expanded(self._read(name, text, scope)[0])

    @cached_property
    def symbols(self) -> set[Symbol]:
        """All that the rates depend on."""
        return set().union(*map(self.terms.reached, self.rates.values()))

    @cached_property
    def under_operators(self) -> set[Symbol]:
        """All that the rates take derivatives of."""
        return set().union(*(self.terms.reached(s) for s in self.symbols if self.terms.kind(s) in ORDERS))

    def _define(self, entry: Entry) -> str:
        later = self._defined[self._defined.index(entry.key) :]
        barred = dict.fromkeys(later, "it is defined later, and a definition may use only earlier ones")
        barred[entry.key] = "a definition cannot use itself"
        tree, shown = self._read(entry.name, entry.text, self._scope(barred), vector=True)
        self.terms[own_symbol(entry.key)] = Term(DEFINED, tree)
        return f"{name_latex(entry.key)} &= {shown}"

    def _condition(self, entry: WallEntry) -> Condition:
        key = own_symbol(entry.key)
        if self.terms.is_vector(key):
            raise BadArgument(entry.name, f"cannot apply to {entry.key}, which is a vector")
        if key in self.terms and key not in self.under_operators:
            raise BadArgument(entry.name, f"would do nothing, since no equation takes a derivative of {entry.key}")
        barred = self._beyond("a wall's value" if entry.held else "a wall's derivative", fields=not entry.held)
        if not entry.held:
            barred.pop(entry.key, None)
        tree, _ = self._read(entry.name, entry.text, self._scope(barred), max_derivative=MAX_WALL_DERIVATIVE)
        return Condition(entry.held, self.terms.expanded(tree, stop=() if entry.held else [key]))

    def _beyond(self, what: str, *, fields: bool, time: bool = True) -> dict[str, str]:
        """Bars the operators, perhaps the fields and time, and each definition that uses what is barred."""
        terms, barred = self.terms, dict.fromkeys(ORDERS, f"{what} cannot take derivatives")
        banned = {*(() if fields else terms.fields), *(() if time else [T])}
        barred |= dict.fromkeys(() if fields else self.text.fields, f"{what} cannot depend on a field")
        for name in self._defined:
            if any(s in banned or terms.kind(s) in ORDERS for s in terms.reached(own_symbol(name))):
                barred[name] = f"{what} cannot depend on what it is defined from"
        return barred

    def _scope(self, barred: Mapping[str, str], *, random: bool = False) -> Scope:
        text = self.text
        own = tuple(name for name in (*text.fields, *text.parameters, *self._defined) if name not in barred)
        reasons = {**self._barred, **({} if random else dict.fromkeys(RANDOM, "only an initial field may be random"))}
        # Where a field that is called x cannot be meant, x is the coordinate again.
        reasons |= {name: why for name, why in barred.items() if name not in {*text.fields} & {*text.axes}}
        return Scope(self.terms, own, (*text.axes, "noise" if random else "t"), reasons)

    def _read(self, name: str, text: str, scope: Scope, **options: Any) -> tuple[Expr, str]:
        with blaming(name):
            parser = SystemParser(text, scope)
            tree = parser.read(**options)
        return tree, typeset(tree, self.terms, parser.typed_order)


def _check_names(text: SystemText) -> None:
    taken: dict[str, str] = {}
    groups = {"equations": text.fields, "parameters": text.parameters, "define": [e.key for e in text.definitions]}
    for argument, keys in groups.items():
        for key in keys:
            name = entry_name(argument, key)
            if not is_name(key):
                raise BadArgument(name, "is no name: use a letter, then letters, digits or _, and no word such as 'if'")
            if key in ORDERS:
                raise BadArgument(name, "has the name of an operator")
            if taken.setdefault(key, name) != name:
                raise BadArgument(name, f"has the same name as {taken[key]}")
