"""What has been read of a system so far."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from solver.equations.notation.forms import Found
from solver.equations.notation.statements import Mistake, Statement
from solver.equations.typed.text import entry_name
from solver.expressions.parsing.tokens import MAX_LENGTH, Malformed


class WallFormula(NamedTuple):
    """One condition on one side."""

    name: str  # a field or a definition
    side: str  # such as "x-" or "edge", or "*" for every wall
    kind: str  # "value", "derivative" or "flux"
    formula: Statement


class Draft:
    """The statements of one text by their kind, and what the steps of the reader have made of them."""

    def __init__(self, *, is_latex: bool) -> None:
        self.is_latex = is_latex
        self.found: dict[str, list[Found]] = defaultdict(list)
        self.mistakes: list[Mistake] = []
        self.lines: dict[str, int] = {}
        """The line on which each entry was given."""
        self.formulas: dict[str, dict[str, Statement]] = {
            argument: {} for argument in ("equations", "constraints", "define", "initial")
        }
        """Keyed by the argument of `pde` that they go into, and then by name."""
        self.lone_formulas: dict[str, Statement] = {}
        """Those that are a whole argument of `pde`, such as the energy."""
        self.options: dict[str, Any] = {}
        """The arguments of `pde` that are no formulas, such as the geometry."""
        self.numbers: dict[str, float] = {}
        self.ranges: dict[str, tuple[float, float]] = {}
        """The ends of each number's slider."""
        self.letters: dict[str, str] = {}
        """The axis, x or y, that each coordinate lies along."""
        self.intervals: dict[str, tuple[float, float]] = {}
        """The ends of each coordinate. One is missing only after a mistake."""
        self.unreadable_names: list[str] = []
        """The names whose values have mistakes, and which need not be reported as missing too."""
        self.functions: set[str] = set()
        """The definitions that take arguments."""
        self.placed: list[tuple[Statement, Statement]] = []
        """Each condition whose place is given in words, and those words."""
        self.repeated_places: set[str] = set()
        """The t of "u(x, 0) = 1, t = 0". A release gave it a slider, so a link or saved run may hold a value for it."""
        self.periodic: list[str] = []
        self.named_walls: dict[str, Any] = {}
        """The part of `pde`'s boundary that words give, as "no flux" does."""
        self.walls: list[WallFormula] = []
        self.on_other_sides: set[str] = set()
        """The names with a condition "on the other sides", which leaves out any side that is named in words."""

    def statements(self, *kinds: str) -> list[Statement]:
        """Return the statements of some kinds, or by default of all."""
        return [statement for kind in kinds or list(self.found) for statement, _ in self.found[kind]]

    @property
    def text(self) -> str:
        """All the statements, as one string to search."""
        return " ; ".join(statement.text for statement in self.statements())

    @property
    def assigned(self) -> dict[str, str]:
        """The right side of each statement `name = …`, by its name."""
        return {match["name"]: match["value"] for _, match in self.found["named"]}

    @property
    def conditions(self) -> list[Statement]:
        """The initial values and the walls' conditions, without any words that place them."""
        return [*self.statements("condition"), *(relation for relation, _ in self.placed)]

    @property
    def fields(self) -> dict[str, Statement]:
        return self.formulas["equations"] | self.formulas["constraints"]

    @property
    def varying(self) -> list[str]:
        """The names of the fields and the definitions."""
        return [*self.fields, *self.formulas["define"]]

    @property
    def varying_formulas(self) -> list[Statement]:
        """The formulas of the fields and the definitions."""
        return [*self.fields.values(), *self.formulas["define"].values()]

    @property
    def is_all_periodic(self) -> bool:
        """Whether the domain has no wall at all."""
        return set(self.periodic) == set(self.letters.values()) and "region" not in self.lone_formulas

    @contextmanager
    def noting_mistakes(self) -> Iterator[None]:
        """Keep a `Mistake` for the report, so that the other statements are read too."""
        try:
            yield
        except Mistake as mistake:
            self.mistakes.append(mistake)

    def record_line(self, entry: str, what: str, statement: Statement) -> None:
        """Note the line on which `entry` is given. If it was given before, raise an error that calls it `what`."""
        if entry in self.lines:
            raise statement.mistake(f"{what} is given on line {self.lines[entry]} already")
        self.lines[entry] = statement.line

    def add_formula(self, argument: str, name: str, formula: Statement) -> None:
        if argument == "initial" and name in self.formulas[argument] and self._is_repeated(name, formula):
            return
        what = {"equations": f"the equation for {name}", "initial": f"{name}(0)"}.get(argument, name)
        self.record_line(entry_name(argument, name), what, formula)
        self.formulas[argument][name] = formula

    def _is_repeated(self, name: str, start: Statement) -> bool:
        """Whether one line gives the same start twice, as u(x, 0) = u_0 = 1 does."""
        given = self.formulas["initial"][name]
        return (given.line, given.text) == (start.line, start.text)

    def evaluate(self, formula: Statement) -> float:
        """Return the value of a constant formula, which may use the numbers that have been read so far."""
        from solver.expressions.compiler import constant_value  # loads SymPy
        from solver.expressions.parsing.parser import parse

        if re.search(r"∞|\binf(?:inity)?\b", formula.text) and "inf" not in self.numbers:
            raise formula.mistake("the domain must be finite: for ∞ use a number so large that nothing reaches it")
        text = formula.padded if len(formula.padded) <= MAX_LENGTH else formula.text
        try:
            value = constant_value(parse(text, list(self.numbers)), self.numbers)
        except ValueError as error:
            raise formula.mistake(str(error), syntax=isinstance(error, Malformed)) from None
        if not math.isfinite(value):
            raise formula.mistake(f"{formula.text!r} is not a finite number")
        return value

    def interval(self, statement: Statement, match: re.Match[str], suffix: str = "") -> tuple[float, float]:
        """Return the values of a match's groups "low" and "high", whose names may end in `suffix`."""
        low, high = (self.evaluate(statement.part(match, end + suffix)) for end in ("low", "high"))
        if not low < high:
            raise statement.mistake(f"an interval needs its lower end first, but this is from {low:g} to {high:g}")
        return low, high
