"""Reads where a condition holds: at the start, or on which sides.

The place is written as arguments, u_x(0, t) or u(x = 0), or in words after the relation, "at x = 0" or "on the walls".
"""

import re
from itertools import permutations
from typing import NamedTuple

from solver.equations.notation.draft import Draft
from solver.equations.notation.statements import EVERY_WALL, Statement
from solver.expressions.parsing.system_tokens import EQUALS, GROUP, LETTER, NAME

_ARGUMENTS = re.compile(rf"(?P<before>{NAME}|[)\]ₓᵧᵣₜₙ²])\s*(?=\()(?=(?P<group>{GROUP}))")
_SIDES = {"left": "x-", "right": "x+", "bottom": "y-", "top": "y+", "edge": "edge"}


class Place(NamedTuple):
    """Where a condition holds: one coordinate, or t, is fixed."""

    letter: str
    value: Statement
    span: tuple[int, int] = (0, 0)  # of the arguments in the statement


def places_in(draft: Draft, statement: Statement) -> list[Place]:
    """Return the lists of arguments in a statement that fix one coordinate, as (0, t), (t, 0, y) and (x = 1) do."""
    from solver.expressions.functions import ARITY  # loads SymPy

    places = []
    variables = [*draft.letters, "t"]
    orders = [order for letters in permutations(draft.letters) for order in ([*letters, "t"], ["t", *letters])]
    for match in _ARGUMENTS.finditer(statement.text):
        if match["before"] in ARITY or match["before"] in draft.functions:
            continue
        start, stop = match.span("group")
        if "∫" in statement.text[:start] and re.search(r"d *\w", statement.text[stop:]):  # the u(y, t) of an integrand
            continue
        arguments = statement.between(start + 1, stop - 1).split(",")
        named = [sides for argument in arguments if len(sides := argument.split(EQUALS)) == 2]
        fixed = min((_differing(order, arguments) for order in orders), key=len)
        is_whole_left_side = re.match(rf"\s*{EQUALS}", statement.text[stop:]) and "=" not in statement.text[:start]
        if len(named) == 1 and named[0][0].text in variables:
            places.append(Place(named[0][0].text, named[0][1], (start, stop)))
        elif len(arguments) == len(variables) and len(fixed) == 1:
            places.append(Place(*fixed[0], (start, stop)))
        elif [argument.text for argument in arguments] == ["0"] and is_whole_left_side:
            places.append(Place("t", arguments[0], (start, stop)))
    return places


def _differing(variables: list[str], arguments: list[Statement]) -> list[tuple[str, Statement]]:
    return [(letter, given) for letter, given in zip(variables, arguments, strict=False) if given.text != letter]


def sides_in_words(draft: Draft, place: Statement) -> list[str]:
    """Return the sides at a place such as "the walls", which is ["*"], "the left", "y" or "x = 0 and x = 1"."""
    if re.fullmatch(EVERY_WALL, place.text):
        return ["*"]
    if place.text in draft.letters:
        return [draft.letters[place.text] + end for end in "-+"]
    words = re.fullmatch(r"(?:the )?([a-z &]+?)(?: (?:end|wall|side|edge|boundar[yi]e?)s?)?", place.text.lower())
    if words and set(words[1].split(" & ")) <= _SIDES.keys():
        return [_SIDES[word] for word in words[1].split(" & ")]
    places = places_named(place)
    if not places or any(one.letter not in (*draft.letters, "t") for one in places):
        raise place.mistake(f"cannot tell where '{place.text[:20]}' is: write on the walls, on the edge, or at x = 0")
    sides = [side for one in places for side in sides_at(draft, one)]
    if "t" in sides and len(sides) > 1:
        raise place.mistake("a condition holds at the start or on a wall, and this names both")
    return sides


def places_named(words: Statement) -> list[Place]:
    """Return the places in "x = 0, 1" or "x = 0 and y = 1". Other words have none."""
    places: list[Place] = []
    if re.match(rf"{LETTER} *=", words.text):
        for item in words.split(r",|\band\b"):
            *letter, value = item.split(EQUALS)
            if item.text:
                places.append(Place(letter[0].text if letter else places[-1].letter, value))
    return places


def sides_at(draft: Draft, place: Place) -> list[str]:
    """Return the sides at a place, such as ["x-"], both for ±1, or ["t"] for the start."""
    letter, value, _ = place
    if letter == "t":
        if draft.evaluate(value) != 0:
            raise value.mistake(f"time starts at 0, so there can be no condition at t = {value.text}")
        return ["t"]
    if letter not in draft.intervals:  # which is reported already
        return []
    low, high = draft.intervals[letter]
    if far := re.fullmatch(r"([-−+±]?) *∞", value.text):  # for which the end of the interval stands in
        return [draft.letters[letter] + end for end in {"±": "-+", "-": "-", "−": "-"}.get(far[1], "+")]
    size = draft.evaluate(value.between(1) if value.text.startswith("±") else value)
    sides = []
    for at in [-size, size] if value.text.startswith("±") else [size]:
        if min(abs(at - low), abs(at - high)) > 1e-9 * (high - low):
            raise value.mistake(f"there is no wall at {letter} = {at:g}: they are at {low:g} and {high:g}")
        sides.append(draft.letters[letter] + ("+" if at > (low + high) / 2 else "-"))
    return sides
