"""M, which has a polynomial X(−Δ) on its diagonal and −I below. Inverting it is a recurrence over the time levels."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.polynomial import Polynomial

from solver.checks import Array
from solver.kernels import columns
from solver.kernels.compiled import aligned_blocks, kernel
from solver.kernels.lanes import WIDTH
from solver.kernels.transforms import Transform
from solver.model.grid import Grid

LAMBDA = Polynomial([0.0, 1.0])
"""Given to one of a problem's symbols, it gives that symbol as a polynomial."""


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

    def __init__(self, transform: Transform, grid: Grid, recurrence: columns.Recurrence) -> None:
        super().__init__(transform)
        self._recurrence = recurrence
        (self._image,) = aligned_blocks(1, (grid.n, WIDTH))

    def _solve(self, levels: tuple[int, int, int]) -> None:
        columns.solve_columns(self.modes, levels, self._recurrence, self._image)


class Diagonal(Preconditioner):
    """Transforms both axes, which serves any X. A mode on which X vanishes is dropped."""

    def __init__(self, transform: Transform, grid: Grid, x: Polynomial) -> None:
        super().__init__(transform)
        self._inverse_x = x(grid.axis_eigenvalues()[:, None] + transform.lam_x).ravel()
        np.reciprocal(self._inverse_x, out=self._inverse_x, where=self._inverse_x != 0)

    def enter(self, block: Array) -> None:
        super().enter(block)
        self._transform.forward_columns()

    def leave(self, out: Array) -> None:
        self._transform.inverse_columns()
        super().leave(out)

    def _solve(self, levels: tuple[int, int, int]) -> None:
        _divide(self.modes.reshape(len(self.modes), -1), levels, self._inverse_x)


@kernel
def _divide(modes: Array, levels: tuple[int, int, int], inverse_x: Array) -> None:
    first, _, onward = levels
    for t in range(*levels):
        for k in range(modes.shape[1]):
            modes[t, k] = (modes[t, k] if t == first else modes[t, k] + modes[t - onward, k]) * inverse_x[k]


def preconditioner_for(transform: Transform, grid: Grid, x: Polynomial) -> Preconditioner:
    with np.errstate(all="ignore"):  # an X that overflows ends as a block that diverges
        recurrence = columns.design(grid, x.trim(), transform.lam_x)
        return Diagonal(transform, grid, x) if recurrence is None else Recursive(transform, grid, recurrence)
