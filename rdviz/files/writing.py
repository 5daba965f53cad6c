"""A run record as NetCDF."""

import json
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np

from rdviz.files import layout, step_times
from rdviz.record import Record
from rdviz.scenario import problem_for
from solver.fields.netcdf import Dataset


def write(record: Record, file: BinaryIO) -> None:
    dataset = Dataset(file, "w", version=2)
    for name, value in _attributes(record).items():
        setattr(dataset, name, value)
    for name, values in _arrays(record).items():
        if len(values):  # NetCDF 3 has no empty dimension
            _add_variable(dataset, name, values)
    dataset.flush()


def _attributes(record: Record) -> dict[str, object]:
    changes = (
        {"t": later.t, "settings": later.settings.differences(earlier.settings)}
        for earlier, later in pairwise(record.changes)
    )
    hints = {name: float(value) for name, value in record.state.hints.items()}
    return {
        layout.MARK: layout.VERSION,
        "title": f"rdviz run: {record.settings.preset}",
        "settings": json.dumps(record.changes[0].settings.values()),
        "changes": "\n".join(map(json.dumps, changes)),
        "state": json.dumps({"h_t": record.state.h_t, "hints": hints}),
        "stride": np.float64(record.stride),
    }


def _arrays(record: Record) -> dict[str, Any]:
    snapshots, points = record.snapshots, problem_for(record.settings).grid.points
    residuals = [snapshot.residuals[-layout.MAX_RESIDUALS :] for snapshot in snapshots]
    return {
        "time": [snapshot.t for snapshot in snapshots],
        "y": points,
        "x": points,
        "u": [snapshot.field for snapshot in snapshots],
        "block": [snapshot.block for snapshot in snapshots],
        "residual_count": [curve.size for curve in residuals],
        "residual_curves": np.concatenate(residuals),
        **{name: record.curves[column] for column, name in layout.CURVE_VARIABLES.items()},
        "energy": np.nan_to_num(record.curves["energy"], nan=np.finfo(np.float64).max),  # an own field may overflow
        "step_time": step_times.parted(record.curves["t"]),
        "state_time": record.state.times,
        "state_u": record.state.fields,
    }


def _add_variable(dataset: Dataset, name: str, values: Sequence[Any]) -> None:
    dimensions, long_name = layout.VARIABLES[name]
    if dimensions[0] not in dataset.dimensions:
        dataset.createDimension(dimensions[0], len(values))
    variable = dataset.createVariable(name, "d", dimensions)
    variable.long_name = long_name
    if len(dimensions) == 1:
        variable[:] = values
    else:
        for index, field in enumerate(values):  # stacking them first would take another copy
            variable[index] = field
