"""A whole system as one text, written as on a board. It becomes the arguments of `pde`."""

from solver.equations.notation.reader import read_system
from solver.equations.notation.statements import MAX_TEXT
from solver.equations.notation.system import ParsedSystem

__all__ = ["MAX_TEXT", "ParsedSystem", "read_system"]
