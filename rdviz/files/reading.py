"""Reads a run's record from NetCDF, with the variables that `layout` describes.

A file may be damaged or hostile, so everything that the page and the solver rely on is checked here.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rdviz.files import attributes, layout, step_times
from rdviz.files.attributes import require
from rdviz.run import record as record_limits
from rdviz.run.curves import Curves, blank
from rdviz.run.record import Record, Snapshot
from rdviz.run.scenario import checked, problem_for
from rdviz.settings import OPTIONS, PDHG_PARAMETERS
from solver import Problem, State
from solver.backend.netcdf import Dataset, parse
from solver.backend.reading import size_text
from solver.checks import Array

LARGEST_COUNT = 2**53  # float64 holds every whole number up to this


def read(data: bytes) -> Record:
    dataset = _open(data)
    version = int(getattr(dataset, layout.MARK))
    changes = attributes.changes_in(dataset)
    problem = problem_for(checked(changes[-1].settings))
    variables = layout.variables(problem, version)
    _put_axes_in_order(dataset, problem)
    _check_sizes(dataset, variables, problem, changes[-1].settings.n)
    snapshots = _snapshots(dataset, problem)
    curves = _curves(dataset, variables, problem)
    times = tuple(_increasing(dataset, "state_time").tolist())
    fields = tuple(_fields(dataset, problem, "state_"))
    state = State(times, fields, *attributes.step_and_hints_in(dataset))
    stride = getattr(dataset, "stride", None)
    require(isinstance(stride, np.number) and _are_counts(stride) and stride >= 1, "stride is not a count")
    latest = snapshots[-1]
    ends_there = latest.t == state.t and np.array_equal(latest.field, state.u, equal_nan=True)
    require(ends_there, "its state does not end on the last snapshot")
    require(max(changes[-1].t, curves["t"][-1]) <= state.t, "its curves or changes go on after the last snapshot")
    for field in state.fields:
        problem.check_field("state_u", field)
    warnings = attributes.warnings_in(dataset) if version > 1 else ()
    events = attributes.events_in(dataset, changes, curves)
    return Record(state, changes, snapshots, curves, int(dataset.stride), warnings, **events)


def _open(data: bytes) -> Dataset:
    """Parse the file, if it is a saved run in a version of the format that this release reads."""
    if not data:
        raise ValueError("the file is empty")
    if data.startswith((b"\x89HDF", b"CDF\x05")):
        raise ValueError("this is not a run as rdviz saves it: it is HDF5 or a later kind of NetCDF than NetCDF 3")
    if not data.startswith((b"CDF\x01", b"CDF\x02")):
        raise ValueError("this is not a saved run, which is a NetCDF (.nc) file written by rdviz")
    if layout.MARK.encode() not in data:
        raise ValueError("this NetCDF file was not saved by rdviz, or is cut short")
    dataset = parse(data)
    version = getattr(dataset, layout.MARK, None)
    if isinstance(version, np.integer) and version > layout.VERSION:
        raise ValueError(
            f"a newer rdviz saved this, in format {version}; this one reads up to {layout.VERSION}, so upgrade rdviz"
        )
    require(isinstance(version, np.integer) and version >= 1, f"{layout.MARK} is not a version")
    return dataset


def _put_axes_in_order(dataset: Dataset, problem: Problem) -> None:
    """Turn the fields if their axes are the problem's, swapped. A release put x first in a cylinder that had an r."""
    stored = [dataset.variables[axis] for axis in "xy" if axis in dataset.variables]
    if len(stored) != 2 or len(problem.coords) != 2:
        return
    x, y = stored
    is_swapped = np.array_equal(x.data, problem.coords["y"]) and np.array_equal(y.data, problem.coords["x"])
    if not is_swapped or np.array_equal(x.data, y.data):
        return
    x.data, y.data = y.data, x.data
    for variable in dataset.variables.values():
        if variable.dimensions[1:] == ("y", "x"):
            variable.data = variable.data.swapaxes(1, 2)


def _check_sizes(dataset: Dataset, variables: Mapping[str, layout.Variable], problem: Problem, n: int) -> None:
    """Check each variable's type and shape, and that the run is within a record's limits, before any is copied."""
    sizes = {"iterate": 0}  # of each dimension; a run with no residual curves lacks this one
    for name, (dimensions, _, _) in variables.items():
        variable = dataset.variables.get(name)
        if variable is None and name == "residual_curves":  # no block has been solved yet
            continue
        require(variable is not None, f"the variable {name} is missing")
        data = variable.data
        fits = isinstance(data, np.ndarray) and data.dtype == ">f8" and data.ndim == len(dimensions) and data.size
        require(fits and variable.dimensions == dimensions, f"{name} is not float64 over ({', '.join(dimensions)})")
        for dimension, size in zip(dimensions, data.shape, strict=True):
            require(sizes.get(dimension) in (None, 0, size), f"{name} has the wrong shape")
            sizes[dimension] = size
    shape = tuple(sizes[axis] for axis in reversed(problem.coords))
    require(shape == problem.grid.shape, f"its fields are {size_text(shape)}, but n is {n}")
    limits = {
        "time": record_limits.MAX_SNAPSHOTS,
        "step_time": record_limits.MAX_ROWS,
        "state_time": layout.MAX_STATE_FIELDS,
    }
    for dimension, limit in limits.items():
        if sizes[dimension] > limit:
            raise ValueError(f"it has {sizes[dimension]:,} values of {dimension}, over the limit of {limit:,}")
    counts = _finite(dataset, "residual_count")
    require(_are_counts(counts) and counts.sum() == sizes["iterate"], "residual_count does not fit residual_curves")
    # The record does not count its latest residual curve either.
    values = sizes["time"] * math.prod(problem.shape) + counts[:-1].sum()
    if 8 * values > record_limits.SNAPSHOT_BYTES or counts.max() > layout.MAX_RESIDUALS:
        raise ValueError(f"its snapshots are over the limit of {record_limits.SNAPSHOT_BYTES // 10**6} MB")


