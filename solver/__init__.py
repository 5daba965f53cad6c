"""Implicit solvers for reaction-diffusion equations, built round the PDHG method of Liu, Zuo, Osher and Li.

The names below are the public interface. The modules behind them may change.
"""

from solver.block import Block, State, Status
from solver.equations import preset
from solver.equations.custom import custom
from solver.fields import read_field
from solver.methods.auto import AutoPDHG
from solver.methods.convex_splitting import ConvexSplitting
from solver.methods.fixed_point import FixedPoint
from solver.methods.imex import IMEX
from solver.methods.newton import Newton
from solver.methods.pdhg import PDHG
from solver.methods.sor import NonlinearSOR
from solver.monitor import Cancelled
from solver.problem import Problem
from solver.rate import predict_rate
from solver.stepping import evolve
from solver.sweeps import sweep

__all__ = [
    "IMEX",
    "PDHG",
    "AutoPDHG",
    "Block",
    "Cancelled",
    "ConvexSplitting",
    "FixedPoint",
    "Newton",
    "NonlinearSOR",
    "Problem",
    "State",
    "Status",
    "custom",
    "evolve",
    "predict_rate",
    "preset",
    "read_field",
    "sweep",
]
