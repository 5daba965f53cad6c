"""The volumes and apertures of a region or a radial geometry, as symbols that discretised equations can use.

Every divergence is Σ aperture·flux/volume, over a cell's faces. In a flat box all of these are the number 1.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Expr, Symbol

from solver.checks import Array
from solver.expressions.calculus import ZERO
from solver.expressions.functions import Where
from solver.expressions.given import Binding
from solver.expressions.stages import CELLS, Stages


class Metric(NamedTuple):
    """The factors of a divergence, each relative to a whole flat cell."""

    aperture: Expr = sympy.S.One
    """Of the faces between cells, and of those on the sides of the box."""
    inverse_volume: Expr = sympy.S.One
    edge_widening: Expr = sympy.S.One
    """What a radial geometry multiplies the length of the region's edge by."""

    @property
    def is_plain(self) -> bool:
        return self == Metric()


class ShapedStages(Stages):
    """Stages for a system that may have a region or a radial geometry.

    Outside a region, a formula such as log(u) may be undefined, and 0·NaN would spoil the cells inside. So each
    operator's operand is set to 0 there.
    """

    def __init__(self, uniform: Collection[Symbol], *, has_region: bool, is_radial: bool) -> None:
        super().__init__(uniform)
        self.has_region = has_region
        self.flat = self.curved = Metric()
        """`curved` is for div and laplace. `flat` is for d_dx, which is the plain derivative along a radius too."""
        if has_region:
            self.flat = self.curved = Metric(self.given(_Size(curved=False)), self.given(_Size(False, inverse=True)))
        if is_radial:
            widening = self.given(_EdgeWidening()) if has_region else sympy.S.One
            self.curved = Metric(self.given(_Size(curved=True)), self.given(_Size(True, inverse=True)), widening)

    def apply(self, kind: str, tree: Expr, place: str = CELLS, layer: int = 0) -> Expr:
        is_finite = self.split(tree)[1].is_Symbol and kind in ("difference", "average", "trace")
        result = super().apply(kind, tree if is_finite else self.inside(tree), place, layer)
        return self.inside(result) if kind == "difference" else result  # there is no jump across a closed face

    def inside(self, tree: Expr) -> Expr:
        """Return a tree that equals `tree` in the region, and 0 outside it, at any place."""
        if not self.has_region or tree == 0:
            return tree
        weight, rest = self.split(tree)
        return weight * Where(self.flat.aperture, rest, ZERO)

    def unmasked(self, tree: Expr) -> Expr:
        """Undo `inside`, for a tree with no uniform factor."""
        return tree.args[1] if isinstance(tree, Where) and tree.args[0] == self.flat.aperture else tree

    def where_deep(self, deep: Expr, shallow: Expr) -> Expr:
        """Along a side of the box, choose `deep` where three layers of cells are in the region, or else `shallow`."""
        return Where(self.given(_IsDeep()), deep, shallow) if self.has_region else deep


@dataclass(frozen=True)
class _Size:
    """The volume of each cell or the aperture of each face, or with `inverse` its reciprocal. It is 0 outside."""

    curved: bool
    inverse: bool = False

    def values(self, binding: Binding, place: str) -> Array:
        size = binding.geometry.share(place)
        if self.curved:
            size = size * binding.geometry.widening(place)
        return 1 / np.where(size > 0, size, np.inf) if self.inverse else size


@dataclass(frozen=True)
class _EdgeWidening:
    def values(self, binding: Binding, place: str) -> Array:
        edge = binding.geometry.edge
        assert edge is not None
        return binding.geometry.surface((edge.cells.lattice.centres + edge.offset).real)


@dataclass(frozen=True)
class _IsDeep:
    def values(self, binding: Binding, place: str) -> Array:
        return binding.geometry.is_deep(place)
