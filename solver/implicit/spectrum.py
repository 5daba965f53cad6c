"""Estimates the extreme singular values of the preconditioned Jacobian M⁻¹DF, which decide how fast PDHG converges."""

import math
from collections.abc import Iterator

import numpy as np

from solver.checks import Array
from solver.implicit.system import BlockSystem
from solver.kernels.vectors import dot

EXHAUSTED = 1e-7  # a Lanczos vector this short, relative to the matrix, is only rounding error


def random_vector(system: BlockSystem) -> Array:
    """A random starting vector for `lanczos`, which holds every mode and is the same each time."""
    return system.problem.cells.zeroed(np.random.default_rng(0).standard_normal(system.shape))


def lanczos(system: BlockSystem, v: Array) -> Iterator[tuple[float, float]]:
    """Yield an estimate of (s_min, s_max) after each Lanczos step from `v`, at the system's last evaluated point.

    The estimates lie inside the true interval, and widen towards it. They end only on overflow or once they are exact.
    Both `v` and `system.f` are overwritten.

    This is the bare three-term recurrence on (M⁻¹DF)ᵀM⁻¹DF. Its vectors lose orthogonality, which repeats
    eigenvalues already found but never invents one outside the spectrum, so no basis need be kept.
    """
    from scipy.linalg import eigvalsh_tridiagonal  # slow to import

    previous, image = np.zeros_like(v), np.empty_like(v)
    # The tridiagonal matrix that Lanczos builds has `diagonal` on its diagonal, and `lengths[1:-1]` beside it.
    diagonal: list[float] = []
    lengths = [math.sqrt(dot(v, v))]
    while lengths[-1] > EXHAUSTED * max(diagonal, default=0.0):
        v /= lengths[-1]
        # image = DFᵀM⁻ᵀM⁻¹DF·v
        system.jacobian(v, system.f)
        system.preconditioner.apply(system.f, system.f, normal=True)
        system.jacobian_transpose(system.f, image)
        # The next vector is the image, made orthogonal to the last two. It is built in place of `previous`.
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
