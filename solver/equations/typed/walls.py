"""Decides what the boundary conditions mean on one wall. Nothing here depends on the grid.

A condition belongs to a name, which is a field or a defined expression such as mu. It either holds the name at a value
(Dirichlet) or gives its outward derivative (Neumann or Robin). Users may leave conditions out, and the rules are:

- A field with no condition has no total flux through the wall: diffusion, drift and cross-diffusion cancel there.
- A field may be given an inflow, which then replaces that total flux.
- A flux is c·∇e, with the mobility c and the potential e. A potential is nested if it contains derivatives itself, as
  in laplace(u^3 - laplace(u)). Nothing crosses the wall then, unless the potential is given a name and a condition.
- Whatever could be read in two ways is refused.

A tree is a SymPy expression in which each operator and each defined name is a single symbol. `Terms` records the kind
and the operand behind each such symbol.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from solver.equations.typed.diffusions import split_weight
from solver.expressions.calculus import derivative, symbols_of
from solver.expressions.compiler import constant_value
from solver.expressions.terms import COORDINATES, DEFINED, ORDERS, SLOPES, Flux, Terms, in_order, typed_name

EDGE = "edge"
_ADVICE = "name it in define, and give that name its wall in boundary"


class WallCondition(NamedTuple):
    """The boundary condition of one name on one wall."""

    held: bool
    """True if `tree` is the name's value on the wall, and False if it is the outward derivative."""
    tree: Expr


class Inflow(NamedTuple):
    """What enters a field through one wall, for each unit of area and time, and the capacity that it fills."""

    tree: Expr
    capacity: Expr


