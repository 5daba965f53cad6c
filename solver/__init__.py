"""Implicit solvers for reaction-diffusion equations, built round the PDHG method of Liu, Zuo, Osher and Li.

The package imports no plotting library. The names below are its public interface, and the modules behind them may
change. A bad argument raises `ValueError` at the call, naming the argument and its range.

Pose a `Problem`
    `preset` gives a built-in equation, `custom` the gradient flow of a typed energy, and `pde` any typed system.
    `read_field` reads an initial field from a file.
Solve it
    `solve` chooses the steps and the method to meet an accuracy. It returns a `Solution` or raises `SolveError`.
    `evolve` leaves those choices to you, and yields one `Block` of time steps at a time. Each block has a `Status`,
    and a `State` to resume from. An observer stops a run by raising `Cancelled`. A result that may be inaccurate
    issues an `AccuracyWarning`.
Choose a method
    `PDHG`, `AutoPDHG`, `Newton`, `FixedPoint` and `NonlinearSOR` solve the same implicit step, so they agree to
    their tolerance. `IMEX` and `ConvexSplitting` are semi-implicit schemes, of first order with fixed steps.
Analyse
    `predict_rate` says how fast PDHG will converge, `tune` finds its parameters for a whole run, and `sweep`
    compares parameters on one block. `dispersion` gives the growth rate of each wavenumber about a uniform state.

Notes
-----
An equation is written as u_t = −N(u). A *block* is `n_t` backward Euler steps of length `h_t`, which are its *levels*.
Its unknown U holds one field for each level, and it is solved when, for every level k::

    F(U)[k] = U[k] − U[k − 1] + h_t·N(U[k]) = 0

The *residual* is max|F|/h_t, the error in the rate of change. DF is the Jacobian of F, and the *preconditioner* M
is DF with constant coefficients, which fast transforms invert. *Work* counts a method's passes over the grid, and
is the same on any machine.

Examples
--------
Get the answer in one call. The Cahn-Hilliard equation conserves mass and lowers its energy:

>>> import solver
>>> problem = solver.preset("cahn-hilliard", n=32, eps0=0.3)
>>> solution = solver.solve(problem, t_end=0.1, t_eval=[0, 0.05, 0.1])
>>> solution.fields.shape
(3, 32, 32)
>>> print(abs(solution.fields[-1].mean() - problem.u0.mean()) < 1e-12)
True
>>> print(solution.energies[-1] < solution.energies[0])
True

Or choose the method and the step, and follow the run block by block:

>>> for block in solver.evolve(problem, solver.PDHG(), h_t=0.001, t_end=0.002):
...     print(f"t = {block.times[-1]:.3f}: {block.status}")
t = 0.001: converged
t = 0.002: converged
"""

from solver.analysis.dispersion import dispersion
from solver.analysis.rate import predict_rate
from solver.analysis.sweeps import sweep
from solver.analysis.tuning import tune
from solver.equations import preset
from solver.equations.custom import custom
from solver.equations.notation.whole_text import pde
from solver.fields import read_field
from solver.implicit.monitor import Cancelled, Status
from solver.methods.auto import AutoPDHG
from solver.methods.fixed_point import FixedPoint
from solver.methods.newton import Newton
from solver.methods.pdhg import PDHG
from solver.methods.sor import NonlinearSOR
from solver.model.problem import Problem
from solver.stepping.accuracy.accuracy_warning import AccuracyWarning
from solver.stepping.block import Block, State
from solver.stepping.convex_splitting import ConvexSplitting
from solver.stepping.evolve import evolve
from solver.stepping.imex import IMEX
from solver.stepping.solution import Solution, SolveError
from solver.stepping.solve import solve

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
