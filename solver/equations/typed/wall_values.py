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

from solver.equations.typed.walls import Wall
from solver.expressions.calculus import derivative, symbols_of
from solver.expressions.conditions import COMPARISONS
from solver.expressions.functions import Where
from solver.expressions.stages import ZERO, Stages
from solver.expressions.terms import COORDINATES, DEFINED, ORDERS, SLOPES, SPACINGS, Terms, in_order, substituted


class WallValues:
    """Evaluates trees on one wall. `on_cells` discretises a tree on the cells, and `stages` collects the stencils."""

    def __init__(self, wall: Wall, terms: Terms, stages: Stages, on_cells: Callable[[Expr], Expr]) -> None:
        self.wall = wall
        self._terms = terms
        self._stages = stages
        self._on_cells = on_cells
        self._half_cell = SPACINGS[wall.axis] / 2

    def value(self, tree: Expr) -> Expr:
        """Return the value of `tree` on the wall."""
        return substituted(tree, self._symbol_value)

    def slope(self, tree: Expr) -> Expr:
        """Return the outward slope of `tree` that the conditions imply.

        A field with no condition counts as flat, and so does a tree with derivatives that no condition covers.
        """
        wall = self.wall
        if wall.is_nested(tree):
            return ZERO
        if wall.held_names(tree):
            # Difference the whole tree. The chain rule would give u² no slope where u is held at 0, and so no outflow.
            return (self.value(tree) - self._in_layer(tree)) / self._half_cell

        # Apply the chain rule, over the names whose slope is given and the coordinate that crosses the wall.
        tree = self._terms.expanded(tree, stop=wall.conditions)
        slopes = {name: self._given_slope(name) for name in in_order(symbols_of(tree) & wall.conditions.keys())}
        slopes[COORDINATES[wall.axis]] = sympy.Integer(wall.outward)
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
                return (self._extrapolated(tree) - self._in_layer(tree)) / self._half_cell
        return self.slope(tree)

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
                return condition.tree
            return self._shared(self._in_layer(symbol) + self._half_cell * self._given_slope(symbol))
        if symbol in terms.fields:
            return self._in_layer(symbol) if wall.has_zero_slope(symbol) else self._extrapolated(symbol)
        if symbol not in terms:  # a parameter or a coordinate
            return symbol

        kind, operand = terms[symbol]
        if kind == DEFINED:
            return self.value(operand)
        if SLOPES.get(kind) == wall.axis:  # the derivative across this wall
            return wall.outward * self.slope(operand)
        return self._extrapolated(symbol)

    def _given_slope(self, name: Symbol) -> Expr:
        """Evaluate the outward slope that is given for `name`, which may depend on the fields' values on the wall."""
        conditions = self.wall.conditions
        given = conditions[name].tree
        used = {symbol for symbol in symbols_of(given) if symbol in self._terms.fields or symbol in self._terms}
        if used == {name}:
            return self._robin_slope(name, given)

        values = {}
        for symbol in in_order(used):
            if symbol in conditions and conditions[symbol].held:
                values[symbol] = conditions[symbol].tree
            else:
                values[symbol] = self._extrapolated(symbol)
        return self._shared(substituted(given, lambda symbol: values.get(symbol, symbol)))

    def _robin_slope(self, name: Symbol, given: Expr) -> Expr:
        """Evaluate a slope g(u) that depends only on the wall's value of the name u that it is given for.

        With u₀ in layer 0, that value solves u = u₀ + (h/2)·g(u). One Newton step from u₀ gives the slope
        g(u₀)/(1 − z), where z = (h/2)·g′(u₀). This is exact for a linear g, however stiff. For z ≥ 0 the factor is
        replaced by 1 + z, which agrees to second order and has no pole.
        """
        in_layer = {name: self._in_layer(name)}
        slope = given.xreplace(in_layer)
        z = self._shared(self._half_cell * derivative(given, name).xreplace(in_layer))
        return self._shared(slope * Where(COMPARISONS["<"](z, ZERO), 1 / (1 - z), 1 + z))

    def _extrapolated(self, tree: Expr) -> Expr:
        """Extrapolate `tree` to the wall from the first three layers.

        A parabola through them gives a ghost cell beyond the wall, and the result is the mean of that cell and layer 0.
        It has the same leading error as the mean on an inner edge, so the difference of the two stays second-order.
        """
        first, second, third = (self._in_layer(tree, layer) for layer in range(3))
        return self._shared((4 * first - 3 * second + third) / 2)

    def _shared(self, tree: Expr) -> Expr:
        """Replace `tree` by one symbol if it reads the cells, so that it is evaluated and differentiated only once."""
        reads_cells = any(symbol in self._stages for symbol in symbols_of(tree))
        return self._stages.apply("alias", tree, self.wall.side) if reads_cells else tree

    def _in_layer(self, tree: Expr, layer: int = 0) -> Expr:
        """Return the values of `tree` in one layer of cells."""
        return self._stages.apply("trace", self._on_cells(tree), self.wall.side, layer)
