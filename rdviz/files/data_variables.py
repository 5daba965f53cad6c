"""Writes and reads a run's named data as NetCDF variables.

Each different array or table is stored once, however many changes of settings hold it. In the JSON of the settings,
"data" gives each name's variable. An array's variable has dimensions of its own, and a table's has its points as its
coordinate. A boolean array is stored as bytes.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from rdviz.settings import NamedData
from rdviz.settings.names import in_ascii
from solver.backend.netcdf import Dataset
from solver.backend.problems import Datum, Raster, Table


class DataWriter:
    """Adds data to a file as the settings refer to them. `taken` has the names of the file's other variables."""

    def __init__(self, dataset: Dataset, taken: Iterable[str]) -> None:
        self._dataset = dataset
        self._taken = set(taken)
        self._variables: dict[Datum, str] = {}

    def store(self, data: NamedData) -> dict[str, str]:
        """Return the variable of each name, having added those that are new."""
        for name, datum in data.items():
            if datum not in self._variables:
                self._variables[datum] = self._add(name, datum)
        return {name: self._variables[datum] for name, datum in data.items()}

    def _add(self, name: str, datum: Datum) -> str:
        *points, values = datum.arrays
        axes = ["points"] if points else ["y", "x"][-values.ndim :]
        variable = f"data{len(self._variables)}_{in_ascii(name)}"
        while not self._taken.isdisjoint([variable, *(f"{variable}_{axis}" for axis in axes)]):
            variable += "_"
        dimensions = tuple(f"{variable}_{axis}" for axis in axes)
        for dimension, size in zip(dimensions, values.shape, strict=True):
            self._dataset.createDimension(dimension, size)
        if points:
            self._create(dimensions[0], dimensions, points[0], f"points of the table {name}")
        stored = self._create(variable, dimensions, values, f"data {name}")
        if datum.source:
            stored.source = datum.source.encode(errors="replace")
        return variable

    def _create(self, variable: str, dimensions: tuple[str, ...], values: Any, long_name: str) -> Any:
        stored = self._dataset.createVariable(variable, "b" if values.dtype == bool else "d", dimensions)
        stored.long_name = long_name.encode()
        stored[:] = values
        return stored


class DataReader:
    """Reads the data that a file's settings refer to, each only once."""

    def __init__(self, dataset: Dataset) -> None:
        self._variables = dataset.variables
        self._known: dict[str, Datum] = {}

    def load(self, variables: object) -> dict[str, Datum]:
        """Return the data for what `DataWriter.store` returned."""
        try:
            if not isinstance(variables, dict):
                raise ValueError("its settings do not name the variables of its data")
            return {name: self._datum(str(variable)) for name, variable in variables.items()}
        except ValueError as error:
            raise ValueError(f"the saved run is damaged: {error}") from None

    def _datum(self, variable: str) -> Datum:
        if variable not in self._variables:
            raise ValueError(f"the variable {variable[:40]} is missing")
        if variable not in self._known:
            stored = self._variables[variable]
            label = getattr(stored, "source", b"")
            source = label.decode(errors="replace")[:200] if isinstance(label, bytes) else ""
            values = np.asarray(stored.data)
            if stored.dimensions == (f"{variable}_points",):
                points = self._variables.get(stored.dimensions[0])
                self._known[variable] = Table([] if points is None else points.data, values, source)
            else:
                self._known[variable] = Raster(values != 0 if values.dtype == np.int8 else values, source)
        return self._known[variable]