def _finite(dataset: Dataset, name: str) -> Array:
    """A variable that must be finite, big-endian as it is stored. It is empty if the file lacks it."""
    values: Array = dataset.variables[name].data if name in dataset.variables else np.empty(0)
    require(np.isfinite(values).all(), f"{name} holds NaN or infinity")
    return values


def _are_counts(values: Any) -> bool:
    with np.errstate(invalid="ignore"):
        return bool(np.all((values >= 0) & (values <= LARGEST_COUNT) & (values == np.floor(values))))


def _increasing(dataset: Dataset, name: str, strictly: bool = True) -> Array:
    """A variable that must be finite, not negative, and in order."""
    values = _finite(dataset, name)
    ordered = values[1:] > values[:-1] if strictly else values[1:] >= values[:-1]
    require(values[0] >= 0 and ordered.all(), f"{name} is negative or out of order")
    return values


def _fields(dataset: Dataset, problem: Problem, prefix: str = "") -> Iterator[Array]:
    """The problem's fields at each stored time. Each time gets its own array, so that dropping one frees memory."""
    names = [prefix + name for name in layout.field_variables(problem.names).values()]
    if problem.cells.region is None:
        stored = [_finite(dataset, name) for name in names]
    else:
        stored = [dataset.variables[name].data for name in names]
        for name, values in zip(names, stored, strict=True):
            require(not np.isinf(values).any(), f"{name} holds infinity")
            require(np.isfinite(values).reshape(len(values), -1).any(axis=1).all(), f"{name} holds only NaN")
    return (np.array(fields, np.float64).reshape(problem.shape) for fields in zip(*stored, strict=True))


def _snapshots(dataset: Dataset, problem: Problem) -> tuple[Snapshot, ...]:
    times = _increasing(dataset, "time")
    blocks = _increasing(dataset, "block", strictly=False)
    require(times[0] == blocks[0] == 0 and _are_counts(blocks), "time and block do not count from 0")
    residuals = _finite(dataset, "residual_curves")
    require((residuals >= 0).all(), "residual_curves holds a negative value")
    curves = np.split(residuals, np.cumsum(_finite(dataset, "residual_count")[:-1]).astype(int))
    parts = blocks, times, _fields(dataset, problem), curves, _auto_picks(dataset, times.size)
    return tuple(
        Snapshot(int(block), float(t), field, curve.astype(np.float64), picks)
        for block, t, field, curve, picks in zip(*parts, strict=True)
    )


def _auto_picks(dataset: Dataset, count: int) -> list[dict[str, float]]:
    """For each of `count` snapshots, the PDHG parameters that Auto chose, by name."""
    if layout.PICKS not in dataset.variables:
        return [{}] * count
    data = dataset.variables[layout.PICKS].data
    fits = isinstance(data, np.ndarray) and data.dtype == ">f8" and data.shape == (count, len(PDHG_PARAMETERS))
    require(fits, f"{layout.PICKS} is not four float64 for each time")
    low, high = np.transpose([OPTIONS[name].bounds for name in PDHG_PARAMETERS])
    with np.errstate(invalid="ignore"):
        require(not ((data < low) | (data > high)).any(), f"{layout.PICKS} holds a value that PDHG does not take")
    picks = []
    for row in data.tolist():
        picks.append({name: value for name, value in zip(PDHG_PARAMETERS, row, strict=True) if not math.isnan(value)})
    return picks


def _curves(dataset: Dataset, variables: Mapping[str, layout.Variable], problem: Problem) -> Curves:
    """The record's table of values against time, which has a row for each step."""
    times = _increasing(dataset, "step_time", strictly=False)
    require(times[0] == 0, "step_time does not start at 0")
    require(_are_counts(_increasing(dataset, "piece", strictly=False)), "piece is not a count")
    curves = blank(problem, times.size)
    for name, (_, _, column) in variables.items():
        if column is not None:
            may_be_blank = column in (*layout.BLOCK_COLUMNS, *layout.LATER_COLUMNS)
            curves[column] = dataset.variables[name].data if may_be_blank else _finite(dataset, name)
    solved = ~np.isnan(curves["h_t"])
    curves["t"] = step_times.rejoined(curves["t"], ~solved)
    for name in layout.BLOCK_COLUMNS:
        values = curves[name]
        fine = np.isfinite(values[solved]).all() and (values[solved] >= 0).all() and np.isnan(values[~solved]).all()
        require(fine, f"{name} holds NaN, infinity or a negative value for a solved block")
    for name in layout.LATER_COLUMNS:
        known = curves[name][~np.isnan(curves[name])]
        require(np.isfinite(known).all() and (known >= 0).all(), f"{name} holds infinity or a negative value")
    return curves
