"""Discretises `integral` and `convolve`, as linear operators on the whole array: a sum, and a pair of transforms.

Both weight each point by its volume, so a region's outside counts for nothing. So does whatever lies beyond a wall.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sympy import Expr

from solver.checks import Array, BadArgument
from solver.expressions.averaging.kernel_weights import cell_weights, fine_spans
from solver.expressions.given import Binding
from solver.expressions.stages import NONLOCAL, Operator, Stages
from solver.expressions.terms import INTEGRAL, Constants, Terms, constants_in
from solver.model.grid import Grid, Span
from solver.model.space import SPACES


def integral_stage(stages: Stages, terms: Terms, kind: str, operand: Expr) -> Expr:
    """Return the stage for an integral or a convolution of a discretised tree."""
    kernel = None if kind == INTEGRAL else terms.kernels[kind]
    return stages.total([(Operator(NONLOCAL, whole=_Integral(kernel)), operand)])


@dataclass(frozen=True)
class _Integral:
    """The `ArrayOperator` K·V, where V has the volumes on its diagonal, or its transpose. With no kernel K is all 1."""

    kernel: Expr | None
    is_transpose: bool = False

    def transposed(self) -> "tuple[int, _Integral]":
        return 1, replace(self, is_transpose=not self.is_transpose)

    def bound(self, binding: Binding, values: Array, out: Array) -> Callable[[], None]:
        cells = binding.geometry.cells
        shares = cells.volumes / binding.grid.cell
        is_plain = bool((shares == 1).all())
        spread = self._spreader(binding)

        def apply() -> None:
            if is_plain:
                out[...] = spread(values)
            elif self.is_transpose:
                out[...] = shares * spread(np.where(cells.inside, values, 0.0))
            else:
                out[...] = spread(shares * np.where(cells.inside, values, 0.0))

        return apply

    def _spreader(self, binding: Binding) -> Callable[[Array], Array]:
        """Return the function that applies K, for whole cells, to an array of shape (time levels, ny, nx)."""
        from scipy import fft  # slow to import

        grid = binding.grid
        if self.kernel is None:
            return lambda values: values.sum(axis=(1, 2), keepdims=True) * grid.cell
        gains = _gains(self.kernel, grid, constants_in(self.kernel, binding.constants))
        gains = gains.conj() if self.is_transpose else gains
        sizes = [_padded_size(span) for span in reversed(grid.spans)]
        ny, nx = binding.plane_shape
        if len(sizes) == 1:
            return lambda values: fft.irfft(fft.rfft(values, sizes[0]) * gains, sizes[0])[:, :, :nx]
        return lambda values: fft.irfft2(fft.rfft2(values, sizes) * gains, sizes)[:, :ny, :nx]


def _padded_size(span: Span) -> int:
    """Return the length of the transform. Between walls, zeros keep the two ends from seeing each other."""
    from scipy.fft import next_fast_len  # slow to import

    return span.n if span.periodic else int(next_fast_len(2 * span.n - 1, real=True))


@lru_cache(maxsize=8)
def _gains(kernel: Expr, grid: Grid, constants: Constants) -> NDArray[Any]:
    """Return the factor by which the convolution multiplies each mode of a real transform."""
    is_series = SPACES[grid.space].is_series
    weights = cell_weights(kernel, fine_spans(grid.spans) if is_series else grid.spans, constants)
    if not np.isfinite(weights.values).all():
        causes = "It must be defined for negative displacements too, and any pole must be weak, as that of log|x| is"
        raise BadArgument("equations", f"have a convolution whose kernel cannot be integrated. {causes}")
    sizes = [1, *(_padded_size(span) for span in reversed(grid.spans))][-2:]
    if is_series:
        x, y = grid.spans[0], grid.spans[-1]
        kx, ky = 2 * np.pi * np.fft.rfftfreq(x.n, x.h), 2 * np.pi * np.fft.fftfreq(y.n, y.h)
        return weights.transform(kx, ky, crossing=True)
    rows, columns = ((np.arange(n) - n // 2) % size for n, size in zip(weights.values.shape, sizes, strict=True))
    wrapped = np.zeros(sizes)
    np.add.at(wrapped, (rows[:, None], columns), weights.values)
    return np.fft.rfft2(wrapped)
