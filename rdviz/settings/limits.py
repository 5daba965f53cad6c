"""Limits on the size of a run, which bound its memory. A block is a group of time levels that are solved together."""

import math
from bisect import bisect_right
from functools import partial

from solver.backend.problems import MAX_LINE, MAX_N, MIN_N, ParsedSystem
from solver.checks import BadArgument

MAX_UNKNOWNS = 2**23
"""The most values in a block: eight levels of one field at 1024², or the paper's longest block, a hundred at 256²."""
MAX_VALUES = 2 * MAX_N**2
"""The most values in one time level. Two snapshots must fit in a run's record, and the solver's state in its file."""


def check_size(system: ParsedSystem | None, n: int, levels: int) -> None:
    """Raise BadArgument if a run is too large, with `n` points along its longer side and `levels` in a block.

    `system` is None for a gradient flow, which is one field on a square.
    """
    if n > MAX_N and (system is None or system.dimensions > 1):
        raise BadArgument(
            "n", f"must be a whole number from {MIN_N} to {MAX_N}, not “{n}”; only a line may have {MAX_LINE:,} points"
        )
    size = _values_in_a_level(system, n)
    if size > MAX_VALUES:
        most = largest_n(system)
        raise BadArgument("n", f"must be at most {most} for this system: fields × points is limited to {MAX_VALUES:,}")
    if size * levels > MAX_UNKNOWNS:
        unknowns = "n²·N_t" if system is None else "fields × points × N_t"
        raise BadArgument(
            "n_t",
            f"must be at most {MAX_UNKNOWNS // size} when n is {n}: a block is limited to "
            f"{unknowns} ≤ {MAX_UNKNOWNS:,} unknowns",
        )


def largest_n(system: ParsedSystem | None) -> int:
    """The most points that a run may have along its longer side."""
    sides = range(MIN_N, 1 + (MAX_N if system is None or system.dimensions > 1 else MAX_LINE))
    return MIN_N - 1 + bisect_right(sides, MAX_VALUES, key=partial(_values_in_a_level, system))


def _values_in_a_level(system: ParsedSystem | None, n: int) -> int:
    return n**2 if system is None else len(system.names) * math.prod(system.shape(n))
