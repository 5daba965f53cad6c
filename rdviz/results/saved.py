"""A saved run, for Python."""

import io
import os
import warnings
from typing import Any

from rdviz.files import runfile
from rdviz.results import Plottable
from rdviz.run.record import Record
from solver import AccuracyWarning


class SavedRun(Plottable):
    """The snapshots and curves of a run, with its settings and warnings."""

    def __init__(self, record: Record) -> None:
        self._record = record

    @property
    def settings(self) -> dict[str, Any]:
        """Those in force at the end that have an effect. `Simulation(**settings)` starts afresh from them."""
        settings = self._record.settings
        values: dict[str, Any] = {**settings.values(), "parameters": settings.parameter_values}
        return {name: value for name, value in values.items() if settings.uses(name)}

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(map(str, self._record.warnings))

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with the variables of the latest file format, whichever format was opened."""
        import xarray  # slow to import

        return xarray.load_dataset(io.BytesIO(runfile.dumps(self._record)), engine="scipy")

    def plot(self, name: str | None = None, *, time: Any = None) -> Any:
        """A HoloViews object; see `rdviz.plot`."""
        from rdviz.results.plots import of_record  # HoloViews is slow to import

        return of_record(self._record, name, time)

    def __repr__(self) -> str:
        record = self._record
        return f"<{record.settings.preset} to t = {record.state.t:g}, in {len(record.snapshots)} snapshots>"


def open(path: str | os.PathLike[str]) -> SavedRun:
    """Read a run saved by the page, by `rdviz run` or by `Simulation.save`. ValueError says why one is refused."""
    run = SavedRun(runfile.load(path))
    if run.warnings:
        warnings.warn(" ".join(run.warnings), AccuracyWarning, stacklevel=2)
    return run
