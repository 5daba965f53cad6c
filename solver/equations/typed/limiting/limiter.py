"""A correction to central differences that keeps a field within its bounds where drift outruns diffusion.

Central differences make new maxima and minima once |speed|·h/2 exceeds the diffusivity D. The least diffusivity that
prevents this is the *shortfall*, max(0, |speed|·h/2 − D), but adding it everywhere would smear the field. So it acts
only on the *excess* of each jump between neighbours: the part beyond what a smooth profile could have there. The
correction is therefore exactly 0 where the drift is resolved, and also wherever the field is smooth.

A cell allows its two jumps to be `STEEPNESS` times the smaller of them, if they have the same sign. Then the cell moves
only towards its neighbours' values, as under any flux limiter. It also allows a multiple of the curvature that it
shares with the cells around it, which spares a smooth peak.

The result is built from stages (see `Differences`), so its Jacobian and transpose are exact.
"""

from collections.abc import Callable
from functools import cached_property, partial, reduce

import sympy
from sympy import Expr, Symbol

from solver.equations.typed.differences import Differences
from solver.equations.typed.limiting.drift import Carrier, Drift, Form
from solver.equations.typed.wall_values import WallValues
from solver.expressions.calculus import ZERO, derivative, symbols_of
from solver.expressions.conditions import COMPARISONS
from solver.expressions.functions import Where, call
from solver.expressions.stages import CELLS, Operator
from solver.expressions.terms import SLOPES, SPACINGS, substituted

STEEPNESS = 4  # the greatest ratio of neighbouring jumps that counts as smooth
# A flux whose speed is not linear in the field may be neither convex nor concave, as Buckley and Leverett's is. It then
# admits several shocks, and one that is kept too sharp is the wrong one.
CAUTIOUS_STEEPNESS = sympy.Rational(3, 2)
# The jump that a smooth peak allows, over its curvature. It needs 4/3. With much more, the rate changes so steeply as a
# peak turns rough that an implicit step has several solutions, between which PDHG stalls.
PEAK_ALLOWANCE = sympy.Rational(9, 5)
PEAK_RADIUS = 3  # in cells. A narrower hump, such as a square pulse wears down to, could grow if it were spared
TINY = 1e-100  # keeps a divisor, and its square, above 0

# The stencils that lead from the cells to the edges, and back: the mean of two neighbours, and their difference.
_FROM_CELLS = ("average", "difference")
_FROM_EDGES = ("gather", "divergence")

_less = COMPARISONS["<"]


