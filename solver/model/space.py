"""Discretisations of space. A `Grid` names its own, and the solver asks that one whatever depends on the choice."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from solver.checks import Array, BadArgument
from solver.kernels.axis import Axis, Ends, SpectralAxis
from solver.model.diffusion import Coefficient, Diffusion
from solver.model.grid import Grid, Square
from solver.model.interpolation import interpolated_fields
from solver.model.series import PERIODIC, smooth_ends
from solver.model.spectral_diffusion import SpectralDiffusion
from solver.model.start import Sampler

Walls = Sequence[Sequence[Ends]]
"""For each field and each axis, the kinds of wall at its two ends."""

# A start is projected from this many times as many points, up to a limit: along a line, and along a rectangle's side.
OVERSAMPLING = {1: (64, 2**18), 2: (4, 2048)}

ROUGH = "jumps or has a corner, either inside the domain or where it meets its image beyond an end"


def unsuited(reason: str) -> BadArgument:
    """Return the error for a problem that is no smooth series."""
    return BadArgument("space", f"cannot be spectral here: {reason}. The stencil has no such limit.")


class Space(ABC):
    """What the values at a grid's points stand for, and how derivatives act on them."""

    sparse: ClassVar[bool]
    """Whether a rate reads only the points within `Problem.reach`, so that its Jacobian is a sparse matrix."""

    is_series: ClassVar[bool]
    """Whether a field is the series through its values, so that it is known between the points and must be smooth."""

    axis: ClassVar[type[Axis]]
    """The kind of axis, which knows what a derivative does to each mode."""

    @abstractmethod
    def diffusion(self, grid: Square, coefficient: float, sigma: Coefficient | None = None) -> Diffusion:
        """Return the operator −coefficient·∇·(σ∇) on a square."""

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
    is_series = False
    axis = Axis

    def diffusion(self, grid: Square, coefficient: float, sigma: Coefficient | None = None) -> Diffusion:
        return Diffusion(grid, coefficient, None if sigma is None else sigma.on_edges(grid))

    def initial_field(self, sample: Sampler, grid: Grid, walls: Walls) -> Array:
        return sample(grid)

    def series(self, ends: Ends) -> Ends:
        return ends if ends[0] == "periodic" else ("neumann", "neumann")  # sines would ring, unless the wall holds 0

    def solution_series(self, ends: Ends) -> Ends | None:
        return ends if ends[0] == "periodic" else None


class SpectralSpace(Space):
    """Fourier series along a periodic axis, and cosines or sines between walls."""

    sparse = False
    is_series = True
    axis = SpectralAxis

    def diffusion(self, grid: Square, coefficient: float, sigma: Coefficient | None = None) -> Diffusion:
        if sigma is None:
            return SpectralDiffusion(grid, coefficient)
        ends = PERIODIC if grid.periodic else ("neumann", "neumann")
        for index, axis in enumerate("xy"):
            if ends not in smooth_ends(lambda fine: fine.sample(sigma.at), grid, index):
                raise unsuited(f"along {axis}, σ {ROUGH}")
        return SpectralDiffusion(grid, coefficient, grid.sample_edges(sigma.at), grid.sample(sigma.at))

    def initial_field(self, sample: Sampler, grid: Grid, walls: Walls) -> Array:
        """Project the start onto the grid's modes. Sampling it would alias its mass, and that error would last."""
        factor, most = OVERSAMPLING[len(grid.spans)]
        fine = Grid(tuple(replace(span, n=min(factor * span.n, most)) for span in grid.spans))
        return interpolated_fields(sample(fine), fine, grid, walls)

    def series(self, ends: Ends) -> Ends:
        return ends

    def solution_series(self, ends: Ends) -> Ends:
        return ends


SPACES: dict[str, Space] = {"stencil": StencilSpace(), "spectral": SpectralSpace()}
