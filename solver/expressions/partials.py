"""Builds derivatives out of the few operators that `Terms` has, and solves an equation for one of them.

Every function raises ValueError with a message for the user, to which the parser adds the position.
"""

from collections.abc import Collection, Sequence

import sympy
from sympy import Expr, Symbol

from solver.expressions.calculus import derivative, symbols_of
from solver.expressions.functions import Call
from solver.expressions.noises import is_noise
from solver.expressions.terms import DEFINED, INTEGRAL, ORDERS, SLOPES, T, Terms, in_order, own_symbol, typed_name
from solver.expressions.vectors import along_line

MAX_ORDER = 6  # of a derivative in space
BLANK = Symbol("blank")
"""The operand of an operator that is waiting for one, as Δ is in (1 + Δ)² u."""


def rate_symbol(field: Symbol) -> Symbol:
    """Return the symbol for a field's ∂/∂t. A user cannot type its name."""
    return Symbol(f"{field.name}'")


def applied(terms: Terms, kind: str, operand: Expr) -> Symbol:
    """Return the symbol for an operator in space, after checking that it can be discretised."""
    if not symbols_of(operand).isdisjoint(map(rate_symbol, terms.fields)):
        raise ValueError("a derivative in both space and time, which needs an equation with no time derivative,")
    symbol = terms.applied(kind, operand)
    if terms.order(symbol) > MAX_ORDER:
        raise ValueError(f"a derivative of order {terms.order(symbol)}, where the limit is {MAX_ORDER},")
    return terms.named.get(symbol, symbol)


