"""Proves, where it can, that a system keeps a field from turning negative.

By the maximum principle, a field whose own derivatives are of at most second order stays at 0 or above if neither its
rate nor its walls would lower a field that is 0 everywhere. Interval arithmetic decides that, so "no" may mean unknown.
"""

from collections.abc import Collection

from sympy import Symbol

from solver.equations.typed.equations import Equations
from solver.equations.typed.limiting.drift import is_second_order, own_coefficients
from solver.expressions.functions import CONSTANTS
from solver.expressions.given import Binding
from solver.expressions.intervals import Bounds, Enclosure
from solver.expressions.terms import DEFINED, SLOPES

HUGE = 1e30  # stands for no bound. Unlike ∞, it gives 0 when it is multiplied by 0
ANY = (-HUGE, HUGE)
NOTHING = (0.0, 0.0)


def nonnegative_fields(equations: Equations, binding: Binding, started: Collection[int], times: Bounds) -> set[int]:
    """Return the indices of the fields that stay non-negative throughout `times`, among those that `started` so."""
    fields = equations.terms.fields
    known = binding.extents | {"t": times}
    kept = {index for index in started if fields[index] in equations.rates}
    while True:  # one field's proof may assume that the others are non-negative, so each failure can bring more
        assumed = known | {fields[index].name: (0.0, HUGE) for index in kept}
        proved = {index for index in kept if _cannot_fall_below_zero(fields[index], equations, binding, assumed)}
        if proved == kept:
            return kept
        kept = proved


def _cannot_fall_below_zero(field: Symbol, equations: Equations, binding: Binding, assumed: dict[str, Bounds]) -> bool:
    terms = equations.terms
    rate = equations.rates[field]
    if not is_second_order(own_coefficients(field, rate, terms)):
        return False
    pushes = [rate]  # each raises the field where it is positive
    for wall in equations.walls:
        if field in wall.inflows:
            pushes.append(wall.inflows[field].tree)
        for name, condition in wall.conditions.items():
            if name == field:
                pushes.append(condition.tree)
            elif name in terms and name in terms.reached(rate) and field in terms.reached(name):
                return False  # a condition on a potential may draw out any amount

    used = set().union(*map(terms.reached, pushes))
    unknown = [symbol.name for symbol in used if symbol.name not in (*binding.constants, *CONSTANTS)]
    intervals = dict.fromkeys(unknown, ANY) | assumed | {field.name: NOTHING}
    enclosure = Enclosure(intervals, binding.constants)
    for symbol in terms:  # each term comes after those inside it
        if symbol in used:
            intervals[symbol.name] = _term_bounds(symbol, equations, enclosure)
    return all(enclosure.of(push)[0] >= 0 for push in pushes)


def _term_bounds(symbol: Symbol, equations: Equations, enclosure: Enclosure) -> Bounds:
    """Bound an operator or a definition. A derivative is 0 if its operand has only one value, and otherwise unknown."""
    terms = equations.terms
    kind, operand = terms[symbol]
    if kind == DEFINED:
        return enclosure.of(operand)

    def is_constant(bounds: Bounds) -> bool:
        return bool(bounds[0] == bounds[1])

    if kind in ("laplace", "div"):
        fluxes = terms.fluxes(terms[symbol])
        vanishes = all(enclosure.of(c) == NOTHING or is_constant(enclosure.of(e)) for c, e in fluxes)
        return NOTHING if vanishes else ANY
    if kind in (*SLOPES, "gradient_squared") and is_constant(enclosure.of(operand)):
        return NOTHING
    return (0.0, HUGE) if kind == "gradient_squared" else ANY
