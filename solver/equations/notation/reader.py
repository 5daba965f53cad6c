"""Sorts statements by what they say, and turns them into the arguments of `pde`."""

import math
import re
from collections import defaultdict
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

from solver.checks import BadArgument
from solver.equations.notation.shorthand import NAME, names_in, written_out
from solver.equations.notation.statements import Statement, statements
from solver.equations.notation.system import ParsedSystem
from solver.equations.typed.text import entry_name

_IN = r"(?:\s+in\s*|\s*∈\s*)[\[(](?P<low>[^,]+),(?P<high>.+)[\])]"
_IS = r"\s*=(?!=)\s*(?P<value>.*?)"
_FORMS = {
    "rate": [
        rf"(?P<name>{NAME})(?:_t|ₜ|'|′){_IS}",
        rf"[d∂](?P<name>{NAME})\s*/\s*[d∂]t{_IS}",
        rf"∂(?:_t|ₜ)\s*(?P<name>{NAME}){_IS}",
    ],
    "interval": [rf"(?P<name>[xy]){_IN}", r"(?P<low>[^<≤=]+)(?:<=?|≤)\s*(?P<name>[xy])\s*(?:<=?|≤)(?P<high>[^<≤=]+)"],
    "periodic": [r"(?i:periodic)(?:\s+in\s+(?P<name>[xy]))?"],
    "closed": [r"(?i:no[ -]flux)"],
    "every wall": [rf"(?P<name>{NAME}){_IS}\s+on (?:the )?(?:walls|boundary)"],
    "at": [rf"(?P<name>{NAME})\s*\((?P<place>[^=]*|\s*t\s*=\s*0\s*)\){_IS}"],
    "named": [rf"(?P<name>{NAME}₀?){_IS}(?:{_IN})?"],
}
_EXAMPLES = "write lines such as u_t = Δu + a*u, a = 2, u(0) = sin(x), x in [0, 1] and periodic"

Found = tuple[Statement, re.Match[str]]


@lru_cache(maxsize=32)
def read_system(text: str) -> ParsedSystem:
    """Raises `BadArgument` for a statement that it cannot place. Formulas are checked when the system is built."""
    return _Reader(text).system()


