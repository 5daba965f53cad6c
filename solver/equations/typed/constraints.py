"""What a system's text says about its constraints: whether each can fix its field, and whether only up to a constant.

A constraint is kept among the rates, as a tree that must be 0. A tree is a SymPy expression in which each operator,
such as laplace(u), is a single symbol that `Terms` records.
"""

from collections.abc import Collection, Sequence

import numpy as np
import sympy
from sympy import Expr, Symbol

from solver.equations.typed.limiting.drift import own_coefficients
from solver.equations.typed.walls import Wall
from solver.expressions.terms import DEFINED, Terms, typed_name


def damping_form(field: Symbol, tree: Expr, terms: Terms) -> Expr:
    """Return the constraint with the sign that a stable rate would have, which gives "flux" and "inward" a meaning.

    Raises ValueError if the constraint cannot determine its field.
    """
    name = typed_name(field)
    coefficients = own_coefficients(field, tree, terms)
    if not coefficients:
        raise ValueError(
            f"does not determine {name}, since {name} does not appear in it. For a pressure or another multiplier, "
            "differentiate the constraint in time and put in the rates, or use a stream function"
        )
    orders = {powers: 2 * powers[0] + powers[1] + powers[2] for powers in coefficients}
    highest = max(orders.values())
    if highest % 2 == 1:
        raise ValueError(
            f"does not determine {name}: central differences cannot recover a field from a derivative of odd order. "
            f"Define {name} as the slope of a potential, and constrain that"
        )
    on_short_waves = sympy.Add(
        *((-1) ** ((a + b) // 2) * coefficients[p, a, b] for p, a, b in orders if orders[p, a, b] == highest)
    )
    return tree if on_short_waves.could_extract_minus_sign() else -tree


def floating_fields(
    terms: Terms,
    walls: Sequence[Wall],
    constraints: Sequence[Expr],
    undifferentiated: Collection[tuple[int, int]],
    *,
    local: bool,
) -> tuple[int, ...]:
    """Return the indices of the constrained fields whose constant is fixed neither by a wall nor by the constraints.

    `undifferentiated` has a pair (row, column) wherever an equation uses a field itself, and not just its derivatives.
    A field's integral counts as such a use too, unless `local`.
    """
    evolving = len(terms.fields) - len(constraints)
    entered = [DEFINED] if local else [DEFINED, *terms.kernels]
    count = len(terms.fields)
    uses = np.zeros((count, count), dtype=bool)
    for row, column in undifferentiated:
        uses[row, column] = min(row, column) >= evolving
    for row, tree in enumerate(constraints, start=evolving):
        if not local:
            integrated = terms.reached(sympy.Tuple(*filter(terms.is_integral, terms.reached(tree, entered))), entered)
            uses[row, evolving:] |= [field in integrated for field in terms.fields[evolving:]]
    feeds_back = (uses @ np.linalg.matrix_power(uses | np.eye(count, dtype=bool), count)).diagonal()
    return tuple(
        index
        for index in range(evolving, count)
        if not feeds_back[index] and not any(_fixes_level(wall, terms.fields[index], terms, entered) for wall in walls)
    )


def _fixes_level(wall: Wall, field: Symbol, terms: Terms, entered: Sequence[str]) -> bool:
    """Whether a condition of `field` on this wall involves its value, perhaps within terms of the kinds `entered`."""

    def has_value(tree: Expr) -> bool:
        return field in terms.reached(tree, entered)

    if field in wall.inflows and has_value(wall.inflows[field].tree):
        return True
    conditions = [condition for name, condition in wall.conditions.items() if has_value(name)]
    return any(condition.held or has_value(condition.tree) for condition in conditions)
