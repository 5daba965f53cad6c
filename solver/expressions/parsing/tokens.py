"""Splits typed text into numbers, names and operators, and gives each its standard spelling."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solver import checks
from solver.checks import BadArgument
from solver.expressions.parsing.spellings import DASHES, DOT, KEYWORDS, MODULES, OPERATORS, built_in

MAX_LENGTH = 400  # characters in one formula of a custom equation

BRACKETS = {"(": ")", "[": "]", "{": "}"}
OPENERS, CLOSERS = tuple(BRACKETS), tuple(BRACKETS.values())

NUMBER = rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+{DASHES}]?[0-9]+)?"
_PLAIN = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-") | str.maketrans(dict.fromkeys(DASHES, "-"))
_TOKEN = re.compile(
    r"""(?P<space>[\s\u200b\ufeff]+)
      | (?P<number>NUMBER)
      | (?P<name>(?:(?:MODULES)\.)*[A-Za-z][A-Za-z0-9_]*(?:(?<=_)[α-ω]|[₀-₉]*)|[εϵ](?:₀|_?0)
               |∇(?:²|\^2|\s*DOT|\.(?![0-9]))?|[πΔ∆√]
               |[Α-Ωα-ωϕϵ](?:_[A-Za-z0-9]+|_[α-ω]|[₀-₉]+|[0-9]+)?)
      | (?P<superscript>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
      | (?P<operator>\*\*|\.[*/^]|&&|[<>=!~]=|[-+*/^,|()\[\]{}−–—‐‑·×⋅∙∗÷∕⁄<>≤≥≠&∧∨~!¬?:])
    """.replace("MODULES", "|".join(MODULES))
    .replace("NUMBER", NUMBER)
    .replace("DOT", DOT),
    re.VERBOSE,
)
# What to say about some of the characters that no token may contain.
_ADVICE = {
    "=": "type only the right-hand side, and compare with ==, <= or >=",
    "\\": "type plain text such as (u^2 - 1)^2/4, not LaTeX",
    "%": "for a remainder use mod(a, b)",
}


class Malformed(ValueError):
    """A mistake of syntax, such as an unclosed bracket, which no declaration elsewhere could put right."""


@dataclass(frozen=True)
class Token:
    """One number, name or operator of a text."""

    kind: str  # number, name, superscript, operator or end; in a system also derivative or subscript
    text: str  # the standard spelling; a name is spelt as if it were built in, so "Ln" gives "log"
    typed: str  # exactly as the user wrote it
    position: int  # of its first character, from 1

    @property
    def end(self) -> int:
        """The position just after its last character."""
        return self.position + len(self.typed)

    def mistake(self, what: str, advice: str = "") -> ValueError:
        """Return an error that says what is wrong, where this token is, and what to do about it."""
        return ValueError(f"{what} at position {self.position}" + (f": {advice}" if advice else ""))

    def malformed(self, what: str, advice: str = "") -> Malformed:
        """Return the same error as `mistake`, for a mistake of syntax."""
        return Malformed(str(self.mistake(what, advice)))


def text_of(name: str, given: object) -> str:
    """Return a formula that was given as a string or a number, as a string."""
    if isinstance(given, bool) or not isinstance(given, str | int | float | np.integer | np.floating):
        raise BadArgument(name, f"must be an expression in a string, or a number, got {type(given).__name__}")
    return given if isinstance(given, str) else repr(checks.number(name, given, -np.inf))


def tokenize(text: str) -> list[Token]:
    """Return the tokens of `text`, followed by a token of kind "end". A mistake raises ValueError."""
    check_length(text, MAX_LENGTH)
    return [*tokens_between(text, 0, len(text)), Token("end", "", "", len(text) + 1)]


def check_length(text: str, limit: int) -> None:
    if len(text) > limit:
        raise ValueError(f"too long at position {limit + 1}: the limit is {limit} characters")


def tokens_between(text: str, start: int, stop: int, advice: Mapping[str, str] = _ADVICE) -> list[Token]:
    """Return the tokens of text[start:stop]. `advice` says what to do about characters that no token may contain."""
    tokens = []
    while start < stop:
        match = _TOKEN.match(text, start, stop)
        if match is None:
            stray = text[start]
            shown = f"'{stray}'" if stray == "\\" else repr(stray)
            token = Token("operator", stray, stray, start + 1)
            raise token.malformed(f"unexpected character {shown}", advice.get(stray, ""))
        kind, typed = str(match.lastgroup), match.group()
        if typed.lower() in KEYWORDS:
            tokens.append(Token("operator", typed.lower(), typed, start + 1))
        elif kind == "name":
            tokens.append(Token(kind, built_in(typed), typed, start + 1))
        elif kind != "space":
            spelling = OPERATORS.get(typed, typed).translate(_PLAIN)
            tokens.append(Token(kind, spelling, typed, start + 1))
        start = match.end()
    return tokens


def with_depths(tokens: Iterable[Token]) -> Iterator[tuple[Token, int]]:
    """Yield each token with the number of brackets opened so far, itself included, less the number closed."""
    depth = 0
    for token in tokens:
        depth += (token.text in OPENERS) - (token.text in CLOSERS)
        yield token, depth


@lru_cache(maxsize=256)
def mentions(text: str, name: str) -> bool:
    """Return whether `text` uses a built-in name, in any of its spellings. Text that cannot be read counts as True."""
    try:
        return any(token.text == name for token in tokenize(text))
    except ValueError:
        return True
