"""How much memory a solve takes, and a way for a server to refuse the large arrays that only some runs come to need."""

from collections.abc import Callable
from contextvars import ContextVar

from solver.model.problem import Problem

# Arrays of the solution's size that a solve holds. These are above what any method needs on the presets.
FIELDS_PER_SOLVE = 24
FIELDS_PER_TIME_LEVEL = 14
SYSTEM_FACTOR = 2.2  # the compiled rates of a typed system keep arrays of their own
# And those that each time level has besides.
FIELDS_FOR_CONSTRAINTS = 8
FIELDS_FOR_INTEGRALS = 16  # between walls, a convolution transforms arrays of four times the size

memory_guard: ContextVar[Callable[[object, int], None] | None] = ContextVar("memory_guard", default=None)
"""A thread may set a function here, which `reserve` calls. It raises ValueError to refuse."""


def reserve(owner: object, size: int) -> None:
    """Ask for `size` bytes that `solve_bytes` does not count, before allocating them. They last as long as `owner`."""
    guard = memory_guard.get()
    if guard is not None:
        guard(owner, size)


def solve_bytes(problem: Problem, levels: int) -> int:
    """About the most memory that solving a block of so many time levels takes, without factors or a flux limiter."""
    fields: float = FIELDS_PER_SOLVE + FIELDS_PER_TIME_LEVEL * levels
    if problem.has_field_axis:
        fields *= SYSTEM_FACTOR
    if problem.mass is not None:
        fields += FIELDS_FOR_CONSTRAINTS * levels
    if problem.is_nonlocal:
        fields += FIELDS_FOR_INTEGRALS * levels
    return round(fields * problem.u0.nbytes)
