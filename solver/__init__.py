"""Implicit solvers for reaction-diffusion equations, built round the PDHG method of Liu, Zuo, Osher and Li.

The names below are the public interface. The modules behind them may change.
"""

from solver.analysis.dispersion import dispersion
from solver.analysis.rate import predict_rate
from solver.analysis.sweeps import sweep
from solver.analysis.tuning import tune
from solver.equations import preset
from solver.equations.custom import custom
from solver.equations.pde import pde
from solver.fields import read_field
from solver.implicit.monitor import Cancelled, Status
from solver.methods.auto import AutoPDHG
from solver.methods.fixed_point import FixedPoint
from solver.methods.newton import Newton
from solver.methods.pdhg import PDHG
from solver.methods.sor import NonlinearSOR
from solver.model.problem import Problem
from solver.stepping.block import Block, State
from solver.stepping.convex_splitting import ConvexSplitting
from solver.stepping.diagnostics import AccuracyWarning
from solver.stepping.evolve import evolve
from solver.stepping.imex import IMEX
from solver.stepping.solve import Solution, SolveError, solve

__all__ = [
    "IMEX",
    "PDHG",
    "AccuracyWarning",
    "AutoPDHG",
    "Block",
    "Cancelled",
    "ConvexSplitting",
    "FixedPoint",
    "Newton",
    "NonlinearSOR",
    "Problem",
    "Solution",
    "SolveError",
    "State",
    "Status",
    "custom",
    "dispersion",
    "evolve",
    "pde",
    "predict_rate",
    "preset",
    "read_field",
    "solve",
    "sweep",
    "tune",
]
