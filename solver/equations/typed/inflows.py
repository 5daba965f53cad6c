"""Decides what it means to give a wall's flux: how much of a field enters, for each unit of area and time.

For u_t = D*laplace(u) − div(u*grad(v)) that is D·∂u/∂n − u·∂v/∂n. In T_t = div(k*grad(T))/C, the C outside the
divergence is a capacity, and the flux is k·∂T/∂n. So it is in C*T_t = k*laplace(T).
"""

import sympy
from sympy import Expr, Symbol

from solver.equations.typed.walls import Inflow, Wall, WallCondition
from solver.expressions.calculus import derivative, split_factors, symbols_of
from solver.expressions.terms import Terms, in_order, typed_name

_CURE = "write it as div(k*grad(u))/C if the flux is k times the slope, or else put the whole factor inside the div"


def add_flux(wall: Wall, name: Symbol, flux: Expr, terms: Terms, rates: dict[Symbol, Expr], factor: Expr) -> None:
    """Make `flux` enter through `wall`, once its other conditions are in place. `name` is a field or its potential.

    `factor` multiplied the time derivative as it was written, and is part of the capacity.
    """
    field = driven_field(name, terms, rates)
    divergences = wall.divergences_of(field)
    if not divergences:
        if flux == 0:
            return
        raise ValueError(
            f"nothing in the rate of {typed_name(field)} carries it through a wall. A flux needs a term such as "
            "D*laplace(u) or div(k*grad(u)), so give it only for the fields that have one"
        )
    carried = [pair for divergence in divergences for pair in wall.fluxes(divergence)]
    for other in in_order(wall.outer_symbols(sympy.Tuple(*(e for _, e in carried))) & wall.conditions.keys()):
        if other not in rates:
            raise ValueError(f"the condition on {typed_name(other)} already says what crosses {wall.side}")

    rate = terms.expanded(rates[field])
    weights = {divergence: derivative(rate, divergence) for divergence in divergences}
    as_written = {divergence: weight * factor for divergence, weight in weights.items()}
    capacity = sympy.S.One if flux == 0 else factor * _capacity(as_written, flux, terms)
    wall.inflows[field] = Inflow(flux, capacity)

    # Simple diffusion makes the flux a slope, which stays well behaved however strongly it depends on the field.
    if len(carried) == 1 and carried[0][1] == field and terms.kind(divergences[0]) in ("laplace", "div"):
        conductivity = terms.expanded(carried[0][0]) * weights[divergences[0]] * capacity
        if symbols_of(conductivity) <= terms.uniform and field not in wall.conditions:
            del wall.inflows[field]
            wall.conditions[field] = WallCondition(held=False, tree=flux / conductivity)


def driven_field(name: Symbol, terms: Terms, rates: dict[Symbol, Expr]) -> Symbol:
    """Return the field whose flux is meant by that of `name`."""
    if name in rates:
        return name
    fields = [field for field, rate in rates.items() if name in terms.reached(rate)]
    if len(fields) != 1:
        raise ValueError(f"{typed_name(name)} drives several fields, so give the flux for one of those")
    return fields[0]


def _capacity(weights: dict[Symbol, Expr], flux: Expr, terms: Terms) -> Expr:
    """Return what divides all the divergences: any factor that varies, and any parameter in every denominator."""
    varying = set()
    divisors = []
    for weight in weights.values():
        uniform, other = split_factors(sympy.factor_terms(weight), terms.is_uniform)
        varying.add(other)
        divisors.append({factor for factor in sympy.Mul.make_args(uniform) if _is_divisor(factor, terms)})
    shared = set.intersection(*divisors)
    capacity = 1 / (varying.pop() * sympy.Mul(*shared))
    if varying or terms.order(capacity) > 0:
        raise ValueError(f"the rate is not a divergence times a factor, so it has no flux: {_CURE}")
    has_laplacian = any(terms.kind(divergence) == "laplace" for divergence in weights)
    is_divided_twice = not shared.isdisjoint(sympy.Mul.make_args(flux))
    if capacity != 1 and (has_laplacian or is_divided_twice):
        raise ValueError(f"it is unclear whether the factor outside the derivative is part of the flux: {_CURE}")
    return capacity


def _is_divisor(factor: Expr, terms: Terms) -> bool:
    return bool(factor.is_Pow and factor.exp.is_negative and symbols_of(factor).intersection(terms.parameters))
