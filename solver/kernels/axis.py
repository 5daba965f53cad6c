"""One direction of a grid, described as the transforms and recurrences need it."""

from dataclasses import dataclass

import numpy as np

from solver.checks import Array

BOUNDARIES = ("periodic", "neumann", "dirichlet")
Ends = tuple[str, str]
"""The boundary conditions at the low and high ends of an axis, from `BOUNDARIES`. Both are periodic, or neither is."""


@dataclass(frozen=True)
class Axis:
    """A line of `n` points that are `h` apart, with a boundary condition at each end."""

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


FLAT = Axis(1, 1.0, ("periodic", "periodic"))
"""The y axis of a one-dimensional grid: a single point."""

Plane = tuple[Axis, Axis]
"""The x axis and the y axis of one field."""
