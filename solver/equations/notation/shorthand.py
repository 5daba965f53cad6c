"""Expands the abbreviations that the formula parser does not know: uv for u·v, and u_x for a derivative."""

import re
from collections.abc import Collection

from solver.expressions.spellings import DASHES, KEYWORDS
from solver.expressions.tokens import NUMBER

# A Latin name, or one Greek letter with an optional subscript. Δ is an operator, and so is left out.
NAME = r"(?:[A-Za-z][A-Za-z0-9_]*|(?![Δ])[Α-Ωα-ωϕϵ](?:_[A-Za-z0-9]+|[₀-₉]+)?)"
_WORD = re.compile(rf"{NUMBER}|(?P<name>{NAME})")
# A name after one of these operators is never split into a product, since Δuv could mean Δ(uv) or (Δu)v.
_ENDS_IN_OPERATOR = re.compile(rf"(?:\^|\*\*|[Δ∆∇√]|∇²|∇\^2)[-+{DASHES}\s]*$")
# What each subscript stands for.
_ON_A_LINE = {
    "x": "d_dx({})",
    "xx": "laplace({})",
    "xxx": "d_dx(laplace({}))",
    "xxxx": "laplace(laplace({}))",
}
# Two central differences would skip a point, so u_xx is not expanded in the plane. The parser then explains.
_IN_THE_PLANE = {"x": "d_dx({})", "y": "d_dy({})"}


def names_in(text: str) -> set[str]:
    return {word["name"] for word in _WORD.finditer(text) if word["name"]}


def written_out(text: str, known: Collection[str], varying: Collection[str], dimensions: int) -> str:
    """Return `text` with its abbreviations expanded.

    `known` has every name that the system declares, and `varying` has the fields and definitions among them.
    """
    from solver.expressions.functions import ARITY, CONSTANTS  # loads SymPy

    reserved = {*known, *ARITY, *CONSTANTS, *KEYWORDS, "ln", "div", "grad", "noise", "rand", "randn", "np"}
    derivatives = _ON_A_LINE if dimensions == 1 else _IN_THE_PLANE

    def expand(word: re.Match[str]) -> str:
        name = word["name"]
        if name is None or name in reserved:
            return word[0]
        stem, _, axes = name.rpartition("_")
        if stem in varying and axes in derivatives:
            return derivatives[axes].format(stem)
        is_product = all(letter in known for letter in name) and not _ENDS_IN_OPERATOR.search(text, 0, word.start())
        return " ".join(name) if is_product else name

    return _WORD.sub(expand, text)
