"""The times that a step must not cross, because the equation jumps there or would change too much on the way."""

import math
from typing import NamedTuple

MARGIN = 12  # in units in the last place; two ways to compute a formula may disagree by a few on when it jumps
LEAST_MARGIN = 1e-100  # near t = 0, where those units are too small to be the length of a step


class Stop(NamedTuple):
    """A time that a step must not cross. Stops compare by their times, so `min` gives the earlier of two."""

    t: float
    jump: bool = False
    """Whether the rate or its slope in time jumps here. A step must then end here, and the history begin again."""


def margin(t: float) -> float:
    """How far before or after a jump at `t` a formula is sure to be on that side of it."""
    return max(MARGIN * math.ulp(t), LEAST_MARGIN)
