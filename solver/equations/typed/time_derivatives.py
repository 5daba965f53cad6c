"""Makes rates explicit where one equation uses another field's time derivative, as T_t = ΔT + K p_t does."""

from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from sympy import Expr, Symbol

from solver.checks import BadArgument
from solver.equations.typed.text import SystemText, entry_name
from solver.expressions.partials import rate_symbol, rates_used
from solver.expressions.terms import Terms, own_symbol, typed_name


def explicit_rates(text: SystemText, terms: Terms, rates: Mapping[Symbol, Expr]) -> dict[Symbol, Expr]:
    """Return `rates` with each other field's rate written out in place of its symbol."""
    uses = {field: rates_used(terms, rate) for field, rate in rates.items()}
    for entry, used in zip(text.equations, uses.values(), strict=True):
        constrained = set(map(typed_name, used)).intersection(text.fields[text.evolving :])
        if constrained:
            name = min(constrained)
            raise BadArgument(entry.name, f"cannot use {name}_t, since {name} is given by a constraint")
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        first, second, *_ = map(typed_name, error.args[1])
        complaint = f"needs {second}_t, which in turn needs {first}_t: solve one equation for its own derivative"
        raise BadArgument(entry_name("equations", first), complaint) from None
    explicit = dict(rates)
    for field in order:
        for other in uses[field]:
            if terms.order(explicit[other]) > 0:
                _check_has_walls(text, typed_name(field), like=typed_name(other))
        explicit[field] = rates[field].xreplace({rate_symbol(other): explicit[other] for other in uses[field]})
    return explicit


def check_velocity_walls(text: SystemText, differentiated: Collection[Symbol]) -> None:
    """Refuse u_tt = Δu + Δu_t if a wall has a condition for u but none for u_t."""
    for entry in text.equations:
        displacement = entry.key.removesuffix("_t")
        if "=" in entry.text and displacement != entry.key and own_symbol(entry.key) in differentiated:
            _check_has_walls(text, entry.key, like=displacement)


def _check_has_walls(text: SystemText, field: str, like: str) -> None:
    """Refuse a wall with a condition for `like` but none for `field`. It would close both their fluxes."""
    sides = {name: {wall.side for wall in text.walls if wall.key == name} for name in (field, like)}
    if sides[like] - sides[field]:
        side = min(sides[like] - sides[field])
        complaint = f"has the flux of {like} in it, so {field} needs a condition on {side}, where {like} has one"
        raise BadArgument(entry_name("equations", field), complaint)
