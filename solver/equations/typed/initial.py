"""Evaluates a typed system's initial fields, each of which is given as text, a number or an array."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array, BadArgument
from solver.equations.typed.layers import measure_of
from solver.equations.typed.system import equations_of, initial_program, initial_tree
from solver.equations.typed.text import SystemText, entry_name
from solver.expressions.averaging.sampling import averaged_field
from solver.expressions.draws import RANDOM, draw, is_draw
from solver.expressions.terms import by_symbol_name
from solver.model.cells import without_gaps
from solver.model.grid import Grid
from solver.model.start import Start

LARGEST = 1e30  # so that products of fields stay finite


def initial_fields(
    system: SystemText,
    grid: Grid,
    parameters: Mapping[str, float],
    given: Mapping[str, Any],
    seed: int,
    needed: ArrayLike = True,
) -> Array:
    """Return the fields in `given` as one array of shape (fields, *grid.shape).

    They must be finite at the `needed` points. Any other point that is not gets the nearest value that is.
    """
    for key in given:
        if key not in system.fields:
            raise BadArgument(entry_name("initial", key), f"is no field: the fields are {', '.join(system.fields)}")
    coordinates = dict(zip(grid.coords, np.meshgrid(*grid.coords.values(), copy=False), strict=True))
    constants = by_symbol_name(parameters)
    known = coordinates | {key: np.broadcast_to(value, grid.shape) for key, value in constants.items()}

    fields = np.empty((len(system.fields), *grid.shape))
    for index, key in enumerate(system.fields):
        name = entry_name("initial", key)
        if key not in given:
            raise BadArgument(name, "is missing: each field needs an initial value")
        if isinstance(given[key], str):
            program, inputs = initial_program(system, name, given[key])
            field_seed = _field_seed(seed, index)
            arrays = [known[item] if item in known else draw(item, field_seed, grid.shape) for item in inputs]
            fields[index] = program(*arrays)
            tree, measure = initial_tree(system, name, given[key]), measure_of(equations_of(system))
            inputs_by_name = {item: array for item, array in zip(inputs, arrays, strict=True) if item not in constants}
            averaged = averaged_field(tree, grid, constants, inputs_by_name, measure)
            if averaged is not None:
                fields[index] = averaged
        elif np.isscalar(given[key]):
            fields[index] = checks.number(name, given[key], -np.inf)
        else:
            fields[index] = checks.field(name, given[key], grid.shape, needed)
        _check_finite(name, np.where(needed, fields[index], 0.0), coordinates)
    return without_gaps(np.where(np.abs(fields) < LARGEST, fields, np.nan), grid.shape)


def fields_on_any_grid(
    system: SystemText,
    parameters: Mapping[str, float],
    given: Mapping[str, str | Array],
    first: Start,
    grid: Grid,
) -> Array:
    """Evaluate each formula in `given` on `grid`. Fields that are arrays or use noise come from `first`."""
    formulas = {key: text for key, text in given.items() if isinstance(text, str) and not _is_random(system, key, text)}
    others = {} if len(formulas) == len(given) else dict(zip(system.fields, first.sample(grid), strict=True))
    return initial_fields(system, grid, parameters, others | formulas, seed=0, needed=system.region is None)


def _is_random(system: SystemText, key: str, text: str) -> bool:
    _, inputs = initial_program(system, entry_name("initial", key), text)
    return any(name in RANDOM or is_draw(name) for name in inputs)


def _field_seed(seed: int, index: int) -> int:
    """Return an independent seed for each field. The first field uses `seed` itself, as `solver.custom` does."""
    if index == 0:
        return seed
    return int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0])


def _check_finite(name: str, field: Array, coordinates: Mapping[str, Array]) -> None:
    acceptable = np.abs(field) < LARGEST
    if not acceptable.all():
        first = acceptable.argmin()
        at = ", ".join(f"{axis} = {values.flat[first]:g}" for axis, values in coordinates.items())
        raise BadArgument(name, f"must be finite (below {LARGEST:g} in size), but it is {field.flat[first]:g} at {at}")
