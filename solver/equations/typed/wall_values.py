"""Second-order formulas for values, outward slopes and fluxes on one wall.

The wall lies half a cell beyond the centres of the outermost cells. Layer 0 is the row of cells that touches the wall,
layer 1 is the next row, and so on. A name (a field or a defined expression) may have a condition on the wall: it is
either held at a value, or given an outward slope.

Arguments and results are trees: SymPy expressions in which each operator and each defined name is a single symbol,
recorded in `Terms`. A result stands for an array with one entry for each cell along the wall.
"""

from collections.abc import Callable

import sympy
from sympy import Expr, Symbol

from solver.equations.typed.metric import ShapedStages
from solver.equations.typed.walls import Wall
from solver.expressions.calculus import ZERO, derivative, symbols_of
from solver.expressions.conditions import COMPARISONS
from solver.expressions.functions import Where
from solver.expressions.terms import (
    COORDINATES,
    DEFINED,
    ORDERS,
    SLOPES,
    SPACINGS,
    Terms,
    in_order,
    substituted,
    typed_name,
)


class WallValues:
    """Evaluates trees on one wall, and collects the stencils that they need in `stages`.

    `on_cells` discretises a tree on the cells, and `mean_slope` its derivative along an axis from the cells alone.
    """

    def __init__(
        self,
        wall: Wall,
        terms: Terms,
        stages: ShapedStages,
        on_cells: Callable[[Expr], Expr],
        mean_slope: Callable[[Expr, str], Expr],
    ) -> None:
        self.wall = wall
        self._terms = terms
        self._stages = stages
        self._on_cells = on_cells
        self._mean_slope = mean_slope
        self._in_progress: list[Symbol] = []  # the names whose conditions are being evaluated
        self._positions: dict[Symbol, Expr] = {}  # the coordinates on the wall, where its place does not give them
        if wall.axis:
            self._distance = self._held_distance = SPACINGS[wall.axis] / 2  # from the centres of layer 0
            self._coordinate_slopes: dict[Symbol, Expr] = {COORDINATES[wall.axis]: sympy.Integer(wall.outward)}

    def value(self, tree: Expr) -> Expr:
        """Return the value of `tree` on the wall."""
        return substituted(tree, self._symbol_value)

    def slope(self, tree: Expr) -> Expr:
        """Return the outward slope of `tree` that the conditions imply.

        A field with no condition counts as flat, unless a drift or an inflow gives it a slope. So does a tree with
        derivatives that no condition covers.
        """
        wall = self.wall
        if wall.is_nested(tree):
            return ZERO
        if wall.held_names(tree):
            # Difference the whole tree. The chain rule would give u² no slope where u is held at 0, and so no outflow.
            return (self.value(tree) - self._in_layer(tree)) / self._held_distance

        # Apply the chain rule, over the names whose slope is given and the coordinate that crosses the wall.
        tree = self._terms.expanded(tree, stop=wall.conditions)
        slopes = {name: self._given_slope(name) for name in in_order(symbols_of(tree) & wall.conditions.keys())}
        free = [s for s in in_order(symbols_of(tree)) if wall.has_free_slope(s) or self._terms.is_convolution(s)]
        slopes |= {name: self._inner_slope(name) for name in free}
        slopes |= self._coordinate_slopes
        partials = [(derivative(tree, name), slope) for name, slope in slopes.items() if slope != 0]
        return sympy.Add(*(self.value(partial) * slope for partial, slope in partials))

    def free_slope(self, tree: Expr) -> Expr:
        """Return the outward slope of `tree` for a term that is not a flux, such as gradient_squared.

        Such a term imposes no condition. So where `slope` would only assume zero, this extrapolates from the cells.
        """
        wall, terms = self.wall, self._terms
        for symbol in wall.outer_symbols(tree) - wall.conditions.keys():
            is_operator = terms.kind(symbol) in ORDERS
            if is_operator or (symbol in terms.fields and not wall.has_zero_slope(symbol)):
                return self._inner_slope(tree)
        return self.slope(tree)

    def inflow(self, field: Symbol) -> Expr:
        """Return the inward flux that is given for `field`."""
        return substituted(self.wall.inflows[field].tree, self._symbol_in_condition)

    def flux(self, mobility: Expr, potential: Expr) -> Expr:
        """Return the outward component of mobility·∇potential."""
        slope = self.slope(potential)
        if slope == 0:
            return ZERO
        on_wall = self._shared(self.value(mobility))
        held = self.wall.held_names(mobility) & self.wall.held_names(potential)
        if not held:
            return on_wall * slope

        # A mobility that vanishes at the held value must still let the field out, as it does just inside the wall.
        # So where the mobility on the wall is less than half of that inside, their difference is used. The two
        # choices agree at exactly half, which keeps the flux continuous.
        inside = self._just_inside(mobility, held)
        is_small = COMPARISONS["<"](4 * on_wall * on_wall, inside * inside)
        return Where(is_small, inside - on_wall, on_wall) * slope

    def _just_inside(self, tree: Expr, held: set[Symbol]) -> Expr:
        """Evaluate `tree` with each name in `held` midway between its values on the wall and in layer 0."""

        def symbol_inside(symbol: Symbol) -> Expr:
            if symbol in held:
                return (self._symbol_value(symbol) + self._in_layer(symbol)) / 2
            return self._symbol_value(symbol)

        return self._shared(substituted(self._terms.expanded(tree, stop=self.wall.conditions), symbol_inside))

    def _symbol_value(self, symbol: Symbol) -> Expr:
        """Return the value of a single symbol on the wall."""
        wall, terms = self.wall, self._terms
        if symbol in wall.conditions:
            condition = wall.conditions[symbol]
            if condition.held:
                return self._evaluated_condition(symbol)
            return self._shared(self._in_layer(symbol) + self._distance_for(symbol) * self._given_slope(symbol))
        if symbol in terms.fields:
            return self._in_layer(symbol) if wall.has_zero_slope(symbol) else self._extrapolated(symbol)
        if symbol not in terms:  # a parameter or a coordinate
            return self._positions.get(symbol, symbol)

        kind, operand = terms[symbol]
        if kind == DEFINED:
            return self.value(operand)
        if kind in SLOPES and wall.axis in (SLOPES[kind], ""):  # a derivative across this wall
            return self._derivative(operand, SLOPES[kind], self.slope)
        return self._extrapolated(symbol)

    def _derivative(self, tree: Expr, axis: str, outward_slope: Callable[[Expr], Expr]) -> Expr:
        """Return ∂tree/∂axis on the wall, given the way to find an outward slope."""
        if axis == self.wall.axis:
            return self.wall.outward * outward_slope(tree)
        return self._extrapolated_from(self._mean_slope(tree, axis))

    def _distance_for(self, name: Symbol) -> Expr:
        """Return how far the wall is from the values in layer 0 of a name whose slope is given."""
        return self._distance

    def _inner_slope(self, tree: Expr) -> Expr:
        """Return the outward slope of `tree` that the cells show, whatever the conditions are."""
        return (self._extrapolated(tree) - self._in_layer(tree)) / self._distance

    def _given_slope(self, name: Symbol) -> Expr:
        """Evaluate the outward slope that is given for `name`, which may depend on the fields' values on the wall."""
        given = self.wall.conditions[name].tree
        used = {symbol for symbol in symbols_of(given) if symbol in self._terms.fields or symbol in self._terms}
        if used == {name}:
            return self._robin_slope(name, given.xreplace(self._positions))
        return self._evaluated_condition(name)

    def _evaluated_condition(self, name: Symbol) -> Expr:
        """Evaluate the formula of a name's condition, which may use other names and their slopes on the wall."""
        if name in self._in_progress:
            names = " and ".join(map(typed_name, self._in_progress[self._in_progress.index(name) :]))
            raise ValueError(
                f"on {self.wall.side}, what is given for {names} depends on itself. A name's value may use its "
                "neighbours' values and slopes, and its derivative may use its own value, but not in a circle"
            )
        self._in_progress.append(name)
        given = self.wall.conditions[name].tree
        values = {symbol: self._symbol_in_condition(symbol) for symbol in in_order(symbols_of(given))}
        self._in_progress.pop()
        return self._shared(substituted(given, values.__getitem__))

    def _symbol_in_condition(self, symbol: Symbol) -> Expr:
        """Return the value on the wall of a symbol in a condition. A name that is not held comes from the cells."""
        terms = self._terms
        if terms.kind(symbol) in SLOPES:
            kind, operand = terms[symbol]
            return self._derivative(operand, SLOPES[kind], self.free_slope)
        if symbol in self.wall.held_names(symbol):
            return self._evaluated_condition(symbol)
        if symbol in terms.fields or symbol in terms:
            return self._extrapolated(symbol)
        return self._positions.get(symbol, symbol)

    def _robin_slope(self, name: Symbol, given: Expr) -> Expr:
        """Evaluate a slope g(u) that depends only on the wall's value of the name u that it is given for.

        With u₀ in layer 0, that value solves u = u₀ + (h/2)·g(u). One Newton step from u₀ gives the slope
        g(u₀)/(1 − z), where z = (h/2)·g′(u₀). This is exact for a linear g, however stiff. For z ≥ 0 the factor is
        replaced by 1 + z, which agrees to second order and has no pole.
        """
        in_layer = {name: self._in_layer(name)}
        slope = given.xreplace(in_layer)
        z = self._shared(self._distance_for(name) * derivative(given, name).xreplace(in_layer))
        return self._shared(slope * Where(COMPARISONS["<"](z, ZERO), 1 / (1 - z), 1 + z))

    def _extrapolated(self, tree: Expr) -> Expr:
        """Extrapolate `tree` to the wall from the first three layers.

        A parabola through them gives a ghost cell beyond the wall, and the result is the mean of that cell and layer 0.
        It has the same leading error as the mean on an inner edge, so the difference of the two stays second-order.
        """
        return self._extrapolated_from(self._on_cells(tree))

    def _extrapolated_from(self, on_cells: Expr) -> Expr:
        first, second, third = (self._stages.apply("trace", on_cells, self.wall.side, layer) for layer in range(3))
        return self._shared(self._stages.where_deep((4 * first - 3 * second + third) / 2, first))

    def _shared(self, tree: Expr) -> Expr:
        """Replace `tree` by one symbol if it reads the cells, so that it is evaluated and differentiated only once."""
        reads_cells = any(symbol in self._stages for symbol in symbols_of(tree))
        return self._stages.apply("alias", tree, self.wall.side) if reads_cells else tree

    def _in_layer(self, tree: Expr) -> Expr:
        """Return the values of `tree` in layer 0."""
        return self._stages.apply("trace", self._on_cells(tree), self.wall.side)
