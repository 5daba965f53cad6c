"""Tells the kinds of statement apart by their outward form."""

import re
from collections.abc import Iterator

from solver.equations.notation.layout import EQUATION_NUMBER
from solver.equations.notation.statements import EVERY_WALL, QUALIFIER, Statement, outside_brackets
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.system_tokens import EQUALS, LETTER, NAME
from solver.expressions.parsing.tokens import BRACKETS, CLOSERS, NUMBER, OPENERS

EXAMPLES = "write lines such as u_t = Δu + a*u, a = 2, u(0) = sin(x), x in [0, 1] and periodic"

_IN = r"(?:\s+in\s*|\s*∈\s*)"
_ENDS = r"[\[(](?P<low>[^,]+),(?P<high>.+)[\])]"
_IS = r"\s*=(?!=)\s*(?P<value>.*?)"
_BELOW = r"\s*(?:<=?|≤|⩽)\s*"
_LETTERS = rf"(?P<name>{LETTER}(?:\s*,\s*{LETTER})?)"
_PAIR = rf"(?:\(\s*(?P<name>{LETTER}\s*,\s*{LETTER})\s*\){_IN}|(?:Ω|U(?=.*×))\s*=\s*|)"
_IN_A_PART = re.compile(r"(?:\bin|∈)\s*[ΩU](?:_(?![Tt]|inf)|[\d₀-₉])[^=]*$")  # Ω_T is all of Ω, at all times
_EVERYWHERE = rf"(?:\s+(?:on|at)\s+(?:{EVERY_WALL}))?"

FORMS = {
    # What a printed problem has, but changes nothing: t > 0, x ∈ Ω, or an equation's number.
    "remark": [
        r"t\s*(?:>=?|≥|⩾)\s*0\.?",
        rf"0{_BELOW}t(?:{_BELOW}(?P<end>[^<≤=]+))?",
        rf"t{_IN}[\[(]\s*0\s*,(?P<end>[^,]+)[\])]",
        rf"(?P<name>{NAME})\s*(?:>=?|≥|⩾)(?P<low>[^<>≤≥=]+)",
        r"(?:x|\([\w\s,]+\))?\s*(?:in|∈)\s*[ΩU][^=]*",
        EQUATION_NUMBER,
    ],
    "interval": [
        rf"{_PAIR}[\[(](?P<low>[^,]+),(?P<high>[^×]+?)[\])]\s*[×x]\s*[\[(](?P<low2>[^,]+),(?P<high2>.+)[\])]",
        rf"{_PAIR}{_ENDS}\s*(?P<squared>²|\^\s*2)",
        rf"{_LETTERS}{_IN}{_ENDS}",
        rf"(?:Ω\s*=\s*|(?=[^=]*$))(?P<name>){_ENDS}",
        rf"(?P<low>[^<≤⩽=]+){_BELOW}{_LETTERS}{_BELOW}(?P<high>[^<≤⩽=]+)",
    ],
    "periodic": [rf"(?i:periodic)(?:\s+in\s+(?P<name>{LETTER}(?:(?:\s*,\s*|\s+and\s+){LETTER})?))?{_EVERYWHERE}"],
    "zero start": ["zero start"],
    "period": [r"(?:of )?period (?P<value>[^=]+)"],
    "named wall": [
        r"(?P<name>(?i:no[ -]flux)|insulated|Neumann|absorbing|(?:zero )?Dirichlet)"
        rf"(?:\s+of\s+(?P<fields>{NAME}(?: & {NAME})?))?(?:\s+(?:on|at|for|in)\s+(?P<place>.+))?"
    ],
    "geometry": [r"(?i:(?:in an? )?(?P<name>spher|cylind|slab)(?:e|er|r?ical)?(?: symmetry| coordinates| geometry)?)"],
    "region": [r"(?i:inside)\s+(?P<value>.*[<>≤≥].*)", rf"(?i:inside)\s+(?P<value>(?:not\s+)?{NAME})"],
    "place": [rf"(?i:at|on|when)\s+(?P<place>{LETTER}\s*=[^=]+|{EVERY_WALL})"],  # as in "at t = 0, u = 1"
    # u = 0 on the walls, or u_x = 0 at x = 1
    "where": [rf"(?P<relation>.*?{EQUALS}.*?)[\s,]*(?:{QUALIFIER})(?P<place>.+)"],
    # u_t = …, du/dt = … or ∂ₜu = …
    "rate": [
        rf"(?P<name>{NAME})(?:_t|ₜ|'|′){_IS}",
        rf"[d∂](?P<name>{NAME})\s*/\s*[d∂]t{_IS}",
        rf"∂(?:_t|ₜ)\s*(?P<name>{NAME}){_IS}",
        rf"d *(?P<name>{NAME})(?:_t)?(?=.*d *t\b)(?=.*d *W){_IS}",  # du = … dt + … dW
    ],
    # F = 0.037 in [0, 1], mu = u^3 - u or u0 = …
    "named": [rf"(?P<name>{NAME}₀?)(?:\s*:)?{_IS}(?:{_IN}{_ENDS})?"],
    # Any other equation. `reader` tells a condition, a function, an equation in time and a constraint apart.
    "relation": [rf"(?P<relation>.+{EQUALS}.+)"],
}
"""The kinds of statement, each with its spellings. The first that matches is taken."""

