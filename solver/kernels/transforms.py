"""The transforms that diagonalise −Δ along each axis, for each wall type, without allocating."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from solver.checks import Array
from solver.kernels.axis import Axis, Plane
from solver.kernels.compiled import aligned_blocks
from solver.kernels.lanes import WIDTH


class Transform:
    """Moves the rows of a block to `modes` and back, and there transforms the columns in place.

    A block has shape (n_t, fields·ny, nx), one field below another, and each field has its own walls.

    `modes` is real with shape (n_t, fields·ny, m) for every wall type, so one kernel serves them all. Its rows are
    padded with zeros to whole lanes. That also keeps them from lying a power of two apart, where they compete for
    cache lines.
    """

    def __init__(self, planes: Sequence[Plane], n_t: int) -> None:
        self.planes, (x, y) = tuple(planes), planes[0]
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
        """A value for each mode of the x axis, spread over the columns of `modes`."""
        values = np.repeat(values[: self._n // 2 + 1], 2) if self.paired else values
        return np.pad(values, (0, self.modes.shape[2] - values.size), mode="edge")

    def waves(self, powers: tuple[tuple[int, int, int], ...]) -> Any:
        """(−Δ)ᵖ(∂/∂x)ᵃ(∂/∂y)ᵇ on each mode: a row for each kind of wall among the fields, and within that each power.

        With an odd derivative they are complex, and half as many.
        """
        if powers != self._powers:
            kept, rows = slice(None, None, 2 if any(a % 2 or b % 2 for _, a, b in powers) else 1), []
            for across, down in dict.fromkeys(self.planes):
                lam_x, lam_y = self.along_rows(across.eigenvalues())[kept], down.eigenvalues()[:, None]
                k_x = self.along_rows(np.sin(across.phases()) / across.h)[kept]
                k_y = (np.sin(down.phases()) / down.h)[:, None]
                for p, a, b in powers:  # slopes pair up as three-point stencils
                    turn = 1j ** (a + b) if (a + b) % 2 else (-1) ** ((a + b) // 2)
                    along, down_by = lam_x ** (a // 2) * k_x ** (a % 2), lam_y ** (b // 2) * k_y ** (b % 2)
                    rows.append(((lam_x + lam_y) ** p * (turn * along * down_by)).ravel())
            self._powers, self._waves = powers, np.array(rows, complex if kept.step == 2 else float)
        return self._waves

    def forward_rows(self, block: Array) -> None:
        if self.paired:
            np.fft.rfft(block, out=self._spectra)
            return
        np.copyto(self._spectra, block)
        for x, _, spectrum in self._fields:
            _in_place(_between_walls(x, inverse=False), spectrum, 2)

    def inverse_rows(self, out: Array) -> None:
        """Fill `out` from `modes`, which it destroys."""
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
        """Orthonormal, so that `power` holds with them or without."""
        for _, y, spectrum in self._fields:
            if y.n == 1:
                continue
            if not y.periodic:
                real = spectrum.view(np.float64)
                _in_place(partial(_between_walls(y, inverse), norm="ortho"), real, 1)
            elif self.paired:
                (np.fft.ifft if inverse else np.fft.fft)(spectrum, axis=1, norm="ortho", out=spectrum)
            else:  # Hartley's transform, which is real and its own inverse
                waves = np.fft.fft(spectrum, axis=1, norm="ortho")
                np.subtract(waves.real, waves.imag, out=spectrum)


def _between_walls(axis: Axis, inverse: bool) -> Callable[..., Array]:
    """Cosines from a wall that lets nothing through, sines from a fixed value; of type IV if the other wall differs."""
    import scipy.fft  # slow to import, and periodic runs never need it

    low, high = axis.ends
    pair = (scipy.fft.dct, scipy.fft.idct) if low == "neumann" else (scipy.fft.dst, scipy.fft.idst)
    return partial(pair[inverse], type=2 if low == high else 4)


def _in_place(transform: Callable[..., Array], values: Array, axis: int) -> None:
    result = transform(values, axis=axis, overwrite_x=True)
    if not np.may_share_memory(result, values):  # SciPy works in place, but does not promise to
        np.copyto(values, result)
