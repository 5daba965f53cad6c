"""Reads a field from a NetCDF 3 file, such as a saved run: one variable at its last time."""

from typing import Any, NamedTuple

import numpy as np

from solver.checks import Array
from solver.fields.limits import check_shape, finite_field
from solver.fields.request import Request, reporting_damage

_NEVER_WRITTEN = 9.9692099683868690e36  # NetCDF's default fill value


class _LastValues(NamedTuple):
    """A variable at its last time."""

    variable: Any
    stored: Any  # the values as the file has them, perhaps packed into integers
    axes: list[str]  # the names of their dimensions


def read_netcdf(data: bytes, request: Request) -> Array:
    """Return the chosen variable, unpacked and indexed [y, x] with both coordinates ascending."""
    from solver.fields import netcdf  # scipy.io is slow to import

    dataset = netcdf.parse(data)
    candidates = {}
    with reporting_damage("the NetCDF file"):
        for name, variable in dataset.variables.items():
            if _may_be_a_field(name, variable, dataset):
                utf8_name = name.encode("latin-1").decode(errors="replace")  # SciPy decodes names as Latin-1
                candidates[utf8_name] = _last_values(variable)
    chosen = request.choose({name: candidate.stored.shape for name, candidate in candidates.items()})
    variable, stored, axes = candidates[chosen]
    check_shape(stored.shape)
    with reporting_damage("the NetCDF file"), np.errstate(all="ignore"):
        missing = [np.ravel(getattr(variable, name, _NEVER_WRITTEN)) for name in ("_FillValue", "missing_value")]
        scale = float(getattr(variable, "scale_factor", 1))
        offset = float(getattr(variable, "add_offset", 0))
        values = np.where(np.isin(stored, np.concatenate(missing)), np.nan, stored.astype(np.float64) * scale + offset)
        descending = [axis for axis, name in enumerate(axes) if _descends(dataset.variables.get(name))]
    field = np.flip(finite_field(values, request.gaps), tuple(descending))
    return field.T if axes[0].lower() in ("x", "lon", "longitude") else field


def _may_be_a_field(name: str, variable: Any, dataset: Any) -> bool:
    """Rule out coordinates, text, a saved run's state for resuming, and curves beside fields that depend on x."""
    dimensions = variable.dimensions
    if name in dataset.dimensions or variable.data.dtype.kind not in "if" or not variable.data.size:
        return False
    if name.startswith("state_") and "time" in dataset.dimensions and "time" not in dimensions:
        return False
    return "x" in dimensions or "x" not in dataset.dimensions


def _last_values(variable: Any) -> _LastValues:
    """Take the last entry along time, and drop the dimensions of length 1."""
    index: list[slice | int] = []
    axes = []
    for name, size in zip(variable.dimensions, variable.data.shape, strict=True):
        if size > 1 and name.lower() not in ("t", "time"):
            index.append(slice(None))
            axes.append(name)
        else:
            index.append(-1)
    return _LastValues(variable, variable.data[(*index, ...)], axes)


def _descends(coordinate: Any) -> bool:
    return coordinate is not None and coordinate.data.ndim == 1 and bool(coordinate.data[0] > coordinate.data[-1])
