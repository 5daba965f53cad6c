"""Splits typed text into numbers, names and operators, and gives each its standard spelling."""

import re
from dataclasses import dataclass
from functools import lru_cache

from solver.expressions.spellings import DASHES, KEYWORDS, MODULES, OPERATORS, built_in

MAX_LENGTH = 400  # characters in one text

NUMBER = rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+{DASHES}]?[0-9]+)?"
_PLAIN = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-") | str.maketrans(dict.fromkeys(DASHES, "-"))
_TOKEN = re.compile(
    r"""(?P<space>[\s\u200b\ufeff]+)
      | (?P<number>NUMBER)
      | (?P<name>(?:(?:MODULES)\.)*[A-Za-z][A-Za-z0-9_]*|[εϵ](?:₀|_?0)?|∇(?:²|\^2|\s*[·⋅∙])?|[πΔ∆√]
               |[Α-Ωα-ωϕ](?:_[A-Za-z0-9]+|[₀-₉]+)?)
      | (?P<superscript>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
      | (?P<operator>\*\*|\.[*/^]|&&|[<>=!~]=|[-+*/^,|()\[\]{}−–—‐‑·×⋅∙∗÷∕⁄<>≤≥≠&∧∨~!¬?:])
    """.replace("MODULES", "|".join(MODULES)).replace("NUMBER", NUMBER),
    re.VERBOSE,
)
# What to say about some of the characters that no token may contain.
_ADVICE = {
    "=": "type only the right-hand side, and compare with ==, <= or >=",
    "\\": "type plain text such as (u^2 - 1)^2/4, not LaTeX",
    "%": "for a remainder use mod(a, b)",
}


@dataclass(frozen=True)
class Token:
    """One number, name or operator of a text."""

    kind: str  # number, name, superscript, operator or end
    text: str  # the standard spelling; a name is spelt as if it were built in, so "Ln" gives "log"
    typed: str  # exactly as the user wrote it
    position: int  # of its first character, from 1

    def mistake(self, what: str, advice: str = "") -> ValueError:
        """Return an error that says what is wrong, where this token is, and what to do about it."""
        return ValueError(f"{what} at position {self.position}" + (f": {advice}" if advice else ""))


def tokenize(text: str) -> list[Token]:
    """Return the tokens of `text`, followed by a token of kind "end". A mistake raises ValueError."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"too long at position {MAX_LENGTH + 1}: the limit is {MAX_LENGTH} characters")
    tokens = []
    start = 0
    while start < len(text):
        match = _TOKEN.match(text, start)
        if match is None:
            stray = text[start]
            token = Token("operator", stray, stray, start + 1)
            raise token.mistake(f"unexpected character {stray!r}", _ADVICE.get(stray, ""))
        kind, typed = str(match.lastgroup), match.group()
        if typed.lower() in KEYWORDS:
            tokens.append(Token("operator", typed.lower(), typed, start + 1))
        elif kind == "name":
            tokens.append(Token(kind, built_in(typed), typed, start + 1))
        elif kind != "space":
            spelling = OPERATORS.get(typed, typed).translate(_PLAIN)
            tokens.append(Token(kind, spelling, typed, start + 1))
        start = match.end()
    return [*tokens, Token("end", "", "", len(text) + 1)]


@lru_cache(maxsize=256)
def mentions(text: str, name: str) -> bool:
    """Return whether `text` uses a built-in name, in any of its spellings. Text that cannot be read counts as True."""
    try:
        return any(token.text == name for token in tokenize(text))
    except ValueError:
        return True
