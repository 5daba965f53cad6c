"""M, which has a symbol X on its diagonal and −I below. Inverting it is a recurrence over the time levels."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels import columns
from solver.kernels.modes import CHUNK, solve_modes
from solver.kernels.transforms import Transform
from solver.kernels.vectors import mean_squares
from solver.model.symbol import Symbol

LEAST_PIVOT = 1e-8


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
        fields = self.modes.reshape(len(self.modes), len(self._transform.planes), -1)
        return np.sqrt(mean_squares(fields) * (fields.shape[2] / self._transform.power))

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
        matrices = _matrices(transform, x)
        self._inverse = _inverted(matrices.reshape(x.fields, x.fields, -1))
        self._waves = self.modes.view(matrices.dtype).reshape(len(self.modes), x.fields, -1)
        self._scratch = np.empty((x.fields, CHUNK), matrices.dtype)

    def enter(self, block: Array) -> None:
        super().enter(block)
        self._transform.forward_columns()

    def leave(self, out: Array) -> None:
        self._transform.inverse_columns()
        super().leave(out)

    def _solve(self, levels: tuple[int, int, int]) -> None:
        solve_modes(self._waves, levels, self._inverse, self._scratch)


def _matrices(transform: Transform, x: Symbol) -> Any:
    """X on each mode, shape (fields, fields, ny, columns). Complex, with half the columns, if X has odd terms."""
    planes = transform.planes
    waves = transform.paired, transform.paired and planes[0][1].periodic
    terms = {(p, a, b): term for (p, a, b), term in x.terms.items() if a % 2 <= waves[0] and b % 2 <= waves[1]}
    terms = {powers: term for powers, term in terms.items() if term.any() or powers == (0, 0, 0)}
    odd = any(a % 2 or b % 2 for _, a, b in terms)
    kept = slice(None, None, 2 if odd else 1)
    rows, width = planes[0][1].n, transform.modes.shape[2] // kept.step
    matrices = np.zeros((x.fields, x.fields, rows, width), complex if odd else float)
    for plane in set(planes):
        across, down = plane
        lam_x, lam_y = transform.along_rows(across.eigenvalues())[kept], down.eigenvalues()[:, None]
        lam = lam_x + lam_y
        k_x = transform.along_rows(np.sin(across.phases()) / across.h)[kept]
        k_y = (np.sin(down.phases()) / down.h)[:, None]
        alike = np.array([other == plane for other in planes])
        for (p, a, b), term in terms.items():
            turn = 1j ** (a + b) if (a + b) % 2 else (-1) ** ((a + b) // 2)
            along, down_by = lam_x ** (a // 2) * k_x ** (a % 2), lam_y ** (b // 2) * k_y ** (b % 2)
            wave = lam**p * (turn * along * down_by) if a or b else lam**p  # slopes pair up as three-point stencils
            for i, j in np.argwhere(term * np.outer(alike, alike)):
                matrices[i, j] += term[i, j] * wave
    return matrices


def _inverted(matrices: Any) -> Any:
    """Gauss-Jordan elimination in place, on every mode at once. A tiny pivot is nudged, which M can afford."""
    count = len(matrices)
    if count == 1:
        return np.reciprocal(matrices, out=matrices, where=matrices != 0)
    for k in range(count):
        pivot = 1 / np.where(np.abs(matrices[k, k]) < LEAST_PIVOT, LEAST_PIVOT, matrices[k, k])
        matrices[k, k] = 1
        matrices[k] *= pivot
        for i in range(count):
            if i != k:
                factor, matrices[i, k] = matrices[i, k].copy(), 0
                matrices[i] -= factor * matrices[k]
    return matrices


def preconditioner_for(transform: Transform, x: Symbol) -> Preconditioner:
    with np.errstate(all="ignore"):  # an X that overflows ends as a block that diverges
        if x.polynomial is not None:
            recurrence = columns.design(transform.planes[0][1], x.polynomial, transform.lam_x)
            if recurrence is not None:
                return Recursive(transform, recurrence)
        return Diagonal(transform, x)
