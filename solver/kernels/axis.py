"""One direction of a grid, as the transforms and recurrences see it."""

from dataclasses import dataclass

import numpy as np

from solver.checks import Array

BOUNDARIES = ("periodic", "neumann", "dirichlet")
Ends = tuple[str, str]
"""One of `BOUNDARIES` for the low end and one for the high. Both are periodic, or neither."""


@dataclass(frozen=True)
class Axis:
    n: int
    h: float
    ends: Ends

    @property
    def periodic(self) -> bool:
        return self.ends[0] == "periodic"

    def phases(self) -> Array:
        """k·h for each mode, in the order of the wall type's transform."""
        modes = np.arange(self.n) + self.ends.count("dirichlet") / 2
        return np.pi * modes / (self.n / 2 if self.periodic else self.n)

    def eigenvalues(self) -> Array:
        """Those of the three-point −d²/dx², in the same order."""
        return (2 * np.sin(self.phases() / 2) / self.h) ** 2


FLAT = Axis(1, 1.0, ("periodic", "periodic"))
"""Stands in for the second direction of a line."""

Plane = tuple[Axis, Axis]
"""x, then y."""
