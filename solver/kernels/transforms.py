"""The transforms that diagonalise −Δ along each axis, for each wall type, without allocating."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from solver.checks import Array
from solver.kernels.compiled import aligned_blocks
from solver.kernels.lanes import WIDTH
from solver.model.grid import Grid


class Transform(ABC):
    """Moves the rows of a block (n_t, n, n) to `modes` and back, and there transforms the columns in place.

    `modes` is real with shape (n_t, n, m) for every wall type, so one kernel serves them all. Its rows are padded with
    zeros to whole lanes. That also keeps them from lying a power of two apart, where they compete for cache lines.
    """

    lam_x: Array
    """The eigenvalue of −d²/dx² for each column of `modes`."""

    def __init__(self, grid: Grid, n_t: int) -> None:
        (self.modes,) = aligned_blocks(1, (n_t, grid.n, (grid.n // WIDTH + 1) * WIDTH))

    def _padded(self, values: Array) -> Array:
        return np.pad(values, (0, self.modes.shape[2] - values.size), mode="edge")

    @abstractmethod
    def forward_rows(self, block: Array) -> None: ...

    @abstractmethod
    def forward_columns(self) -> None: ...

    @abstractmethod
    def inverse_columns(self) -> None: ...

    @abstractmethod
    def inverse_rows(self, out: Array) -> None:
        """Fill `out` from `modes`, which it destroys."""


class Fourier(Transform):
    def __init__(self, grid: Grid, n_t: int) -> None:
        super().__init__(grid, n_t)
        self._n, half = grid.n, grid.n // 2 + 1
        self._spectrum = self.modes.view(np.complex128)[:, :, :half]
        self.lam_x = self._padded(np.repeat(grid.axis_eigenvalues()[:half], 2))

    def forward_rows(self, block: Array) -> None:
        np.fft.rfft(block, out=self._spectrum)

    def forward_columns(self) -> None:
        np.fft.fft(self._spectrum, axis=1, out=self._spectrum)

    def inverse_columns(self) -> None:
        np.fft.ifft(self._spectrum, axis=1, out=self._spectrum)

    def inverse_rows(self, out: Array) -> None:
        np.fft.irfft(self._spectrum, self._n, out=out)


class CosineOrSine(Transform):
    """DCT-II for no-flux walls, DST-II for fixed values."""

    def __init__(self, grid: Grid, n_t: int) -> None:
        import scipy.fft  # slow to import, and periodic runs never need it

        super().__init__(grid, n_t)
        cosine = grid.boundary == "neumann"
        self._forward, self._inverse = (scipy.fft.dct, scipy.fft.idct) if cosine else (scipy.fft.dst, scipy.fft.idst)
        self._spectrum = self.modes[:, :, : grid.n]
        self.lam_x = self._padded(grid.axis_eigenvalues())

    def _in_place(self, transform: Callable[..., Array], axis: int) -> None:
        result = transform(self._spectrum, axis=axis, overwrite_x=True)
        if not np.may_share_memory(result, self._spectrum):  # SciPy works in place, but does not promise to
            np.copyto(self._spectrum, result)

    def forward_rows(self, block: Array) -> None:
        np.copyto(self._spectrum, block)
        self._in_place(self._forward, 2)

    def forward_columns(self) -> None:
        self._in_place(self._forward, 1)

    def inverse_columns(self) -> None:
        self._in_place(self._inverse, 1)

    def inverse_rows(self, out: Array) -> None:
        np.copyto(out, self._inverse(self._spectrum, axis=2, overwrite_x=True))


def transform_for(grid: Grid, n_t: int) -> Transform:
    return Fourier(grid, n_t) if grid.periodic else CosineOrSine(grid, n_t)
