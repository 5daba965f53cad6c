"""Splits a system's formula into tokens, reading every way to write a derivative and names that are run together.

A derivative becomes one of two tokens, whose `text` has its variables with spaces between, as "x x":

    derivative   comes before its operand   ∂²u/∂x², d/dx, ∂_xx, ∂ₓ², diff(u, x, 2), d2_dx2(u)
    subscript    comes after its operand    u_xx, uₓₓ, (u u_x)_x

The variables are the coordinates, t, and n for the outward normal of a wall. After ∂ they may be any names.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from solver.expressions.parsing.integral_signs import with_integral_calls, with_plain_noise
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.spellings import DASHES, GREEK
from solver.expressions.parsing.tokens import Token, check_length, tokens_between

MAX_TEXT = 12000  # characters in a whole system, and so in any one of its formulas

# A Latin name, or one Greek letter with an optional subscript. Δ is an operator, and so is left out.
NAME = r"(?:[A-Za-z][A-Za-z0-9_]*(?:(?<=_)[α-ω]|[₀-₉]*)|(?![Δ])[Α-Ωα-ωϕϵ](?:_[A-Za-z0-9]+|_[α-ω]|[₀-₉]+|[0-9]+)?)"
EQUALS = r"(?<![<>=!~])=(?!=)"  # and no part of a comparison
LETTER = r"[A-Za-zα-ωϕ]"  # that may be a coordinate

_DIGITS = str.maketrans("²³⁴⁵⁶", "23456", "^ ")
_LOWERED = str.maketrans("ₓᵧᵣₜₙ", "xyrtn")
_ORDER = r"(?: *\^ *[1-9]|[²³⁴⁵⁶])"
_LONGEST_GROUP = 8  # levels of brackets in the operand of ∂(…)/∂x
# A name after one of these is never split into a product, since Δuv could mean Δ(uv) or (Δu)v.
_BINDS_ONE_NAME = ("^", "Δ", "∆", "∇", "∇²", "∇^2", "√")
_EXPONENTIAL = re.compile(rf"[A-Za-z]e *\^ *(?:[-{DASHES}]|[({{] *[-{DASHES}A-Za-zα-ω])")
_ADVICE = {
    "%": "for a remainder use mod(a, b)",
    "∂": "write a derivative as ∂u/∂x, ∂_x u or u_x, in a coordinate that has an interval such as x in [0, 1]",
    "_": "a subscript follows a name, as in k_1, or takes a derivative along a coordinate, as in (u^2)_x",
    "∞": "the domain must be finite: use a number so large that nothing reaches it",
}


def _group_pattern() -> str:
    """Return a regular expression for balanced brackets and all that is between them."""
    group = r"[(\[][^()\[\]]*+[)\]]"
    for _ in range(_LONGEST_GROUP - 1):
        group = rf"[(\[](?:[^()\[\]]|{group})*+[)\]]"
    return group


GROUP = _group_pattern()


@dataclass(frozen=True)
class Vocabulary:
    """The names that decide how a formula is split."""

    letters: Collection[str]
    """The coordinates."""
    own: Collection[str]
    """Every name that the user has declared."""
    varying: Collection[str]
    """The fields and definitions among them, whose subscripts are derivatives."""
    reserved: Collection[str] = ()
    """Built-in names, which are never split."""
    curved: bool = False
    """Whether the first coordinate is a radius."""

    @cached_property
    def variables(self) -> str:
        """The letters that a subscript may have."""
        return "".join([*self.letters, "t", "n"])

    @cached_property
    def spellings(self) -> re.Pattern[str]:
        """Matches the start of a derivative that is not a plain name, or a sign that only a system has."""
        letter = f"[{self.variables}]"
        # d is a derivative only before a variable or a field, and not if the user has a name such as dx.
        candidates = [*(v for v in self.variables if v not in self.own), *(v for v in self.varying if len(v) == 1)]
        after_d = "".join(sorted(v for v in candidates if f"d{v}" not in self.own)) or "∂"
        word_start = r"(?<![A-Za-z_])"
        order = rf"(?P<order>{_ORDER}|[2-6])?"
        one_name = rf" *(?:{NAME})? *(?:{GROUP})? *"
        one_term = rf"(?:[^-+{DASHES}·/=,∂()\[\]]|{GROUP})*+"
        dx = rf"(?=d *[{after_d}](?![A-Za-ce-z_]))"
        forms = [
            rf"(?:∂|{word_start}(?P<d>d)(?! +d)){order}(?!_)(?P<above>(?(d){one_name}|{one_term}))/ *(?(d){dx}|(?=∂))",
            rf"∂(?P<before>{_ORDER})?(?P<prefix>_?{letter}+|[ₓᵧᵣₜₙ]+)(?P<after>{_ORDER})?",
            rf"{word_start}diff\((?P<of>(?:[^,()\[\]]|{GROUP})++)(?P<list>(?:, *(?:{letter}|[1-6]) *)+)\)",
            rf"{word_start}d(?P<count>[2-6]?)_d(?P<axis>{letter})(?P=count)(?= *\()",
            rf"(?P<subscript>(?<=[)\]}}₀-₉])_{letter}+(?![A-Za-z0-9])|[ₓᵧᵣₜₙ]+)",
            rf"(?P<sign>{EQUALS}|['′]|[•⋆]|\.(?= *(?:∇|grad))|\\[A-Za-z]*)",
        ]
        return re.compile("|".join(forms))


def system_tokens(text: str, vocabulary: Vocabulary) -> list[Token]:
    """Return the tokens of a plain `text`, followed by a token of kind "end". A mistake raises ValueError."""
    check_length(text.lstrip(), MAX_TEXT)
    text = with_integral_calls(with_plain_noise(text, vocabulary.own), vocabulary.letters, vocabulary.curved)
    tokens: list[Token] = []
    for token in _scanned(text, 0, len(text), vocabulary):
        if token.kind != "name":
            tokens.append(token)
        elif _EXPONENTIAL.match(text, token.position - 1) and token.typed not in vocabulary.own:  # Ae^{-t}
            tokens.append(replace(token, text=token.typed[0], typed=token.typed[0]))
            tokens.append(Token("name", "e", "e", token.position + 1))
        else:
            tokens += _split(token, tokens, vocabulary)
    return [*tokens, Token("end", "", "", len(text) + 1)]


def _scanned(text: str, start: int, stop: int, vocabulary: Vocabulary) -> Iterator[Token]:
    """Yield the tokens of text[start:stop], with each derivative as a token and then any operand in brackets."""
    searched = start
    while match := vocabulary.spellings.search(text, searched, stop):
        searched = match.end()
        if _is_a_plain_name(match, vocabulary):
            searched = match.start() + 1
            continue
        yield from tokens_between(text, start, match.start(), _ADVICE)
        token = Token("derivative", "", match[0], match.start() + 1)
        if match["sign"]:
            yield _sign(token)
        elif match["subscript"]:
            yield replace(token, kind="subscript", text=" ".join(match[0].lstrip("_").translate(_LOWERED)))
        else:
            variables, searched = _variables(match, token, stop)
            if variables == ["ν"] and "ν" not in (*vocabulary.varying, *vocabulary.letters):  # the normal, too
                variables = ["n"]
            operand = "of" if match["of"] else "above"
            if (match[operand] or "").strip():
                # The outer brackets make the whole one factor, as in diff(u, x)^2.
                opener, closer = (Token("operator", sign, sign, token.position) for sign in "()")
                inside = _scanned(text, *match.span(operand), vocabulary)
                yield from [opener, replace(token, text=" ".join(variables)), opener, *inside, closer, closer]
            else:
                yield replace(token, text=" ".join(variables), typed=text[match.start() : searched])
        start = searched
    yield from tokens_between(text, start, stop, _ADVICE)


def _is_a_plain_name(match: re.Match[str], vocabulary: Vocabulary) -> bool:
    """Whether a match is a name of the user's, or an operator that the parser knows by name."""
    if match["axis"]:
        is_operator = not match["count"] and match["axis"] in "xy" and "xy".startswith("".join(vocabulary.letters))
        return is_operator or match[0] in vocabulary.own
    return bool(match["of"]) and "diff" in vocabulary.own


