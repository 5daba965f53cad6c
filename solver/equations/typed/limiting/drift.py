"""Finds how fast an equation carries each field along each axis, however that is spelt. Nothing here uses the grid.

The *speed* is the a for which a small change δ in a field obeys δ_t = −a·δ_x + …. Arguments and results are trees:
SymPy expressions in which each operator, such as d_dx(u), is a single symbol that `Terms` records.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from solver.equations.typed.linearised import linearised
from solver.expressions.calculus import ZERO, derivative, symbols_of
from solver.expressions.terms import DEFINED, SLOPES, T, Terms, in_order


class Form(Enum):
    """How a term that carries a field u is written."""

    FLUX = auto()  # d_dx(a*u), or div(c(u)*grad(V))
    ADVECTION = auto()  # a*d_dx(f(u)), with no u in a
    PRODUCT = auto()  # a(u)*d_dx(f(u)), which is a flux in the continuum but not on the grid
    HAMILTONIAN = auto()  # not linear in the slope of u, as d_dx(u)^2 is not. It makes kinks, and no jumps


class Carrier(NamedTuple):
    """One operator in a rate that carries a field along an axis."""

    symbol: Symbol
    weight: Expr
    """The derivative of the rate with respect to the operator."""
    speed: Expr
    form: Form


class Drift(NamedTuple):
    """The transport of one field along one axis."""

    field: Symbol
    axis: str
    carriers: list[Carrier]
    diffusivity: Expr
    wave_speed_squared: Expr | None
    """At least the square of the fastest speed, if the field takes part in waves that steepen, as water's do."""

    @property
    def speed(self) -> Expr:
        return sympy.Add(*(carrier.speed for carrier in self.carriers))


def drifts_of(rates: Mapping[Symbol, Expr], terms: Terms) -> dict[Symbol, list[Drift]]:
    """Return the drifts of each field that has any, given each field's ∂/∂t.

    Linear waves between fields are no drift. Nor is anything in an equation with a third or higher derivative of its
    own field, as KdV has: such an equation keeps no bounds, and its ripples are real.
    """
    coefficients = {field: own_coefficients(field, rate, terms) for field, rate in rates.items()}
    drifts: dict[Symbol, list[Drift]] = {}
    for axis in terms.axes:
        waves = _steepening_waves(rates, axis, terms)
        for field, rate in rates.items():
            own = coefficients[field]
            carriers = _carriers(rate, field, axis, terms)
            if (carriers or field in waves) and is_second_order(own):
                along_axis = (0, 2, 0) if axis == "x" else (0, 0, 2)
                diffusivity = terms.expanded(own.get(along_axis, ZERO) - own.get((1, 0, 0), ZERO))
                drifts.setdefault(field, []).append(Drift(field, axis, carriers, diffusivity, waves.get(field)))
    return drifts


def own_coefficients(field: Symbol, rate: Expr, terms: Terms) -> dict[tuple[int, int, int], Expr]:
    """Return the coefficient of each (−Δ)ᵖ(∂/∂x)ᵃ(∂/∂y)ᵇ that a field applies to itself, keyed by (p, a, b)."""
    index = terms.fields.index(field)
    return {powers: tree for (column, powers), tree in linearised(rate, terms, {}).items() if column == index}


def is_second_order(coefficients: Mapping[tuple[int, int, int], Expr]) -> bool:
    """Whether none of `own_coefficients` belongs to a third or higher derivative."""
    return all(2 * p + a + b <= 2 for p, a, b in coefficients)


def _carriers(rate: Expr, field: Symbol, axis: str, terms: Terms) -> list[Carrier]:
    """Return the operators in `rate` whose linearisation has a first derivative of `field` along `axis`."""
    rate = terms.expanded(rate)
    carriers = []
    for symbol in in_order(symbols_of(rate) & terms.keys()):
        carried = _carried(symbol, field, axis, terms)
        if carried == 0:
            continue
        weight = derivative(rate, symbol)
        if terms.order(weight) < 2:  # otherwise the slope only modifies a diffusion, as in flow by curvature
            carriers.append(Carrier(symbol, weight, -weight * carried, _form(symbol, weight, field, terms)))
    return carriers


def _carried(symbol: Symbol, field: Symbol, axis: str, terms: Terms) -> Expr:
    """Return the factor of δ_x, or of δ_y, in the change of one operator when `field` changes by δ.

    A flux down the field's own gradient, such as u²∇u, is diffusion and gives nothing.
    """
    kind, operand = terms[symbol]
    if kind == "div":
        parts = []
        for mobility, potential in terms.fluxes(terms[symbol]):
            gain = derivative(terms.expanded(mobility), field)
            if gain != 0 and not _is_function_of(potential, field, terms):
                parts.append(gain * terms.applied(f"d_d{axis}", potential))
        return sympy.Add(*parts)

    gain = derivative(terms.expanded(operand), field)
    if kind == "gradient_squared" and gain != 0:
        return 2 * terms.applied(f"d_d{axis}", operand) * gain
    if SLOPES.get(kind) == axis:
        slopes = [inner for inner in symbols_of(gain) if terms.kind(inner) in SLOPES]
        return gain.xreplace({inner: ZERO for inner in slopes if _is_function_of(terms[inner].operand, field, terms)})
    return ZERO


def _form(symbol: Symbol, weight: Expr, field: Symbol, terms: Terms) -> Form:
    kind, operand = terms[symbol]
    has_own_slope = any(field in terms.reached(inner) for inner in symbols_of(weight) & terms.keys())
    if kind == "gradient_squared" or (kind in SLOPES and has_own_slope):
        return Form.HAMILTONIAN
    if kind == "div" or not _is_function_of(operand, field, terms):
        return Form.FLUX
    return Form.PRODUCT if field in symbols_of(weight) else Form.ADVECTION


def _is_function_of(tree: Expr, field: Symbol, terms: Terms) -> bool:
    """Whether `tree` varies in space only through the value of `field`."""
    symbols = terms.reached(tree, [DEFINED])
    return all(s in (field, T) or s in terms.uniform or terms.kind(s) == DEFINED for s in symbols)


def _steepening_waves(rates: Mapping[Symbol, Expr], axis: str, terms: Terms) -> dict[Symbol, Expr]:
    """Return the fields that carry each other at speeds that depend on the fields, each with a bound on speed².

    With A the matrix of speeds, the bound is the trace of A², which is the sum of the squares of A's eigenvalues.
    """
    speeds = {}
    for row, rate in rates.items():
        for column in rates:
            speeds[row, column] = sympy.Add(*(carrier.speed for carrier in _carriers(rate, column, axis, terms)))
    coupled = [i for i in rates if any(j != i and speeds[i, j] * speeds[j, i] != 0 for j in rates)]
    trace = sympy.Add(*(speeds[i, j] * speeds[j, i] for i in coupled for j in coupled))
    disperses = any(terms.order(rates[field]) > 2 for field in coupled)
    if disperses or terms.reached(trace).isdisjoint(terms.fields):
        return {}
    return dict.fromkeys(coupled, trace)
