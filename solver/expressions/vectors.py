"""Vectors in a system's trees: their components, dot products and lengths.

A vector is a sum of fluxes c·∇e. The gradients of the coordinates are the unit vectors, so (a, b) is a·∇x + b·∇y, and
the divergence of a wind needs nothing that the divergence of a gradient does not.
"""

from collections.abc import Sequence

import sympy
from sympy import Expr, Symbol

from solver.expressions.terms import COORDINATES, DEFINED, Term, Terms, X, substituted


def from_components(terms: Terms, components: Sequence[Expr]) -> Expr:
    """Return the vector with one component for each axis."""
    units = [terms.applied("grad", COORDINATES[axis]) for axis in terms.axes]
    return sympy.Add(*(component * unit for component, unit in zip(components, units, strict=True)))


def component(terms: Terms, vector: Expr, axis: str) -> Expr:
    """Return `vector` with each gradient replaced by its component along `axis`."""

    def along_axis(symbol: Symbol) -> Expr:
        if not terms.is_vector(symbol):
            return symbol
        kind, operand = terms[symbol]
        if kind == DEFINED:
            return component(terms, operand, axis)
        if operand in COORDINATES.values():
            return sympy.Integer(int(operand == COORDINATES[axis]))
        return terms.applied(f"d_d{axis}", operand)

    return substituted(vector, along_axis)


def dot(terms: Terms, left: Expr, right: Expr) -> Expr:
    """Return the dot product. Raise ValueError unless both are sums of fluxes."""
    left_fluxes, right_fluxes = (terms.fluxes(Term("div", vector)) for vector in (left, right))
    potentials = {potential for _, potential in left_fluxes + right_fluxes}
    if len(potentials) == 1 and potentials.isdisjoint(COORDINATES.values()):
        weights = [sympy.Add(*(weight for weight, _ in fluxes)) for fluxes in (left_fluxes, right_fluxes)]
        return sympy.Mul(*weights, terms.applied("gradient_squared", potentials.pop()))
    return sympy.Add(*(component(terms, left, axis) * component(terms, right, axis) for axis in terms.axes))


def along_line(terms: Terms, tree: Expr) -> Expr | None:
    """Return `tree` as a sum of fluxes on a line, where numbers are vectors too. None if not linear in its slopes."""

    def has_slope(part: Expr) -> bool:
        return terms.is_vector(part) or any(terms.kind(symbol) == "d_dx" for symbol in part.free_symbols)

    if not has_slope(tree):
        return tree * terms.applied("grad", X)
    if tree.is_Symbol:
        return tree if terms.is_vector(tree) else terms.applied("grad", terms[tree].operand)
    if tree.is_Add:
        parts = [along_line(terms, part) for part in tree.args]
        return None if None in parts else sympy.Add(*parts)
    sloped = [factor for factor in tree.args if has_slope(factor)]
    flux = along_line(terms, sloped[0]) if tree.is_Mul and len(sloped) == 1 else None
    return None if flux is None else sympy.Mul(*(factor for factor in tree.args if factor != sloped[0]), flux)
