"""Implicit solvers for reaction-diffusion equations, built round the PDHG method of Liu, Zuo, Osher and Li.

The names below are the public interface. The modules behind them may change.
"""

from solver.block import Block, State, Status
from solver.equations import preset
from solver.methods.pdhg import PDHG
from solver.monitor import Cancelled
from solver.problem import Problem
from solver.stepping import evolve

__all__ = ["PDHG", "Block", "Cancelled", "Problem", "State", "Status", "evolve", "preset"]
