"""Finds what is too thin for the grid in a system's equations, even after `Layers` has averaged all that it can."""

from collections.abc import Iterator

from sympy import Expr, Float

from solver.equations.typed.equations import Equations
from solver.equations.typed.layers import Layers
from solver.equations.typed.system import CompiledSystem
from solver.expressions.averages import Mean, cell_quadrature, hides_a_slanted_conductor, sampling_errors
from solver.expressions.calculus import symbols_of
from solver.expressions.given import Binding
from solver.expressions.quadrature import calls_in
from solver.expressions.terms import DEFINED, T, Terms, X, Y, in_order

VISIBLE = 0.05  # the share of a profile's integral that its point values may miss
THIN = 0.1  # and the share that they must misplace, which is less at the sharp edge of something wide
MOMENTS = (0.118, 0.382, 0.618, 0.944)  # of a run, at which what moves is examined; a regular motion meets no pattern


def misses_something(system: CompiledSystem, binding: Binding, start: float, end: float) -> bool:
    """Whether, between two times, some part of the equations is thinner than a cell and is not allowed for."""
    layers = system.layers
    if layers is not None and _has_poor_means(layers, binding):
        return True
    for tree in _sampled_formulas(layers.equations if layers else system.equations):
        times = [start + moment * (end - start) for moment in MOMENTS] if T in symbols_of(tree) else [start]
        errors = [sampling_errors(tree.xreplace({T: Float(t)}), binding) for t in times]
        of_total, local, size = map(sum, zip(*errors, strict=True))
        if of_total > VISIBLE * size and local > THIN * size:
            return True
    return False


def _has_poor_means(layers: Layers, binding: Binding) -> bool:
    if any(hides_a_slanted_conductor(profile, binding) for profile in layers.conductances):
        return True
    profiles = {given.profile for given in layers.givens if isinstance(given, Mean)}
    return not all(cell_quadrature(profile, binding).settled for profile in profiles)


def _sampled_formulas(equations: Equations) -> set[Expr]:
    """Return the largest formulas in position and time that the rates still evaluate at points."""
    terms = equations.terms
    rates = list(equations.rates.values())
    inner = in_order(symbol for rate in rates for symbol in terms.reached(rate) if symbol in terms)
    trees = rates + [terms[symbol].operand for symbol in inner if terms.kind(symbol) != DEFINED]
    return {formula for tree in trees for formula in _formulas_in(terms.expanded(tree), terms)}


def _formulas_in(tree: Expr, terms: Terms) -> Iterator[Expr]:
    if not calls_in(tree):
        return
    if symbols_of(tree) - terms.uniform <= {X, Y, T} and not tree.is_Add:
        yield tree
    else:
        for part in tree.args:
            yield from _formulas_in(part, terms)
