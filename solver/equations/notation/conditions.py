"""Reads initial values and the conditions on walls.

A condition is a relation and a place. A relation that is not solved for one value or slope is passed on whole.
"""

import contextlib
import math
import re
from itertools import product
from typing import NamedTuple

from solver.equations.notation.draft import Draft, WallFormula
from solver.equations.notation.places import Place, places_in, sides_at, sides_in_words
from solver.equations.notation.statements import Mistake, Statement
from solver.equations.typed.text import entry_name
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.spellings import DOT
from solver.expressions.parsing.system_tokens import EQUALS, GROUP, NAME, Vocabulary, system_tokens

_NAMED_WALLS = {
    "no flux": "no-flux",
    "insulated": "neumann",  # heat still moves with the wind
    "neumann": {"derivative": 0},
    "zero dirichlet": {"value": 0},
    "absorbing": {"value": 0},
}
_NORMAL_SLOPE = rf"∇ *(?P<first>{NAME}) *{DOT} *[nν]\b|(\( *)?\b[nν] *{DOT} *∇(?(2) *\)) *(?P<second>{NAME})"


class _Quantity(NamedTuple):
    """A field or a definition, and the variables of the derivative that is taken of it."""

    name: str
    variables: str


def read_conditions(draft: Draft) -> None:
    for statement in draft.statements("condition"):
        with draft.noting_mistakes():
            _read_with_arguments(draft, statement)
    for relation, place in draft.placed:
        with draft.noting_mistakes():
            _read_with_words(draft, relation, place)


def _read_with_arguments(draft: Draft, statement: Statement) -> None:
    places = places_in(draft, statement)
    if not places:
        name = statement.text.partition("(")[0].strip()
        low = next(iter(draft.intervals.values()), (0,))[0]
        wall = ", ".join([f"{low:g}", *list(draft.letters)[1:], "t"])
        raise statement.mistake(f"write {name}(0) for an initial value, or {name}({wall}) for a value on a wall")
    text = statement.text
    for start, stop in (place.span for place in places):
        text = text[:start] + " " * (stop - start) + text[stop:]
    relation = statement._replace(text=text)
    if len(places) == 1 and (shift := re.fullmatch(rf"{places[0].letter} *\+(.+)", places[0].value.text)):
        _read_period(draft, statement, places[0], places[0].value.part(shift, 1))
        return
    sides = [sides_at(draft, place) for place in places]
    if all(other == sides[0] for other in sides):
        for side in sides[0]:
            signed = text.replace("±", side[-1]) if len(sides[0]) == 2 else text  # as in u(±1, t) = ±2
            _read_relation(draft, relation._replace(text=signed), side)
        return

    left, right = (_lone_quantity(draft, part) for part in _left_and_right(relation))
    axis = draft.letters.get(places[0].letter, "t")
    if left is None or left != right or "n" in left.variables or sorted(sides) != [[f"{axis}+"], [f"{axis}-"]]:
        raise statement.mistake("a condition holds at one place, or joins two walls as u(0, t) = u(1, t) does")
    draft.periodic.append(axis)


def _read_period(draft: Draft, statement: Statement, place: Place, period: Statement) -> None:
    """Read u(x + L, t) = u(x, t)."""
    left, right = (re.sub(rf"\+ *{re.escape(period.text)}| ", "", side.text) for side in _left_and_right(statement))
    low, high = draft.intervals.get(place.letter, (0, 0))
    if left != right or not math.isclose(draft.evaluate(period), high - low):
        raise statement.mistake("a period must be the length of the interval, as in u(x + 1, t) = u(x, t), 0 < x < 1")
    draft.periodic.append(draft.letters[place.letter])


def _read_with_words(draft: Draft, relation: Statement, place: Statement) -> None:
    letter, *others = draft.letters
    anywhere = r"\( *" + " *, *".join([*draft.letters, "t"]) + r" *\)(?= *=)"  # the (x, t) of u(x, t) = 0 at x = 1
    relation = relation._replace(text=re.sub(anywhere, lambda found: " " * len(found[0]), relation.text))
    sides = sides_in_words(draft, place)
    if sides == ["*"] and not others and re.search(rf"_{letter}+\b|[∂d] *{letter}", relation.text.partition("=")[0]):
        sides = ["x-", "x+"]  # u_x points out at one end, and in at the other
    earlier = len(draft.walls)
    for side in sides:
        _read_relation(draft, relation, side)
    if "other" in place.text:
        draft.on_other_sides.update(wall.name for wall in draft.walls[earlier:])


