"""Works out what each statement of a system's text says, and collects the arguments of `solver.pde`."""

import math
import re
from collections import defaultdict
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from solver.checks import BadArgument
from solver.equations.notation.shorthand import NAME, names_in, written_out
from solver.equations.notation.statements import Statement, statements
from solver.equations.notation.system import ParsedSystem
from solver.equations.typed.text import entry_name

_IN = r"(?:\s+in\s*|\s*∈\s*)[\[(](?P<low>[^,]+),(?P<high>.+)[\])]"  # in [low, high]
_IS = r"\s*=(?!=)\s*(?P<value>.*?)"  # = value
# The kinds of statement, each with its spellings. The first that matches is taken.
_FORMS = {
    # u_t = …, du/dt = … or ∂ₜu = …
    "rate": [
        rf"(?P<name>{NAME})(?:_t|ₜ|'|′){_IS}",
        rf"[d∂](?P<name>{NAME})\s*/\s*[d∂]t{_IS}",
        rf"∂(?:_t|ₜ)\s*(?P<name>{NAME}){_IS}",
    ],
    # x in [0, 1] or 0 < x < 1
    "interval": [rf"(?P<name>[xy]){_IN}", r"(?P<low>[^<≤=]+)(?:<=?|≤)\s*(?P<name>[xy])\s*(?:<=?|≤)(?P<high>[^<≤=]+)"],
    "periodic": [r"(?i:periodic)(?:\s+in\s+(?P<name>[xy]))?"],
    "closed": [r"(?i:no[ -]flux)"],
    # u = 0 on the walls
    "every wall": [rf"(?P<name>{NAME}){_IS}\s+on (?:the )?(?:walls|boundary)"],
    # u(0) = … or u(1, y, t) = …
    "at": [rf"(?P<name>{NAME})\s*\((?P<place>[^=]*|\s*t\s*=\s*0\s*)\){_IS}"],
    # F = 0.037 in [0, 1], mu = u^3 - u or u0 = …
    "named": [rf"(?P<name>{NAME}₀?){_IS}(?:{_IN})?"],
}
_EXAMPLES = "write lines such as u_t = Δu + a*u, a = 2, u(0) = sin(x), x in [0, 1] and periodic"

Found = tuple[Statement, re.Match[str]]


class _WallFormula(NamedTuple):
    name: str  # a field or a definition
    side: str  # such as "x-", or "*" for every wall
    kind: str  # "value" or "derivative"
    formula: Statement


@lru_cache(maxsize=32)
def read_system(text: str) -> ParsedSystem:
    """Read `text`, or raise `BadArgument` with the line of a statement that makes no sense.

    Most formulas are checked only later, when the system is built.
    """
    return _SystemReader(text).system()


def _classify(statement: Statement) -> tuple[str, re.Match[str]]:
    """Return the statement's kind, which is a key of `_FORMS`, and the match that holds its parts."""
    for kind, forms in _FORMS.items():
        for form in forms:
            if match := re.fullmatch(form, statement.text):
                return kind, match
    raise statement.mistake(f"cannot read {statement.text[:40]!r}: {_EXAMPLES}")


