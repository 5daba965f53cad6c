"""What a board leaves out and the parser needs: uv for u·v, and u_x for a derivative."""

import re
from collections.abc import Collection

from solver.expressions.spellings import KEYWORDS

NAME = r"(?:[A-Za-z][A-Za-z0-9_]*|(?![Δ])[Α-Ωα-ωϕϵ](?:_[A-Za-z0-9]+|[₀-₉]+)?)"
_WORD = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?|(?P<name>{NAME})")
_ON_A_LINE = {
    "x": "d_dx({})",
    "xx": "laplace({})",
    "xxx": "d_dx(laplace({}))",
    "xxxx": "laplace(laplace({}))",
}
# Two central differences would skip a point, so in the plane a second derivative is left to the parser's advice.
_IN_THE_PLANE = {"x": "d_dx({})", "y": "d_dy({})"}


def names_in(text: str) -> set[str]:
    return {word["name"] for word in _WORD.finditer(text) if word["name"]}


def written_out(text: str, known: Collection[str], varying: Collection[str], dimensions: int) -> str:
    from solver.expressions.functions import ARITY, CONSTANTS  # loads SymPy

    reserved = {*known, *ARITY, *CONSTANTS, *KEYWORDS, "ln", "div", "grad", "noise", "rand", "randn", "np"}
    derivatives = _ON_A_LINE if dimensions == 1 else _IN_THE_PLANE

    def spelt(word: re.Match[str]) -> str:
        name = word["name"]
        if name is None or name in reserved:
            return word[0]
        stem, _, axes = name.rpartition("_")
        if stem in varying and axes in derivatives:
            return derivatives[axes].format(stem)
        return " ".join(name) if all(letter in known for letter in name) else name

    return _WORD.sub(spelt, text)
