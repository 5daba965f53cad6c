"""Loops over one time level that evaluate a potential's cubic at each point."""

from solver.checks import Array
from solver.kernels.compiled import kernel
from solver.kernels.stencils import Cubic, cubic_at

LEAST_SLOPE = 0.25  # of a point's own equation, diffusion aside; keeps a step downhill where W is concave


@kernel
def relax(
    f: Array,
    cubic: Cubic,
    argument: Array,
    sx: Array,
    sy: Array,
    diagonal: Array,
    h_t: float,
    factor: float,
    gain: Array,
    change: Array,
) -> None:
    """The change of one red-black sweep. Until its turn, a point's residual moves only by its neighbours' diffusion."""
    n = change.shape[0]
    for i in range(n):
        for j in range(n):
            slope = max(1 + h_t * cubic_at(cubic, argument[0, i, j]), LEAST_SLOPE)
            gain[i, j] = factor / (slope + h_t * diagonal[i, j])
            change[i, j] = -gain[i, j] * f[0, i, j] if (i + j) & 1 == 0 else 0.0
    for i in range(n):
        up, down = (i - 1) % n, (i + 1) % n
        for j in range(1 - i % 2, n, 2):
            left, right = j - 1 if j > 0 else n - 1, j + 1 if j < n - 1 else 0
            inflow = sx[i, j] * change[i, left] + sx[i, j + 1] * change[i, right]
            inflow += sy[i, j] * change[up, j] + sy[i + 1, j] * change[down, j]
            change[i, j] = gain[i, j] * (h_t * inflow - f[0, i, j])


@kernel
def add_line(cubic: Cubic, argument: Array, gradient: float, u: Array, anchor: Array, out: Array) -> None:
    """out = cubic(argument) + gradient·(u − anchor), for one level."""
    for i in range(u.shape[1]):
        for j in range(u.shape[2]):
            out[0, i, j] = cubic_at(cubic, argument[0, i, j]) + gradient * (u[0, i, j] - anchor[i, j])
