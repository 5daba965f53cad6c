"""Reads a whole system from one text in mathematical notation, and turns it into the arguments of `solver.pde`.

    u_t + u u_x = D u_xx
    D = 0.01 in [0, 0.05]
    u(x, 0) = exp(-x^2)
    -5 < x < 5, no flux

`layout` and `idioms` make a printed problem plain, `statements` cuts the text up, and `forms` tells the kinds of
statement apart. `reader` reads each kind into a `Draft`, with the help of `domain`, `relations`, `fields`,
`constraints`, `places` and `conditions`, and `system` holds the result. Formulas pass through to the parser that
`solver.pde` uses. `mistakes` reports all that is wrong at once.

A new kind of statement is an entry in `forms.FORMS`, and a function that `reader.STEPS` lists.
"""

from solver.equations.notation.reader import read_system
from solver.equations.notation.system import ParsedSystem
from solver.expressions.parsing.system_tokens import MAX_TEXT

__all__ = ["MAX_TEXT", "ParsedSystem", "read_system"]
