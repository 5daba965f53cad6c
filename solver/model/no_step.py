"""`NoStep`, for a caller of `Rates` that wants the bare rate."""

from typing import Self

import numpy as np

from solver.kernels.stencils import TimeStep


class NoStep(TimeStep):
    """A time step that adds nothing to a rate. Given one, `Rates.evaluate` need not return max|out|."""

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Self:
        return cls(np.zeros(shape), -1, 1.0)  # zeros that are never written take no memory
