"""The last snapshot of a variable in a NetCDF 3 file, such as a saved run."""

from typing import Any

import numpy as np

from solver.checks import Array
from solver.fields.limits import check_shape, finite_field
from solver.fields.request import Request, blaming

_NEVER_WRITTEN = 9.9692099683868690e36  # NetCDF's default fill value


def read_netcdf(data: bytes, request: Request) -> Array:
    from solver.fields import netcdf  # scipy.io is slow to import

    dataset = netcdf.parse(data)
    with blaming("the NetCDF file"):
        snapshots = {
            name.encode("latin-1").decode(errors="replace"): (variable, *_last_snapshot(variable))
            for name, variable in dataset.variables.items()
            if _may_be_a_field(name, variable, dataset)
        }
    variable, stored, axes = snapshots[request.choose({name: found[1].shape for name, found in snapshots.items()})]
    check_shape(stored.shape)
    with blaming("the NetCDF file"), np.errstate(all="ignore"):
        marks = [np.ravel(getattr(variable, name, _NEVER_WRITTEN)) for name in ("_FillValue", "missing_value")]
        scale, offset = float(getattr(variable, "scale_factor", 1)), float(getattr(variable, "add_offset", 0))
        values = np.where(np.isin(stored, np.concatenate(marks)), np.nan, stored.astype(np.float64) * scale + offset)
        falling = [axis for axis, name in enumerate(axes) if _falls(dataset.variables.get(name))]
    field = np.flip(finite_field(values), tuple(falling))
    return field.T if axes[0].lower() in ("x", "lon", "longitude") else field


def _may_be_a_field(name: str, variable: Any, dataset: Any) -> bool:
    """Not so a coordinate, a curve beside fields over x, or the state that a saved run continues from."""
    dimensions = variable.dimensions
    if name in dataset.dimensions or variable.data.dtype.kind not in "if" or not variable.data.size:
        return False
    if name.startswith("state_") and "time" in dataset.dimensions and "time" not in dimensions:
        return False
    return "x" in dimensions or "x" not in dataset.dimensions


def _last_snapshot(variable: Any) -> tuple[Any, list[str]]:
    """The values at the last time, and the names of their axes."""
    sizes = list(zip(variable.dimensions, variable.data.shape, strict=True))
    kept = [size > 1 and name.lower() not in ("t", "time") for name, size in sizes]
    values = variable.data[(*(slice(None) if keep else -1 for keep in kept), ...)]
    return values, [name for (name, _), keep in zip(sizes, kept, strict=True) if keep]


def _falls(coordinate: Any) -> bool:
    return coordinate is not None and coordinate.data.ndim == 1 and bool(coordinate.data[0] > coordinate.data[-1])
