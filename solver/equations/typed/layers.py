"""Rewrites a system's equations so that thin sources keep their integrals, and layers add as resistances do.

A *profile* is a factor that depends on position alone. Each one that the grid does not resolve is replaced by a symbol
for its `Mean`. One rule serves a rate on the cells and a flux on the edges. Either has the form c·D + r, where D is its
leading derivative. Dividing by c frees D, which can then be integrated over a tile exactly. So c becomes its harmonic
mean, and r its mean weighted by 1/c.

Which profiles are unresolved depends on the grid and the parameters. `unresolved_in` finds out, and `Layers`
takes the answers. Where all profiles are resolved, it changes nothing.
"""

from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

import sympy
from sympy import Expr, Symbol

from solver.equations.typed.diffusions import along, flux_along, is_linear, leading_derivative, merged_diffusions
from solver.equations.typed.equations import Equations
from solver.equations.typed.text import SystemText
from solver.equations.typed.walls import Inflow, Wall, WallCondition
from solver.expressions.averaging.averages import MEAN_PREFIX, Beside, Crosses, Mean, Measure, ResolutionTest
from solver.expressions.averaging.quadrature import calls_in
from solver.expressions.averaging.separation import Summand, separated, with_means
from solver.expressions.calculus import ONE, ZERO, derivative, symbols_of
from solver.expressions.conditions import COMPARISONS
from solver.expressions.data_calls import RasterCall
from solver.expressions.functions import Where, call
from solver.expressions.given import Binding, Given
from solver.expressions.stages import CELLS, is_wall
from solver.expressions.terms import COORDINATES, DEFINED, SLOPES, Term, in_order, substituted

INSULATING = 1e100  # a resistance above this counts as infinite, which keeps its derivatives finite

Question = tuple[ResolutionTest, ...]
"""Whether any of these tests finds something that the grid does not resolve."""


@lru_cache(maxsize=16)
def _questions_of(text: SystemText) -> frozenset[Question]:
    """Return every question about the grid that the system's discretisation depends on."""
    return frozenset(Layers(Equations(text), unresolved=()).asked)


def unresolved_in(text: SystemText, binding: Binding) -> frozenset[Question]:
    """Return the questions to which the answer, on this problem's grid, is yes."""
    return frozenset(tests for tests in _questions_of(text) if any(t.is_unresolved(binding) for t in tests))


