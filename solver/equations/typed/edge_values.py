"""Values, outward slopes and fluxes on a region's edge. They are those of a wall, at another distance in each cell.

A result stands for an array on the cells, and means something only in those that the edge cuts. An amount is a flux
times the length of the edge in the cell, over the area of a whole cell, and is 0 elsewhere.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
import sympy
from sympy import Expr, Symbol

from solver.checks import Array
from solver.equations.typed.metric import ShapedStages
from solver.equations.typed.wall_values import WallValues
from solver.equations.typed.walls import Wall
from solver.expressions.calculus import ZERO, derivative, symbols_of
from solver.expressions.conditions import COMPARISONS
from solver.expressions.functions import Where
from solver.expressions.given import Binding
from solver.expressions.terms import COORDINATES, SLOPES, SPACINGS, Terms, in_order


@dataclass(frozen=True)
class _EdgeArray:
    """An attribute of the problem's `Edge`, such as "offset.real"."""

    path: str

    def values(self, binding: Binding, place: str) -> Array:
        return np.asarray(attrgetter(self.path)(binding.geometry.edge))


class EdgeValues(WallValues):
    """Evaluates trees on the edge of the region."""

    def __init__(
        self,
        wall: Wall,
        terms: Terms,
        stages: ShapedStages,
        on_cells: Callable[[Expr], Expr],
        mean_slope: Callable[[Expr, str], Expr],
    ) -> None:
        super().__init__(wall, terms, stages, on_cells, mean_slope)

        def vector(name: str) -> dict[str, Expr]:
            parts = zip(terms.axes, ("real", "imag"), strict=False)
            return {axis: stages.given(_EdgeArray(f"{name}.{part}")) for axis, part in parts}

        self.length = stages.given(_EdgeArray("cells.edge_length"))
        self._held_length = stages.given(_EdgeArray("held_length"))
        self._distance = stages.given(_EdgeArray("distance"))
        self._held_distance = stages.given(_EdgeArray("held_distance"))
        self._normal = vector("normal")
        self._net_normal = vector("net_normal")
        self._offset = vector("offset")
        self._coordinate_slopes = {
            COORDINATES[axis]: Where(self.length, net / self.length, ZERO) for axis, net in self._net_normal.items()
        }
        self._positions = {COORDINATES[axis]: COORDINATES[axis] + offset for axis, offset in self._offset.items()}

    def flux(self, mobility: Expr, potential: Expr) -> Expr:
        """Return the outward amount of mobility·∇potential."""
        return _amount(self._length_for(potential), super().flux(mobility, potential))

    def inflow(self, field: Symbol) -> Expr:
        """Return the inward amount that is given for `field`."""
        return _amount(self.length, super().inflow(field))

    def component(self, tree: Expr, axis: str) -> Expr:
        """Return the outward amount of the vector that has `tree` along `axis` and nothing else."""
        tree = self._terms.expanded(tree, stop=self.wall.conditions)
        slopes = [symbol for symbol in symbols_of(tree) if self._terms.kind(symbol) in SLOPES]
        without_slopes = self.value(tree.xreplace(dict.fromkeys(slopes, ZERO)))
        # The part with slopes takes the length that `flux` would, so that u_xx + u_yy is the same as laplace(u).
        length = self._length_for(sympy.Tuple(*(self._terms[slope].operand for slope in slopes)))
        of_slopes = self._normal[axis] * (self.value(tree) - without_slopes)
        return _amount(self._net_normal[axis], without_slopes) + _amount(length, of_slopes)

    def outflow_beyond_diffusion(self, speeds: Mapping[str, Expr], diffusivity: Expr) -> Expr:
        """Return the outward amount of a velocity, less the conductance to a held edge, or 0 if that is negative."""
        outflow = sympy.Add(*(self._net_normal[axis] * speed for axis, speed in speeds.items()))
        beyond = outflow - _amount(self._held_length, diffusivity / self._held_distance)
        return Where(self.length, Where(COMPARISONS["<"](ZERO, beyond), beyond, ZERO), ZERO)

    def squared_slope(self, tree: Expr, axis: str) -> Expr:
        """Return the integral of (∂tree/∂axis)² between each cell's centre and the edge."""
        depth = self._distance_for(tree)
        return _amount(self._length_for(tree), depth * (self._normal[axis] * self.free_slope(tree)) ** 2)

    def _length_for(self, potential: Expr) -> Expr:
        return self.length + self._lifted_share(potential) * (self._held_length - self.length)

    def _distance_for(self, name: Expr) -> Expr:
        return self._distance + self._lifted_share(name) * (self._held_distance - self._distance)

    def _lifted_share(self, tree: Expr) -> Expr:
        """Return how far to treat `tree` as held: 1 if it is, and nearly 1 for a stiff linear Robin condition."""
        if self.wall.held_names(tree):
            return sympy.S.One
        for name in in_order(self.wall.outer_symbols(tree) & self.wall.conditions.keys()):
            gain = derivative(self.wall.conditions[name].tree, name)
            if gain != 0 and self._terms.is_uniform(gain):
                return 1 - 1 / (1 + gain**2 * sympy.Add(*(SPACINGS[axis] ** 2 for axis in self._terms.axes)))
        return ZERO

    def _derivative(self, tree: Expr, axis: str, outward_slope: Callable[[Expr], Expr]) -> Expr:
        """Return ∂tree/∂axis: the cells give its part along the edge, and `outward_slope` the part across."""
        return self._mean_slope(tree, axis) + self._normal[axis] * (outward_slope(tree) - self._inner_slope(tree))

    def _inner_slope(self, tree: Expr) -> Expr:
        return sympy.Add(*(normal * self._mean_slope(tree, axis) for axis, normal in self._normal.items()))

    def _extrapolated(self, tree: Expr) -> Expr:
        rises = [offset * self._mean_slope(tree, axis) for axis, offset in self._offset.items()]
        return sympy.Add(self._on_cells(tree), *rises)

    def _shared(self, tree: Expr) -> Expr:
        return tree

    def _in_layer(self, tree: Expr) -> Expr:
        return self._on_cells(tree)


def _amount(length: Expr, flux: Expr) -> Expr:
    """Return length·flux, which is 0 away from the edge even if the flux is undefined there."""
    return ZERO if flux == 0 else Where(length, length * flux, ZERO)