Found = tuple[Statement, re.Match[str]]
_WORD = re.compile(rf"{NUMBER}|(?P<name>{NAME})")


def names_in(text: str) -> list[str]:
    return [word["name"] for word in _WORD.finditer(text) if word["name"]]


def classified(statement: Statement) -> Iterator[tuple[str, Found]]:
    """Give the kind, which is a key of `FORMS`, and the match. A chain a = b = 0 is taken as a = 0 and b = 0."""
    if part := _IN_A_PART.search(statement.text):
        note(part[0], "the whole domain", "for a part, multiply the value by a comparison such as (x < 1)")
    domain = re.search(r"[\s,]+(?:in|∈)\s*Ω[^=]*$", statement.text)
    if domain and "=" in statement.text:
        statement = statement.between(0, domain.start())
    return map(_first_form, _links(statement))


def _links(statement: Statement) -> list[Statement]:
    """Return the equations in a chain of them, each with any words that place the chain."""
    stop = _start_of_place(statement)
    parts, place = statement.between(0, stop).split(EQUALS), statement.text[stop:]
    if len(parts) <= 2:
        return [statement]
    value = next((part for part in parts if not names_in(part.text)), parts[-1])  # as in u(0, t) = 0 = u(1, t)
    for part in parts[1:]:
        if part is not value and not place and re.search(r"^\d|[-+−*^²]", part.text) and "," not in part.text:
            raise statement.mistake(f"two statements may meet in '{part.text[:40]}': put a comma between them")
    rest = f"{value.text.rstrip(', ')} {place}".rstrip()
    return [part._replace(text=f"{part.text} = {rest}") for part in parts if part is not value]


def _start_of_place(statement: Statement) -> int:
    """Return where words such as "at x = 0" start, or else the statement's length."""
    qualifier = re.search(QUALIFIER, statement.text)
    return qualifier.start() if qualifier else len(statement.text)


def _first_form(statement: Statement) -> tuple[str, Found]:
    for kind, forms in FORMS.items():
        for form in forms:
            if match := re.fullmatch(form, statement.text):
                return kind, (statement, match)
    raise statement.mistake(f"cannot read '{statement.text[:40]}': {EXAMPLES}", syntax=True)


def check_syntax(statement: Statement) -> None:
    """Refuse a bracket without its partner and a decimal comma, which would make nonsense of all that follows."""
    opened = []
    for at, character in enumerate(statement.text):
        position = statement.column + at + 1
        if character in OPENERS:
            opened.append((character, position))
        elif character in CLOSERS and not opened:
            advice = f"remove it, or add its '{OPENERS[CLOSERS.index(character)]}'"
            raise statement.mistake(f"unexpected '{character}' at position {position}: {advice}", syntax=True)
        elif character in CLOSERS:
            opened.pop()
    if opened:
        opener, position = opened[-1]
        advice = f"add its '{BRACKETS[opener]}'"
        raise statement.mistake(f"unclosed '{opener}' at position {position}: {advice}", syntax=True)
    refuse_equation_number(statement, r"[1-9]\d*\.\d+")
    if number := re.search(r"(?<=[\w)\]]) (\([1-9]\d*(?:\.\d+)?[a-h]\))$", statement.text):
        note(number[1], "a factor", "remove it if it numbers the equation, or else put * before it")
    relation = statement.text[: _start_of_place(statement)]  # at x = 0,1 names two walls
    if any(outside_brackets(r"(?<=\d),(?=\d)", relation)):
        raise statement.mistake("decimals take a point, as in 0.5", syntax=True)


def refuse_equation_number(statement: Statement, pattern: str) -> None:
    """Refuse a last bracket that holds `pattern`, and so may be a factor or a number that `layout` has left."""
    if number := re.search(rf"(?<=[\w)\]]) (\({pattern}\))$", statement.text):
        advice = "remove it if it numbers the equation, or put * before it"
        raise statement.mistake(f"{number[1]} would be read as a factor: {advice}", syntax=True)
