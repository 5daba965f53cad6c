"""`Rates`: how the solver evaluates an equation's right-hand side and the products of its Jacobian."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np

from solver.checks import Array
from solver.kernels.stencils import TimeStep
from solver.model.symbol import FrozenJacobian


class Rates(ABC):
    """Evaluates N, in u_t = −N(u, t), and its Jacobian J. It holds scratch arrays, so it serves one thread.

    Every array is contiguous with shape (n_t, rows, nx): at each of n_t time levels, the fields lie one below another.
    `out` is never an input. `step` is the arithmetic of a time step, which is applied to the result in the same pass
    over memory. Where N is undefined it is NaN or infinite.
    """

    constant: ClassVar[bool] = False
    """Whether `frozen` gives the same result for every u."""

    def set_times(self, times: Array) -> None:  # noqa: B027 - most equations do not mention time
        """Set the time of each level, for later calls of `evaluate`.

        Call it before each solve, even if the equation has no t: a flux limiter then looks afresh whether it is needed.
        """

    @abstractmethod
    def evaluate(self, u: Array, out: Array, step: TimeStep) -> float:
        """Set out = step(N(u)) and return max|out|. J is then taken at `u`, which must stay unchanged meanwhile."""

    @abstractmethod
    def jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        """Set out = step(Jv)."""

    def local_jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        """Like `jacobian`, without any terms that read further than the problem's `reach`. This part is factored."""
        self.jacobian(v, out, step)

    def terms(self, u: Array, out: Array) -> None:
        """Set out[k] to the pointwise term g under each of the problem's `outer_derivatives`, for one time level.

        `frozen` is then taken at `u`.
        """
        raise NotImplementedError

    @abstractmethod
    def transposed(self, p: Array, out: Array, step: TimeStep) -> None:
        """Set out = step(Jᵀp)."""

    @abstractmethod
    def frozen(self) -> FrozenJacobian:
        """Return J with its coefficients made constant in space."""

    def switching_diffusivities(self) -> dict[int, float]:
        """Return, by field, the most diffusivity that a flux limiter may add to J after a small change in u."""
        return {}


class NoStep(TimeStep):
    """A time step that adds nothing to a rate. Given one, `Rates.evaluate` need not return max|out|."""

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Self:
        return cls(np.zeros(shape), -1, 1.0)  # zeros that are never written take no memory
