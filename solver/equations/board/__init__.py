"""A whole system as one text, written as on a board. It becomes the arguments of `pde`."""

from solver.equations.board.reader import read_system
from solver.equations.board.statements import MAX_TEXT
from solver.equations.board.system import System

__all__ = ["MAX_TEXT", "System", "read_system"]
