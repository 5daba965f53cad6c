"""Random fields. Every `noise` is the same one, but each `rand` or `randn` is a new draw, as in NumPy and MATLAB."""

import numpy as np

from solver.checks import Array

FRESH = ("rand", "randn")
RANDOM = ("noise", *FRESH)


def nth_draw(name: str, count: int) -> str:
    """A name that nobody can type."""
    return f"{name}#{count}"


def is_draw(name: str) -> bool:
    return "#" in name


def draw(name: str, seed: int, shape: tuple[int, ...]) -> Array:
    """The values of "noise", or of a name from `nth_draw`."""
    if not is_draw(name):
        return np.random.default_rng(seed).uniform(-1, 1, shape)
    kind, count = name.split("#")
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(FRESH.index(kind), int(count))))
    return generator.random(shape) if kind == "rand" else generator.standard_normal(shape)
