"""The local free energy W(u)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver.checks import Array
from solver.stencils import Cubic, summing_kernel

Term = tuple[Cubic, Array]
"""A pointwise function in the form the stencils fuse: a cubic, and the array to evaluate it on."""


class Potential(ABC):
    phases: tuple[float, float]
    """The two values that u settles on or moves between, lower first."""

    curvature: float
    """W″ at the wells: the preconditioner's constant c ≥ 0."""

    domain: tuple[float, float] = (-math.inf, math.inf)
    """The open interval on which W is defined."""

    @abstractmethod
    def __call__(self, u: Array) -> Array:
        """W(u)."""

    def total(self, u: Array) -> float:
        """Σ W(u) over one field."""
        return float(self(u).sum())

    @abstractmethod
    def differentiator(self, weight: float, shape: tuple[int, ...]) -> Callable[[Array], tuple[Term, Term]]:
        """A function that gives weight·W′(u) and weight·W″(u) for u of this shape, without allocating.

        Values computed some other way than by a cubic go in a buffer, paired with the cubic (0, weight, 0, 0).
        Outside the domain W′ must be NaN or infinite.
        """


@dataclass(frozen=True)
class Quartic(Potential):
    """W = Σ coefficients[k]·uᵏ, whose derivatives the stencils evaluate in passing."""

    coefficients: tuple[float, float, float, float, float]
    phases: tuple[float, float]
    curvature: float

    def __call__(self, u: Array) -> Array:
        w0, w1, w2, w3, w4 = self.coefficients
        return w0 + u * (w1 + u * (w2 + u * (w3 + u * w4)))

    def total(self, u: Array) -> float:
        return _quartic_sum(np.array(self.coefficients, dtype=np.float64), u.ravel())

    def differentiator(self, weight: float, shape: tuple[int, ...]) -> Callable[[Array], tuple[Term, Term]]:
        _, w1, w2, w3, w4 = (float(weight * w) for w in self.coefficients)
        first, second = (w1, 2 * w2, 3 * w3, 4 * w4), (2 * w2, 6 * w3, 12 * w4, 0.0)
        return lambda u: ((first, u), (second, u))


@summing_kernel
def _quartic_sum(w: Array, u: Array) -> float:
    total = 0.0
    for k in range(u.size):
        total += w[0] + u[k] * (w[1] + u[k] * (w[2] + u[k] * (w[3] + u[k] * w[4])))
    return total


DOUBLE_WELL = Quartic((0.25, 0.0, -0.5, 0.0, 0.25), phases=(-1.0, 1.0), curvature=2.0)
"""W = (u² − 1)²/4."""
