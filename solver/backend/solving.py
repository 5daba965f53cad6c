"""Methods, implicit systems and time steps."""

from solver.implicit.factored import reserve_for_factors
from solver.implicit.monitor import Monitor, Observer
from solver.implicit.system import BlockSystem
from solver.methods.base import Guess, Hints, Method
from solver.methods.fastest import Fastest
from solver.methods.preconditioning import chosen_preconditioner, unavailable_preconditioners
from solver.stepping.catalog import METHODS
from solver.stepping.control import MAX_ORDER
from solver.stepping.diagnostics import without_warnings
from solver.stepping.evolve import LOOSEST
from solver.stepping.polynomials import interpolate
from solver.stepping.run_warning import RunWarning
from solver.stepping.solve import RTOL
from solver.stepping.stepper import TIME_SLACK, Stepper
from solver.wording import Sentence

__all__ = [
    "LOOSEST",
    "MAX_ORDER",
    "METHODS",
    "RTOL",
    "TIME_SLACK",
    "BlockSystem",
    "Fastest",
    "Guess",
    "Hints",
    "Method",
    "Monitor",
    "Observer",
    "RunWarning",
    "Sentence",
    "Stepper",
    "chosen_preconditioner",
    "interpolate",
    "reserve_for_factors",
    "unavailable_preconditioners",
    "without_warnings",
]
