"""Tells apart the statements whose form alone does not: conditions, functions and the places that follow them."""

import re
from itertools import groupby, pairwise

from solver.equations.notation.draft import Draft
from solver.equations.notation.forms import FORMS, Found, names_in
from solver.equations.notation.places import places_in
from solver.equations.notation.statements import Statement
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.system_tokens import EQUALS, NAME

_CALL = re.compile(rf"(?P<name>{NAME})\s*\((?P<arguments>[^=()]*)\)\s*{EQUALS}.*")
_TIME_DERIVATIVE = re.compile(rf"({NAME})(?:_t+\b|ₜ|['′] *=|(?:\([^()]*\))? */ *[d∂] *t)|∂(?:_t+|ₜ) *({NAME})")

_SECOND_DERIVATIVE = re.compile(rf"(?:[Δ∆]|∇²|∇\^2|∂²|laplace\() *({NAME})|({NAME})_(?:xx|yy)\b")


def _evolving(draft: Draft) -> set[str]:
    """Return the names that seem to have a time derivative, before the equations have been read."""
    return {before or after for before, after in _TIME_DERIVATIVE.findall(draft.text)}


def find_subscripted_parameters(draft: Draft) -> None:
    """Take c_t = 0.01 as a parameter if other formulas use c_t, and nothing mentions a c or its start."""
    names = names_in(draft.text)
    for statement, match in list(draft.found["rate"]):
        stem = match["name"]
        is_lone = {stem, f"{stem}0", f"{stem}_0", f"{stem}₀"}.isdisjoint(names) and names.count(f"{stem}_t") > 1
        if is_lone and (named := re.fullmatch(FORMS["named"][0], statement.text)):
            draft.found["rate"].remove((statement, match))
            draft.found["named"].append((statement, named))


def attach_places(draft: Draft) -> None:
    """Give each condition in words its place, which may come later: u = 0, v = 0 at x = 1, or u = 0, x = 1."""
    evolving = _evolving(draft)
    kinds = ("where", "place", "named", "relation")
    entries = sorted(((found, kind) for kind in kinds for found in draft.found[kind]), key=lambda one: one[0][0][:2])
    for _, on_line in groupby(entries, key=lambda entry: entry[0][0].line):
        waiting: list[tuple[Found, str]] = []  # the statements about a field that have no place yet
        leading = None  # a place that came before them
        is_placed_already = False  # as in "at t = 0, u(x, 0) = 1"
        for found, kind in on_line:
            statement, match = found
            if kind == "where":
                draft.placed.append((statement.part(match, "relation"), statement.part(match, "place")))
                _place(draft, waiting, statement.part(match, "place"))
            elif kind == "place":
                leading = statement.part(match, "place")
            elif kind == "named" and waiting and match["name"] in (*draft.letters, "t"):
                draft.found[kind].remove(found)
                _place(draft, waiting, statement)
            elif kind == "named" and leading and match["name"] in draft.letters:
                note(statement.text, "a parameter", f"for a wall write u = 0 at {statement.text} on a line of its own")
            elif _lacks_a_place(draft, statement, evolving):
                waiting.append((found, kind))
                if leading:
                    _place(draft, waiting, leading)
            elif leading and (places := places_in(draft, statement)):
                is_placed_already = places[0].letter == leading.text[0]
        if leading and not is_placed_already and not any(place is leading for _, place in draft.placed):
            draft.mistakes.append(leading.mistake(f"nothing is said to hold at {leading.text}: write u = 0 at x = 1"))


def drop_repeated_places(draft: Draft) -> None:
    """Drop the t = 0 of "u(x, 0) = 1, t = 0", which would otherwise be a parameter that hides the time."""
    in_order = [(statement, kind, match) for kind, found in draft.found.items() for statement, match in found]
    in_order.sort(key=lambda entry: entry[0])
    for (before, kind_before, form_before), (statement, kind, match) in pairwise(in_order):
        if kind != "named" or before.line != statement.line or match["name"] not in (*draft.letters, "t"):
            continue
        if kind_before == "named wall" and not form_before["place"] and match["name"] != "t":
            note(statement.text, "a parameter", f"for one wall write {before.text} at {statement.text}")
        elif (match["name"], match["value"]) in [(one.letter, one.value.text) for one in places_in(draft, before)]:
            draft.found["named"].remove((statement, match))
            draft.repeated_places.add(match["name"])


def _lacks_a_place(draft: Draft, statement: Statement, evolving: set[str]) -> bool:
    """Whether a statement can only be a condition on a field, and does not say where."""
    names = names_in(statement.split(EQUALS)[0].text)
    slopes = [re.sub(rf"_[{''.join(draft.letters)}n]+$", "", name) for name in names]
    if evolving.isdisjoint([*names, *slopes]) or _TIME_DERIVATIVE.search(statement.text):
        return False
    diffused = {after or before for after, before in _SECOND_DERIVATIVE.findall(statement.text)}
    if not diffused <= evolving | draft.assigned.keys():  # a constraint, such as ω = -Δψ
        return False
    return not (places_in(draft, statement) or _CALL.fullmatch(statement.text))


def _place(draft: Draft, waiting: list[tuple[Found, str]], place: Statement) -> None:
    for found, kind in waiting:
        draft.found[kind].remove(found)
        draft.placed.append((found[0], place))
    waiting.clear()


def sort_relations(draft: Draft) -> None:
    """Take the conditions, such as u_x(0, t) = 1, and the functions, such as f(u) = u^3, out of the relations."""
    evolving = _evolving(draft)
    assigned = set(draft.assigned)
    is_derivative = re.compile(rf".*_[{''.join(draft.letters)}tn]+|div|laplace|d_d.")
    for found in draft.found.pop("relation", []):
        statement = found[0]
        has_place = bool(places_in(draft, statement))
        kind = "condition" if has_place else "relation"
        call = _CALL.fullmatch(statement.text)
        if call and not is_derivative.fullmatch(call["name"]):
            arguments = [argument.strip() for argument in call["arguments"].split(",")]
            is_wall = has_place and not assigned.isdisjoint(arguments)  # as in mu(L, t)
            has_names = all(re.fullmatch(NAME, argument) for argument in arguments)
            if has_names and not is_wall and call["name"] not in evolving | assigned:
                kind = "function"
                draft.functions.add(call["name"])
            elif not re.search(r"[_∂]", call["arguments"]):
                kind = "condition"
        draft.found[kind].append(found)
    # A call of a function, as in u_t + f(u, t) = 0, looked like a place until the functions were known.
    for found in list(draft.found["condition"]):
        if not _CALL.fullmatch(found[0].text) and not places_in(draft, found[0]):
            draft.found["condition"].remove(found)
            draft.found["relation"].append(found)
