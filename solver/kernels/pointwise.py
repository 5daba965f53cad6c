"""Loops over one time level that evaluate a cubic (a derivative of the potential W) at each point."""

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
    """Write into `change` the update of one red-black SOR sweep on the residual `f` of an implicit step of size `h_t`.

    cubic(argument) is the slope of the reaction term. `sx` and `sy` are the diffusion weights on the edges, `diagonal`
    is the diffusion operator's diagonal, `factor` is the relaxation factor, and `gain` is scratch space. The points
    with even i + j go first. The others then allow for what diffuses in from those neighbours.
    """
    n = change.shape[0]
    for i in range(n):
        for j in range(n):
            slope = max(1 + h_t * cubic_at(cubic, argument[0, i, j]), LEAST_SLOPE)
            gain[i, j] = factor / (slope + h_t * diagonal[i, j])
            change[i, j] = -gain[i, j] * f[0, i, j] if (i + j) & 1 == 0 else 0.0
    for i in range(n):
        up, down = (i - 1) % n, (i + 1) % n
        for j in range(1 - i % 2, n, 2):
            left = j - 1 if j > 0 else n - 1
            right = j + 1 if j < n - 1 else 0
            inflow = sx[i, j] * change[i, left] + sx[i, j + 1] * change[i, right]
            inflow += sy[i, j] * change[up, j] + sy[i + 1, j] * change[down, j]
            change[i, j] = gain[i, j] * (h_t * inflow - f[0, i, j])


@kernel
def add_line(cubic: Cubic, argument: Array, gradient: float, u: Array, anchor: Array, out: Array) -> None:
    """Set out = cubic(argument) + gradient·(u − anchor), for one time level."""
    for i in range(u.shape[1]):
        for j in range(u.shape[2]):
            out[0, i, j] = cubic_at(cubic, argument[0, i, j]) + gradient * (u[0, i, j] - anchor[i, j])
