"""The discrete form of a system's operators. Fluxes lie on the edges between cells, so a divergence conserves."""

from collections.abc import Callable, Collection, Sequence

import sympy
from sympy import Expr, Symbol

from solver.equations.typed.degenerate import Gate, gate_of
from solver.equations.typed.wall_values import WallValues
from solver.equations.typed.walls import Wall
from solver.expressions.calculus import derivative
from solver.expressions.stages import ZERO, Operator, Stages
from solver.expressions.terms import COORDINATES, DEFINED, SLOPES, SPACINGS, Flux, Terms, substituted


class Differences:
    def __init__(self, terms: Terms, walls: Sequence[Wall]) -> None:
        self.terms, self.stages = terms, Stages(terms.uniform)
        self._walls = [WallValues(wall, terms, self.stages, self.on_cells) for wall in walls]
        self._periodic = set(terms.axes) - {wall.axis for wall in walls}
        self._known: dict[tuple[Symbol, tuple[WallValues, ...]], Expr] = {}

    def rate(self, field: Symbol, tree: Expr) -> Expr:
        """`on_cells`, with the walls that are shut to this field."""
        for values in self._walls:
            values.wall.check_enough(tree)
        shut = {values: values.wall.shut(field) for values in self._walls}
        tree = self.terms.expanded(tree)
        gate = gate_of(field, tree, self.terms)

        def discrete(symbol: Symbol) -> Expr:
            walls = [values for values in self._walls if symbol not in shut[values]]
            if gate and symbol == gate.divergence:
                return self._divergence(self.terms.fluxes(self.terms[symbol]), walls, gate)
            return self._on_cells(symbol, walls)

        return substituted(tree, discrete)

    def on_cells(self, tree: Expr) -> Expr:
        return substituted(tree, lambda symbol: self._on_cells(symbol, self._walls))

    def conserves(self, rate: Expr) -> bool:
        """Whether a discrete rate sums to zero, whatever the fields."""
        if rate.is_Add or rate == 0:
            return all(map(self.conserves, rate.args))
        if rate.is_Mul:
            varying = [factor for factor in rate.args if not self.terms.is_uniform(factor)]
            return len(varying) == 1 and self.conserves(varying[0])
        return rate in self.stages and self.stages[rate][0][0].kind in ("laplace", "divergence")

    def _on_cells(self, symbol: Symbol, walls: Collection[WallValues]) -> Expr:
        if symbol not in self.terms:
            return symbol
        key, (kind, operand) = (symbol, tuple(walls)), self.terms[symbol]
        if key not in self._known:
            if kind == DEFINED:
                self._known[key] = self.on_cells(operand)
            elif kind in SLOPES:
                self._known[key] = self._slope(operand, SLOPES[kind], walls)
            elif kind == "gradient_squared":
                self._known[key] = sympy.Add(*(self._square(operand, axis) for axis in self.terms.axes))
            else:
                self._known[key] = self._divergence(self.terms.fluxes(self.terms[symbol]), walls)
        return self._known[key]

    def _divergence(self, fluxes: Sequence[Flux], walls: Collection[WallValues], gate: Gate | None = None) -> Expr:
        terms, apply = self.terms, self.stages.apply
        gated = [(c * gate.open if gate and (c, e) == gate.flux else c, e) for c, e in fluxes]
        plain = [(c, e) for c, e in gated if terms.is_uniform(c)]
        total = apply("laplace", sympy.Add(*(self.on_cells(c * self._level(e, *terms.axes)) for c, e in plain)))
        for axis in terms.axes:
            varied = [self._on_edges(c, axis) * self._across(e, axis) for c, e in gated if (c, e) not in plain]
            total += apply("divergence", sympy.Add(*varied), axis) / SPACINGS[axis]
        return total + self._through(walls, lambda values: sympy.Add(*(values.flux(c, e) for c, e in fluxes)))

    def _slope(self, tree: Expr, axis: str, walls: Collection[WallValues]) -> Expr:
        """A central difference, or with a slope inside it, the three-point one that a flux gives."""
        level = self._level(tree, axis)
        if any(SLOPES.get(self.terms.kind(symbol)) == axis for symbol in self.terms.reached(tree, [DEFINED])):
            edges = self._on_edges(level, axis)
        else:
            edges = self.stages.apply("average", self.on_cells(level), axis)
        ends = [values for values in walls if values.wall.axis == axis]
        inside = self.stages.apply("divergence", edges, axis) / SPACINGS[axis] + self._tilt(tree, axis)
        return inside + self._through(ends, lambda values: values.wall.outward * values.value(tree))

    def _square(self, tree: Expr, axis: str) -> Expr:
        """The mean over a cell's two edges, so that its sum is the energy whose gradient is the five-point stencil."""
        ends = [values for values in self._walls if values.wall.axis == axis]
        outer = self._through(ends, lambda values: values.free_slope(tree) ** 2 * SPACINGS[axis] / 2)
        return self.stages.apply("gather", self._across(tree, axis) ** 2, axis) + outer

    def _through(self, walls: Collection[WallValues], flux: Callable[[WallValues], Expr]) -> Expr:
        """What outward fluxes add to a divergence."""
        return self.stages.total([(Operator("spread", w.wall.side), flux(w) / SPACINGS[w.wall.axis]) for w in walls])

    def _across(self, tree: Expr, axis: str) -> Expr:
        """Its slope across the edges."""
        rise = self.stages.apply("difference", self.on_cells(self._level(tree, axis)), axis)
        return rise / SPACINGS[axis] + self._tilt(tree, axis)

    def _on_edges(self, tree: Expr, axis: str) -> Expr:
        """At the mean of each field over an edge's two cells, which lets a front into where the mobility is zero."""

        def on_edges(symbol: Symbol) -> Expr:
            kind = self.terms.kind(symbol)
            if SLOPES.get(kind) == axis:
                return self._across(self.terms[symbol].operand, axis)
            if kind == "gradient_squared":
                operand = self.terms[symbol].operand
                along = sympy.Add(*(self._square(operand, other) for other in self.terms.axes if other != axis))
                return self._across(operand, axis) ** 2 + self.stages.apply("average", along, axis)
            varies = kind or symbol in self.terms.fields
            return self.stages.apply("average", self.on_cells(symbol), axis) if varies else symbol

        return substituted(self.terms.expanded(tree), on_edges)

    def _tilt(self, tree: Expr, axis: str) -> Expr:
        """Its part k·x on a periodic axis, whose slope is k across the seam too: grad(x) is a steady wind."""
        x = COORDINATES[axis]
        if axis not in self._periodic or x not in self.terms.reached(tree, [DEFINED]):
            return ZERO
        slopes = sympy.Add.make_args(derivative(self.terms.expanded(tree), x))
        return sympy.Add(*filter(self.terms.is_uniform, slopes))

    def _level(self, tree: Expr, *axes: str) -> Expr:
        tilts = sympy.Add(*(k * COORDINATES[a] for a in axes for k in sympy.Add.make_args(self._tilt(tree, a))))
        return tree if tilts == 0 else self.terms.expanded(tree) - tilts
