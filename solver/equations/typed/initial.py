"""A typed system's initial fields, from text, numbers or arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solver import checks
from solver.checks import Array, BadArgument
from solver.equations.typed.system import initial_program
from solver.equations.typed.text import SystemText, entry_name
from solver.expressions.draws import draw
from solver.expressions.terms import own_symbol
from solver.model.grid import Grid

LARGEST = 1e30  # so that products of fields stay finite


def initial_fields(
    system: SystemText, grid: Grid, parameters: Mapping[str, float], given: Mapping[str, Any], seed: int
) -> Array:
    for key in given.keys() - set(system.fields):
        raise BadArgument(entry_name("initial", key), f"is no field: the fields are {', '.join(system.fields)}")
    fields = np.empty((len(system.fields), *grid.shape))
    places = dict(zip(grid.coords, np.meshgrid(*grid.coords.values(), copy=False), strict=True))
    for index, (key, field) in enumerate(zip(system.fields, fields, strict=True)):
        name = entry_name("initial", key)
        if key not in given:
            raise BadArgument(name, "is missing: each field needs an initial value")
        if isinstance(given[key], str):
            program, inputs = initial_program(system, name, given[key])
            own_seed = int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0]) if index else seed
            known = places | {own_symbol(p).name: np.broadcast_to(value, grid.shape) for p, value in parameters.items()}
            field[...] = program(*(known[i] if i in known else draw(i, own_seed, grid.shape) for i in inputs))
        else:
            number = np.isscalar(given[key])
            field[...] = (
                checks.number(name, given[key], -np.inf) if number else checks.field(name, given[key], grid.shape)
            )
        if not (fine := np.abs(field) < LARGEST).all():
            at = ", ".join(f"{axis} = {values.flat[fine.argmin()]:g}" for axis, values in places.items())
            found = field.flat[fine.argmin()]
            raise BadArgument(name, f"must be finite (below {LARGEST:g} in size), but it is {found:g} at {at}")
    return fields
