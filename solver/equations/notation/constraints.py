"""Reads the equations that have no time derivative, such as phi_xx = m - p or 0 = v^3 + v - u.

Each is for a name that nothing else gives. Where it has several, that is the one whose derivative it takes, or else
the one that has a condition, or else the one that other equations use.
"""

import re
from collections.abc import Collection, Iterable

from solver.equations.notation.draft import Draft
from solver.equations.notation.forms import names_in
from solver.equations.notation.statements import Statement
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.spellings import DASHES
from solver.expressions.parsing.system_tokens import Vocabulary, system_tokens
from solver.expressions.parsing.tokens import OPENERS

_ADVICE = "write u_t + … = … for a field, name = … for a definition, or u(0, t) = … for a wall"

_Claim = tuple[bool, bool, bool]
"""Whether a name is differentiated, has a condition, and is used elsewhere."""


def stems_in(texts: Iterable[str], letters: Collection[str]) -> set[str]:
    """Return the names in some texts, with phi for phi_x."""
    return {_stem(name, letters) for text in texts for name in names_in(text)}


def differentiates_an_unknown(draft: Draft, statement: Statement) -> bool:
    """Whether an equation takes a derivative of a name that nothing gives, as ω = -Δψ does."""
    assigned = draft.assigned.keys() | draft.functions
    return any(claim[0] and name not in assigned for name, claim in _unknowns(draft, statement).items())


def read_constraints(draft: Draft) -> None:
    claims = {}
    for statement in draft.statements("relation"):
        with draft.noting_mistakes():
            claims[statement] = _unknowns(draft, statement)

    chosen: dict[Statement, str] = {}
    while len(chosen) < len(claims):
        # An equation with one candidate left takes it first.
        options = {one: _strongest(claims[one], chosen.values()) for one in claims if one not in chosen}
        statement = min(options, key=lambda one: len(options[one]))
        names = options[statement]
        chosen[statement] = names[0] if names else ""
        if not names:
            complaint = f"an equation with no time derivative needs an unknown of its own, and this has none: {_ADVICE}"
            draft.mistakes.append(statement.mistake(complaint))
        elif len(names) > 1:
            complaint = f"cannot tell whether this is the equation for {' or '.join(names)}: give the others values"
            draft.mistakes.append(statement.mistake(complaint))
    for statement, name in sorted(chosen.items()):
        if name:
            draft.add_formula("constraints", name, statement)
        if name and re.match(rf"[-{DASHES}] +{name} *=", statement.text):
            note(statement.text, f"an equation for minus {name}", "remove the dash if it marks a list")


def _strongest(claims: dict[str, _Claim], taken: Collection[str]) -> list[str]:
    free = {name: claim for name, claim in claims.items() if name not in taken}
    return [name for name, claim in free.items() if claim == max(free.values())]


def _unknowns(draft: Draft, statement: Statement) -> dict[str, _Claim]:
    """Return the names in an equation that have no value."""
    from solver.expressions.parsing.integral_parser import CALLS  # loads SymPy
    from solver.expressions.parsing.operator_parser import operator_name
    from solver.expressions.parsing.scope import RESERVED
    from solver.expressions.terms import ORDERS

    letters = draft.letters
    known = {*draft.varying, *draft.numbers, *draft.unreadable_names}
    used = stems_in((one.text for one in draft.varying_formulas), letters)
    conditioned = stems_in((one.text.partition("=")[0] for one in draft.conditions), letters)
    # A product such as uv splits only into declared names, so the lone letters that other lines use count as such.
    lone = {name for name in used | conditioned if len(name) == 1} - {*letters, "t"}
    try:
        tokens = system_tokens(statement.padded, Vocabulary(tuple(letters), known | lone, draft.varying, RESERVED))
    except ValueError as error:  # which may be what hid its time derivative
        raise statement.mistake(str(error), syntax=True) from None

    claims: dict[str, _Claim] = {}
    follows_operator = False
    for token in tokens:
        if token.text in OPENERS:
            continue
        is_operator = token.kind == "derivative" or operator_name(token.typed) in ORDERS
        name = _stem(token.typed, letters)
        is_built_in = name in (*letters, "t", *CALLS) or (name in RESERVED and name not in conditioned)
        if token.kind == "name" and not (is_operator or is_built_in or token.typed in known or name in known):
            claim = (follows_operator or name != token.typed, name in conditioned, name in used)
            claims[name] = max(claim, claims.get(name, claim))
        follows_operator = is_operator or (follows_operator and token.kind == "superscript")
    return claims


def _stem(name: str, letters: Collection[str]) -> str:
    stem, _, subscript = name.rpartition("_")
    return stem if stem and set(subscript) <= {*letters, "n"} else name
