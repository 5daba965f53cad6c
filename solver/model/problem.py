"""`Problem`: an equation on a grid, with its initial field. `capabilities.py` has what only some equations offer."""

from __future__ import annotations

import zlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array, BadArgument
from solver.kernels.axis import FLAT, Ends, Plane
from solver.model.capabilities import Capabilities
from solver.model.cells import Cells, continued_outward, without_gaps
from solver.model.grid import Grid
from solver.model.interpolation import interpolated_fields
from solver.model.rates import Rates
from solver.model.space import SPACES, Space
from solver.model.start import Start
from solver.model.structure import UniformModel

PRECONDITIONERS = ("transform", "factored", "none")


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Capabilities, ABC):
    """An equation u_t = -N(u, t) for one or more fields, with its grid and its initial field.

    Get one from `preset`, `custom` or `pde`. A problem is immutable, so threads may share it.

    Fields are float64 arrays. Those of `custom` and of the one-field presets have shape ``(n, n)``, indexed ``[y, x]``.
    Those of a system have shape ``(fields, ny, nx)``, or ``(fields, nx)`` on a line, in the order of `names`. A system
    also has the method ``with_parameters(changes)``, which returns it with some parameters changed.

    Attributes
    ----------
    name : str
        The preset's name, or a word for where the problem came from.
    latex : str
        The equation, typeset.
    grid : Grid
        The grid. It has `shape` and `coords`, and the square of a one-field problem also has `points` and `h`.
    u0 : ndarray
        The initial field, read-only. Every field of this problem has its shape.
    start : Start or None
        The formula or the values that `u0` came from, for `on_grid`.
    notes : tuple of str
        A sentence for each part of a typed text that has two readings, which says how it was read. A run warns of them.

    Examples
    --------
    >>> import solver
    >>> problem = solver.preset("cahn-hilliard", n=16, eps0=0.2)
    >>> problem.names, problem.shape, problem.phases, problem.conserves
    (('u',), (16, 16), (-1.0, 1.0), (True,))
    """

    name: str
    latex: str
    grid: Grid
    u0: Array
    start: Start | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        u0 = self.check_field("u0", self.u0)
        u0.flags.writeable = False
        object.__setattr__(self, "u0", u0)

    # What every equation must define.

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The name of each field."""

    @property
    @abstractmethod
    def parameters(self) -> Mapping[str, float]:
        """The named numbers that may change in the middle of a run."""

    @property
    @abstractmethod
    def walls(self) -> tuple[tuple[Ends, ...], ...]:
        """For each field and each axis, the standard kinds of wall that are most like its own, at the two ends."""

    @property
    @abstractmethod
    def conserves(self) -> tuple[bool, ...]:
        """For each field, whether the equation keeps its mean."""

    @property
    @abstractmethod
    def reach(self) -> int:
        """The stencil's radius: the rate at a point depends on no point further away than this along an axis."""

    @property
    @abstractmethod
    def uniform_model(self) -> UniformModel:
        """How the equation behaves near uniform states. `dispersion` uses it."""

    @abstractmethod
    def rates(self, n_t: int) -> Rates:
        """Make an evaluator of N and its Jacobian, for the solver's use.

        Parameters
        ----------
        n_t : int
            How many time levels it evaluates at once.

        Returns
        -------
        Rates
        """

    # The layout of the fields.

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of `u0`, and of the solution at any one time."""
        return (len(self.names), *self.grid.shape)

    @property
    def has_field_axis(self) -> bool:
        """Whether `shape` begins with an axis for `names`. If not, there is one field, of the grid's shape."""
        return len(self.shape) > len(self.grid.shape)

    @property
    def coords(self) -> dict[str, Array]:
        """The coordinates of the grid points along "x" and, unless the grid is a line, "y"."""
        return self.grid.coords

    @property
    def volumes(self) -> Array:
        """The length, area or volume that each point stands for, with the grid's shape. It is 0 outside a region.

        So ``np.nansum(problem.volumes * u)`` is the total of a field. A cylinder on a line has unit length.
        """
        return self.cells.volumes

    @cached_property
    def cells(self) -> Cells:
        """The volumes, with the region's outline and the means to work on the points inside it."""
        return Cells(np.broadcast_to(self.grid.cell, self.grid.shape))

    @cached_property
    def planes(self) -> tuple[Plane, ...]:
        """For each field, its x and y axes as the transforms need them. A line has a y axis of one point."""
        planes = []
        for walls in self.walls:
            axes = [
                self.discretisation.axis(span.n, span.h, ends)
                for span, ends in zip(self.grid.spans, walls, strict=True)
            ]
            planes.append((axes[0], axes[1] if len(axes) > 1 else FLAT))
        return tuple(planes)

    def one_field(self, u: Array, index: int) -> Array:
        """Pick one field out of the solution at one time.

        Parameters
        ----------
        u : ndarray
            An array of shape `shape`.
        index : int
            The field's position in `names`.

        Returns
        -------
        ndarray
            A view, with the grid's shape.
        """
        return u.reshape(-1, *self.grid.shape)[index]

    def check_field(self, name: str, u: ArrayLike) -> Array:
        """Check that an array can be the solution of this problem at one time.

        Parameters
        ----------
        name : str
            What an error message calls the array.
        u : array_like
            The array.

        Returns
        -------
        ndarray
            A contiguous float64 copy. Outside a region it is NaN, whatever `u` has there.

        Raises
        ------
        ValueError
            If `u` has the wrong shape, is not finite, or leaves `defined_range`.
        """
        return self.cells.blanked(checks.field(name, u, self.shape, self.cells.inside))

    def restore_means(self, u: Array, like: Array) -> None:
        """Shift each conserved field so that it has the same mean, by volume, as at another time.

        Parameters
        ----------
        u : ndarray
            The fields to shift, in place. The array must be contiguous.
        like : ndarray
            The fields whose means are wanted.
        """
        if not any(self.conserves):
            return
        count = len(self.names)
        fields, others = u.reshape(count, -1), like.reshape(count, -1)
        for index, conserved in enumerate(self.conserves):
            if conserved:
                self.cells.restore_total(fields[index], others[index])

    # The same problem on other grids.

    @property
    def space(self) -> str:
        """The discretisation of space: "stencil" or "spectral"."""
        return self.grid.space

    @property
    def discretisation(self) -> Space:
        """The object behind `space`, which the solver asks whatever depends on that choice."""
        return SPACES[self.grid.space]

    def on_grid(self, n: int | Sequence[int], space: str | None = None) -> Self:
        """Return the same equation, from the same start, on another grid.

        A start that is a formula is evaluated again. One that is an array or uses noise stands for the Fourier series
        (between walls, the cosine series) through its values. So it is the same field on every finer grid, and a
        coarser grid gets the waves that it can hold.

        Parameters
        ----------
        n : int or (int, int)
            The number of points along the axis that has the most, with the other in proportion. A system also takes
            the numbers along x and y.
        space : {"stencil", "spectral"}, optional
            The discretisation. By default it stays the same.

        Returns
        -------
        Problem

        Raises
        ------
        ValueError
            If `n` is out of range, or the space does not suit the problem. The message says why.

        Examples
        --------
        >>> import solver
        >>> coarse = solver.custom(u0="0.1*noise", n=16)
        >>> fine = coarse.on_grid(32)
        >>> fine.shape, bool(abs(fine.u0[::2, ::2] - coarse.u0).max() < 1e-15)
        ((32, 32), True)
        """
        space = self.space if space is None else checks.choice("space", space, SPACES)
        return self._moved_to(self.grid.resized(n, space))

    def in_space(self, space: str) -> Self:
        """Return the problem that the same arguments would have posed in another space.

        Parameters
        ----------
        space : {"stencil", "spectral"}
            The discretisation.

        Returns
        -------
        Problem
        """
        if checks.choice("space", space, SPACES) == self.space:
            return self
        grid = replace(self.grid, space=space)
        return replace(self, grid=grid)._moved_to(grid)

    def carry(self, u: ArrayLike, onto: Problem, *, pointwise: bool = False) -> Array:
        """Interpolate a smooth solution of this problem to the grid of another, without losing its accuracy.

        This sums the field's Fourier, cosine or sine series where that is exact, and otherwise uses a quintic spline.

        Parameters
        ----------
        u : array_like
            The solution at one time, of shape `shape`.
        onto : Problem
            This problem on another grid, from `on_grid`.
        pointwise : bool, default False
            Give the series' values at the other grid's points. By default, waves too short for that grid are dropped.

        Returns
        -------
        ndarray
            An array of shape ``onto.shape``.
        """
        fields = continued_outward(np.reshape(u, (len(self.names), *self.grid.shape)), self.cells)
        modes = [[self.discretisation.solution_series(ends) for ends in walls] for walls in self.walls]
        carried = interpolated_fields(fields, self.grid, onto.grid, modes, pointwise=pointwise)
        return onto.cells.blanked(carried.reshape(onto.shape))

    def _moved_to(self, grid: Grid) -> Self:
        """Return this problem on `grid`. A subclass that holds other arrays of the grid's shape must move those too."""
        start = self.start
        if start is None or not np.array_equal(self.cells.blanked(start.u0), self.u0, equal_nan=True):
            start = self._start_from(self.u0)
        u0 = self._within_range(SPACES[grid.space].initial_field(start.sample, grid, self.walls))
        moved = replace(self, grid=grid, u0=u0, start=Start(start.sample, u0))
        moved._check_space()
        return moved

    def _check_space(self) -> None:
        """Raise `BadArgument` if the discretisation would not converge to the equation's solution as it should."""

    def _start_from(self, u0: Array) -> Start:
        """Return the start that these values on this problem's grid stand for."""
        modes = [[self.discretisation.series(ends) for ends in walls] for walls in self.walls]
        return Start.of_values(self.grid, without_gaps(u0, self.grid.shape), modes)

    def _within_range(self, u: Array) -> Array:
        """Cut off any overshoot of a series beyond `defined_range`, halfway from the extremes of `u0` to its ends."""
        low, high = self.defined_range
        if low < u.min() and u.max() < high:
            return u
        return np.clip(u, (low + self.u0.min()) / 2, (high + self.u0.max()) / 2)

    # What follows from the grid, the fields and the capabilities.

    def energy(self, u: ArrayLike) -> float:
        """Compute the energy of one field.

        Parameters
        ----------
        u : array_like
            An array of shape `shape`. An energy that mentions t is taken at t = 0.

        Returns
        -------
        float

        Raises
        ------
        ValueError
            If the problem has no energy, or `u` has the wrong shape or is not finite.

        Examples
        --------
        >>> import numpy as np
        >>> import solver
        >>> problem = solver.preset("allen-cahn", n=16, eps0=0.1)
        >>> round(problem.energy(np.zeros(problem.shape)), 6)
        0.625
        """
        energies = self.energies(checks.field("u", u, self.shape, self.cells.inside)[None], np.zeros(1))
        if energies is None:
            raise ValueError(f"the problem {self.name!r} has no energy")
        return float(energies[0])

    @property
    def preconditioners(self) -> tuple[str, ...]:
        """The values of a method's `preconditioner` that this problem can be solved with."""
        return PRECONDITIONERS if self.discretisation.sparse else ("transform", "none")

    def cancelled_sizes(self, t_end: float) -> list[float]:
        """Find the size of any numbers that cancel in each field's rate, and leave their rounding error in the field.

        Parameters
        ----------
        t_end : float
            The end of the run.

        Returns
        -------
        list of float
            One for each field, in its own units. It is 0 where nothing cancels.
        """
        return [0.0] * len(self.names)

    @cached_property
    def conditions_latex(self) -> str:
        """The domain, the start and the walls of a typed system, typeset. It is empty for any other problem."""
        return ""

    @cached_property
    def fingerprint(self) -> float:
        """A checksum of the equation and its parameters, by which a resumed run notices that they have changed."""
        return float(zlib.crc32(repr((self.name, self.latex, sorted(self.parameters.items()))).encode()))


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise BadArgument("problem", f"must come from solver.preset, solver.pde or solver.custom, got {problem!r}")