def _sign(token: Token) -> Token:
    if token.typed.startswith("\\"):
        raise token.malformed(f"cannot read the LaTeX {token.typed}", "close its braces, or write it as plain text")
    spelling = {"′": "'", "•": "*", "⋆": "*", ".": "*"}.get(token.typed, token.typed)
    return replace(token, kind="operator", text=spelling)


def _count(order: str | None) -> int:
    return int(order.translate(_DIGITS)) if order else 1


def _variables(match: re.Match[str], token: Token, stop: int) -> tuple[list[str], int]:
    """Return the variables of a derivative that comes before its operand, and where its spelling ends."""
    if match["prefix"]:
        letters = list(match["prefix"].lstrip("_").translate(_LOWERED))
        return letters * _count(match["before"]) * _count(match["after"]), match.end()
    if match["axis"]:
        return [match["axis"]] * _count(match["count"]), match.end()
    variables: list[str] = []
    if match["of"]:
        for item in match["list"].replace(",", " ").split():
            variables += variables[-1:] * (int(item) - 1) if item.isdigit() else [item]
        return variables, match.end()

    below = re.compile(rf" *(?:∂ *(?P<name>(?!\w[2-6]){NAME})|[∂d] *(?P<letter>\w))(?P<order>{_ORDER}|[2-6])?")
    end = match.end()
    while len(variables) < _count(match["order"]) and (part := below.match(match.string, end, stop)):
        variables += [part["name"] or part["letter"]] * _count(part["order"])
        end = part.end()
    if len(variables) != _count(match["order"]):
        raise token.malformed("the orders above and below a derivative differ", "write ∂²u/∂x², ∂²u/∂x∂y or (∂u/∂x)²")
    return variables, end


