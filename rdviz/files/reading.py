"""A run record from NetCDF, with everything that the page and the solver rely on checked."""

import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rdviz import record as caps
from rdviz.curves import COLUMNS
from rdviz.files import layout, step_times
from rdviz.record import Change, Record, Snapshot
from rdviz.scenario import checked, problem_for
from rdviz.settings import OPTIONS, Settings
from solver import State
from solver.checks import Array
from solver.fields import netcdf

LARGEST_COUNT = 2**53


def read(data: bytes) -> Record:
    dataset = _open(data)
    changes = _changes(dataset)
    settings = changes[-1].settings
    _check_sizes(dataset, settings.n)
    snapshots, curves, state = _snapshots(dataset), _curves(dataset), _state(dataset)
    stride = getattr(dataset, "stride", None)
    _require(isinstance(stride, np.number) and _are_counts(stride) and stride >= 1, "stride is not a count")
    latest = snapshots[-1]
    _require(latest.t == state.t and np.array_equal(latest.field, state.u), "state_u does not end on the last of u")
    _require(max(changes[-1].t, curves["t"][-1]) <= state.t, "its curves or changes go on after the last snapshot")
    problem = problem_for(checked(settings))
    for field in state.fields:
        problem.check_field("state_u", field)
    return Record(state, changes, snapshots, curves, int(dataset.stride))


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ValueError(f"the saved run is damaged: {otherwise}")


def _open(data: bytes) -> netcdf.Dataset:
    if not data:
        raise ValueError("the file is empty")
    if data.startswith((b"\x89HDF", b"CDF\x05")):
        raise ValueError("this is not a run as rdviz saves it: it is HDF5 or a later kind of NetCDF than NetCDF 3")
    if not data.startswith((b"CDF\x01", b"CDF\x02")):
        raise ValueError("this is not a saved run, which is a NetCDF (.nc) file written by rdviz")
    if layout.MARK.encode() not in data:
        raise ValueError("this NetCDF file was not saved by rdviz, or is cut short")
    dataset = netcdf.parse(data)
    version = getattr(dataset, layout.MARK, None)
    if isinstance(version, np.integer) and version > layout.VERSION:
        raise ValueError(
            f"a newer rdviz saved this, in format {version}; this one reads format {layout.VERSION}, so upgrade rdviz"
        )
    _require(isinstance(version, np.integer) and version == layout.VERSION, f"{layout.MARK} is not a version")
    return dataset


def _objects(dataset: netcdf.Dataset, name: str, fewest: int = 1, most: int = 1) -> list[dict[str, Any]]:
    """The JSON objects in a global attribute, one a line."""
    text: Any = getattr(dataset, name, None)
    _require(isinstance(text, bytes), f"the attribute {name} is missing")
    _require(text.count(b"\n") < most, f"the attribute {name} is over the limit of {most} lines")
    lines = text.split(b"\n") if text else []
    _require(all(len(line) <= layout.MAX_JSON for line in lines), f"the attribute {name} is too long")
    try:
        objects = [json.loads(line, parse_int=float) for line in lines]
    except (ValueError, RecursionError):
        objects = [None]
    _require(len(objects) >= fewest and all(isinstance(o, dict) for o in objects), f"the attribute {name} is not JSON")
    return objects


def _changes(dataset: netcdf.Dataset) -> tuple[Change, ...]:
    (first,) = _objects(dataset, "settings")
    missing = [name for name in layout.SETTINGS if name not in first]
    _require(not missing, f"its settings lack {', '.join(missing)}")
    changes = [Change(0.0, Settings.of(**_known(first)))]
    for entry in _objects(dataset, "changes", 0, caps.MAX_CHANGES - 1):
        t, values, earlier = entry.get("t", ""), entry.get("settings", ""), changes[-1]
        _require(isinstance(t, float) and t > earlier.t, "the times of its changes do not increase")
        _require(isinstance(values, dict), "a change has no settings")
        changes.append(Change(t, earlier.settings.changed(**_known(values))))
        _require(not changes[-1].settings.restarts(earlier.settings), f"the change at t = {t:g} would restart the run")
    return tuple(changes)


def _known(values: dict[str, Any]) -> dict[str, Any]:
    for name in values:
        if name not in OPTIONS:
            raise ValueError(f"it has the unknown setting {name[:40]!r}; if a newer rdviz saved it, upgrade rdviz")
    return values


