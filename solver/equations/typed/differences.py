"""Replaces the derivatives in a system's equations by finite differences.

The input is a tree: a SymPy expression in which each operator, such as laplace(u), and each defined name is a single
symbol. `Terms` records the operator and operand behind each such symbol. The output is a tree in which those symbols
are replaced by stages. A stage is a symbol for one linear stencil applied to another tree, and `Stages` records them.

Fields live on the cells. Fluxes live on the edges between cells, so a divergence conserves the total exactly. A flux
is written c·∇e, with the mobility c and the potential e. The stencils are:

    laplace      cells → cells   the five-point Laplacian, or three-point on a line
    difference   cells → edges   the next cell minus the previous one, not divided by the spacing
    average      cells → edges   the mean of the two cells
    divergence   edges → cells   the next edge minus the previous one, not divided by the spacing
    gather       edges → cells   the mean of the two edges
    spread       wall → cells    puts values along a wall into the cells that touch it

No stencil includes the edges that lie on a wall. Their share comes from `WallValues`, and is added with `spread`.
In a region or a radial geometry, a `Metric` weights each edge by its aperture and each cell by its volume.

Stages are numbered as they are made, and SymPy sorts sums by name. So making them in another order changes rounding.
"""

from collections.abc import Callable, Collection, Sequence

import sympy
from sympy import Expr, Symbol

from solver.equations.typed.degenerate import Gate, gate_of
from solver.equations.typed.edge_values import EdgeValues
from solver.equations.typed.integrals import integral_stage
from solver.equations.typed.metric import Metric, ShapedStages
from solver.equations.typed.wall_values import WallValues
from solver.equations.typed.walls import EDGE, Wall
from solver.expressions.calculus import ZERO, derivative, split_factors
from solver.expressions.conditions import COMPARISONS
from solver.expressions.functions import Where
from solver.expressions.stages import Operator
from solver.expressions.terms import COORDINATES, DEFINED, SLOPES, SPACINGS, Flux, Terms, substituted


