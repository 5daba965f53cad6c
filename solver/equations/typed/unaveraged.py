"""Finds what is too thin for the grid in a system's equations, even after `Layers` has averaged all that it can."""

from collections.abc import Iterator

from sympy import Expr, Float

from solver.equations.typed.equations import Equations
from solver.equations.typed.layers import Layers
from solver.equations.typed.system import CompiledSystem
from solver.equations.typed.walls import Wall
from solver.expressions.averaging.averages import Mean, cell_quadrature, hides_a_slanted_conductor, sampling_errors
from solver.expressions.averaging.quadrature import calls_in
from solver.expressions.calculus import symbols_of
from solver.expressions.given import Binding
from solver.expressions.terms import COORDINATES, T, Terms, X, Y

VISIBLE = 0.05  # the share of a profile's integral that its point values may miss
THIN = 0.1  # and the share that they must misplace, which is less at the sharp edge of something wide
INSET = 1e-9  # of a cell. A wall's formula is examined this far inside, since it may jump on the wall itself
MOMENTS = (0.118, 0.382, 0.618, 0.944)  # of a run, at which what moves is examined; a regular motion meets no pattern


def misses_something(system: CompiledSystem, binding: Binding, start: float, end: float) -> bool:
    """Whether, between two times, some part of the equations is thinner than a cell and is not allowed for."""
    layers = system.layers
    if layers is not None and _has_poor_means(layers, binding):
        return True
    for tree in _sampled_formulas(layers.equations if layers else system.equations, binding):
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


def _sampled_formulas(equations: Equations, binding: Binding) -> set[Expr]:
    """Return the largest formulas in position and time that the rates, noises and walls still evaluate at points."""
    terms = equations.terms
    trees = terms.with_operands([*equations.rates.values(), *equations.noises.values()])
    formulas = {formula for tree in trees for formula in _formulas_in(tree, terms)}
    for wall in equations.walls:
        formulas |= {_on_wall(formula, wall, binding) for tree in wall.trees for formula in _formulas_in(tree, terms)}
    return formulas


def _on_wall(formula: Expr, wall: Wall, binding: Binding) -> Expr:
    """Return a formula as it is along a side of the box. One on a region's edge is examined over the whole box."""
    if not wall.axis:
        return formula
    span = binding.spans[wall.axis]
    position = (span.high if wall.outward > 0 else span.low) - wall.outward * INSET * span.h
    return formula.xreplace({COORDINATES[wall.axis]: Float(position)})


def _formulas_in(tree: Expr, terms: Terms) -> Iterator[Expr]:
    if not calls_in(tree):
        return
    if symbols_of(tree) - terms.uniform <= {X, Y, T} and not tree.is_Add:
        yield tree
    else:
        for part in tree.args:
            yield from _formulas_in(part, terms)