def _check_sizes(dataset: netcdf.Dataset, n: int) -> None:
    sizes = {"iterate": 0}
    for name, (dimensions, _) in layout.VARIABLES.items():
        variable = dataset.variables.get(name)
        if variable is None and name == "residual_curves":  # no block has been solved yet
            continue
        _require(variable is not None, f"the variable {name} is missing")
        data = variable.data
        fits = isinstance(data, np.ndarray) and data.dtype == ">f8" and data.ndim == len(dimensions) and data.size
        _require(fits and variable.dimensions == dimensions, f"{name} is not float64 over ({', '.join(dimensions)})")
        for dimension, size in zip(dimensions, data.shape, strict=True):
            _require(sizes.get(dimension) in (None, 0, size), f"{name} has the wrong shape")
            sizes[dimension] = size
    _require(sizes["y"] == sizes["x"] == n, f"its fields are {sizes['y']} × {sizes['x']}, but n is {n}")
    limits = {"time": caps.MAX_SNAPSHOTS, "step_time": caps.MAX_ROWS, "state_time": layout.MAX_STATE_FIELDS}
    for dimension, limit in limits.items():
        if sizes[dimension] > limit:
            raise ValueError(f"it has {sizes[dimension]:,} values of {dimension}, over the limit of {limit:,}")
    counts = _finite(dataset, "residual_count")
    _require(_are_counts(counts) and counts.sum() == sizes["iterate"], "residual_count does not fit residual_curves")
    # The record does not count its latest residual curve either.
    if 8 * (sizes["time"] * n**2 + counts[:-1].sum()) > caps.SNAPSHOT_BYTES or counts.max() > layout.MAX_RESIDUALS:
        raise ValueError(f"its snapshots are over the limit of {caps.SNAPSHOT_BYTES // 10**6} MB")


def _finite(dataset: netcdf.Dataset, name: str) -> Array:
    """A variable as stored, which is big-endian."""
    values: Array = dataset.variables[name].data if name in dataset.variables else np.empty(0)
    _require(np.isfinite(values).all(), f"{name} holds NaN or infinity")
    return values


def _are_counts(values: Any) -> bool:
    with np.errstate(invalid="ignore"):
        return bool(np.all((values >= 0) & (values <= LARGEST_COUNT) & (values == np.floor(values))))


def _increasing(dataset: netcdf.Dataset, name: str, strictly: bool = True) -> Array:
    values = _finite(dataset, name)
    ordered = values[1:] > values[:-1] if strictly else values[1:] >= values[:-1]
    _require(values[0] >= 0 and ordered.all(), f"{name} is negative or out of order")
    return values


def _snapshots(dataset: netcdf.Dataset) -> tuple[Snapshot, ...]:
    times, blocks = _increasing(dataset, "time"), _increasing(dataset, "block")
    _require(times[0] == blocks[0] == 0 and _are_counts(blocks), "time and block do not count from 0")
    residuals = _finite(dataset, "residual_curves")
    _require((residuals >= 0).all(), "residual_curves holds a negative value")
    curves = np.split(residuals, np.cumsum(_finite(dataset, "residual_count")[:-1]).astype(int))
    # Each gets its own copy, so that thinning frees memory.
    return tuple(
        Snapshot(int(block), float(t), field.astype(np.float64), curve.astype(np.float64))
        for block, t, field, curve in zip(blocks, times, _finite(dataset, "u"), curves, strict=True)
    )


def _curves(dataset: netcdf.Dataset) -> NDArray[np.void]:
    times = _increasing(dataset, "step_time", strictly=False)
    _require(times[0] == 0, "step_time does not start at 0")
    _require(_are_counts(_increasing(dataset, "piece", strictly=False)), "piece is not a count")
    _finite(dataset, "energy")
    curves = np.full(times.size, math.nan, [(name, np.float64) for name in COLUMNS])
    for column, name in layout.CURVE_VARIABLES.items():
        curves[column] = dataset.variables[name].data
    solved = ~np.isnan(curves["h_t"])
    curves["t"] = step_times.rejoined(curves["t"], ~solved)
    for name in layout.BLOCK_COLUMNS:
        values = curves[name]
        fine = np.isfinite(values[solved]).all() and (values[solved] >= 0).all() and np.isnan(values[~solved]).all()
        _require(fine, f"{name} holds NaN, infinity or a negative value for a solved block")
    return curves


def _state(dataset: netcdf.Dataset) -> State:
    (stored,) = _objects(dataset, "state")
    h_t, hints = stored.get("h_t", ""), stored.get("hints", "")
    _require(h_t is None or (isinstance(h_t, float) and 0 < h_t < math.inf), "the state's h_t is not a time step")
    numbers = isinstance(hints, dict) and all(isinstance(v, float) and not math.isnan(v) for v in hints.values())
    _require(numbers, "the state's hints are not numbers")
    fields = tuple(field.astype(np.float64) for field in _finite(dataset, "state_u"))
    return State(tuple(_increasing(dataset, "state_time").tolist()), fields, h_t, hints)
