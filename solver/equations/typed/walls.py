"""What the walls of a system mean: which are shut, and which names they hold or give a slope."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from solver.expressions.calculus import symbols_of
from solver.expressions.terms import COORDINATES, DEFINED, ORDERS, SLOPES, Flux, Terms, in_order, typed_name

NAME_IT = "name it in define, and give that name its wall in boundary"


class Condition(NamedTuple):
    held: bool  # at the value `tree`; otherwise that is the outward derivative
    tree: Expr


class Wall:
    """One side, such as "x-". `conditions` has the fields and defined names for which it is named."""

    def __init__(
        self, side: str, conditions: Mapping[Symbol, Condition], terms: Terms, rates: Mapping[Symbol, Expr]
    ) -> None:
        self.side, self.conditions, self._terms, self._rates = side, conditions, terms, rates
        self.axis, self.outward = side[0], 1 if side[1] == "+" else -1
        self._normal = f"d_d{self.axis}"
        self._operators = [s for s in set().union(*map(terms.reached, rates.values())) if terms.kind(s) in ORDERS]
        operands = [self.surface(terms[symbol].operand) for symbol in self._operators]
        self._whole = set(conditions).union(*operands)  # a name means one thing wherever it stands

    def surface(self, tree: Expr) -> set[Symbol]:
        """Its symbols, with those in definitions, unless this wall has a condition for one."""
        return self._terms.reached(tree, (DEFINED, "grad"), stop=self.conditions)

    def holds(self, tree: Expr) -> set[Symbol]:
        return {symbol for symbol in self.surface(tree) if symbol in self.conditions and self.conditions[symbol].held}

    def fluxes(self, symbol: Symbol) -> list[Flux]:
        """Those through this wall, if `symbol` is a divergence. d_dx(c*d_dx(e)) is one too."""
        terms = self._terms
        if terms.kind(symbol) in ("laplace", "div"):
            return terms.fluxes(terms[symbol])
        if terms.kind(symbol) != self._normal:
            return []
        slopes = [inner for inner in self.surface(terms[symbol].operand) if terms.kind(inner) == self._normal]
        return [(terms[symbol].operand, terms[inner].operand) for inner in in_order(slopes)]

    def is_nested(self, potential: Expr) -> bool:
        """Whether it has derivatives that no condition covers, and so has no slope here. Refuses if that is unclear."""
        terms, surface = self._terms, self.surface(potential)
        if not any(terms.kind(symbol) in ORDERS for symbol in surface):
            return False
        if terms.order(potential) % 2 and any(terms.kind(symbol) == self._normal for symbol in surface):
            raise ValueError(f"the wall {self.side} says too little about a nested derivative of odd order: {NAME_IT}")
        unnamed = [symbol for symbol in symbols_of(potential) if terms.kind(symbol) in ORDERS]
        for name in in_order(set().union(*map(terms.reached, unnamed)) & self.conditions.keys()):
            if self.conditions[name].held:
                raise ValueError(
                    f"{typed_name(name)} is held at a value on {self.side}, which leaves open what the expression "
                    f"between nested operators does there: {NAME_IT}, or none to let nothing through"
                )
        return True

    def check_enough(self, rate: Expr) -> None:
        """A highest derivative such as d_dx(laplace(u)) needs one more condition than a field can be given."""
        terms = self._terms
        for symbol in self.surface(rate):
            if terms.kind(symbol) == self._normal and terms.order(symbol) == terms.order(rate):
                for kind in sorted({"laplace", "div"} & set(map(terms.kind, self.surface(terms[symbol].operand)))):
                    raise ValueError(f"needs the value of a {kind} on the wall {self.side}: {NAME_IT}")

    def shut(self, field: Symbol) -> set[Symbol]:
        """The divergences in this field's rate that carry nothing through this wall.

        The wall belongs to the flux of highest order. If nothing names it there, the whole flux is zero.
        """
        terms, rate = self._terms, self._terms.expanded(self._rates[field], self._whole)
        divergences = [symbol for symbol in in_order(symbols_of(rate)) if self.fluxes(symbol)]
        potentials = [e for symbol in divergences for _, e in self.fluxes(symbol)]
        nested = [e for e in potentials if self.is_nested(e)]
        inside = {
            s: set().union(*(self.surface(tree) for flux in self.fluxes(s) for tree in flux)) for s in divergences
        }
        carrying = {symbol for symbol in divergences if field in inside[symbol]}
        if any(terms.kind(name) == DEFINED for names in inside.values() for name in names & self.conditions.keys()):
            return set()
        if nested or (carrying and field not in self.conditions):
            return carrying | {symbol for symbol in self._summands(rate) if symbol in divergences}
        return set()

    def is_level(self, field: Symbol) -> bool:
        """Whether a field with no condition has no slope here: it diffuses, and no drift piles it up."""
        terms = self._terms
        for symbol in self.shut(field):
            if terms.kind(symbol) in SLOPES:
                inner = terms.expanded(terms[symbol].operand)
                if inner.xreplace({s: sympy.S.Zero for s in symbols_of(inner) if terms.kind(s) == self._normal}) != 0:
                    return False
            if any(self._may_slope(e) for _, e in self.fluxes(symbol)):
                return False
        own = [terms[s].operand for s in terms.reached(self._rates[field]) if terms.kind(s) == self._normal]
        potentials = [e for symbol in self._operators for _, e in self.fluxes(symbol)]
        return any(field in self.surface(tree) for tree in own + potentials)

    def _may_slope(self, potential: Expr) -> bool:
        surface, level = self.surface(potential), Condition(False, sympy.S.Zero)
        return COORDINATES[self.axis] in surface or any(self.conditions.get(s, level) != level for s in surface)

    def _summands(self, tree: Expr) -> Iterator[Expr]:
        """What it adds up, uniform factors aside."""
        varying = [part for part in tree.args if not self._terms.is_uniform(part)]
        if tree.is_Add or (tree.is_Mul and len(varying) == 1):
            for part in varying:
                yield from self._summands(part)
        else:
            yield tree
