"""Methods, implicit systems and time steps."""

from solver.implicit.memory import memory_guard, solve_bytes
from solver.implicit.monitor import Observer
from solver.implicit.system import BlockSystem
from solver.methods.base import Method
from solver.methods.fastest import Fastest
from solver.methods.preconditioning import chosen_preconditioner, unavailable_preconditioners
from solver.stepping.accuracy.diagnostics import without_warnings
from solver.stepping.accuracy.run_warning import RunWarning
from solver.stepping.catalog import METHODS
from solver.stepping.control import MAX_ORDER
from solver.stepping.evolve import LOOSEST
from solver.stepping.polynomials import interpolate
from solver.stepping.refinement.estimate import Estimate, Parts, estimated_errors
from solver.stepping.refinement.grids import LOST
from solver.stepping.refinement.progress import progress_bar
from solver.stepping.refinement.refine import is_worth_going_on, obstacle, refined
from solver.stepping.refinement.trials import Leg, Task
from solver.stepping.solve import RTOL
from solver.stepping.stepper import TIME_SLACK, Stepper
from solver.wording import Sentence

__all__ = [
    "LOOSEST",
    "LOST",
    "MAX_ORDER",
    "METHODS",
    "RTOL",
    "TIME_SLACK",
    "BlockSystem",
    "Estimate",
    "Fastest",
    "Leg",
    "Method",
    "Observer",
    "Parts",
    "RunWarning",
    "Sentence",
    "Stepper",
    "Task",
    "chosen_preconditioner",
    "estimated_errors",
    "interpolate",
    "is_worth_going_on",
    "memory_guard",
    "obstacle",
    "progress_bar",
    "refined",
    "solve_bytes",
    "unavailable_preconditioners",
    "without_warnings",
]
