"""Limits on the size of a run, which bound its memory. A block is a group of time levels that are solved together."""

import math
from bisect import bisect_right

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

    def values_in_a_level(side: int) -> int:
        return side**2 if system is None else len(system.names) * math.prod(system.shape(side))

    if n > MAX_N and (system is None or system.dimensions > 1):
        raise BadArgument(
            "n", f"must be a whole number from {MIN_N} to {MAX_N}, not “{n}”; only a line may have {MAX_LINE:,} points"
        )
    size = values_in_a_level(n)
    if size > MAX_VALUES:
        sides_that_fit = bisect_right(range(MIN_N, n), MAX_VALUES, key=values_in_a_level)
        most = MIN_N + sides_that_fit - 1
        raise BadArgument("n", f"must be at most {most} for this system: fields × points is limited to {MAX_VALUES:,}")
    if size * levels > MAX_UNKNOWNS:
        unknowns = "n²·N_t" if system is None else "fields × points × N_t"
        raise BadArgument(
            "n_t",
            f"must be at most {MAX_UNKNOWNS // size} when n is {n}: a block is limited to "
            f"{unknowns} ≤ {MAX_UNKNOWNS:,} unknowns",
        )