def in_space(terms: Terms, operand: Expr, axes: Sequence[str]) -> Expr:
    """Return the derivative of `operand` along each of `axes` in turn.

    On a straight line u_xx is the Laplacian and (c u_x)_x a divergence, which the solver knows most about.
    """
    if terms.axes != "x" or terms.curved:
        for axis in sorted(axes):
            operand = applied(terms, f"d_d{axis}", operand)
        return operand
    for _ in range(len(axes) // 2):
        operand = applied(terms, "laplace", operand)
    if len(axes) % 2 == 0:
        return operand
    has_slope = any(terms.kind(symbol) == "d_dx" for symbol in symbols_of(operand))
    flux = along_line(terms, operand) if has_slope else None
    return applied(terms, "d_dx", operand) if flux is None else applied(terms, "div", flux)


def with_laplacians(terms: Terms, total: Expr, operands: Collection[Expr]) -> Expr:
    """Return a sum with c·e_xx + c·e_yy written as c·Δe, for each e among `operands`."""
    if terms.axes != "xy" or terms.curved or not total.is_Add:
        return total
    summands = list(total.args)
    for operand in operands:
        xx, yy = (in_space(terms, operand, axis * 2) for axis in "xy")
        for summand in total.args:
            weight = summand / xx
            if symbols_of(weight).isdisjoint([xx, yy]) and summand in summands and weight * yy in summands:
                summands.remove(weight * yy)
                summands[summands.index(summand)] = weight * applied(terms, "laplace", operand)
    return sympy.Add(*summands)


def in_time(terms: Terms, operand: Expr) -> Expr:
    """Return ∂operand/∂t by the chain rule. That of a field u is the field u_t if there is one, or its rate symbol."""
    tree = _pointwise(terms, operand, "a time derivative")
    if not symbols_of(tree).isdisjoint(map(rate_symbol, terms.fields)):
        raise ValueError("a higher time derivative, which needs a field for the lower one, as in u_t = w,")
    total = derivative(tree, T)
    for field in terms.fields:
        velocity = own_symbol(f"{typed_name(field)}_t")
        total += derivative(tree, field) * (velocity if velocity in terms.fields else rate_symbol(field))
    return total


def with_respect_to(terms: Terms, operand: Expr, symbol: Symbol) -> Expr:
    """Return the partial derivative of a formula with respect to a name in it, as in ∂f/∂u or f'(u)."""
    what = f"a derivative with respect to {typed_name(symbol)}"
    return derivative(_pointwise(terms, operand, what, stop=[symbol]), symbol)


def variation(terms: Terms, functional: Expr, field: Expr) -> Expr:
    """Return δF/δu, for an F that is the integral of a formula in u and its first or second derivatives."""
    functional = terms.expanded(functional)
    integrals = [symbol for symbol in in_order(symbols_of(functional)) if terms.kind(symbol) == INTEGRAL]
    if field not in terms.fields or not integrals or terms.curved:
        raise ValueError("δF/δu, which needs a field u, a flat domain and a line such as F = ∫ (u_x^2/2 + u^4) dx,")
    total = sympy.S.Zero
    for integral in integrals:
        density = terms.expanded(terms[integral].operand)
        change = derivative(density, field)
        for symbol in in_order(symbols_of(density) & terms.keys()):
            if field in terms.reached(symbol):
                change += _adjoint(terms, symbol, derivative(density, symbol), field)
        total += derivative(functional, integral) * change
    return total


def _adjoint(terms: Terms, operator: Symbol, weight: Expr, field: Expr) -> Expr:
    """Return what integrating by parts leaves of weight · δ(operator)."""
    kind, operand = terms[operator]
    if operand != field or kind not in ("gradient_squared", "laplace", *SLOPES):
        raise ValueError("δF/δu with more than the slopes and Laplacian of u, which must be written out,")
    if kind == "gradient_squared" and terms.is_uniform(weight):
        return -2 * weight * applied(terms, "laplace", field)
    if kind == "gradient_squared":
        return -applied(terms, "div", 2 * weight * applied(terms, "grad", field))
    return applied(terms, kind, weight) if kind == "laplace" else -in_space(terms, weight, SLOPES[kind])


def _pointwise(terms: Terms, operand: Expr, what: str, stop: Collection[Symbol] = ()) -> Expr:
    """Return `operand` with its definitions written out, except those in `stop`. It may have no operator or noise."""
    inside = terms.reached(operand, [DEFINED], stop)
    if any(terms.is_integral(symbol) or is_noise(symbol) for symbol in inside):
        raise ValueError(f"{what} of an integral or a noise, which must be written out,")
    if any(terms.kind(symbol) in ORDERS for symbol in inside):
        raise ValueError(f"{what} of a derivative in space, which must be written out,")
    return terms.expanded(operand, stop)


def is_waiting(terms: Terms, tree: Expr) -> bool:
    """Return whether `tree` has an operator with no operand yet."""
    return BLANK in terms.reached(tree, ORDERS)


def acting_on(terms: Terms, operator: Expr, operand: Expr) -> Expr:
    """Apply a polynomial in waiting operators, such as (1 + Δ)² or v·∇, to `operand`."""
    if not is_waiting(terms, operator):
        return operator * operand
    if operator == BLANK:
        return operand
    if operator.is_Symbol:
        kind, inner = terms[operator]
        return applied(terms, kind, acting_on(terms, inner, operand))
    if operator.is_Add:
        return sympy.Add(*(acting_on(terms, part, operand) for part in operator.args))

    if operator.is_Pow and 0 < operator.exp <= MAX_ORDER:
        factors = [operator.base] * int(operator.exp)
    elif operator.is_Mul:
        factors = list(operator.args)
    else:
        raise ValueError("an operator inside a function or a high or negative power")
    waiting = [factor for factor in factors if is_waiting(terms, factor)]
    commute = all(is_waiting(terms, symbol) or terms.is_uniform(symbol) for symbol in symbols_of(operator))
    if (len(waiting) > 1 or waiting[0].is_Pow) and not commute:  # SymPy has forgotten their order
        raise ValueError("a product of operators with varying coefficients, which must be written out,")
    for factor in waiting:
        operand = acting_on(terms, factor, operand)
    return sympy.Mul(*(factor for factor in factors if factor not in waiting), operand)


def solved(zero: Expr, unknown: Symbol, shown: str) -> tuple[Expr, Expr]:
    """Return the value of `unknown` at which the tree `zero` vanishes, and its factor. Messages call it `shown`."""
    factor = derivative(zero, unknown)
    if unknown in symbols_of(factor) or any(unknown in symbols_of(call) for call in zero.atoms(Call)):
        raise ValueError(f"cannot solve this for {shown}: it may be multiplied and added to, but must appear linearly")
    if factor == 0:
        raise ValueError(f"cannot solve this for {shown}, which is missing or cancels")
    rest = zero.xreplace({unknown: sympy.S.Zero})
    if factor.could_extract_minus_sign():
        return rest / -factor, -factor
    return -rest / factor, factor


def rates_used(terms: Terms, tree: Expr) -> list[Symbol]:
    """Return the fields whose rate symbols are in `tree`."""
    return in_order(field for field in terms.fields if rate_symbol(field) in symbols_of(tree))