class Layers:
    """Rewrites `equations` in place, given the questions to which the answer is yes."""

    def __init__(self, equations: Equations, unresolved: Collection[Question]) -> None:
        self.equations = equations
        self.asked: set[Question] = set()
        self.givens: dict[Given, Symbol] = {}
        """The symbol of each array that the rewritten equations read."""
        self.conductances: set[Expr] = set()
        """The profiles that were averaged as the coefficient of a flux."""
        self._terms = terms = equations.terms
        self._unresolved = unresolved
        self._measure = measure_of(equations)
        # For a name and an axis: its diffusivity on a wall, over the diffusivity's mean from there to the first centre.
        self._contrasts: dict[tuple[Symbol, str], Expr] = {}
        self._capacity_changes: dict[Symbol, Expr] = {}  # what averaging multiplies each field's capacity by
        self._named = {name for wall in equations.walls for name in wall.conditions}

        differentiated = equations.under_operators
        for field, rate in equations.rates.items():
            equations.rates[field] = self._rate(field, rate)
        for name, (kind, tree) in list(terms.items()):
            if kind == DEFINED and name in differentiated and not terms.is_vector(tree):
                terms[name] = Term(DEFINED, self._with_fluxes(tree, None))
        equations.walls = [self._wall(wall) for wall in equations.walls]

    def _rate(self, field: Symbol, rate: Expr) -> Expr:
        written_out = self._terms.expanded(rate, stop=self._named)
        merged = merged_diffusions(written_out, self._terms, is_radial=self._measure.radial_power > 0)
        tree = self._with_fluxes(merged, field)
        if tree == merged:
            tree = written_out
        leading = leading_derivative(tree, field, self._terms, least_order=2)
        averaged = self._linear_in(leading, tree, [CELLS])
        changes = leading is not None and averaged != tree
        self._capacity_changes[field] = derivative(tree, leading) / derivative(averaged, leading) if changes else ONE
        return rate if averaged == written_out else averaged

    def _with_fluxes(self, tree: Expr, field: Symbol | None) -> Expr:
        """Return `tree` with each flux and each integrand averaged. `field` is the one whose rate it is."""
        terms = self._terms

        def rewritten(symbol: Symbol) -> Expr:
            kind = terms.kind(symbol)
            if kind in ("", DEFINED):
                return symbol
            operand = terms[symbol].operand
            if kind == "div":
                averaged = self._vector_flux(terms[symbol], field)
            elif kind in SLOPES and terms.order(operand) > 0:
                averaged = self._flux_along(SLOPES[kind], operand, field)
            elif kind in terms.kernels:
                written_out = terms.expanded(operand, stop=self._named)
                averaged = self._mean(self._with_fluxes(written_out, None), [CELLS])
                averaged = operand if averaged == written_out else averaged
            else:
                averaged = self._with_fluxes(operand, None)
            return symbol if averaged == operand else terms.applied(kind, averaged)

        return substituted(tree, rewritten)

    def _vector_flux(self, divergence: Term, field: Symbol | None) -> Expr:
        terms = self._terms
        mobilities: dict[Symbol, Expr] = {}
        for mobility, potential in terms.fluxes(divergence):
            gradient = terms.applied("grad", self._with_fluxes(potential, None))
            mobilities[gradient] = mobilities.get(gradient, ZERO) + terms.expanded(mobility, stop=self._named)
        leading = leading_derivative(sympy.Add(*mobilities), field, terms)
        coefficient = mobilities.pop(leading) if leading else ONE
        mean, others = self._averaged(coefficient, list(mobilities.values()), terms.axes)
        nested_changed = any(self._with_fluxes(e, None) != e for _, e in terms.fluxes(divergence))
        if [mean, *others] == [coefficient, *mobilities.values()] and not nested_changed:
            return divergence.operand
        flux = sympy.Add(*(mobility * gradient for mobility, gradient in zip(others, mobilities, strict=True)))
        if leading is None:
            return flux
        self._note_layer(leading, coefficient, mean, terms.axes)
        return flux + mean * leading

    def _flux_along(self, axis: str, flux: Expr, field: Symbol | None) -> Expr:
        """Average the operand of d_dx or d_dy, if it holds a slope along the same axis and so lies on the edges."""
        terms = self._terms
        written_out = terms.expanded(flux, stop=self._named)
        tree = self._with_fluxes(written_out, None)
        leading = leading_derivative(tree, field, terms, kinds=[along(axis)])
        if leading is not None:
            averaged = self._linear_in(leading, tree, axis)
            self._note_layer(leading, derivative(tree, leading), derivative(averaged, leading), axis)
            tree = averaged
        return flux if tree == written_out else tree

    def _linear_in(self, leading: Symbol | None, tree: Expr, places: Sequence[str]) -> Expr:
        """Average a tree of the form coefficient·leading + remainder."""
        coefficient = ONE if leading is None else derivative(tree, leading)
        remainder = tree if leading is None else tree.xreplace({leading: ZERO})
        mean, (others,) = self._averaged(coefficient, [remainder], places)
        if (mean, others) == (coefficient, remainder):
            return tree
        return others if leading is None else mean * leading + others

    def _averaged(self, coefficient: Expr, others: list[Expr], places: Sequence[str]) -> tuple[Expr, list[Expr]]:
        """Return the harmonic mean of `coefficient`, and the means of `others` weighted by its reciprocal."""
        mean, means = self._with_profile_means(coefficient, others, places)
        arrays = sorted(sympy.Tuple(mean, *means).atoms(RasterCall), key=sympy.default_sort_key)
        if CELLS in places or not self._ask(ResolutionTest(array) for array in arrays):
            return mean, means
        # An array that is no factor, as in exp(k*u), has one value in each half of an edge's tile.
        halves = [{array: self._given(Beside(array, side)) for array in arrays} for side in (-1, 1)]
        low, high = (mean.xreplace(half) for half in halves)
        if low == high:
            return mean, [sympy.Add(*(tree.xreplace(half) for half in halves)) / 2 for tree in means]
        share = Where(low + high, high / (low + high), sympy.S.Half)  # of the lower half in the resistance
        weighted = [share * tree.xreplace(halves[0]) + (1 - share) * tree.xreplace(halves[1]) for tree in means]
        return 2 * share * low, weighted

    def _with_profile_means(
        self, coefficient: Expr, others: list[Expr], places: Sequence[str]
    ) -> tuple[Expr, list[Expr]]:
        """Do what `_averaged` does, for the profiles that can be taken out as factors."""
        resistances = separated(1 / coefficient, self._terms.uniform)
        if len(resistances) > 1:
            return self._mixture(coefficient, resistances, places), [self._mean(tree, places) for tree in others]
        weight, rest = resistances[0]
        profile = 1 / weight
        is_layered = self._ask(test for place in places for test in ResolutionTest.of_coefficient(profile, place))
        means = [self._mean(tree, places, weight, is_layered) for tree in others]
        if profile == 1 or (means == others and not is_layered):
            return coefficient, means
        if CELLS not in places:
            self.conductances.add(profile)
        return self._symbol(profile, weight) / rest, means

    def _mean(self, tree: Expr, places: Sequence[str], weight: Expr = ONE, always: bool = False) -> Expr:
        parts = separated(tree, self._terms.uniform)
        means = {}
        for profile, _ in parts:
            pieces = dict.fromkeys([profile, *sympy.Add.make_args(profile)])
            is_unresolved = self._ask(ResolutionTest(piece, place) for piece in pieces for place in places)
            if is_unresolved or (always and profile != 1):
                means[profile] = self._symbol(profile, weight, on_surface=is_wall(places[0]))
        return with_means(parts, means) if means else tree

    def _mixture(self, coefficient: Expr, resistances: list[Summand], places: Sequence[str]) -> Expr:
        """Average a coefficient that is another function of the fields in each material."""
        profiles = [profile for profile, _ in resistances]
        if not self._ask(ResolutionTest(profile, place) for profile in profiles for place in places):
            return coefficient
        resistance = with_means(resistances, {p: self._symbol(p) for p in profiles if p != 1})
        in_series = Where(COMPARISONS["<"](call("abs", resistance), INSULATING), 1 / resistance, 0)
        used = frozenset().union(*map(symbols_of, profiles))
        axes = "".join(axis for axis in self._terms.axes if COORDINATES[axis] in used)
        if set(places) <= {CELLS, *axes}:
            return in_series
        in_parallel = self._mean(coefficient, places, always=True)
        return Where(self._given(Crosses(axes)), in_series, in_parallel)

    def _note_layer(self, slope: Symbol, coefficient: Expr, mean: Expr, axes: str) -> None:
        """Remember how the coefficient of a slope on each wall compares with its mean, if it was averaged."""
        if mean == coefficient:
            return
        (weight, _), *more = separated(1 / coefficient, self._terms.uniform)
        if more:
            on_wall, inside = coefficient, mean
        else:
            on_wall, inside = (self._symbol(1 / weight, weight, on_surface) for on_surface in (True, False))
        for name in in_order(self._terms.reached(self._terms[slope].operand, [DEFINED], stop=self._named)):
            for axis in axes:
                self._contrasts.setdefault((name, axis), Where(inside, on_wall / inside, 1))

    def _wall(self, wall: Wall) -> Wall:
        """Average the conditions along the wall, and make each given slope the mean slope up to the first centre.

        The two differ if a layer lies between, since it is the flux that is the same on both sides of a jump.
        """

        def along_wall(tree: Expr) -> Expr:
            tree = self._with_fluxes(tree, None)  # which averages within any integral over the domain
            return self._mean(tree, [wall.side]) if wall.axis and len(self._terms.axes) > 1 else tree

        conditions = {}
        for name, (held, tree) in wall.conditions.items():
            contrast = ONE if held else self._contrasts.get((name, wall.axis), ONE)
            conditions[name] = WallCondition(held, along_wall(tree) * contrast)
        averaged = Wall(wall.side, conditions, self._terms, self.equations.rates)
        for field, (tree, capacity) in wall.inflows.items():
            averaged.inflows[field] = Inflow(along_wall(tree), capacity * self._capacity_changes[field])
            if (field, wall.axis) in self._contrasts and field in symbols_of(tree):
                self._inflow_as_slope(averaged, field)
        return averaged

    def _inflow_as_slope(self, wall: Wall, field: Symbol) -> None:
        """Turn a simple diffusion's inflow into a slope, so that the wall's value is not extrapolated over a jump."""
        terms = self._terms
        divergence, *more = wall.divergences_of(field)
        slope = terms.applied(along(wall.axis), field)
        flux = terms.expanded(flux_along(divergence, wall.axis, terms))
        if more or field in wall.conditions or not is_linear(flux, slope) or flux.xreplace({slope: ZERO}) != 0:
            return
        inflow, capacity = wall.inflows.pop(field)
        weight = derivative(terms.expanded(self.equations.rates[field]), divergence)
        conductivity = derivative(flux, slope) * weight * capacity
        wall.conditions[field] = WallCondition(False, Where(conductivity, inflow / conductivity, 0))

    def _ask(self, tests: Iterable[ResolutionTest]) -> bool:
        """Return whether any of the tests finds its profile unresolved. A low polynomial never is."""
        question = tuple(test for test in tests if calls_in(test.profile))
        self.asked.add(question)
        return question in self._unresolved

    def _symbol(self, profile: Expr, weight: Expr = ONE, on_surface: bool = False) -> Symbol:
        return self._given(Mean(profile, weight, on_surface, self._measure))

    def _given(self, recipe: Given) -> Symbol:
        return self.givens.setdefault(recipe, Symbol(f"{MEAN_PREFIX}{len(self.givens)}"))


def measure_of(equations: Equations) -> Measure:
    """Return what counts as volume in the system's geometry and region."""
    return Measure(equations.radial_power, ONE if equations.region is None else Where(equations.region, 1, 0))
