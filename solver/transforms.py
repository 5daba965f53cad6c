"""The transform that diagonalises −Δ for each wall type, without allocating."""

from abc import ABC, abstractmethod

import numpy as np

from solver.checks import Array
from solver.grid import Grid


class Transform(ABC):
    """Moves a block (n_t, n, n) to `modes` and back.

    `modes` is real with shape (n_t, m) for every wall type, so one kernel serves them all.
    """

    modes: Array

    @property
    @abstractmethod
    def eigenvalues(self) -> Array:
        """λ for each column of `modes`. Computed on demand, as it is a field's worth of memory and rarely wanted."""

    @abstractmethod
    def forward(self, block: Array) -> None:
        """Fill `modes` from `block`."""

    @abstractmethod
    def inverse(self, out: Array) -> None:
        """Fill `out` from `modes`, which it destroys."""


class Fourier(Transform):
    def __init__(self, grid: Grid, n_t: int) -> None:
        self._grid = grid
        self._spectrum = np.zeros((n_t, grid.n, grid.n // 2 + 1), dtype=np.complex128)
        self.modes = self._spectrum.view(np.float64).reshape(n_t, -1)

    @property
    def eigenvalues(self) -> Array:
        return np.repeat(self._grid.eigenvalues()[:, : self._spectrum.shape[2]], 2)

    # One axis at a time: irfft2 allocates even when given `out`.
    def forward(self, block: Array) -> None:
        np.fft.rfft(block, out=self._spectrum)
        np.fft.fft(self._spectrum, axis=1, out=self._spectrum)

    def inverse(self, out: Array) -> None:
        np.fft.ifft(self._spectrum, axis=1, out=self._spectrum)
        np.fft.irfft(self._spectrum, self._grid.n, out=out)


class CosineOrSine(Transform):
    """DCT-II for no-flux walls, DST-II for fixed values."""

    # Rows a power of two apart compete for the same cache lines; padding halves the time at n = 512.
    PADDING = 8

    def __init__(self, grid: Grid, n_t: int) -> None:
        import scipy.fft  # slow to import, and periodic runs never need it

        self._grid, cosine = grid, grid.boundary == "neumann"
        self._forward, self._inverse = (
            (scipy.fft.dctn, scipy.fft.idctn) if cosine else (scipy.fft.dstn, scipy.fft.idstn)
        )
        padded = np.zeros((n_t, grid.n, grid.n + self.PADDING))
        self._spectrum = padded[:, :, : grid.n]
        self.modes = padded.reshape(n_t, -1)

    @property
    def eigenvalues(self) -> Array:
        return np.pad(self._grid.eigenvalues(), ((0, 0), (0, self.PADDING))).ravel()

    def forward(self, block: Array) -> None:
        np.copyto(self._spectrum, block)
        result = self._forward(self._spectrum, axes=(1, 2), overwrite_x=True)
        if not np.may_share_memory(result, self._spectrum):  # SciPy works in place, but does not promise to
            np.copyto(self._spectrum, result)

    def inverse(self, out: Array) -> None:
        np.copyto(out, self._inverse(self._spectrum, axes=(1, 2), overwrite_x=True))


def transform_for(grid: Grid, n_t: int) -> Transform:
    return Fourier(grid, n_t) if grid.periodic else CosineOrSine(grid, n_t)
