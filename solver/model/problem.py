"""What an equation must say about itself."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array, BadArgument
from solver.kernels.axis import FLAT, Axis, Ends, Plane
from solver.kernels.stencils import TimeStep
from solver.kernels.vectors import gap_in_mean
from solver.model.grid import Grid
from solver.model.symbol import FrozenJacobian


class Rates(ABC):
    """N, in u_t = −N(u, t), and its Jacobian J, on blocks of one shape. Holds scratch arrays, so it serves one thread.

    A block is contiguous with shape (n_t, rows, nx): each level's fields lie one below another. `out` is never an
    input. Where N is undefined it is NaN or infinite.
    """

    constant: ClassVar[bool] = False
    """Whether `frozen` is the same at every point."""

    def set_times(self, times: Array) -> None:  # noqa: B027 - most equations do not mention time
        """The time of each level, for later calls of `evaluate`."""

    @abstractmethod
    def evaluate(self, u: Array, out: Array, step: TimeStep) -> float:
        """out = step(N(u)). Returns max|out|. `u` becomes the point of J, and must stay unchanged while J is used."""

    @abstractmethod
    def jacobian(self, v: Array, out: Array, step: TimeStep) -> None:
        """out = step(Jv)."""

    @abstractmethod
    def transposed(self, p: Array, out: Array, step: TimeStep) -> None:
        """out = step(Jᵀp)."""

    @abstractmethod
    def frozen(self) -> FrozenJacobian:
        """J with constant coefficients."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(ABC):
    """u_t = −N(u, t) for one or more fields on a grid. Immutable, so threads may share one."""

    name: str
    latex: str
    grid: Grid
    u0: Array
    """Every field of this problem has its shape, which is the grid's, perhaps after an axis for `names`."""

    def __post_init__(self) -> None:
        u0 = self.check_field("u0", self.u0)
        u0.flags.writeable = False
        object.__setattr__(self, "u0", u0)

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]: ...

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, float]:
        """The named numbers that may change in the middle of a run."""

    @property
    @abstractmethod
    def walls(self) -> tuple[tuple[Ends, ...], ...]:
        """For each field, and each span of the grid, the kinds of wall that are most like its own."""

    @property
    @abstractmethod
    def conserves(self) -> tuple[bool, ...]:
        """For each field, whether the equation keeps its mean."""

    @property
    @abstractmethod
    def reach(self) -> int:
        """The rate at a point depends on no point more steps away than this along an axis."""

    @abstractmethod
    def rates(self, n_t: int) -> Rates: ...

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.names), *self.grid.shape)

    @property
    def has_field_axis(self) -> bool:
        """Whether `shape` begins with an axis for `names`. If not, there is one field, of the grid's shape."""
        return len(self.shape) > len(self.grid.shape)

    @property
    def phases(self) -> tuple[float, float] | None:
        """The two values that the field settles on or moves between, lower first, or None if there are no such."""
        return None

    @property
    def interface_width(self) -> float | None:
        """The length over which the field crosses from one phase to the other, or None if there are no phases."""
        return None

    @property
    def dissipative(self) -> bool:
        """Whether the equation has an energy that it never lets rise."""
        return False

    @property
    def energy_scale(self) -> float:
        """About the size of the terms that add up to the energy, or 0 if that is not known."""
        return 0.0

    @property
    def coords(self) -> dict[str, Array]:
        return self.grid.coords

    @cached_property
    def planes(self) -> tuple[Plane, ...]:
        """Each field's axes."""
        spans = self.grid.spans
        axes = [[Axis(span.n, span.h, ends) for span, ends in zip(spans, own, strict=True)] for own in self.walls]
        return tuple((x, y[0] if y else FLAT) for x, *y in axes)

    @cached_property
    def fingerprint(self) -> float:
        """Tells a resumed run whether its equation or parameters have changed."""
        return float(zlib.crc32(repr((self.name, self.latex, sorted(self.parameters.items()))).encode()))

    @property
    def autonomous(self) -> bool:
        """Whether neither the equation nor its walls mention t."""
        return True

    @property
    def quasilinear(self) -> bool:
        """Whether the coefficient of a field's own highest derivative varies, and so might change sign."""
        return False

    @property
    def least_size(self) -> float:
        """How large the numbers inside N are even where u is small, which decides its rounding error."""
        return 0.0

    @property
    def bounded(self) -> bool:
        """Whether N may be undefined for some finite u."""
        return True

    def one_field(self, u: Array, index: int) -> Array:
        """A view of the field `names[index]` in `u`, with the grid's shape."""
        return u.reshape(-1, *self.grid.shape)[index]

    def check_field(self, name: str, u: ArrayLike) -> Array:
        """A private copy of `u`, or ValueError if it is no field of this problem."""
        return checks.field(name, u, self.shape)

    def restore_means(self, u: Array, like: Array) -> None:
        """Shift each conserved field of the contiguous `u` to its mean in `like`."""
        count = len(self.names)
        for conserved, field, other in zip(self.conserves, u.reshape(count, -1), like.reshape(count, -1), strict=True):
            if conserved:
                field += gap_in_mean(other, field)

    def energies(self, fields: Array, times: Array) -> Array | None:
        """The energy of each of some fields, if this problem has one."""
        return None


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise BadArgument("problem", f"must come from solver.preset, solver.pde or solver.custom, got {problem!r}")
