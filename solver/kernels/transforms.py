"""The Fourier, cosine and sine transforms that diagonalise −Δ for each boundary condition, on reused arrays."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.axis import Axis, Plane
from solver.kernels.compiled import aligned_blocks
from solver.kernels.lanes import WIDTH


class Transform:
    """Transforms the rows of a block into the array `modes` and back, and the columns of `modes` in place.

    A block has shape (n_t, fields·ny, nx): at each time level the fields lie one below another. `planes` gives each
    field's axes, so each field has its own boundary conditions.

    `modes` is real with shape (n_t, fields·ny, m) for every boundary condition, so one kernel serves them all. Its rows
    are padded with zeros to a multiple of the vector width. That also keeps them from lying a power of two apart, where
    they would compete for cache lines.
    """

    def __init__(self, planes: Sequence[Plane], n_t: int) -> None:
        self.planes = tuple(planes)
        x, y = planes[0]
        (self.modes,) = aligned_blocks(1, (n_t, len(planes) * y.n, (x.n // WIDTH + 1) * WIDTH))
        (self.strip,) = aligned_blocks(1, (y.n, WIDTH))
        """Scratch for the recurrences down the columns."""
        self.paired = x.periodic
        """Whether neighbouring columns of `modes` are the two parts of one complex number."""
        self._n = x.n
        self._powers: tuple[tuple[int, int, int], ...] = ()
        spectra: Any = self.modes.view(np.complex128)[:, :, : x.n // 2 + 1] if self.paired else self.modes[:, :, : x.n]
        self._spectra = spectra
        self._fields = [(*plane, spectra[:, i * y.n : (i + 1) * y.n]) for i, plane in enumerate(planes)]
        self.lam_x = self.along_rows(x.eigenvalues())
        """The first field's −d²/dx² on each column of `modes`."""
        self.power = x.n**2 * y.n * (0.5 if self.paired else 2.0)
        """About Σ modes² for a field of unit mean square, once its rows are transformed."""

    def along_rows(self, values: Array) -> Array:
        """Spread one value for each mode of the x axis over the columns of `modes`, including the padding."""
        values = np.repeat(values[: self._n // 2 + 1], 2) if self.paired else values
        return np.pad(values, (0, self.modes.shape[2] - values.size), mode="edge")

    def waves(self, powers: tuple[tuple[int, int, int], ...]) -> Any:
        """Return the eigenvalues of (−Δ)ᵖ(∂/∂x)ᵃ(∂/∂y)ᵇ on every mode, for each (p, a, b) in `powers`.

        There is a row for each distinct plane and, within that, for each power. If any derivative is odd, the rows
        are complex and half as long, to match `modes` viewed as complex. The latest result is cached.
        """
        if powers != self._powers:
            self._waves = self._eigenvalues(powers)
            self._powers = powers
        return self._waves

    def _eigenvalues(self, powers: tuple[tuple[int, int, int], ...]) -> Any:
        is_complex = any(a % 2 or b % 2 for _, a, b in powers)
        column_step = 2 if is_complex else 1
        rows = []
        for x, y in dict.fromkeys(self.planes):
            lam_x = self.along_rows(x.eigenvalues())[::column_step]
            lam_y = y.eigenvalues()[:, None]
            k_x = self.along_rows(x.slopes())[::column_step]
            k_y = y.slopes()[:, None]
            for p, a, b in powers:
                # Each pair of derivatives is one second derivative, which unlike a first sees the shortest wave.
                power_of_i = 1j ** (a + b) if (a + b) % 2 else (-1) ** ((a + b) // 2)
                along_x = lam_x ** (a // 2) * k_x ** (a % 2)
                along_y = lam_y ** (b // 2) * k_y ** (b % 2)
                rows.append(((lam_x + lam_y) ** p * (power_of_i * along_x * along_y)).ravel())
        return np.array(rows, complex if is_complex else float)

    def forward_rows(self, block: Array) -> None:
        """Fill `modes` with the transform of each row of `block`."""
        if self.paired:
            np.fft.rfft(block, out=self._spectra)
            return
        np.copyto(self._spectra, block)
        for x, _, spectrum in self._fields:
            _in_place(_between_walls(x, inverse=False), spectrum, 2)

    def inverse_rows(self, out: Array) -> None:
        """Fill `out` with the inverse transform of each row of `modes`, which is destroyed."""
        if self.paired:
            np.fft.irfft(self._spectra, self._n, out=out)
            return
        for x, _, spectrum in self._fields:
            _in_place(_between_walls(x, inverse=True), spectrum, 2)
        np.copyto(out, self._spectra)

    def forward_columns(self) -> None:
        self._columns(inverse=False)

    def inverse_columns(self) -> None:
        self._columns(inverse=True)

    def _columns(self, inverse: bool) -> None:
        """Transform the columns of `modes`. The transforms are orthonormal, so `power` holds before and after."""
        for _, y, spectrum in self._fields:
            if y.n == 1:
                continue
            if not y.periodic:
                real = spectrum.view(np.float64)
                _in_place(partial(_between_walls(y, inverse), norm="ortho"), real, 1)
            elif self.paired:
                fourier = np.fft.ifft if inverse else np.fft.fft
                fourier(spectrum, axis=1, norm="ortho", out=spectrum)
            else:  # Hartley's transform, which is real and its own inverse
                waves = np.fft.fft(spectrum, axis=1, norm="ortho")
                np.subtract(waves.real, waves.imag, out=spectrum)


def _between_walls(axis: Axis, inverse: bool) -> Callable[..., Array]:
    """Return SciPy's transform for an axis that is not periodic.

    A Neumann wall at the low end needs cosines, and a Dirichlet wall needs sines. The type is IV if the walls differ.
    """
    import scipy.fft  # slow to import, and periodic runs never need it

    low, high = axis.ends
    if low == "neumann":
        transform = scipy.fft.idct if inverse else scipy.fft.dct
    else:
        transform = scipy.fft.idst if inverse else scipy.fft.dst
    return partial(transform, type=2 if low == high else 4)


def _in_place(transform: Callable[..., Array], values: Array, axis: int) -> None:
    result = transform(values, axis=axis, overwrite_x=True)
    if not np.may_share_memory(result, values):  # SciPy works in place, but does not promise to
        np.copyto(values, result)
