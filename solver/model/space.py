"""Discretisations of space. A `Grid` names its own, and the solver asks that one whatever depends on the choice."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from solver.checks import Array
from solver.kernels.axis import Ends
from solver.model.grid import Grid
from solver.model.start import Sampler

Walls = Sequence[Sequence[Ends]]
"""For each field and each axis, the kinds of wall at its two ends."""


class Space(ABC):
    """What the values at a grid's points stand for, and how derivatives act on them."""

    sparse: ClassVar[bool]
    """Whether a rate reads only the points within `Problem.reach`, so that its Jacobian is a sparse matrix."""

    @abstractmethod
    def initial_field(self, sample: Sampler, grid: Grid, walls: Walls) -> Array:
        """Return the values on `grid` that best stand for the fields which `sample` gives."""

    @abstractmethod
    def series(self, ends: Ends) -> Ends:
        """Return the modes whose series passes through any values, however rough, along an axis with these ends."""

    @abstractmethod
    def solution_series(self, ends: Ends) -> Ends | None:
        """Return the modes that a smooth solution has along an axis with these ends, or None if none are exact."""


class StencilSpace(Space):
    """Second-order differences between neighbouring points."""

    sparse = True

    def initial_field(self, sample: Sampler, grid: Grid, walls: Walls) -> Array:
        return sample(grid)

    def series(self, ends: Ends) -> Ends:
        return ends if ends[0] == "periodic" else ("neumann", "neumann")  # sines would ring, unless the wall holds 0

    def solution_series(self, ends: Ends) -> Ends | None:
        return ends if ends[0] == "periodic" else None


SPACES: dict[str, Space] = {"stencil": StencilSpace()}