class Differences:
    """Discretises the trees of one system, and collects the stencils that they need in `stages`."""

    def __init__(self, terms: Terms, walls: Sequence[Wall]) -> None:
        self.terms = terms
        has_region = any(wall.side == EDGE for wall in walls)
        self.stages = ShapedStages(terms.uniform, has_region=has_region, is_radial=terms.curved)
        tools = (terms, self.stages, self.on_cells, self._mean_slope)
        self.sides = [WallValues(wall, *tools) for wall in walls if wall.side != EDGE]
        self.region_edges = [EdgeValues(wall, *tools) for wall in walls if wall.side == EDGE]  # one or none
        self._walls = [*self.sides, *self.region_edges]
        self._periodic_axes = set(terms.axes) - {wall.axis for wall in walls}
        self._cache: dict[tuple[Symbol, tuple[WallValues, ...]], Expr] = {}

    def rate(self, field: Symbol, tree: Expr) -> Expr:
        """Discretise the right-hand side of ∂field/∂t = tree.

        Unlike `on_cells`, this lets nothing through the walls that are closed to the field, adds any inflows, and
        switches off a degenerate flux where it would diffuse backwards.
        """
        for side in self._walls:
            side.wall.check_enough_conditions(tree)
        closed = {side: side.wall.closed_divergences(field) for side in self._walls}
        tree = self.terms.expanded(tree)
        gate = gate_of(field, tree, self.terms)

        def discretise(symbol: Symbol) -> Expr:
            open_walls = [side for side in self._walls if symbol not in closed[side]]
            if gate is not None and symbol == gate.divergence:
                return self._divergence(self.terms.fluxes(self.terms[symbol]), open_walls, gate)
            return self._symbol_on_cells(symbol, open_walls)

        total = substituted(tree, discretise)
        for side in self._walls:
            if field in side.wall.inflows:
                capacity = self.on_cells(side.wall.inflows[field].capacity)
                total += self.wall_terms([side], lambda wall: wall.inflow(field)) / capacity
        return self.stages.inside(total)

    def on_cells(self, tree: Expr) -> Expr:
        """Discretise `tree` at the centres of the cells."""
        return substituted(tree, lambda symbol: self._symbol_on_cells(symbol, self._walls))

    def closed_divergence(self, symbol: Symbol) -> Expr:
        """Discretise a div that carries nothing through any wall."""
        return self._symbol_on_cells(symbol, ())

    def coefficient(self, tree: Expr) -> Expr:
        """Like `on_cells`, but NaN outside a region, which leaves those cells out of a coefficient's statistics."""
        discrete = self.on_cells(tree)
        return Where(self.stages.flat.aperture, discrete, sympy.nan) if self.stages.has_region else discrete

    def conserves(self, rate: Expr) -> bool:
        """Whether a discretised rate sums to zero over the grid, by volume, whatever the fields are."""
        rate = self.stages.unmasked(rate)
        if rate == 0:
            return True
        if rate.is_Add:
            return all(self.conserves(summand) for summand in rate.args)
        if rate.is_Mul:
            _, rate = split_factors(rate, self.terms.is_uniform)
            if not rate.is_Mul:
                return self.conserves(rate)
        stage = rate / self.stages.curved.inverse_volume
        if stage not in self.stages:
            return False
        operator, _operand = self.stages[stage][0]
        return operator.kind in ("laplace", "divergence")

    def _symbol_on_cells(self, symbol: Symbol, open_walls: Collection[WallValues]) -> Expr:
        """Discretise one symbol. Only `open_walls` contribute to its outermost operator."""
        if symbol not in self.terms:  # a field, a parameter or a coordinate
            return symbol
        key = (symbol, tuple(open_walls))
        if key in self._cache:
            return self._cache[key]

        kind, operand = self.terms[symbol]
        if kind == DEFINED:
            discrete = self.on_cells(operand)
        elif kind in self.terms.kernels:
            discrete = integral_stage(self.stages, self.terms, kind, self.on_cells(operand))
        elif kind in SLOPES:
            discrete = self._first_derivative(operand, SLOPES[kind], open_walls)
        elif kind == "gradient_squared":
            discrete = sympy.Add(*(self._squared_slope(operand, axis) for axis in self.terms.axes))
            if self.region_edges:  # the edge's share is negative where it lies short of a cell's centre
                discrete = Where(COMPARISONS["<"](discrete, ZERO), ZERO, discrete)
        else:
            discrete = self._divergence(self.terms.fluxes(self.terms[symbol]), open_walls)
        self._cache[key] = discrete
        return discrete

    def _divergence(self, fluxes: Sequence[Flux], open_walls: Collection[WallValues], gate: Gate | None = None) -> Expr:
        """Discretise ∇·(Σ c∇e) for the pairs (c, e) in `fluxes`. The gate acts between cells, and not on walls."""
        uniform: list[Flux] = []
        varying: list[Flux] = []
        for mobility, potential in fluxes:
            if gate is not None and (mobility, potential) == gate.flux:
                mobility = mobility * gate.factor
            if self.terms.is_uniform(mobility) and self.stages.curved.is_plain:
                uniform.append((mobility, potential))
            else:
                varying.append((mobility, potential))

        # A uniform mobility can move inside the derivatives, so all such fluxes share one Laplacian.
        potentials = [self.on_cells(c * self._without_ramp(e, *self.terms.axes)) for c, e in uniform]
        total = self.stages.apply("laplace", sympy.Add(*potentials))
        for axis in self.terms.axes:
            edge_fluxes = [self.on_edges(c, axis) * self._slope_on_edges(e, axis) for c, e in varying]
            total += self.edge_divergence(sympy.Add(*edge_fluxes), axis)

        def outward_flux(side: WallValues) -> Expr:
            return sympy.Add(*(side.flux(c, e) for c, e in fluxes))

        return total + self.wall_terms(open_walls, outward_flux)

    def _first_derivative(self, tree: Expr, axis: str, open_walls: Collection[WallValues]) -> Expr:
        """Discretise d_dx(tree) or d_dy(tree), as the difference between the values on a cell's two edges.

        That is normally a central difference. If `tree` itself has a derivative along the axis, as in
        d_dx(c*d_dx(u)), it is evaluated on the edges like a flux, so that the stencil has three points and not five.
        """
        periodic_part = self._without_ramp(tree, axis)
        inner_kinds = [self.terms.kind(symbol) for symbol in self.terms.reached(tree, [DEFINED])]
        if f"d_d{axis}" in inner_kinds:
            edges = self.on_edges(periodic_part, axis)
        else:
            edges = self.stages.apply("average", self.on_cells(periodic_part), axis)
        metric = self.stages.flat if axis == "x" else self.stages.curved  # only x can be a radius
        interior = self.edge_divergence(edges, axis, metric) + self._ramp_slope(tree, axis)
        ends = [side for side in open_walls if side.wall.axis == axis]
        total = interior + self.wall_terms(ends, lambda side: side.wall.outward * side.value(tree), metric)
        if metric != self.stages.curved:
            # A closed wall or an inflow settles the total flux by the wall's true area, which d_dx knows nothing of.
            closed = [side for side in self.sides if side.wall.axis == axis and side not in open_walls]
            for sign, areas in ((1, metric), (-1, self.stages.curved)):
                total += sign * self.wall_terms(closed, lambda side: side.wall.outward * side.value(tree), areas)
        for edge in self.region_edges:
            if edge in open_walls and self.terms.order(tree) == 0 and not edge.wall.held_names(tree):
                # No flux and no value has to be kept, so cut cells can have a slope that is accurate in a sliver too.
                total = Where(edge.length, self._mean_slope(tree, axis), total)
            elif edge in open_walls:
                total += metric.inverse_volume * metric.edge_widening * edge.component(periodic_part, axis)
        return total

    def _mean_slope(self, tree: Expr, axis: str) -> Expr:
        """Discretise ∂tree/∂axis on the cells with no help from any wall, as the mean slope on their open edges."""
        aperture = self.stages.flat.aperture
        total = self.stages.apply("gather", aperture, axis)
        return Where(
            total, self.stages.apply("gather", aperture * self._slope_on_edges(tree, axis), axis) / total, ZERO
        )

    def _squared_slope(self, tree: Expr, axis: str) -> Expr:
        """Discretise (∂tree/∂axis)² as the mean of the squared slopes on a cell's two edges.

        With this choice, the sum of gradient_squared(u)/2 is the energy whose gradient is the five-point −Δu.
        """
        ends = [side for side in self.sides if side.wall.axis == axis]
        # An edge on a wall is half of its cell's mean. The factor h undoes the division in `wall_terms`.
        on_walls = self.wall_terms(ends, lambda side: side.free_slope(tree) ** 2 * SPACINGS[axis] / 2)
        metric = self.stages.curved
        for edge in self.region_edges:
            on_walls += metric.inverse_volume * metric.edge_widening * edge.squared_slope(tree, axis)
        squares = metric.aperture * self._slope_on_edges(tree, axis) ** 2
        return metric.inverse_volume * self.stages.apply("gather", squares, axis) + on_walls

    def edge_divergence(self, flux: Expr, axis: str, metric: Metric | None = None) -> Expr:
        """Return the share in a divergence of a flux on the edges between neighbours along `axis`."""
        metric = metric or self.stages.curved
        return metric.inverse_volume * self.stages.apply("divergence", metric.aperture * flux, axis) / SPACINGS[axis]

    def wall_terms(
        self, walls: Collection[WallValues], outward_flux: Callable[[WallValues], Expr], metric: Metric | None = None
    ) -> Expr:
        """Return the share of `walls` in a divergence: each outward flux over h, in the cells that touch its wall."""
        metric = metric or self.stages.curved
        parts = []
        on_region_edge = ZERO
        for side in walls:
            if side.wall.side == EDGE:  # its fluxes are on the cells already, and include its length in each
                on_region_edge = metric.edge_widening * outward_flux(side)
            else:
                amount = self.stages.inside(metric.aperture * outward_flux(side) / SPACINGS[side.wall.axis])
                parts.append((Operator("spread", side.wall.side), amount))
        return metric.inverse_volume * (self.stages.total(parts) + on_region_edge)

    def _slope_on_edges(self, tree: Expr, axis: str) -> Expr:
        """Discretise ∂tree/∂axis on the edges between neighbours along that axis."""
        rise = self.stages.apply("difference", self.on_cells(self._without_ramp(tree, axis)), axis)
        return rise / SPACINGS[axis] + self._ramp_slope(tree, axis)

    def on_edges(self, tree: Expr, axis: str) -> Expr:
        """Discretise `tree` on the edges between neighbours along `axis`.

        Each field is averaged over an edge's two cells, and `tree` is evaluated at those averages. This lets a front
        advance into a region where the mobility is zero.
        """

        def symbol_on_edges(symbol: Symbol) -> Expr:
            kind = self.terms.kind(symbol)
            if SLOPES.get(kind) == axis:
                return self._slope_on_edges(self.terms[symbol].operand, axis)
            if kind == "gradient_squared":
                operand = self.terms[symbol].operand
                other_axes = [other for other in self.terms.axes if other != axis]
                tangential = sympy.Add(*(self._squared_slope(operand, other) for other in other_axes))
                return self._slope_on_edges(operand, axis) ** 2 + self.stages.apply("average", tangential, axis)
            if symbol in self.terms or symbol in self.terms.fields:
                return self.stages.apply("average", self.on_cells(symbol), axis)
            return symbol  # a parameter, or a coordinate, which is known on the edges too

        return substituted(self.terms.expanded(tree), symbol_on_edges)

    def _ramp_slope(self, tree: Expr, axis: str) -> Expr:
        """Return k if `tree` has a ramp, which is a term k·x with uniform k along a periodic axis x. Otherwise 0.

        A ramp jumps where the two ends of the axis join, but its slope is meant to be k there too: grad(x) is a
        steady wind. So ramps are taken out before differencing, and their exact slopes are added afterwards.
        """
        coordinate = COORDINATES[axis]
        if axis not in self._periodic_axes or coordinate not in self.terms.reached(tree, [DEFINED]):
            return ZERO
        slopes = sympy.Add.make_args(derivative(self.terms.expanded(tree), coordinate))
        return sympy.Add(*(slope for slope in slopes if self.terms.is_uniform(slope)))

    def _without_ramp(self, tree: Expr, *axes: str) -> Expr:
        """Return `tree` minus its ramps along `axes`. See `_ramp_slope`."""
        ramps = []
        for axis in axes:
            # Multiplied out term by term, so that each cancels the matching term of the tree.
            ramps += [slope * COORDINATES[axis] for slope in sympy.Add.make_args(self._ramp_slope(tree, axis))]
        total = sympy.Add(*ramps)
        return tree if total == 0 else self.terms.expanded(tree) - total