class Wall:
    """One side of the domain, such as "x-" (where x is lowest) or a region's "edge", with its conditions.

    `conditions` is keyed by field or defined name, and `rates` has each field's ∂/∂t.
    """

    def __init__(
        self, side: str, conditions: Mapping[Symbol, WallCondition], terms: Terms, rates: Mapping[Symbol, Expr]
    ) -> None:
        self.side = side
        self.axis = "" if side == EDGE else side[0]
        self._axes = self.axis or terms.axes  # those that cross the wall
        self.outward = 1 if side[1] == "+" else -1  # the sign of the outward normal along the axis
        self.conditions = dict(conditions)
        self.inflows: dict[Symbol, Inflow] = {}
        self._terms = terms
        self._rates = rates

        used = set().union(*(terms.reached(rate) for rate in rates.values()))
        self._operators = [symbol for symbol in used if self._is_operator(symbol)]
        # These names are never replaced by their definitions, so that each means one thing wherever it appears.
        self._kept_names = set(conditions)
        for symbol in self._operators:
            self._kept_names |= self.outer_symbols(terms[symbol].operand)

    @property
    def trees(self) -> list[Expr]:
        """The formulas of all conditions and inflows."""
        return [given.tree for given in (*self.conditions.values(), *self.inflows.values())]

    def outer_symbols(self, tree: Expr) -> set[Symbol]:
        """Return the symbols of `tree` that are under no operator other than grad.

        The search enters definitions, except those that have a condition on this wall.
        """
        return self._terms.reached(tree, (DEFINED, "grad"), stop=self.conditions)

    def held_names(self, tree: Expr) -> set[Symbol]:
        """Return the outer symbols of `tree` that this wall holds at a value."""
        return {name for name in self.outer_symbols(tree) if name in self.conditions and self.conditions[name].held}

    def loss(self, field: Symbol, constants: Mapping[str, float]) -> float:
        """Return k > 0 if the condition is ∂field/∂n = g − k·field, ∞ if it holds a value, and otherwise 0.

        `constants` has the parameters, by the names of their symbols. A k that depends on anything else counts as 0.
        """
        if field not in self.conditions:
            return 0.0
        if self.conditions[field].held:
            return math.inf
        gain = derivative(self.conditions[field].tree, field)
        is_fixed = all(symbol.name in constants for symbol in symbols_of(gain))
        return max(0.0, -constant_value(gain, constants)) if is_fixed else 0.0

    def is_nested(self, potential: Expr) -> bool:
        """Whether `potential` contains derivatives that no condition covers, so that its outward slope is taken as 0.

        Raises ValueError where a zero slope is not the only reasonable reading.
        """
        terms = self._terms
        outer = self.outer_symbols(potential)
        if not any(self._is_operator(symbol) for symbol in outer):
            return False
        if terms.order(potential) % 2 == 1 and any(self._is_normal_derivative(symbol) for symbol in outer):
            raise ValueError(f"the wall {self.side} says too little about a nested derivative of odd order: {_ADVICE}")

        unnamed_operators = [symbol for symbol in symbols_of(potential) if self._is_operator(symbol)]
        differentiated = set().union(*(terms.reached(symbol) for symbol in unnamed_operators))
        for name in in_order(differentiated & self.conditions.keys()):
            if self.conditions[name].held:
                raise ValueError(
                    f"{typed_name(name)} is held at a value on {self.side}, which leaves open what the expression "
                    f"between nested operators does there: {_ADVICE}, or none to let nothing through"
                )
        return True

    def check_enough_conditions(self, rate: Expr) -> None:
        """Refuse a highest derivative such as d_dx(laplace(u)), which needs more conditions than a field can have."""
        terms = self._terms
        for symbol in self.outer_symbols(rate):
            if self._is_normal_derivative(symbol) and terms.order(symbol) == terms.order(rate):
                inner_kinds = {terms.kind(inner) for inner in self.outer_symbols(terms[symbol].operand)}
                for kind in ("div", "laplace"):
                    if kind in inner_kinds:
                        raise ValueError(f"needs the value of a {kind} on the wall {self.side}: {_ADVICE}")

    def closed_divergences(self, field: Symbol) -> set[Symbol]:
        """Return the divergences in the rate of `field` that carry nothing through this wall.

        The flux of highest order decides. If no condition applies to it, the field's total flux is zero, which closes
        the divergences of lower order too.
        """
        if field in self.inflows:
            return set(self.divergences_of(field))
        rate = self._terms.expanded(self._rates[field], self._kept_names)
        divergences = [symbol for symbol in in_order(symbols_of(rate)) if self.fluxes(symbol)]

        has_nested_potential = False
        involving_field = set()
        flux_symbols = set()
        for divergence in divergences:
            for mobility, potential in self.fluxes(divergence):
                if self.is_nested(potential):  # asked of every potential, since it also refuses unclear ones
                    has_nested_potential = True
                symbols = self.outer_symbols(mobility) | self.outer_symbols(potential)
                flux_symbols |= symbols
                if field in symbols:
                    involving_field.add(divergence)

        if any(self._terms.kind(name) == DEFINED for name in flux_symbols & self.conditions.keys()):
            return set()  # the condition on that defined name says what crosses
        if has_nested_potential or (involving_field and field not in self.conditions):
            # Divergences add up to one flux if they are summands, or if they share a factor such as 1/capacity.
            factors = {symbol: split_weight(rate, symbol, self._terms)[1] for symbol in divergences}
            shared = {sympy.S.One, *(factors[symbol] for symbol in involving_field)}
            return involving_field | {symbol for symbol in divergences if factors[symbol] in shared}
        return set()

    def divergences_of(self, field: Symbol) -> list[Symbol]:
        """Return the divergences in the rate of `field` that could carry it through this wall."""
        rate = self._terms.expanded(self._rates[field])
        return [symbol for symbol in in_order(symbols_of(rate)) if self.fluxes(symbol)]

    def slopes_with_inflow(self, field: Symbol) -> bool:
        """Whether the field has a slope that drives its inflow. In a nested equation, its potential has that slope."""
        return field in self.inflows and field not in self.conditions and self._terms.order(self._rates[field]) <= 2

    def has_free_slope(self, name: Symbol) -> bool:
        """Whether `name` is a diffusing field whose slope is whatever its total flux makes it."""
        if name not in self._rates or name in self.conditions or self._terms.order(self._rates[name]) > 2:
            return False
        return name in self.inflows or self._piles_up(name)

    def has_zero_slope(self, field: Symbol) -> bool:
        """Whether a field that has no condition here is flat at the wall.

        It is flat if it diffuses and no drift piles it up against the wall.
        """
        terms = self._terms
        if self.slopes_with_inflow(field) or self._piles_up(field):
            return False

        in_own_rate = terms.reached(self._rates[field])
        differentiated = [terms[symbol].operand for symbol in in_own_rate if self._is_normal_derivative(symbol)]
        for symbol in self._operators:
            differentiated += [potential for _, potential in self.fluxes(symbol)]
        return any(field in self.outer_symbols(tree) for tree in differentiated)

    def fluxes(self, symbol: Symbol) -> list[Flux]:
        """Return the (mobility, potential) pairs that cross this wall if `symbol` is a divergence, and otherwise none.

        d_dx(c*d_dx(e)) counts as a divergence on the walls of x. Its whole operand then stands in for the mobility.
        """
        terms = self._terms
        if terms.kind(symbol) in ("laplace", "div"):
            return terms.fluxes(terms[symbol])
        if not self._is_normal_derivative(symbol):
            return []
        operand = terms[symbol].operand
        slopes = [inner for inner in self.outer_symbols(operand) if self._is_normal_derivative(inner)]
        return [(operand, terms[slope].operand) for slope in in_order(slopes)]

    def _piles_up(self, field: Symbol, visited: frozenset[Symbol] = frozenset()) -> bool:
        """Whether a closed flux drives the field against the wall, perhaps down the slope of another that piles up."""
        terms = self._terms
        visited |= {field}
        for divergence in self.closed_divergences(field):
            if terms.kind(divergence) in SLOPES and self._has_drift(terms[divergence].operand):
                return True
            for _, potential in self.fluxes(divergence):
                others = self.outer_symbols(potential).intersection(terms.fields) - visited - self.conditions.keys()
                if self._may_have_slope(potential) or any(self._piles_up(other, visited) for other in others):
                    return True
        return False

    def _has_drift(self, flux: Expr) -> bool:
        """Whether anything is left of `flux`, the operand of a d_dx or d_dy, when its normal derivatives are zero."""
        flux = self._terms.expanded(flux)
        no_slopes = {symbol: sympy.S.Zero for symbol in symbols_of(flux) if self._is_normal_derivative(symbol)}
        return bool(flux.xreplace(no_slopes) != 0)

    def _may_have_slope(self, potential: Expr) -> bool:
        """Whether `potential` uses the coordinate across this wall, or a name with any condition but a zero slope."""
        outer = self.outer_symbols(potential)
        if any(COORDINATES[axis] in outer for axis in self._axes) or any(map(self.slopes_with_inflow, outer)):
            return True
        if any(map(self._terms.is_convolution, outer)):
            return True
        zero_slope = WallCondition(held=False, tree=sympy.S.Zero)
        return any(self.conditions[name] != zero_slope for name in outer & self.conditions.keys())

    def _is_operator(self, symbol: Symbol) -> bool:
        return self._terms.kind(symbol) in ORDERS

    def _is_normal_derivative(self, symbol: Symbol) -> bool:
        return self._terms.kind(symbol) in [f"d_d{axis}" for axis in self._axes]
