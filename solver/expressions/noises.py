"""White noise in a system's trees: its symbols, and the separation of a rate into a drift and a noise.

The noise of a rate is linear in those symbols. One that is under a divergence is a flux, with a symbol for each axis.
"""

from collections.abc import Hashable

import sympy
from sympy import Expr, Symbol

from solver.expressions.calculus import symbols_of
from solver.expressions.functions import Power, Where, call
from solver.expressions.terms import COORDINATES, DEFINED, SLOPES, Term, Terms, substituted

PREFIX = "ξ#"  # then the noise's number, and then an axis for a flux's component or "v" for the whole flux
ZERO = sympy.S.Zero
_NOT_LINEAR = (
    "white noise has no value at a point, so it may only be added, times a factor, as in u*white_noise or "
    "div(sqrt(u)*white_noise). If ξ is meant to be a number, give it a value"
)


def noise_symbol(terms: Terms, owner: Hashable) -> Symbol:
    """Return the symbol for the noise of `owner`, which is independent of all others."""
    return terms.noises.setdefault(owner, Symbol(f"{PREFIX}{len(terms.noises)}"))


def is_noise(symbol: Symbol) -> bool:
    return bool(symbol.name.startswith(PREFIX))


def is_noisy(terms: Terms, tree: Expr) -> bool:
    return bool(terms.noises) and any(map(is_noise, terms.reached(tree)))


def place_of(noise: Symbol) -> str:
    """Return "x" or "y" for the component of a flux, and "cells" for any other noise."""
    return noise.name[-1] if noise.name[-1] in COORDINATES else "cells"


def as_flux(terms: Terms, tree: Expr) -> Expr:
    """Return the operand of a divergence, with each noise that stands for a vector there made into one."""

    def vector(symbol: Symbol) -> Expr:
        if symbol not in terms.noises.values():
            return symbol
        components = [Symbol(symbol.name + axis) * terms.applied("grad", COORDINATES[axis]) for axis in terms.axes]
        terms[Symbol(symbol.name + "v")] = Term(DEFINED, sympy.Add(*components))
        return Symbol(symbol.name + "v")

    if not is_noisy(terms, tree):
        return tree
    tree = _written_out(terms, tree)
    if tree.is_Add:
        return sympy.Add(*(as_flux(terms, summand) for summand in tree.args))
    factors = sympy.Mul.make_args(tree)
    if any(terms.is_vector(factor) and not is_noisy(terms, factor) for factor in factors):
        return tree  # a random mobility, as in div(ξ ∇u)
    return sympy.Mul(*(as_flux(terms, f) if f.is_Add else substituted(f, vector) for f in factors))


def drift_and_noise(terms: Terms, tree: Expr) -> tuple[Expr, Expr]:
    """Return the part of `tree` without noise, and the part with it. Raise ValueError unless that part is linear."""
    if not is_noisy(terms, tree):
        return tree, ZERO
    if tree in terms:
        return _separated_term(terms, *terms[tree])
    if tree.is_Symbol:
        return ZERO, tree
    if tree.is_Add:
        drifts, noises = zip(*(drift_and_noise(terms, summand) for summand in tree.args), strict=True)
        return sympy.Add(*drifts), sympy.Add(*noises)
    if isinstance(tree, Where) and not is_noisy(terms, tree.args[0]):
        drifts, noises = zip(*(drift_and_noise(terms, branch) for branch in tree.args[1:]), strict=True)
        return Where(tree.args[0], *drifts), Where(tree.args[0], *noises)
    noisy = [factor for factor in tree.args if is_noisy(terms, factor)]
    if not tree.is_Mul or len(noisy) > 1:
        raise ValueError(_NOT_LINEAR)
    weight = sympy.Mul(*(factor for factor in tree.args if factor != noisy[0]))
    drift, noise = drift_and_noise(terms, noisy[0])
    return weight * drift, _with_safe_roots(terms, terms.expanded(weight)) * noise


def _separated_term(terms: Terms, kind: str, operand: Expr) -> tuple[Expr, Expr]:
    drift, noise = drift_and_noise(terms, operand)
    if kind == DEFINED:
        return drift, noise
    is_flux = kind == "div" or (kind in SLOPES and not terms.curved)
    is_nested = any(terms.order(symbol) and is_noisy(terms, symbol) for symbol in symbols_of(noise))
    if kind not in terms.kernels and (is_nested or not is_flux):
        raise ValueError("the only derivative that white noise can have is one divergence, as in div(white_noise)")
    drift = ZERO if drift == 0 else terms.applied(kind, drift)
    if kind in terms.kernels:
        return drift, terms.applied(kind, noise)
    if kind in SLOPES:
        axis = SLOPES[kind]
        on_faces = {symbol: Symbol(symbol.name + axis) for symbol in terms.noises.values()}
        noise = noise.xreplace(on_faces) * terms.applied("grad", COORDINATES[axis])
    return drift, terms.applied("div", noise)


def _written_out(terms: Terms, tree: Expr) -> Expr:
    """Return `tree` with the definitions written out that hold a noise, unless it is a vector already."""
    kept = [symbol for symbol in terms if is_noise(symbol) or not is_noisy(terms, symbol)]
    return terms.expanded(tree, stop=kept)


def _with_safe_roots(terms: Terms, tree: Expr) -> Expr:
    """Return an amplitude whose roots are 0 where noise has carried a field a little below 0."""
    if not tree.args or not terms.has_field(tree):
        return tree
    first, *others = (_with_safe_roots(terms, part) for part in tree.args)
    is_root = isinstance(tree, Power) and others[0].is_Number and not others[0].is_Integer
    return tree.func(call("max", first, ZERO) if is_root else first, *others)