class _SystemReader:
    """Reads one text. Statements may come in any order, so they are first sorted by kind and then read kind by kind."""

    def __init__(self, text: str) -> None:
        self.found: dict[str, list[Found]] = defaultdict(list)
        for statement in statements(text):
            kind, match = _classify(statement)
            self.found[kind].append((statement, match))
        self.lines: dict[str, int] = {}  # where each entry was given
        # Keyed by the argument of `pde` that they go into, and then by name.
        self.formulas: dict[str, dict[str, Statement]] = {"equations": {}, "define": {}, "initial": {}}
        self.numbers: dict[str, float] = {}
        self.ranges: dict[str, tuple[float, float]] = {}  # the ends of each number's slider
        self.energy: Statement | None = None
        self.walls: list[_WallFormula] = []

    @property
    def varying(self) -> list[str]:
        """The names of the fields and the definitions."""
        return [*self.formulas["equations"], *self.formulas["define"]]

    def system(self) -> ParsedSystem:
        """Read every statement, and return the system that they describe."""
        fields = self.formulas["equations"]
        for statement, match in self.found["rate"]:
            self.add_formula("equations", match["name"], statement.part(match, "value"))
        for statement, match in self.found["named"]:
            self.read_assignment(statement, match)
        if not fields:
            raise BadArgument("system", f"has no equation: {_EXAMPLES}")
        domain = self.read_domain()
        for statement, match in self.found["at"]:
            self.read_condition(statement, match, domain)
        for statement, match in self.found["every wall"]:
            self.read_wall(statement, match, "*")
        for name, rate in fields.items():
            if name not in self.formulas["initial"]:
                raise rate.mistake(f"{name} has no initial value: add a line such as {name}(0) = 1")

        sizing: set[str] = set()  # the numbers that size the domain, which get no slider
        for _, match in self.found["interval"]:
            sizing |= names_in(f"{match['low']} {match['high']}")
        return ParsedSystem(
            names=tuple(fields),
            parameters={name: value for name, value in self.numbers.items() if name not in sizing},
            ranges={name: ends for name, ends in self.ranges.items() if name not in sizing},
            constants={name: value for name, value in self.numbers.items() if name in sizing},
            arguments=self.pde_arguments(domain),
            lines=self.lines,
        )

    def pde_arguments(self, domain: dict[str, tuple[float, float]]) -> dict[str, Any]:
        varying = self.varying

        def text(formula: Statement) -> str:
            # The padding makes a position in an error message a position in the line.
            return " " * formula.column + written_out(formula.text, [*varying, *self.numbers], varying, len(domain))

        boundary: dict[str, Any] = {}
        for _, match in self.found["periodic"]:
            axes = [match["name"]] if match["name"] else list(domain)
            boundary |= dict.fromkeys(axes, "periodic")
        for wall in self.walls:
            boundary.setdefault(wall.name, {})[wall.side] = {wall.kind: text(wall.formula)}

        arguments: dict[str, Any] = {}
        for argument, formulas in self.formulas.items():
            arguments[argument] = {name: text(formula) for name, formula in formulas.items()}
        arguments["define"] = self.in_order(arguments["define"])
        arguments["energy"] = None if self.energy is None else text(self.energy)
        arguments["domain"] = list(domain.values())
        arguments["boundary"] = boundary or "neumann"
        return arguments

    def record_line(self, entry: str, what: str, statement: Statement) -> None:
        """Note the line on which `entry` is given. If it was given before, raise an error that calls it `what`."""
        if entry in self.lines:
            raise statement.mistake(f"{what} is given on line {self.lines[entry]} already")
        self.lines[entry] = statement.line

    def add_formula(self, argument: str, name: str, formula: Statement) -> None:
        if argument == "equations":
            what = f"the equation for {name}"
        elif argument == "initial":
            what = f"{name}(0)"
        else:
            what = name
        self.record_line(entry_name(argument, name), what, formula)
        self.formulas[argument][name] = formula

    def read_assignment(self, statement: Statement, match: re.Match[str]) -> None:
        """Read `name = formula`, which gives an initial value, the energy, a parameter or a definition."""
        name = match["name"]
        formula = statement.part(match, "value")
        self.check_assignable(name, formula)
        # u0 = … is the initial value of u, unless some formula uses u0 as a name of its own.
        stem = re.sub(r"(_0|0|₀)$", "", name)
        if stem in self.formulas["equations"] and not self.is_used(name):
            self.add_formula("initial", stem, formula)
            return

        self.record_line(f"name {name}", name, statement)
        if name == "energy":
            self.energy = formula
            self.lines["energy"] = statement.line
        elif names_in(formula.text) <= {"pi", "π", "sqrt"} or match["low"]:  # a plain number, or one with a range
            self.add_parameter(statement, match)
        else:
            self.add_formula("define", name, formula)

    def check_assignable(self, name: str, formula: Statement) -> None:
        """Refuse to assign to a field or to one of its derivatives, and say what was probably meant."""
        fields = self.formulas["equations"]
        if name.endswith("_tt"):
            raise formula.mistake("for a second derivative in time add a field, as in u_t = w and w_t = …")
        if name in fields:
            raise formula.mistake(f"{name} is a field: for its initial value write {name}(0) = …")
        slope = re.fullmatch(r"(?P<of>.+)_(?:n|[xy]+)", name)
        if slope and slope["of"] in fields and "d_d" not in formula.text:  # u_x = d_dx(u) is a fair definition
            advice = f"for a wall write {slope['of']}_n = … on the walls, and for a parameter choose another name"
            raise formula.mistake(f"{name} is a derivative of {slope['of']}: {advice}")

    def is_used(self, name: str) -> bool:
        """Whether `name` appears on the right of any equals sign."""
        for kind in ("rate", "at", "named", "every wall"):
            if any(name in names_in(match["value"]) for _, match in self.found[kind]):
                return True
        return False

    def add_parameter(self, statement: Statement, match: re.Match[str]) -> None:
        """Add a number with the range of its slider, which by default runs from 0 to twice the value."""
        name = match["name"]
        self.lines[entry_name("parameters", name)] = statement.line
        value = self.evaluate(statement.part(match, "value"))
        self.numbers[name] = value
        if match["low"]:
            low, high = self.read_interval(statement, match)
            self.ranges[name] = (min(low, value), max(high, value))
        elif value == 0:
            self.ranges[name] = (-1.0, 1.0)
        else:
            self.ranges[name] = (min(2 * value, 0), max(2 * value, 0))

    def evaluate(self, formula: Statement) -> float:
        """Return the value of a constant formula, which may use the numbers that have been read so far."""
        from solver.expressions.compiler import constant_value  # loads SymPy
        from solver.expressions.parser import parse

        try:
            value = constant_value(parse(" " * formula.column + formula.text, list(self.numbers)), self.numbers)
        except ValueError as error:
            raise formula.mistake(str(error)) from None
        if not math.isfinite(value):
            raise formula.mistake(f"{formula.text!r} is not a finite number")
        return value

    def read_interval(self, statement: Statement, match: re.Match[str]) -> tuple[float, float]:
        low = self.evaluate(statement.part(match, "low"))
        high = self.evaluate(statement.part(match, "high"))
        if not low < high:
            raise statement.mistake(f"an interval needs its lower end first, but this is from {low:g} to {high:g}")
        return low, high

    def read_domain(self) -> dict[str, tuple[float, float]]:
        """Return the interval of each axis, x first, and check that the statements about periodicity fit them."""
        intervals = {}
        for statement, match in self.found["interval"]:
            self.record_line(f"domain {match['name']}", f"the interval of {match['name']}", statement)
            intervals[match["name"]] = self.read_interval(statement, match)
        if "x" not in intervals:
            raise BadArgument("system", "has no domain: add x in [0, 1] for a line, and y in [0, 1] for a rectangle")
        for statement, match in self.found["periodic"]:
            if match["name"] and match["name"] not in intervals:
                raise statement.mistake("a line has only the axis x")
            if self.found["closed"] and not match["name"]:
                raise statement.mistake("the walls cannot be both periodic and no flux: write periodic in x, or in y")
        return dict(sorted(intervals.items()))

    def read_condition(
        self, statement: Statement, match: re.Match[str], domain: dict[str, tuple[float, float]]
    ) -> None:
        """Read an initial value, such as u(0), u(x, y, 0) or u(t = 0), or a wall's condition, such as u_x(0, y, t)."""
        name = match["name"]
        place = [part.strip() for part in match["place"].split(",")]
        if place in (["0"], [*domain, "0"]) or "=" in place[0]:
            if name not in self.formulas["equations"]:
                raise statement.mistake(f"{name} has no equation, so it takes no initial value")
            self.add_formula("initial", name, statement.part(match, "value"))
            return

        without_subscript = name.rpartition("_")[0]
        if name not in self.varying and without_subscript not in self.varying:
            raise statement.mistake(
                f"{name} has no equation: to define it write {name} = …, and use it as {name} alone"
            )
        # On a wall, exactly one coordinate in space is replaced by a number.
        axes = [*domain, "t"]
        fixed = {axis: given for axis, given in zip(axes, place, strict=False) if given != axis}
        if len(place) != len(axes) or len(fixed) != 1 or "t" in fixed:
            wall = ", ".join([f"{domain['x'][0]:g}", *axes[1:]])
            raise statement.mistake(f"write {name}(0) for an initial value, or {name}({wall}) for a value on a wall")
        axis, given = fixed.popitem()
        at = self.evaluate(statement._replace(text=given))
        low, high = domain[axis]
        if min(abs(at - low), abs(at - high)) > 1e-9 * (high - low):
            raise statement.mistake(f"there is no wall at {axis} = {at:g}: they are at {low:g} and {high:g}")
        end = "+" if at > (low + high) / 2 else "-"
        self.read_wall(statement, match, axis + end)

    def read_wall(self, statement: Statement, match: re.Match[str], side: str) -> None:
        """Read a value (u), an outward slope (u_n) or a slope along the axis (u_x) on `side`, such as "x-" or "*"."""
        name = match["name"]
        formula = statement.part(match, "value")
        axis = side[0]
        subscript = ""
        if name not in self.varying:
            name, _, subscript = name.rpartition("_")
        if name not in self.varying or subscript not in ("", "n", axis):
            slopes = "u_n" if side == "*" else f"u_{axis} or u_n"
            raise statement.mistake(f"a wall takes a field's value, as u, or its slope through the wall, as {slopes}")
        if subscript == axis and side.endswith("-"):  # `pde` takes the outward slope, which is −u_x on the low wall
            formula = Statement(formula.line, max(formula.column - len("-("), 0), f"-({formula.text})")
        self.record_line(entry_name(entry_name("boundary", name), side), f"this condition on {name}", statement)
        self.walls.append(_WallFormula(name, side, "derivative" if subscript else "value", formula))

    def in_order(self, definitions: dict[str, str]) -> dict[str, str]:
        """Sort the definitions so that each comes after the definitions that it uses, as `pde` requires."""
        uses = {name: sorted(names_in(text) & definitions.keys()) for name, text in definitions.items()}
        try:
            return {name: definitions[name] for name in TopologicalSorter(uses).static_order()}
        except CycleError as error:
            circle = error.args[1]
            formula = self.formulas["define"][circle[0]]
            raise formula.mistake(f"the definitions go round in a circle: {' → '.join(circle)}") from None
