"""Values and outward slopes on one wall, to second order, as trees along it."""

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
    """`on_cells` gives the discrete form of a tree."""

    def __init__(self, wall: Wall, terms: Terms, stages: Stages, on_cells: Callable[[Expr], Expr]) -> None:
        self.wall, self._terms, self._stages, self._on_cells = wall, terms, stages, on_cells
        self._half = SPACINGS[wall.axis] / 2  # from the wall to its cells

    def value(self, tree: Expr) -> Expr:
        return substituted(tree, self._value)

    def slope(self, tree: Expr) -> Expr:
        """Outward. It is zero for a field that this wall does not name, and for a nested derivative."""
        wall = self.wall
        if wall.is_nested(tree):
            return ZERO
        if wall.holds(tree):  # the chain rule would let nothing out of u² at u = 0
            return (self.value(tree) - self._layer(tree)) / self._half
        tree = self._terms.expanded(tree, stop=wall.conditions)
        slopes = {name: self._given_slope(name) for name in in_order(symbols_of(tree) & wall.conditions.keys())}
        slopes[COORDINATES[wall.axis]] = sympy.Integer(wall.outward)
        partials = [(derivative(tree, name), slope) for name, slope in slopes.items() if slope != 0]
        return sympy.Add(*(self.value(partial) * slope for partial, slope in partials))

    def free_slope(self, tree: Expr) -> Expr:
        """Outward, for a term that is no flux, and so cannot make a slope zero where nothing else does."""
        wall, terms = self.wall, self._terms
        free = wall.surface(tree) - wall.conditions.keys()
        if any(terms.kind(s) in ORDERS or (s in terms.fields and not wall.is_level(s)) for s in free):
            return (self._extrapolated(tree) - self._layer(tree)) / self._half
        return self.slope(tree)

    def flux(self, c: Expr, e: Expr) -> Expr:
        """The outward part of c·∇e."""
        if (slope := self.slope(e)) == 0:
            return ZERO
        weight, held = self._named(self.value(c)), self.wall.holds(c) & self.wall.holds(e)
        if held:  # a mobility that vanishes at the held value still lets the field out, as it is just inside
            inside = substituted(
                self._terms.expanded(c, stop=self.wall.conditions),
                lambda s: (self._value(s) + self._layer(s)) / 2 if s in held else self._value(s),
            )
            inside = self._named(inside)
            weight = Where(COMPARISONS["<"](4 * weight * weight, inside * inside), inside - weight, weight)
        return weight * slope

    def _value(self, symbol: Symbol) -> Expr:
        wall, terms, kind = self.wall, self._terms, self._terms.kind(symbol)
        if symbol in wall.conditions:
            held, tree = wall.conditions[symbol]
            return tree if held else self._named(self._layer(symbol) + self._half * self._given_slope(symbol))
        if symbol in terms.fields:
            return self._layer(symbol) if wall.is_level(symbol) else self._extrapolated(symbol)
        if kind == DEFINED:
            return self.value(terms[symbol].operand)
        if SLOPES.get(kind) == wall.axis:
            return wall.outward * self.slope(terms[symbol].operand)
        return self._extrapolated(symbol) if kind else symbol

    def _given_slope(self, name: Symbol) -> Expr:
        conditions = self.wall.conditions
        given = conditions[name].tree
        used = {symbol for symbol in symbols_of(given) if symbol in self._terms.fields or symbol in self._terms}
        if used == {name}:
            # One Newton step for the wall's value, which is exact for a Robin wall however stiff it is.
            at_cells, gain = (tree.xreplace({name: self._layer(name)}) for tree in (given, derivative(given, name)))
            z = self._named(self._half * gain)
            return self._named(at_cells * Where(COMPARISONS["<"](z, ZERO), 1 / (1 - z), 1 + z))
        held = {symbol: condition.tree for symbol, condition in conditions.items() if condition.held}
        values = {symbol: held[symbol] if symbol in held else self._extrapolated(symbol) for symbol in in_order(used)}
        return self._named(substituted(given, lambda symbol: values.get(symbol, symbol)))

    def _extrapolated(self, tree: Expr) -> Expr:
        """Midway to a parabola's next cell. That errs as the mean on any edge does, so their difference is accurate."""
        return self._named((4 * self._layer(tree) - 3 * self._layer(tree, 1) + self._layer(tree, 2)) / 2)

    def _named(self, tree: Expr) -> Expr:
        varies = any(symbol in self._stages for symbol in symbols_of(tree))
        return self._stages.apply("alias", tree, self.wall.side) if varies else tree

    def _layer(self, tree: Expr, layer: int = 0) -> Expr:
        return self._stages.apply("trace", self._on_cells(tree), self.wall.side, layer)
