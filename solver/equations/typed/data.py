"""Checks the argument `data` of `solver.pde`, and finds which of its entries are the region or are used in formulas."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from solver.checks import BadArgument
from solver.equations.typed.text import ARRAY_REGION, DataEntry, SystemText, blaming, entry_name, keyed
from solver.expressions.parsing.pasted import plain
from solver.fields.data import parse_data
from solver.fields.reading import content_of
from solver.model.data import MAX_DATA_VALUES, Datum, Raster, Table
from solver.model.grid import Grid
from solver.shapes.mask import Mask

MAX_DATA = 24  # names


def checked_data(given: object, shape: tuple[int, ...] | None = None) -> dict[str, Datum]:
    """Turn a dictionary of arrays, pairs (points, values) and paths into data.

    An array must have `shape`, if that is given. One that comes from a file may have any.
    """
    data = {}
    for key, entry in keyed("data", given, MAX_DATA).items():
        with blaming(entry_name("data", key)):
            data[key] = _datum(key, entry, shape)
    size = sum(datum.size for datum in data.values())
    if size > MAX_DATA_VALUES:
        raise BadArgument("data", f"may have {MAX_DATA_VALUES:,} values in all, as in 2048 × 2048, but has {size:,}")
    return data


def _datum(key: str, entry: Any, shape: tuple[int, ...] | None) -> Datum:
    if isinstance(entry, Datum):
        return entry
    if isinstance(entry, str | os.PathLike):
        return parse_data(content_of(entry), Path(entry).name, key, warnings.warn)
    if isinstance(entry, tuple | list) and len(entry) == 2:  # no grid has only two rows
        return Table(*entry)
    if np.isscalar(entry):
        raise ValueError("give an array, a table as (points, values), or a file; a number belongs in parameters")
    raster = Raster(entry)
    if shape not in (None, raster.values.shape):
        raise ValueError(
            f"an array must have the grid's shape, {shape}, got {raster.values.shape}; a table is (points, values)"
        )
    return raster


def entries_used(
    data: dict[str, Datum], text: SystemText, initial: Iterable[object], grid: Grid
) -> tuple[DataEntry, ...]:
    """Return the data that some formula may use. Any other, such as a region's, can change with no new compiling."""
    formulas = [entry.text for entry in text.equations + text.definitions] + [wall.text for wall in text.walls]
    formulas += [formula for formula in (text.energy, text.region, *initial) if isinstance(formula, str)]
    formulas = [formula for formula in formulas if formula != ARRAY_REGION]
    spelt = " ".join([*formulas, *(plain(formula, " ".join(data)) for formula in formulas)])
    own = {*text.fields, *text.parameters, *(entry.key for entry in text.definitions)}
    domain = tuple(replace(span, n=1) for span in grid.spans)
    # A name that is taken is kept too, to be refused with the other faulty names.
    return tuple(DataEntry(key, data[key], domain) for key in sorted(data) if key in spelt or key in own)


def mask_named(region: str, data: dict[str, Datum], grid: Grid) -> Mask | None:
    """Return the region if it is an array's name, for the values above ½, or "not" and that name for the others."""
    *negation, key = region.split() or [""]
    if key not in data or negation not in ([], ["not"]):
        return None
    raster = data[key]
    with blaming(entry_name("data", key)):
        if not isinstance(raster, Raster):
            raise ValueError("a region needs an array or a picture, but this is a table")
        inside = raster.values <= 0.5 if negation else raster.values > 0.5
        return Mask.of(Grid(raster.spans_over(grid.spans)), inside)
