"""Real modes on which every derivative of even order is a multiplication, with the fastest transform for the grid."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from solver.checks import Array
from solver.kernels import hartley
from solver.kernels.axis import Plane
from solver.kernels.transforms import Transform
from solver.model.symbol import Powers


class EvenModes(ABC):
    """Transforms fields that share one plane. Values have shape (1, fields·ny, nx), and modes `shape`."""

    shape: tuple[int, ...]

    @abstractmethod
    def forward(self, values: Array, modes: Array) -> None:
        """Set `modes` from `values`."""

    @abstractmethod
    def inverse(self, modes: Array, values: Array) -> None:
        """Set `values` from `modes`."""

    @abstractmethod
    def waves(self, powers: Sequence[Powers]) -> Array:
        """Return a row for each (p, a, b), with the eigenvalue of (−Δ)ᵖ(∂/∂x)ᵃ(∂/∂y)ᵇ on each of a field's modes."""


def even_modes(plane: Plane, fields: int) -> EvenModes:
    """Return the fastest transform for this many fields on a plane."""
    if hartley.suits(*plane):
        return _HartleyModes(plane, fields)
    return _LibraryModes(plane, fields)


class _HartleyModes(EvenModes):
    def __init__(self, plane: Plane, fields: int) -> None:
        self._plane = x, y = plane
        self.shape = (fields, x.n, y.n)
        scratch = hartley.scratch_for(x.n, y.n)
        along_x, along_y = hartley.plan(x.n), hartley.plan(y.n)
        self._forward = (*scratch, *along_y, *along_x)
        self._inverse = (*scratch, *along_x, *along_y)

    def forward(self, values: Array, modes: Array) -> None:
        hartley.transform(values, modes, *self._forward)

    def inverse(self, modes: Array, values: Array) -> None:
        hartley.transform(modes, values, *self._inverse)

    def waves(self, powers: Sequence[Powers]) -> Array:
        x, y = self._plane
        lam_x, lam_y = x.eigenvalues()[:, None], y.eigenvalues()
        rows = [(lam_x + lam_y) ** p * ((-lam_x) ** (a // 2) * (-lam_y) ** (b // 2)) for p, a, b in powers]
        return np.reshape(rows, (len(powers), -1))


class _LibraryModes(EvenModes):
    def __init__(self, plane: Plane, fields: int) -> None:
        self._transform = Transform([plane] * fields, 1)
        self.shape = self._transform.modes.shape

    def forward(self, values: Array, modes: Array) -> None:
        self._transform.forward_rows(values)
        self._transform.forward_columns()
        modes[...] = self._transform.modes

    def inverse(self, modes: Array, values: Array) -> None:
        self._transform.modes[...] = modes
        self._transform.inverse_columns()
        self._transform.inverse_rows(values)

    def waves(self, powers: Sequence[Powers]) -> Array:
        return np.asarray(self._transform.waves(tuple(powers)))
