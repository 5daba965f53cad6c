"""Reads a text's statements kind by kind, and collects the arguments of `solver.pde`."""

import re
from copy import deepcopy
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

from solver.checks import BadArgument
from solver.equations.notation import conditions, constraints, domain, fields, relations
from solver.equations.notation.draft import Draft
from solver.equations.notation.forms import check_syntax, classified, names_in
from solver.equations.notation.mistakes import report
from solver.equations.notation.statements import Statement, statements
from solver.equations.notation.system import ParsedSystem
from solver.equations.typed.text import entry_name
from solver.expressions.parsing.notes import taking_notes
from solver.expressions.parsing.pasted import is_latex
from solver.expressions.parsing.system_tokens import EQUALS, Vocabulary, system_tokens

MAX_STATEMENTS = 500  # more than the largest system needs; each is compared with all the others


@lru_cache(maxsize=32)
def read_system(text: str) -> ParsedSystem:
    """Read `text`, or raise `BadArgument` with every mistake and its line.

    If the statements make sense, their formulas are checked only later, when the system is built.
    """
    with taking_notes() as notes:
        draft = _drafted(text)
    sizing = domain.sizing_names(draft)
    return ParsedSystem(
        names=tuple(draft.fields),
        parameters={name: value for name, value in draft.numbers.items() if name not in sizing},
        ranges={name: ends for name, ends in draft.ranges.items() if name not in sizing},
        constants={name: value for name, value in draft.numbers.items() if name in sizing},
        arguments=_pde_arguments(draft),
        notes=tuple(notes),
        draft=draft,
    )


def _drafted(text: str) -> Draft:
    draft = Draft(is_latex=is_latex(re.sub("#.*", "", text)))
    for statement in statements(text):
        with draft.noting_mistakes():
            check_syntax(statement)
        with draft.noting_mistakes():
            for kind, found in classified(statement):
                draft.found[kind].append(found)
    if len(draft.statements()) > MAX_STATEMENTS:
        raise BadArgument("system", f"has too many statements: the limit is {MAX_STATEMENTS}")
    for step in STEPS:
        with draft.noting_mistakes():
            step(draft)
    if draft.mistakes:
        raise report(draft, draft.mistakes)
    return draft


def _boundary(draft: Draft) -> dict[str, Any] | str:
    boundary: dict[str, Any] = dict.fromkeys(draft.periodic, "periodic")
    if not draft.is_all_periodic:
        boundary |= deepcopy(draft.named_walls)
    named_sides = {side: rule for side, rule in draft.named_walls.items() if side not in ("*", *draft.varying)}
    for wall in draft.walls:
        rules = boundary.setdefault(wall.name, {})
        rules[wall.side] = {wall.kind: wall.formula.padded}
        # "insulated on the top" is an exception to "u = 0 on the walls" too, if it can be meant for no other field.
        if wall.name in draft.on_other_sides or (wall.side == "*" and list(draft.fields) == [wall.name]):
            boundary[wall.name] = named_sides | rules
    return boundary or "neumann"


def _pde_arguments(draft: Draft) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    for argument, formulas in draft.formulas.items():
        arguments[argument] = {name: formula.padded for name, formula in formulas.items()}
    arguments |= {argument: formula.padded for argument, formula in draft.lone_formulas.items()}
    intervals = {letter: draft.intervals[letter] for letter in draft.letters}
    is_plain = all(letter == axis for letter, axis in draft.letters.items())
    arguments["domain"] = list(intervals.values()) if is_plain else intervals
    arguments["boundary"] = _boundary(draft)
    return arguments | draft.options


def _read_functions(draft: Draft) -> None:
    for statement in draft.statements("function"):
        name = names_in(statement.text)[0]
        with draft.noting_mistakes():
            _check_assignable(draft, name, statement)
            draft.add_formula("define", name, statement)


def _read_assignments(draft: Draft) -> None:
    for statement, match in draft.found["named"]:
        with draft.noting_mistakes():
            draft.unreadable_names.append(match["name"])
            _read_assignment(draft, statement, match)
            draft.unreadable_names.pop()


def _read_assignment(draft: Draft, statement: Statement, match: re.Match[str]) -> None:
    """Read `name = formula`, which gives an initial value, the energy, a parameter or a definition."""
    name = match["name"]
    formula = statement.part(match, "value")
    if name in draft.fields and constraints.differentiates_an_unknown(draft, statement):
        draft.found["relation"].append((statement, match))
        return
    _check_assignable(draft, name, formula)
    # u0 = … is the initial value of u, unless some formula uses u0 as a name of its own.
    stem = re.sub(fields.INITIAL_SUFFIX, "", name)
    if stem in draft.fields and not _is_used(draft, name):
        draft.add_formula("initial", stem, formula)
        return
    if _is_a_constraint(draft, name, formula):
        draft.found["relation"].append((statement, match))
        return

    draft.record_line(f"name {name}", name, statement)
    is_vector = len(formula.between(1, -1).split(",")) > 1
    is_number = set(names_in(formula.text)) <= {"pi", "π", "sqrt"} and not is_vector
    if name == "energy":
        draft.lone_formulas["energy"] = formula
        draft.lines["energy"] = statement.line
    elif is_number or match["low"]:
        _add_parameter(draft, statement, match)
    else:
        draft.add_formula("define", name, formula)