class Limiter:
    """Builds the correction for one field along one axis."""

    def __init__(self, drift: Drift, differences: Differences) -> None:
        self._drift = drift
        self._differences = differences
        self._stages = differences.stages
        self._terms = differences.terms
        self._axis = drift.axis
        self._h = SPACINGS[drift.axis]
        self._sides = [side for side in differences.sides if side.wall.axis == drift.axis]
        self._crossed = [side for side in self._sides if self._crossing(side)]
        self._makes_kinks = any(carrier.form is Form.HAMILTONIAN for carrier in drift.carriers)
        has_linear_speed = drift.field not in symbols_of(derivative(drift.speed, drift.field))
        self._steepness = STEEPNESS if has_linear_speed else CAUTIOUS_STEEPNESS
        self._weight = sympy.S.One if self._makes_kinks else self._shared_weight()

    def need(self) -> Expr:
        """Return about the shortfall of each cell. It is 0 everywhere only if all shortfalls are."""
        total = self._cell_shortfall + self._apply("gather", self._edge_shortfall)
        if not self._makes_kinks:
            total += self._spread(self._crossed, self._wall_shortfall) / 2
        return total / 2

    def correction(self) -> Expr:
        """Return the term to add to the field's ∂/∂t."""
        return self._at_kinks() if self._makes_kinks else self._at_jumps()

    def _at_jumps(self) -> Expr:
        """Diffuse the excess of each jump. This is a divergence, so it leaves the speed of a shock alone."""
        jump = self._apply("difference", self._drift.field)
        allowed = self._allowed(*self._mean_and_change(jump, self._crossed), _FROM_CELLS, _FROM_EDGES)
        for edge in self._differences.region_edges:
            if edge.wall.held_names(self._drift.field):  # a cut cell's jump to that value is on none of its edges
                allowed = Where(edge.length, ZERO, allowed)
        shortfall = self._shortfall_across
        excess = self._excess(jump, self._least(allowed, _FROM_CELLS), self._axis)
        flux = shortfall * excess / self._h

        def wall_flux(side: WallValues) -> Expr:
            if self._is_flat_outlet(side):
                at_wall = -self._first_jump(jump - excess, side)
            else:
                at_wall = self._excess(self._wall_jump(side), self._trace(allowed, side), side.wall.side)
            return self._wall_shortfall(side) * at_wall / self._h

        dissipation = self._differences.edge_divergence(flux, self._axis)
        dissipation += self._differences.wall_terms(self._crossed, wall_flux)
        return _size(self._on_cells(self._weight)) * dissipation + self._lost_by_products(shortfall)

    def _at_kinks(self) -> Expr:
        """Limit the slope of a Hamilton-Jacobi equation, which is what forms shocks. Its jumps lie on the cells."""
        _, kink = self._mean_and_change(self._apply("difference", self._drift.field), self._sides)
        mean, change = (self._apply(kind, kink) for kind in _FROM_CELLS)
        allowed = self._allowed(mean, change, _FROM_EDGES, _FROM_CELLS)
        # A cell on a wall has one edge, so the lesser of its two would be 0.
        one_edge = self._spread(self._sides, lambda side: 2 * self._trace(self._apply("gather", allowed), side))
        excess = self._excess(kink, self._least(allowed, _FROM_EDGES) + one_edge, CELLS)
        return self._largest(self._cell_shortfall, self._edge_shortfall, _FROM_EDGES, CELLS) * excess / self._h**2

    # How rough the field is.

    def _mean_and_change(self, jump: Expr, sides: list[WallValues]) -> tuple[Expr, Expr]:
        """Return the mean of each cell's two jumps, and their difference. At a wall not in `sides`, the jump is 0."""
        mean = self._apply("gather", jump) + self._spread(sides, lambda s: s.wall.outward * self._wall_jump(s) / 2)
        change = self._apply("divergence", jump) + self._spread(sides, self._wall_jump)
        return mean, change

    def _wall_jump(self, side: WallValues) -> Expr:
        """Return the jump outwards from a wall's cells, to where the next cells would be."""
        field = self._drift.field
        if self._is_flat_outlet(side):
            continued = self._first_jump(self._apply("difference", field), side)
            # Phase it in with the outflow. Were the rate to jump, an implicit step might have no solution.
            outflow = self._named(self._wall_shortfall(side), side.wall.side)
            half_inside = self._trace(self._apply("gather", self._shortfall_across), side) + TINY
            return continued * Where(_less(outflow, half_inside), outflow / half_inside, 1)
        return side.free_slope(field) * self._h

    def _is_flat_outlet(self, side: WallValues) -> bool:
        """Whether the field may drift out through a wall at which its slope is 0.

        It then flattens only in a layer far thinner than a cell, so on the grid its slope should carry on to the wall.
        """
        return not self._makes_kinks and side.free_slope(self._drift.field) == 0

    def _first_jump(self, jump: Expr, side: WallValues) -> Expr:
        """Return `jump` on the edge that is next to a wall, measured outwards."""
        return 2 * side.wall.outward * self._trace(self._apply("gather", jump), side)

    def _allowed(self, mean: Expr, change: Expr, away: tuple[str, str], back: tuple[str, str]) -> Expr:
        """Return the largest jump that each point allows beside it, from the mean and difference of its two jumps."""
        place, between = (CELLS, self._axis) if away == _FROM_CELLS else (self._axis, CELLS)
        smaller_jump = self._named(_smaller_size(mean, change), place)
        curvatures = (self._apply(kind, change) for kind in away)
        shared_curvature = self._named(self._least(self._named(_smaller_size(*curvatures), between), back), place)
        for _ in range(PEAK_RADIUS - 1):
            shared_between = self._named(self._least(shared_curvature, away), between)
            shared_curvature = self._named(self._least(shared_between, back), place)
        larger = self._named(_larger(self._steepness * smaller_jump, PEAK_ALLOWANCE * shared_curvature), place)
        return _larger(larger, ZERO)

    def _least(self, allowed: Expr, stencils: tuple[str, str]) -> Expr:
        """Return the lesser of `allowed` at each two neighbours."""
        mean, change = (self._apply(kind, allowed) for kind in stencils)
        return mean - _size(change) / 2

    def _excess(self, jump: Expr, allowed: Expr, place: str) -> Expr:
        """Return the part of `jump` that lies beyond ±`allowed`."""
        allowed = self._named(allowed, place)
        below = Where(_less(jump, -allowed), jump + allowed, ZERO)
        return self._named(Where(_less(allowed, jump), jump - allowed, below), place)

    # How much diffusion is missing.

    @cached_property
    def _edge_shortfall(self) -> Expr:
        return self._shortfall(self._on_edges)

    @cached_property
    def _cell_shortfall(self) -> Expr:
        """The shortfall on the cells. A speed that has a slope in it takes that from the worse of the two edges."""
        below, above = (self._shortfall(partial(self._on_cells, towards=end)) for end in (-1, 1))
        return below if below == above else _larger(below, above)

    @cached_property
    def _shortfall_across(self) -> Expr:
        """The largest shortfall of each edge and its two cells."""
        return self._largest(self._edge_shortfall, self._cell_shortfall, _FROM_CELLS, self._axis)

    def _shortfall(self, discretise: Callable[[Expr], Expr]) -> Expr:
        """Return the shortfall on the cells or on the edges, whichever `discretise` gives."""
        drift = self._drift
        if drift.wave_speed_squared is None:
            speed = _size(discretise(drift.speed))
        else:
            speed = call("sqrt", _size(discretise(drift.wave_speed_squared)))
        return self._missing(speed, discretise(drift.diffusivity), discretise(self._weight))

    def _missing(self, speed: Expr, diffusivity: Expr, weight: Expr) -> Expr:
        """Return max(0, speed·h/2 − diffusivity)/|weight|. Where it is 0 so is its derivative, even if speed's is ∞."""
        needed = speed * self._h / 2
        present = _larger(diffusivity, ZERO)
        return Where(_less(present, needed), (needed - present) / _size(weight), ZERO)

    def _largest(self, here: Expr, beside: Expr, stencils: tuple[str, str], place: str) -> Expr:
        """Return the largest shortfall at a point and on either side. In the middle of a shock the speed may be 0."""
        mean, change = (self._apply(kind, beside) for kind in stencils)
        return self._named(_larger(self._named(here, place), self._named(mean + _size(change) / 2, place)), place)

    def _wall_shortfall(self, side: WallValues) -> Expr:
        """Return the shortfall on a wall. What flows in already has the wall's value, so only an outflow has one."""
        field = self._drift.field
        midway = self._named((side.value(field) + self._trace(field, side)) / 2, side.wall.side)

        def in_cell(tree: Expr) -> Expr:
            return self._trace(self._on_cells(tree), side)

        def on_wall(tree: Expr) -> Expr:
            return substituted(tree, lambda symbol: midway if symbol == field else side.value(symbol))

        crossing = self._crossing(side)
        outward = side.wall.outward * sympy.Add(*(carrier.speed for carrier in crossing))
        speeds = [in_cell(outward), on_wall(outward)]
        # A product such as u*d_dx(u) takes its speed from the cell, and so would let nothing into a cell at rest.
        products = sympy.Add(*(carrier.speed for carrier in crossing if carrier.form is Form.PRODUCT))
        if products != 0:
            speeds.append(_size(on_wall(products) - in_cell(products)))
        return self._missing(reduce(_larger, speeds), on_wall(self._drift.diffusivity), in_cell(self._weight))

    def _crossing(self, side: WallValues) -> list[Carrier]:
        closed = side.wall.closed_divergences(self._drift.field)
        return [carrier for carrier in self._drift.carriers if carrier.symbol not in closed]

    # What the equation conserves.

    def _shared_weight(self) -> Expr:
        """Return w(x, y, t) if the drift is w times a divergence, and otherwise 1.

        Such an equation conserves the total of u/w, so the correction must be w times a divergence too.
        """
        carriers = self._drift.carriers
        weights = {self._stages.split(carrier.weight)[1] for carrier in carriers}
        if len(weights) != 1 or any(carrier.form is not Form.FLUX for carrier in carriers):
            return sympy.S.One
        (weight,) = weights
        return weight if self._terms.reached(weight).isdisjoint(self._terms.fields) else sympy.S.One

    def _lost_by_products(self, shortfall: Expr) -> Expr:
        """Return what makes each a(u)*d_dx(f(u)) conserve u, without which a shock would move at the wrong speed.

        Across an edge, the two cells together gain mean(a)·Δf. They should gain ∫a·df, taken here by Simpson's rule.
        The difference is phased in as the shortfall grows from 0 to the diffusivity.
        """
        field_slope = self._apply("difference", self._drift.field) / self._h
        lost = ZERO
        for carrier in self._drift.carriers:
            if carrier.form is Form.PRODUCT:
                speed = (self._apply("average", self._on_cells(carrier.speed)) + 2 * self._on_edges(carrier.speed)) / 3
                gained = self._apply("average", self._on_cells(carrier.weight)) * self._on_edges(carrier.symbol)
                lost -= speed * field_slope + gained
        diffusivity = self._on_edges(self._drift.diffusivity)
        share = Where(_less(shortfall, diffusivity), shortfall / diffusivity, 1) if diffusivity != 0 else 1
        return self._apply("gather", share * lost)

    # Stencils.

    def _on_edges(self, tree: Expr) -> Expr:
        return self._differences.on_edges(tree, self._axis)

    def _on_cells(self, tree: Expr, towards: int = 0) -> Expr:
        """Discretise `tree` on the cells, with the slopes of the lower edge, the upper or both (`towards` −1, 1 or 0).

        Those slopes ignore the walls, where a potential such as log(u) may not be defined.
        """
        if self._makes_kinks:
            return self._differences.on_cells(tree)

        def symbol_on_cells(symbol: Symbol) -> Expr:
            if SLOPES.get(self._terms.kind(symbol)) == self._axis:
                mean, change = (self._apply(kind, self._on_edges(symbol)) for kind in _FROM_EDGES)
                return mean + towards * change / 2
            return self._differences.on_cells(symbol)

        return substituted(tree, symbol_on_cells)

    def _apply(self, kind: str, tree: Expr) -> Expr:
        return self._stages.apply(kind, tree, self._axis)

    def _trace(self, tree: Expr, side: WallValues) -> Expr:
        return tree if self._is_uniform(tree) else self._stages.apply("trace", tree, side.wall.side)

    def _spread(self, sides: list[WallValues], value: Callable[[WallValues], Expr]) -> Expr:
        return self._stages.total([(Operator("spread", side.wall.side), value(side)) for side in sides])

    def _named(self, tree: Expr, place: str) -> Expr:
        """Replace `tree` by one symbol, so that it is differentiated only once."""
        return tree if self._is_uniform(tree) else self._stages.apply("alias", tree, place)

    def _is_uniform(self, tree: Expr) -> bool:
        return all(symbol in self._terms.uniform for symbol in symbols_of(tree))


def _size(tree: Expr) -> Expr:
    """Return |tree|. A choice is fused into the compiled loops, which the functions abs and max are not."""
    return abs(tree) if tree.is_Number else Where(_less(tree, ZERO), -tree, tree)


def _smaller_size(mean: Expr, change: Expr) -> Expr:
    """Return the smaller size of two numbers, given their mean and difference. It is negative if their signs differ."""
    return _size(mean) - _size(change) / 2


def _larger(first: Expr, second: Expr) -> Expr:
    return Where(_less(first, second), second, first)
