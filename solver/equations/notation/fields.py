"""Finds the equations in time among a text's statements, and which field each is for.

No line declares a field: it is a name whose time derivative is taken. An equation is passed on whole, and is solved for
that derivative when it is parsed.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from solver.equations.notation.draft import Draft
from solver.equations.notation.forms import EXAMPLES, Found, names_in, refuse_equation_number
from solver.equations.notation.places import places_in
from solver.equations.notation.statements import Mistake, Statement
from solver.expressions.parsing.system_tokens import NAME, Vocabulary, system_tokens
from solver.expressions.parsing.tokens import Token, with_depths

INITIAL_SUFFIX = r"(_0|0|₀)$"  # as in u0


class _Equation(NamedTuple):
    kind: str  # of its form
    found: Found
    orders: dict[str, int]  # the highest time derivative of each name that could be its field


class _Names:
    """What is known of the names before the fields are."""

    def __init__(self, draft: Draft) -> None:
        self.letters = tuple(draft.letters)
        self.assigned = draft.assigned
        self.conditioned = {re.sub(INITIAL_SUFFIX, "", name) for name in self.assigned} - self.assigned.keys()
        """The names that seem to have an initial value or a wall."""
        for statement in draft.conditions:
            if first := re.match(NAME, statement.text):
                self.conditioned.add(first[0])
        # A name that has an initial value is a field, so ω = -Δψ is then a constraint and no definition.
        starts = [one for one in draft.statements("condition") if any(p.letter == "t" for p in places_in(draft, one))]
        for start in [*starts, *(one for one, place in draft.placed if re.match("t *=", place.text))]:
            if first := re.match(NAME, start.text):
                self.assigned.pop(first[0], None)

    def fields_in(self, name: str, through: tuple[str, ...] = ()) -> list[str]:
        """Return the fields behind a name: itself, those that it is defined from, or h and u for hu."""
        if name in self.letters or name == "t" or name in through:
            return []
        if name in self.assigned:
            return [field for used in names_in(self.assigned[name]) for field in self.fields_in(used, (*through, name))]
        is_product = all(letter in self.conditioned or letter in self.assigned for letter in name[:-1])
        if name not in self.conditioned and len(name) > 1 and is_product and name[-1] in self.conditioned:
            return [letter for letter in name if letter in self.conditioned]
        return [name]

    def time_derivatives(self, text: str) -> dict[str, int]:
        """Return the order of the highest time derivative of each field in `text`, in order of appearance."""
        orders: dict[str, int] = {}
        for names, order in self._differentiated(text):
            fields = [field for name in names for field in self.fields_in(name)]
            for field in [field for field in fields if field in self.conditioned] or fields[-1:]:
                orders[field] = max(order, orders.get(field, 0))
        return orders

    def _differentiated(self, text: str) -> Iterator[tuple[list[str], int]]:
        """Yield the names under each time derivative in `text`, and its order."""
        try:
            tokens = system_tokens(text, Vocabulary(self.letters, self.assigned, ()))
        except ValueError:  # which is reported when the formula is parsed
            tokens = [Token("name", name, name, 0) for name in names_in(text)]
        for index, token in enumerate(tokens):
            stem, _, subscript = token.typed.rpartition("_")
            order = token.text.split().count("t")
            if token.kind == "name" and stem and token.typed not in self.assigned:
                if "t" in subscript and set(subscript) <= {*self.letters, "t"}:
                    yield (self.fields_in(stem)[-1:] if stem not in self.assigned else [stem]), subscript.count("t")
            elif token.kind == "derivative" and order:
                yield _names_of_operand(tokens[index + 1 :]), order
            elif token.kind == "subscript" and order:
                yield _names_of_operand(tokens[:index][::-1])[::-1], order


def _names_of_operand(tokens: list[Token]) -> list[str]:
    """Return the names in the bracket that `tokens` start with, or else the first name."""
    names = []
    for token, depth in with_depths(tokens):
        if token.kind == "name" and token.typed[0] not in "Δ∆∇":
            names.append(token.typed)
        if depth == 0 and names:
            break
    return names


def read_equations(draft: Draft) -> None:
    """Give each field its equation. What is left in `draft.found` under "named" and "relation" is none."""
    names = _Names(draft)
    waiting = []
    for kind in ("rate", "relation", "named"):
        for statement, match in draft.found[kind]:
            orders = names.time_derivatives(statement.text)
            is_plain = kind == "rate" and (not orders or names.fields_in(match["name"]) in ([], [match["name"]]))
            if is_plain and max(orders.values(), default=1) == 1:
                waiting.append(_Equation(kind, (statement, match), {match["name"]: 1}))
            elif kind == "named" and re.fullmatch(r".+_tt+", match["name"]):
                waiting.append(_Equation("relation", (statement, match), {match["name"].rpartition("_")[0]: 2}))
                del names.assigned[match["name"]]
            elif orders and (kind != "named" or match["name"] != "energy"):
                waiting.append(_Equation("relation" if kind == "rate" else kind, (statement, match), orders))

    # An equation with one candidate left takes it first. m = u_t comes last, since it may be a definition.
    chosen: list[tuple[str, _Equation]] = []
    while waiting:
        taken = {field for field, _ in chosen}
        equation = min(waiting, key=lambda one: (one.kind == "named", len(one.orders.keys() - taken)))
        waiting.remove(equation)
        free = [field for field in equation.orders if field not in taken]
        if free or equation.kind != "named":
            chosen.append(((free or list(equation.orders))[0], equation))

    for field, equation in sorted(chosen, key=lambda pair: pair[1].found[0][:2]):
        for kind in ("relation", "named"):
            draft.found[kind] = [found for found in draft.found[kind] if found != equation.found]
        with draft.noting_mistakes():
            _add_equation(draft, field, equation)
    if not draft.fields:
        draft.mistakes.insert(0, Mistake(0, f"has no equation: {EXAMPLES}"))


def _add_equation(draft: Draft, field: str, equation: _Equation) -> None:
    """Add an equation. One of second order is for a second field, u_t, which is the rate of the first."""
    statement, match = equation.found
    if equation.kind != "rate" or re.search(r"∂|_[a-z]+ \(\d+\)$", match["value"]):  # it looks printed
        with draft.noting_mistakes():
            refuse_equation_number(statement, r"\d+")
    is_periodic = any(not found["name"] for _, found in draft.found["periodic"])
    if equation.kind == "rate":
        draft.add_formula("equations", field, statement.part(match, "value"))
    elif equation.orders[field] == 1 and is_periodic and re.search(rf"{field}_(?:[xy]+t|t[xy]+)\b", statement.text):
        # In u_t - u_xxt = …, the rate is a field of its own, which a constraint gives. It would need walls too.
        rate = f"{field}_rate"
        spelt = rf"{field}_(?:([xy]+)t|t([xy]*))\b"
        text = re.sub(spelt, lambda found: " " + "_".join(filter(None, [rate, *found.groups()])), statement.text)
        draft.add_formula("equations", field, Statement(statement.line, 0, rate))
        draft.add_formula("constraints", rate, statement._replace(text=text))
    elif equation.orders[field] == 1:
        draft.add_formula("equations", field, statement)
    else:
        draft.add_formula("equations", field, Statement(statement.line, 0, f"{field}_t"))
        draft.add_formula("equations", f"{field}_t", statement)


def check_stars(draft: Draft) -> None:
    """Refuse K * u, as a convolution is printed, if K is a function and no other product has a star."""
    for formula in draft.varying_formulas:
        star = re.search(rf"({NAME}) +\* +({NAME})", formula.text)
        if star and star[1] in draft.functions and star[2] in draft.fields and formula.text.count("*") == 1:
            advice = f"write convolve({star[1]}, {star[2]}), or {star[1]} {star[2]} for a product"
            raise formula.mistake(f"{star[0]} may be a convolution: {advice}")


def check_initial_values(draft: Draft) -> None:
    for name, rate in draft.formulas["equations"].items():
        if name not in draft.formulas["initial"] and draft.found["zero start"]:
            draft.add_formula("initial", name, draft.found["zero start"][0][0]._replace(text="0"))
        elif name not in draft.formulas["initial"]:
            example = 0 if name.endswith("_t") else 1
            draft.mistakes.append(
                rate.mistake(f"{name} has no initial value: add a line such as {name}(0) = {example}")
            )
