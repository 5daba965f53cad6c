"""Writes a run's record as NetCDF, with the variables that `layout` describes."""

from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from rdviz.files import layout, step_times
from rdviz.files.attributes import attributes_of
from rdviz.files.data_variables import DataWriter
from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from rdviz.settings import PDHG_PARAMETERS
from solver.backend.netcdf import Dataset

LARGEST = np.finfo(np.float64).max


def write(record: Record, file: BinaryIO) -> None:
    dataset = Dataset(file, "w", version=2)
    variables = layout.variables(problem_for(record.settings))
    for name, value in attributes_of(record, DataWriter(dataset, variables)).items():
        setattr(dataset, name, value)
    arrays = _arrays(record)
    for name, variable in variables.items():
        values = arrays[name] if variable.column is None else _curve(record, variable.column)
        if len(values):  # NetCDF 3 has no empty dimension
            _add_variable(dataset, name, variable, values)
    if any(snapshot.parameters for snapshot in record.snapshots):
        picks = [[snapshot.parameters.get(name, np.nan) for name in PDHG_PARAMETERS] for snapshot in record.snapshots]
        dataset.createDimension(layout.PICKS_VARIABLE.dimensions[1], len(PDHG_PARAMETERS))
        _add_variable(dataset, layout.PICKS, layout.PICKS_VARIABLE, picks)
    dataset.flush()


def _arrays(record: Record) -> dict[str, Any]:
    """The values of each variable that is not a column of the record's curves, by the variable's name."""
    snapshots = record.snapshots
    problem = problem_for(record.settings)
    residuals = [snapshot.residuals[-layout.MAX_RESIDUALS :] for snapshot in snapshots]
    arrays = {
        **problem.coords,
        "time": [snapshot.t for snapshot in snapshots],
        "block": [snapshot.block for snapshot in snapshots],
        "residual_count": [curve.size for curve in residuals],
        "residual_curves": np.concatenate(residuals),
        "state_time": record.state.times,
    }
    for index, name in enumerate(layout.field_variables(problem.names).values()):
        arrays[name] = [problem.one_field(snapshot.field, index) for snapshot in snapshots]
        arrays[f"state_{name}"] = [problem.one_field(u, index) for u in record.state.fields]
    return arrays


def _curve(record: Record, column: str) -> Any:
    """A column of the record's curves as it is stored: finite, but for NaN where a column may be blank."""
    values = record.curves[column]
    if column == "t":
        return step_times.parted(values)
    may_be_blank = column in (*layout.BLOCK_COLUMNS, *layout.LATER_COLUMNS)
    return np.nan_to_num(values, nan=np.nan if may_be_blank else LARGEST)  # an uploaded field's energy may overflow


def _add_variable(dataset: Dataset, name: str, described: layout.Variable, values: Sequence[Any]) -> None:
    dimensions = described.dimensions
    if dimensions[0] not in dataset.dimensions:
        dataset.createDimension(dimensions[0], len(values))
    variable = dataset.createVariable(name, "d", dimensions)
    variable.long_name = described.long_name.encode()
    if len(dimensions) == 1:
        variable[:] = values
    else:
        for index, field in enumerate(values):  # stacking them first would take another copy
            variable[index] = field
