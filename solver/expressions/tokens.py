"""Split typed text into numbers, names and operators, each in one canonical spelling."""

import re
from dataclasses import dataclass
from functools import lru_cache

MAX_LENGTH = 400

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SPELLINGS = {
    "**": "^",
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("·×⋅∙∗", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys(["c", "phi", "φ", "ϕ"], "u"),
    **dict.fromkeys(["ε₀", "ε0", "ε_0", "ϵ₀", "ϵ0", "ϵ_0", "eps_0"], "eps0"),
    "π": "pi",
    "√": "sqrt",
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctanh": "atanh",
}
_TOKEN = re.compile(
    r"""(?P<space>[\s\u200b\ufeff]+)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
      | (?P<name>[A-Za-z][A-Za-z0-9_]*|[εϵ](?:₀|_?0)?|[πφϕ√])
      | (?P<superscript>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
      | (?P<operator>\*\*|[-+*/^,|()\[\]{}−–—‐‑·×⋅∙∗÷∕⁄])""",
    re.VERBOSE,
)
_ADVICE = {
    "=": "type only the right-hand side",
    "\\": "type plain text such as (u^2 - 1)^2/4, not LaTeX",
    **dict.fromkeys("<>", "for a step use sign(...) or tanh(...)"),
}


@dataclass(frozen=True)
class Token:
    kind: str  # number, name, superscript, operator or end
    text: str  # in its canonical spelling
    typed: str
    position: int  # of its first character, from 1

    def mistake(self, what: str, advice: str = "") -> ValueError:
        return ValueError(f"{what} at position {self.position}" + (f": {advice}" if advice else ""))


def tokenize(text: str) -> list[Token]:
    """The tokens of `text`, closed by one of kind "end"."""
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
        if kind != "space":
            spelling = typed.lower() if kind == "name" else typed
            spelling = _SPELLINGS.get(spelling, spelling).translate(_SUPERSCRIPTS).replace("−", "-")
            tokens.append(Token(kind, spelling, typed, start + 1))
        start = match.end()
    return [*tokens, Token("end", "", "", len(text) + 1)]


@lru_cache(maxsize=256)
def mentions(text: str, name: str) -> bool:
    """Whether `text` uses the name, in any of its spellings. Text that cannot be read may."""
    try:
        return any(token.text == name for token in tokenize(text))
    except ValueError:
        return True