def read_named_walls(draft: Draft) -> None:
    """Read "no flux", "insulated at x = 0" and their like. A condition on one field overrules them."""
    for statement, match in draft.found["named wall"]:
        with draft.noting_mistakes():
            rule = _named_rule(draft, statement, match["name"].lower().replace("-", " "))
            sides = sides_in_words(draft, statement.part(match, "place")) if match["place"] else ["*"]
            for name, side in product((match["fields"] or "").split(" & "), sides):
                if name and name not in draft.varying:
                    raise statement.mistake(f"{name} has no equation, so it has no wall")
                rules = draft.named_walls.setdefault(name, {}) if name else draft.named_walls
                if side == "t" or rules.setdefault(side, rule) != rule:
                    raise statement.mistake("say which wall this is for, as in no flux at x = 0")


def _named_rule(draft: Draft, statement: Statement, wall: str) -> object:
    """Return what `pde` takes for a wall that is named in words."""
    if wall not in _NAMED_WALLS:
        raise statement.mistake("a Dirichlet wall needs its value: write u = 0 on the walls")
    if wall == "absorbing" and any(name.endswith("_t") for name in draft.fields):
        advice = "to absorb one, damp it near the wall with a term such as -(x > 0.9) u_t"
        note("absorbing", "u = 0, which reflects a wave", advice)
    if wall != "no flux" and draft.is_all_periodic:
        note(statement.text, "nothing, since every axis is periodic", "remove it, or the word periodic")
    return _NAMED_WALLS[wall]


def _quantities(draft: Draft, part: Statement) -> tuple[list[_Quantity], bool]:
    """Return the fields and definitions in a formula with their derivatives, and whether it has nothing else."""
    vocabulary = Vocabulary(tuple(draft.letters), {*draft.varying, *draft.numbers}, draft.varying)
    try:
        tokens = [token for token in system_tokens(part.padded, vocabulary) if token.text not in ("(", ")")]
    except ValueError as error:
        raise part.mistake(str(error), syntax=True) from None
    quantities = []
    for index, token in enumerate(tokens):
        if token.typed in draft.varying:
            before, after = tokens[index - 1], tokens[index + 1]
            marks = [mark for mark, kind in ((before, "derivative"), (after, "subscript")) if mark.kind == kind]
            quantities.append(_Quantity(token.typed, "".join(mark.text.replace(" ", "") for mark in marks)))
    others = [token for token in tokens if token.kind not in ("derivative", "subscript", "end")]
    return quantities, len(others) == len(quantities) == 1


def _lone_quantity(draft: Draft, part: Statement) -> _Quantity | None:
    quantities, is_lone = _quantities(draft, part)
    return quantities[0] if is_lone else None


def _left_and_right(relation: Statement) -> list[Statement]:
    sides = relation.split(EQUALS)
    if len(sides) != 2:
        raise relation.mistake("a condition needs one = outside brackets, as in u(0, t) = 1", syntax=True)
    return sides