def _is_a_constraint(draft: Draft, name: str, formula: Statement) -> bool:
    """Whether the left side of `name = formula` is a derivative, as in phi_xx = m - p, and no name of its own."""
    stem, _, letters = name.rpartition("_")
    if len(letters) < 2 or not set(letters) <= draft.letters.keys() or _is_used(draft, name):
        return False
    others = _formulas_and_conditions(draft, "relation")
    is_number = set(names_in(formula.text)) <= {"pi", "π", *draft.numbers}  # as in an unused D_xx = 1
    is_field = stem in constraints.stems_in(others, draft.letters) or not is_number
    return is_field and stem not in draft.assigned and stem not in draft.fields


def _check_assignable(draft: Draft, name: str, formula: Statement) -> None:
    """Refuse to assign to a field, a coordinate or a field's derivative, and say what was probably meant."""
    if name in draft.fields:
        advice = f"for its initial value write {name}(0) = …, and for a wall {name} = … at x = 0"
        raise formula.mistake(f"{name} is a field: {advice}")
    if name in draft.letters and name not in "xy":
        raise formula.mistake(f"{name} is a coordinate: choose another name")
    slope = re.fullmatch(rf"(?P<of>.+)_(?:n|[xy{''.join(draft.letters)}]+)", name)
    if slope and slope["of"] in draft.fields and "d_d" not in formula.text:  # u_x = d_dx(u) is a fair definition
        advice = f"for a wall write {slope['of']}_n = … on the walls, and for a parameter choose another name"
        raise formula.mistake(f"{name} is a derivative of {slope['of']}: {advice}")


def _is_used(draft: Draft, name: str) -> bool:
    """Whether `name` appears anywhere but alone before an equals sign."""
    words = [word for text in _formulas_and_conditions(draft, "function", "region") for word in names_in(text)]
    return name in words or ("_" in name and any(word[1:] == name for word in words))  # as C_0 is in UC_0


def _formulas_and_conditions(draft: Draft, *kinds: str) -> list[str]:
    """Return the equations, the conditions, the right side of each `name = …`, and the statements of `kinds`."""
    whole = [*draft.fields.values(), *draft.conditions, *draft.statements(*kinds)]
    return [*draft.assigned.values(), *(statement.text for statement in whole)]


def _add_parameter(draft: Draft, statement: Statement, match: re.Match[str]) -> None:
    """Add a number with the range of its slider, which by default runs from 0 to twice the value."""
    name = match["name"]
    draft.lines[entry_name("parameters", name)] = statement.line
    value = draft.evaluate(statement.part(match, "value"))
    draft.numbers[name] = value
    if match["low"]:
        low, high = draft.interval(statement, match)
        draft.ranges[name] = (min(low, value), max(high, value))
    elif value == 0:
        draft.ranges[name] = (-1.0, 1.0)
    else:
        draft.ranges[name] = (min(2 * value, 0), max(2 * value, 0))


def _sort_definitions(draft: Draft) -> None:
    """Sort the definitions so that each comes after the definitions that it uses, as `pde` requires."""
    from solver.expressions.parsing.scope import RESERVED  # loads SymPy

    definitions = draft.formulas["define"]
    vocabulary = Vocabulary(tuple(draft.letters), {*draft.varying, *draft.numbers}, draft.varying, RESERVED)
    uses = {}
    for name, formula in definitions.items():
        try:
            used = {token.typed for token in system_tokens(formula.split(EQUALS)[-1].text, vocabulary)}
        except ValueError:  # which is reported when the formula is parsed
            used = set()
        uses[name] = sorted(used & definitions.keys())
    try:
        draft.formulas["define"] = {name: definitions[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        circle = error.args[1]
        raise definitions[circle[0]].mistake(f"the definitions go round in a circle: {' → '.join(circle)}") from None


# Statements may come in any order, so they are read kind by kind. Each step may use what earlier ones have found.
STEPS = (
    domain.read_coordinates,
    relations.find_subscripted_parameters,
    relations.attach_places,
    relations.drop_repeated_places,
    relations.sort_relations,
    fields.read_equations,
    _read_assignments,
    _read_functions,
    constraints.read_constraints,
    _sort_definitions,
    domain.read_intervals,
    domain.check_remarks,
    domain.read_periodicity,
    domain.read_region,
    domain.read_geometry,
    conditions.read_conditions,
    conditions.read_named_walls,
    fields.check_stars,
    fields.check_initial_values,
)
