"""Loops over one time level that evaluate a potential's cubic at each point."""

from solver.checks import Array
from solver.kernels.compiled import kernel
from solver.kernels.stencils import Cubic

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
    c0, c1, c2, c3 = cubic
    n = change.shape[0]
    for i in range(n):
        for j in range(n):
            s = argument[0, i, j]
            slope = max(1 + h_t * (c0 + s * (c1 + s * (c2 + s * c3))), LEAST_SLOPE)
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
    c0, c1, c2, c3 = cubic
    for i in range(u.shape[1]):
        for j in range(u.shape[2]):
            s = argument[0, i, j]
            out[0, i, j] = c0 + s * (c1 + s * (c2 + s * c3)) + gradient * (u[0, i, j] - anchor[i, j])
