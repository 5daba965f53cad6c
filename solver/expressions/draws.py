"""The random fields that an expression may use.

Every `noise` in a text is the same field, uniform between −1 and 1. Each `rand` or `randn` is a new draw, as in NumPy
and MATLAB, so the parser numbers them.
"""

import numpy as np

from solver.checks import Array

FRESH = ("rand", "randn")  # drawn afresh at each use; a name's position here is part of its seed
RANDOM = ("noise", *FRESH)


def nth_draw(name: str, count: int) -> str:
    """Return the symbol name for one use of rand or randn, such as "rand#2". A user cannot type such a name."""
    return f"{name}#{count}"


def is_draw(name: str) -> bool:
    """Return whether `name` came from `nth_draw`."""
    return "#" in name


def draw(name: str, seed: int, shape: tuple[int, ...]) -> Array:
    """Return the random values for "noise", or for a name from `nth_draw`."""
    if not is_draw(name):
        return np.random.default_rng(seed).uniform(-1, 1, shape)
    kind, count = name.split("#")
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(FRESH.index(kind), int(count))))
    return generator.random(shape) if kind == "rand" else generator.standard_normal(shape)