def _split(token: Token, earlier: list[Token], vocabulary: Vocabulary) -> list[Token]:
    """Return a name as the tokens that it stands for: itself, u and a subscript for u_xx, or a product for uu_x."""
    name = token.typed
    if name in vocabulary.own or name in vocabulary.reserved:
        return [token]
    if whole := _one_factor(name, token.position, vocabulary):
        return whole
    previous = next((before for before in reversed(earlier) if before.text not in ("+", "-")), None)
    if previous and (previous.typed in _BINDS_ONE_NAME or previous.text == "^" or previous.kind == "derivative"):
        return [token]

    # Only the last factor may be longer than a letter, and then only by a subscript.
    last = max(name.find("_") - 1, 0) if "_" in name else len(name) - 1
    factors = [_one_factor(name[at], token.position + at, vocabulary) for at in range(last)]
    factors.append(_one_factor(name[last:], token.position + last, vocabulary))
    for first, second in pairwise(name[: last + 1]):
        if second not in vocabulary.own and (first in vocabulary.varying or first == "d"):
            return [token]  # ux and dx may be derivatives
    if not all(factors):
        return [token]
    stem = name.partition("_")[0]
    if len(stem) > 2 and stem in GREEK:
        note(name, "*".join([*name[:last], name[last:]]), f"if it is one name, add a line such as {name} = 1")
    return [part for factor in factors for part in factor]


def _one_factor(name: str, position: int, vocabulary: Vocabulary) -> list[Token]:
    """Return the tokens of a declared name or a coordinate, or of a derivative such as u_xx. Otherwise none."""
    if name in vocabulary.own or name in vocabulary.letters or name == "t":
        return [Token("name", name, name, position)]
    stem, _, letters = name.rpartition("_")
    if stem in vocabulary.varying and letters and set(letters) <= set(vocabulary.variables):
        return [Token("name", stem, stem, position), Token("subscript", " ".join(letters), name, position)]
    return []
