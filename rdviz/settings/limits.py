"""How large a run may be, counting every field."""

import math
from bisect import bisect_right

from solver.backend.problems import MAX_LINE, MAX_N, MIN_N, ParsedSystem
from solver.checks import BadArgument

MAX_UNKNOWNS = 2**23
"""In a block: eight levels of one field at 1024², or the paper's longest block, a hundred at 256²."""
MAX_VALUES = 2 * MAX_N**2
"""In a time level. Two snapshots must fit in the record, and the state in a saved run."""


def check_size(system: ParsedSystem | None, n: int, levels: int) -> None:
    """With no system, of one field on a square."""

    def values(side: int) -> int:
        return side**2 if system is None else len(system.names) * math.prod(system.shape(side))

    if n > MAX_N and (system is None or system.dimensions > 1):
        raise BadArgument(
            "n", f"must be a whole number from {MIN_N} to {MAX_N}, not “{n}”; only a line may have {MAX_LINE:,} points"
        )
    size = values(n)
    if size > MAX_VALUES:
        most = MIN_N - 1 + bisect_right(range(MIN_N, n), MAX_VALUES, key=values)
        raise BadArgument("n", f"must be at most {most} for this system: fields × points is limited to {MAX_VALUES:,}")
    if size * levels > MAX_UNKNOWNS:
        raise BadArgument(
            "n_t",
            f"must be at most {MAX_UNKNOWNS // size} when n is {n}: a block is limited to "
            f"{'n²·N_t' if system is None else 'fields × points × N_t'} ≤ {MAX_UNKNOWNS:,} unknowns",
        )
