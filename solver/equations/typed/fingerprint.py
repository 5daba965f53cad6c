"""The form of a system's text that is hashed into its fingerprint.

Saved runs keep fingerprints, so this form can never change. It has uv as "u v", and u_x as "d_dx(u)". It is only
hashed: what a formula means is decided by the parser alone.
"""

import re

from solver.equations.typed.text import SystemText
from solver.expressions.parsing.spellings import DASHES
from solver.expressions.parsing.system_tokens import NAME
from solver.expressions.parsing.tokens import NUMBER

_WORD = re.compile(rf"{NUMBER}|(?P<name>{NAME})")
_ENDS_IN_OPERATOR = re.compile(rf"(?:\^|\*\*|[Δ∆∇√]|∇²|∇\^2)[-+{DASHES}\s]*$")
_SUBSCRIPTS = {
    "x": {"x": "d_dx({})", "xx": "laplace({})", "xxx": "d_dx(laplace({}))", "xxxx": "laplace(laplace({}))"},
    "xy": {"x": "d_dx({})", "y": "d_dy({})"},
}


def hashed_form(text: SystemText) -> SystemText:
    """Return `text` without what does not change the equation: the order of the parameters, and the walls' labels."""
    return text._replace(
        equations=tuple(entry._replace(text=_spelled_out(entry.text, text)) for entry in text.equations),
        definitions=tuple(entry._replace(text=_spelled_out(entry.text, text)) for entry in text.definitions),
        parameters=(),
        closed=(),
        walls=tuple(wall._replace(name="", text=_spelled_out(wall.text, text)) for wall in text.walls),
        energy=text.energy and _spelled_out(text.energy, text),
    )


def _spelled_out(formula: str, text: SystemText) -> str:
    from solver.expressions.parsing.scope import RESERVED  # loads SymPy

    varying = {*text.fields, *(entry.key for entry in text.definitions)}
    known = {*varying, *text.parameters}
    subscripts = _SUBSCRIPTS[text.axes]

    def expand(word: re.Match[str]) -> str:
        name = word["name"]
        if name is None or name in known or name in RESERVED:
            return word[0]
        stem, _, axes = name.rpartition("_")
        if stem in varying and axes in subscripts:
            return subscripts[axes].format(stem)
        is_product = set(name) <= known and not _ENDS_IN_OPERATOR.search(formula, 0, word.start())
        return " ".join(name) if is_product else name

    return _WORD.sub(expand, formula)