def _read_relation(draft: Draft, relation: Statement, side: str) -> None:
    """Read a relation that holds at the start, if `side` is "t", or else on that side."""
    if {"n", "ν"}.isdisjoint([*draft.varying, *draft.numbers]):
        text = re.sub(rf"\b[nν] *{DOT} *\((-?[\w ]*)∇ *({NAME}) *\)", r"(\1 \2_n)", relation.text)  # n·(k∇T)
        text = re.sub(_NORMAL_SLOPE, lambda match: f"{match['first'] or match['second']}_n", text)
        relation = relation._replace(text=text)
    left, right = _left_and_right(relation)
    if side != "t" and (flux := re.fullmatch(rf"(?:in)?flux of +({NAME})", left.text)):
        if flux[1] not in draft.fields:
            raise relation.mistake(f"{flux[1]} has no equation, so it has no flux")
        _add_wall(draft, WallFormula(flux[1], side, "flux", right))
        return
    if side != "t" and (renamed := _naming_laplacian(draft, left)):
        left = renamed
    if side != "t" and right.text == "0" and (carried := _field_with_normal_flux(draft, left)):
        draft.named_walls.setdefault(carried, {})[side] = "no-flux"
        return
    lone = _lone_quantity(draft, left)
    quantities, _ = _quantities(draft, left)
    if side == "t":
        name = left.text if lone is None else "_".join(filter(None, lone))
        if name not in draft.fields:
            raise relation.mistake(f"{name} has no equation, so it takes no initial value")
        draft.add_formula("initial", name, right)
        return

    # The condition is for the first name whose slope it has, or else for its first field.
    with contextlib.suppress(Mistake):  # a mistake on the right is reported when that is parsed
        quantities += _quantities(draft, right)[0]
    slopes = [quantity for quantity in quantities if quantity.variables]
    fields = [quantity for quantity in quantities if quantity.name in draft.fields]
    if lone and not lone.variables and not any(slope.name == lone.name for slope in slopes):
        slopes, fields = [], [lone]
    if not slopes + fields + quantities:
        name = re.sub(r"\s+", " ", left.text)
        raise relation.mistake(f"{name} has no equation: to define it write {name} = …, and use it as {name} alone")
    name, variables = (slopes + fields + quantities)[0]
    across = [letter for letter, axis in draft.letters.items() if axis == side[0]]
    if variables not in ("", "n", *across):
        advice = f"as {' or '.join(f'{name}_{letter}' for letter in [*across, 'n'])}"
        raise relation.mistake(f"a wall takes a field's value, as {name}, or its slope through the wall, {advice}")

    formula = relation
    if lone == (name, variables) and not any(slope.name == name for slope in slopes[1:]):
        formula = right
        if variables in across and side.endswith("-"):  # `pde` takes the outward slope, which is −u_x on the low wall
            formula = Statement(right.line, max(right.column - len("-("), 0), f"-({right.text})")
    _add_wall(draft, WallFormula(name, side, "derivative" if variables else "value", formula))


def _field_with_normal_flux(draft: Draft, left: Statement) -> str | None:
    """If `left` is J·n or n·(…), return the field whose one divergence is of just that vector."""
    normal = re.fullmatch(rf"[-−]?(?:(.+){DOT}[nν]|[nν]{DOT}(.+))", left.text.replace(" ", ""))
    if normal is None:
        return None
    vector = (normal[1] or normal[2]).strip("()[]")
    for field, rate in draft.fields.items():
        divergences = re.findall(rf"(?:∇ *{DOT}|\bdiv) *({GROUP}|{NAME})|[Δ∆]|∇ *[²^]", rate.text)
        if [one.replace(" ", "").strip("()[]") for one in divergences] == [vector]:
            return field
    return None


def _naming_laplacian(draft: Draft, left: Statement) -> Statement | None:
    """If `left` is Δu, u_xx or u_xxx, define a name for that Laplacian, and return `left` in terms of the name.

    Only a name can have a wall. The parser puts it wherever the equations take that Laplacian.
    """
    first, *others = draft.letters
    lone = _lone_quantity(draft, left)
    laplacian = re.fullmatch(rf"(?:[Δ∆]|∇²|∇\^2) *({NAME})", left.text)
    if laplacian and laplacian[1] in draft.fields:
        field, slope = laplacian[1], ""
    elif lone and lone.variables in (first * 2, first * 3) and not others and "geometry" not in draft.options:
        field, slope = lone.name, f"_{first}" if len(lone.variables) == 3 else ""
    else:
        return None
    name = f"lap_{field}" if others or "geometry" in draft.options else f"{field}_{first}{first}"
    definition = Statement(left.line, 0, f"{name} = Δ{field}")
    if field not in draft.fields or name in draft.numbers:
        return None
    if name not in draft.formulas["define"]:
        draft.formulas["define"] = {name: definition, **draft.formulas["define"]}
    return left._replace(text=name + slope)


def _add_wall(draft: Draft, wall: WallFormula) -> None:
    entry = entry_name(entry_name("boundary", wall.name), wall.side)
    draft.record_line(entry, f"this condition on {wall.name}", wall.formula)
    draft.walls.append(wall)
