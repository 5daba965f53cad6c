"""Reads a whole system from one text in mathematical notation, and turns it into the arguments of `solver.pde`.

    u_t = D Δu + u(1 - u)
    D = 0.01 in [0, 0.05]
    u(0) = exp(-x^2)
    x in [-5, 5], no flux

`statements` cuts the text up, `reader` works out what each statement says, `shorthand` expands abbreviations such as
uv and u_x, and `system` holds the result.
"""

from solver.equations.notation.reader import read_system
from solver.equations.notation.statements import MAX_TEXT
from solver.equations.notation.system import ParsedSystem

__all__ = ["MAX_TEXT", "ParsedSystem", "read_system"]