class _Reader:
    def __init__(self, text: str) -> None:
        self.found: dict[str, list[Found]] = defaultdict(list)
        for statement in statements(text):
            matches = ((kind, re.fullmatch(form, statement.text)) for kind, forms in _FORMS.items() for form in forms)
            kind, match = next(((kind, match) for kind, match in matches if match), ("", None))
            if match is None:
                raise statement.mistake(f"cannot read {statement.text[:40]!r}: {_EXAMPLES}")
            self.found[kind].append((statement, match))
        self.lines: dict[str, int] = {}
        self.formulas: dict[str, dict[str, Statement]] = {"equations": {}, "define": {}, "initial": {}}
        self.numbers: dict[str, float] = {}
        self.ranges: dict[str, tuple[float, float]] = {}
        self.energy: Statement | None = None
        self.walls: list[tuple[str, str, str, Statement]] = []  # name, side, condition and formula

    def system(self) -> ParsedSystem:
        fields = self.formulas["equations"]
        for statement, match in self.found["rate"]:
            self.enter("equations", match["name"], statement.part(match, "value"))
        for statement, match in self.found["named"]:
            self.name(statement, match)
        if not fields:
            raise BadArgument("system", f"has no equation: {_EXAMPLES}")
        domain = self.domain()
        for statement, match in self.found["at"]:
            self.condition(statement, match, domain)
        for statement, match in self.found["every wall"]:
            self.wall(statement, match, "*")
        for name, rate in fields.items():
            if name not in self.formulas["initial"]:
                raise rate.mistake(f"{name} has no initial value: add a line such as {name}(0) = 1")

        varying = [*fields, *self.formulas["define"]]

        def text(formula: Statement) -> str:
            """Padded, so that a position in it is a position in its line."""
            return " " * formula.column + written_out(formula.text, [*varying, *self.numbers], varying, len(domain))

        arguments: dict[str, Any] = {
            kind: {name: text(formula) for name, formula in formulas.items()}
            for kind, formulas in self.formulas.items()
        }
        boundary: dict[str, Any] = {axis: "periodic" for _, m in self.found["periodic"] for axis in m["name"] or domain}
        for name, side, condition, formula in self.walls:
            boundary.setdefault(name, {})[side] = {condition: text(formula)}
        sizing = {name for _, match in self.found["interval"] for name in names_in(f"{match['low']} {match['high']}")}
        return ParsedSystem(
            names=tuple(fields),
            parameters={name: value for name, value in self.numbers.items() if name not in sizing},
            ranges={name: ends for name, ends in self.ranges.items() if name not in sizing},
            constants={name: value for name, value in self.numbers.items() if name in sizing},
            arguments=arguments
            | {"define": self.in_order(arguments["define"]), "energy": self.energy and text(self.energy)}
            | {"domain": list(domain.values()), "boundary": boundary or "neumann"},
            lines=self.lines,
        )

    def claim(self, entry: str, what: str, statement: Statement) -> None:
        if entry in self.lines:
            raise statement.mistake(f"{what} is given on line {self.lines[entry]} already")
        self.lines[entry] = statement.line

    def enter(self, kind: str, name: str, formula: Statement) -> None:
        what = {"equations": f"the equation for {name}", "initial": f"{name}(0)"}.get(kind, name)
        self.claim(entry_name(kind, name), what, formula)
        self.formulas[kind][name] = formula

    def name(self, statement: Statement, match: re.Match[str]) -> None:
        """A plain number is a parameter, and any other formula a definition."""
        name, formula, fields = match["name"], statement.part(match, "value"), self.formulas["equations"]
        stem = re.sub(r"(_0|0|₀)$", "", name)
        if name.endswith("_tt"):
            raise statement.mistake("for a second derivative in time add a field, as in u_t = w and w_t = …")
        if name in fields:
            raise statement.mistake(f"{name} is a field: for its initial value write {name}(0) = …")
        if (slope := re.fullmatch(r"(.+)_(?:n|[xy]+)", name)) and slope[1] in fields and "d_d" not in formula.text:
            advice = f"for a wall write {slope[1]}_n = … on the walls, and for a parameter choose another name"
            raise statement.mistake(f"{name} is a derivative of {slope[1]}: {advice}")
        users = (m for kind in ("rate", "at", "named", "every wall") for _, m in self.found[kind])
        if stem in fields and not any(name in names_in(m["value"]) for m in users):
            return self.enter("initial", stem, formula)
        self.claim(f"name {name}", name, statement)
        if name == "energy":
            self.energy, self.lines["energy"] = formula, statement.line
        elif names_in(formula.text) <= {"pi", "π", "sqrt"} or match["low"]:
            self.lines[entry_name("parameters", name)] = statement.line
            value = self.numbers[name] = self.number(formula)
            ends = self.ends(statement, match) if match["low"] else (min(2 * value, 0), max(2 * value, 0))
            self.ranges[name] = (min(ends[0], value), max(ends[1], value)) if ends[0] < ends[1] else (-1.0, 1.0)
        else:
            self.enter("define", name, formula)

    def number(self, formula: Statement) -> float:
        from solver.expressions.compiler import constant_value  # loads SymPy
        from solver.expressions.parser import parse

        try:
            value = constant_value(parse(" " * formula.column + formula.text, list(self.numbers)), self.numbers)
        except ValueError as error:
            raise formula.mistake(str(error)) from None
        if not math.isfinite(value):
            raise formula.mistake(f"{formula.text!r} is not a finite number")
        return value

    def ends(self, statement: Statement, match: re.Match[str]) -> tuple[float, float]:
        low, high = (self.number(statement.part(match, end)) for end in ("low", "high"))
        if not low < high:
            raise statement.mistake(f"an interval needs its lower end first, but this is from {low:g} to {high:g}")
        return low, high

    def domain(self) -> dict[str, tuple[float, float]]:
        intervals = {}
        for statement, match in self.found["interval"]:
            self.claim(f"domain {match['name']}", f"the interval of {match['name']}", statement)
            intervals[match["name"]] = self.ends(statement, match)
        if "x" not in intervals:
            raise BadArgument("system", "has no domain: add x in [0, 1] for a line, and y in [0, 1] for a rectangle")
        for statement, match in self.found["periodic"]:
            if match["name"] and match["name"] not in intervals:
                raise statement.mistake("a line has only the axis x")
            if self.found["closed"] and not match["name"]:
                raise statement.mistake("the walls cannot be both periodic and no flux: write periodic in x, or in y")
        return dict(sorted(intervals.items()))

    def condition(self, statement: Statement, match: re.Match[str], domain: dict[str, tuple[float, float]]) -> None:
        """u(0) and u(x, y, 0) are initial values. u(0, y, t) and u_x(0, y, t) are conditions on a wall."""
        name, place, axes = match["name"], [part.strip() for part in match["place"].split(",")], [*domain, "t"]
        if place in (["0"], [*domain, "0"]) or "=" in place[0]:
            if name not in self.formulas["equations"]:
                raise statement.mistake(f"{name} has no equation, so it takes no initial value")
            return self.enter("initial", name, statement.part(match, "value"))
        if not {name, name.rpartition("_")[0]} & {*self.formulas["equations"], *self.formulas["define"]}:
            raise statement.mistake(
                f"{name} has no equation: to define it write {name} = …, and use it as {name} alone"
            )
        fixed = [(axis, given) for axis, given in zip(axes, place, strict=False) if given != axis]
        if len(place) != len(axes) or len(fixed) != 1 or fixed[0][0] == "t":
            wall = ", ".join([f"{domain['x'][0]:g}", *axes[1:]])
            raise statement.mistake(f"write {name}(0) for an initial value, or {name}({wall}) for a value on a wall")
        ((axis, given),) = fixed
        at, (low, high) = self.number(statement._replace(text=given)), domain[axis]
        if min(abs(at - low), abs(at - high)) > 1e-9 * (high - low):
            raise statement.mistake(f"there is no wall at {axis} = {at:g}: they are at {low:g} and {high:g}")
        return self.wall(statement, match, axis + "-+"[at > (low + high) / 2])

    def wall(self, statement: Statement, match: re.Match[str], side: str) -> None:
        name, formula, along = match["name"], statement.part(match, "value"), ""
        varying = [*self.formulas["equations"], *self.formulas["define"]]
        if name not in varying:
            name, _, along = name.rpartition("_")
        if name not in varying or along not in ("", "n", side[0]):
            slopes = "u_n" if side == "*" else f"u_{side[0]} or u_n"
            raise statement.mistake(f"a wall takes a field's value, as u, or its slope through the wall, as {slopes}")
        if along == side[0] and side[1] == "-":  # the outward slope is wanted
            formula = Statement(formula.line, max(formula.column - 2, 0), f"-({formula.text})")
        self.claim(entry_name(entry_name("boundary", name), side), f"this condition on {name}", statement)
        self.walls.append((name, side, "derivative" if along else "value", formula))

    def in_order(self, definitions: dict[str, str]) -> dict[str, str]:
        """Each after those that it uses."""
        uses = {name: sorted(names_in(text) & definitions.keys()) for name, text in definitions.items()}
        try:
            return {name: definitions[name] for name in TopologicalSorter(uses).static_order()}
        except CycleError as error:
            circle = error.args[1]
            formula = self.formulas["define"][circle[0]]
            raise formula.mistake(f"the definitions go round in a circle: {' → '.join(circle)}") from None
