"""M, which has a symbol X on its diagonal and −I below. Inverting it is a recurrence over the time levels."""

import math
from abc import ABC, abstractmethod

import numpy as np

from solver.checks import Array
from solver.kernels import columns
from solver.kernels.modes import CHUNK, invert_modes, solve_modes
from solver.kernels.transforms import Transform
from solver.kernels.vectors import field_sizes
from solver.model.symbol import Symbol


class Preconditioner(ABC):
    """Works on `modes`, a transformed block. It borrows them from its transform, so they last only until `leave`."""

    def __init__(self, transform: Transform) -> None:
        self._transform, self.modes = transform, transform.modes
        count = len(self.modes)
        self._forward, self._backward = (0, count, 1), (count - 1, -1, -1)

    def enter(self, block: Array) -> None:
        """modes ← block."""
        self._transform.forward_rows(block)

    def solve(self) -> None:
        """modes ← M⁻¹ modes."""
        self._solve(self._forward)

    def solve_transposed(self) -> None:
        """modes ← M⁻ᵀ modes."""
        self._solve(self._backward)

    def leave(self, out: Array) -> None:
        """out ← modes."""
        self._transform.inverse_rows(out)

    def sizes(self) -> Array:
        """The root mean square of each field that `modes` stands for, or up to √2 times that."""
        fields = len(self._transform.planes)
        return field_sizes(self.modes, fields) * math.sqrt(self.modes[0].size / fields / self._transform.power)

    def apply(self, v: Array, out: Array, *, normal: bool = False) -> None:
        """out = M⁻¹v, or if `normal` M⁻ᵀM⁻¹v, for one transform pair. `out` may be `v`."""
        self.enter(v)
        self.solve()
        if normal:
            self.solve_transposed()
        self.leave(out)

    def apply_transposed(self, v: Array, out: Array) -> None:
        """out = M⁻ᵀv."""
        self.enter(v)
        self.solve_transposed()
        self.leave(out)

    @abstractmethod
    def _solve(self, levels: tuple[int, int, int]) -> None: ...


class Recursive(Preconditioner):
    """Transforms the rows only. Recurrences down the columns cost a fraction of transforming those too."""

    def __init__(self, transform: Transform, recurrence: columns.Recurrence) -> None:
        super().__init__(transform)
        self._recurrence = recurrence
        self._image = transform.strip

    def _solve(self, levels: tuple[int, int, int]) -> None:
        columns.solve_columns(self.modes, levels, self._recurrence, self._image)


class Diagonal(Preconditioner):
    """Transforms both axes, which leaves a small matrix for each mode and serves any X.

    Fields with different walls have different modes, so their coupling is left out. So is an odd derivative, unless
    the modes are complex waves along it. A mode of one field on which X vanishes is dropped.
    """

    def __init__(self, transform: Transform, x: Symbol) -> None:
        super().__init__(transform)
        planes = transform.planes
        complex_along = transform.paired, transform.paired and planes[0][1].periodic
        terms = {
            (p, a, b): term
            for (p, a, b), term in x.terms.items()
            if (a % 2 <= complex_along[0] and b % 2 <= complex_along[1] and term.any()) or p == a == b == 0
        }
        kinds = {plane: np.array([other == plane for other in planes]) for plane in planes}
        parts = np.array([term * np.outer(alike, alike) for alike in kinds.values() for term in terms.values()])
        waves = transform.waves(tuple(terms))
        self._inverse = np.empty((x.fields, x.fields, waves.shape[1]), waves.dtype)
        self._waves = self.modes.view(waves.dtype).reshape(len(self.modes), x.fields, -1)
        self._scratch = np.empty((x.fields, CHUNK), waves.dtype)
        invert_modes(parts, waves, self._inverse, self._scratch)

    def enter(self, block: Array) -> None:
        super().enter(block)
        self._transform.forward_columns()

    def leave(self, out: Array) -> None:
        self._transform.inverse_columns()
        super().leave(out)

    def _solve(self, levels: tuple[int, int, int]) -> None:
        solve_modes(self._waves, levels, self._inverse, self._scratch)


def preconditioner_for(transform: Transform, x: Symbol) -> Preconditioner:
    with np.errstate(all="ignore"):  # an X that overflows ends as a block that diverges
        if x.polynomial is not None:
            recurrence = columns.design(transform.planes[0][1], x.polynomial, transform.lam_x)
            if recurrence is not None:
                return Recursive(transform, recurrence)
        return Diagonal(transform, x)
