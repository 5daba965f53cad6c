"""Potentials: the local free energy W(u) of a gradient flow.

The stencils take a derivative of W as a `Term`: the four coefficients of a cubic, lowest first, and the array at which
to evaluate it. So the derivatives of a quartic need no pass over memory of their own.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from solver.checks import Array
from solver.kernels.stencils import Term

SAMPLES = 2001  # points between the phases at which W″ is examined


class Potential(ABC):
    """A function W(u), with its first two derivatives."""

    phases: tuple[float, float]
    """The two values that u settles on or moves between, lower first."""

    curvature: float
    """W″ at the wells: the preconditioner's constant c ≥ 0."""

    domain: tuple[float, float] = (-math.inf, math.inf)
    """The open interval on which W is defined."""

    @abstractmethod
    def __call__(self, u: Array) -> Array:
        """W(u)."""

    @abstractmethod
    def differentiator(self, weight: float, shape: tuple[int, ...]) -> Callable[[Array], tuple[Term, Term]]:
        """Make a function that gives weight·W′(u) and weight·W″(u) for u of this shape, without allocating.

        A derivative that is not a cubic is computed into a buffer, paired with the cubic (0, weight, 0, 0).
        Outside the domain W′ must be NaN or infinite.
        """

    def bends(self, weight: float = 1.0) -> Array:
        """Return weight·W″ at evenly spaced points from one phase to the other."""
        _, second_derivatives = self.slope_and_bend_at(np.linspace(*self.phases, SAMPLES), weight)
        return np.asarray(second_derivatives)

    def slope_and_bend_at(self, u: Array, weight: float) -> Array:
        """Return weight·W′ and weight·W″ at the values in the 1-D array `u`, as the two rows of an array."""
        with np.errstate(all="ignore"):
            terms = self.differentiator(weight, (1, 1, u.size))(u.reshape(1, 1, -1))
            return np.array([polyval(argument.reshape(-1), cubic) for cubic, argument in terms], dtype=np.float64)


@dataclass(frozen=True)
class Quartic(Potential):
    """W = Σ coefficients[k]·uᵏ, whose derivatives the stencils evaluate in passing."""

    coefficients: tuple[float, float, float, float, float]
    phases: tuple[float, float]
    curvature: float

    def __call__(self, u: Array) -> Array:
        values = np.full_like(u, self.coefficients[-1], dtype=np.float64)
        for coefficient in self.coefficients[-2::-1]:  # Horner's rule in place, as this runs for every block
            values *= u
            values += coefficient
        return values

    def differentiator(self, weight: float, shape: tuple[int, ...]) -> Callable[[Array], tuple[Term, Term]]:
        _, w1, w2, w3, w4 = (float(weight * w) for w in self.coefficients)
        first = (w1, 2 * w2, 3 * w3, 4 * w4)
        second = (2 * w2, 6 * w3, 12 * w4, 0.0)
        return lambda u: ((first, u), (second, u))


DOUBLE_WELL = Quartic((0.25, 0.0, -0.5, 0.0, 0.25), phases=(-1.0, 1.0), curvature=2.0)
"""W = (u² − 1)²/4."""
