"""The extreme singular values of M⁻¹DF, which decide how fast PDHG converges."""

import math
from collections.abc import Iterator

import numpy as np

from solver.checks import Array
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import dot

EXHAUSTED = 1e-7  # a Lanczos vector this short is rounding error


def noise(system: BlockSystem) -> Array:
    """A start for `lanczos` that holds every mode, and is the same each time."""
    return np.random.default_rng(0).standard_normal(system.shape)


def lanczos(system: BlockSystem, v: Array) -> Iterator[tuple[float, float]]:
    """Ever wider estimates of (s_min, s_max) from inside, one a sweep, at the system's last evaluated point.

    Overwrites `v` and `system.f`. Ends only on overflow or once the estimate is exact.

    This is the bare three-term recurrence on (M⁻¹DF)ᵀM⁻¹DF. Its vectors lose orthogonality, which repeats
    eigenvalues already found but never invents one outside the spectrum, so no basis need be kept.
    """
    from scipy.linalg import eigvalsh_tridiagonal  # slow to import

    previous, image = np.zeros_like(v), np.empty_like(v)
    diagonal: list[float] = []
    lengths = [math.sqrt(dot(v, v))]
    while lengths[-1] > EXHAUSTED * max(diagonal, default=0.0):
        v /= lengths[-1]
        system.jacobian(v, system.f)
        system.preconditioner.apply(system.f, system.f, normal=True)
        system.jacobian_transpose(system.f, image)
        previous *= -lengths[-1]
        previous += image
        diagonal.append(dot(v, previous))
        previous -= np.multiply(v, diagonal[-1], out=image)
        v, previous = previous, v
        lengths.append(math.sqrt(dot(v, v)))
        if not math.isfinite(lengths[-1]):
            return
        squares = eigvalsh_tridiagonal(diagonal, lengths[1:-1], lapack_driver="sterf")
        yield math.sqrt(max(squares[0], 0.0)), math.sqrt(max(squares[-1], 0.0))
