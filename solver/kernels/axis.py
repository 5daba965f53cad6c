"""One direction of a grid, described as the transforms and recurrences need it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from solver.checks import Array

BOUNDARIES = ("periodic", "neumann", "dirichlet")
Ends = tuple[str, str]
"""The boundary conditions at the low and high ends of an axis, from `BOUNDARIES`. Both are periodic, or neither is."""


@dataclass(frozen=True)
class Axis:
    """A line of `n` points that are `h` apart, with a boundary condition at each end.

    Derivatives along it are differences between neighbours.
    """

    three_point: ClassVar[bool] = True
    """Whether d²/dx² reads only three points, so that recurrences can invert it."""

    n: int
    h: float
    ends: Ends

    @property
    def periodic(self) -> bool:
        return self.ends[0] == "periodic"

    def phases(self) -> Array:
        """Return the wavenumber times h for each mode, in the order of the FFT, DCT or DST that suits the ends."""
        modes = np.arange(self.n) + self.ends.count("dirichlet") / 2
        return np.pi * modes / (self.n / 2 if self.periodic else self.n)

    def eigenvalues(self) -> Array:
        """Return the eigenvalues of the three-point −d²/dx², in the order of `phases`."""
        return (2 * np.sin(self.phases() / 2) / self.h) ** 2

    def slopes(self) -> Array:
        """Return the eigenvalues of the central difference for −i·d/dx on a periodic axis, in the order of `phases`."""
        return np.sin(self.phases()) / self.h

    @property
    def largest_slope(self) -> float:
        """The largest factor by which a first derivative multiplies a wave."""
        return 1 / self.h


@dataclass(frozen=True)
class SpectralAxis(Axis):
    """An axis along which derivatives are exact on each mode."""

    three_point = False

    def eigenvalues(self) -> Array:
        return self._wavenumbers() ** 2

    def slopes(self) -> Array:
        alternates = 2 * np.arange(self.n) == self.n  # the slope of that wave is 0 at every point
        return np.where(alternates, 0.0, self._wavenumbers())

    @property
    def largest_slope(self) -> float:
        return np.pi / self.h

    def _wavenumbers(self) -> Array:
        return 2 * np.pi * np.fft.fftfreq(self.n, self.h) if self.periodic else self.phases() / self.h


FLAT = Axis(1, 1.0, ("periodic", "periodic"))
"""The y axis of a one-dimensional grid: a single point."""

Plane = tuple[Axis, Axis]
"""The x axis and the y axis of one field."""
