"""`rdviz.open`, and the `SavedRun` that it returns."""

from __future__ import annotations

import io
import os
import warnings
from typing import TYPE_CHECKING

import numpy as np

from rdviz.files import runfile
from rdviz.results import Plottable, Times
from rdviz.run.record import Record
from rdviz.run.total_error import repeatable_stretch, task_for, tightest_rtol
from rdviz.settings import Value
from solver import AccuracyWarning
from solver.backend.solving import estimated_errors
from solver.checks import Array

if TYPE_CHECKING:
    import holoviews as hv
    import xarray


class SavedRun(Plottable):
    """The snapshots and curves of a run, with its settings and warnings. `rdviz.open` makes one from a file.

    A run keeps its initial field, its latest, and snapshots between them: at most 1000 in all, within 44 MB. They are
    at evenly spaced steps or, under error control, at even times. The curves have a value for each of up to 100,000
    steps, and for fewer steps of a system. A longer run is thinned. To keep every field, loop over `solver.evolve`.

    Attributes
    ----------
    settings : dict
        The settings at the end of the run, less those that have no effect.
    warnings : tuple of str
        The reasons to doubt the run's accuracy.

    Examples
    --------
    >>> import rdviz
    >>> with rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4, h_t=1e-4, t_end=3e-4) as sim:
    ...     sim.finish().save("run.nc")
    >>> saved = rdviz.open("run.nc")
    >>> saved.settings["h_t"], saved.warnings
    (0.0001, ())

    Solve the same problem again, with shorter steps:

    >>> with rdviz.Simulation(**saved.settings | {"h_t": 5e-5}) as again:
    ...     again.finish().to_xarray().sizes["time"]
    7
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    @property
    def settings(self) -> dict[str, Value | dict[str, float]]:
        """The settings at the end of the run, less those that have no effect, named as in links and flags.

        For a system, "parameters" is a dictionary of the values of all its parameters. ``Simulation(**settings)``
        starts a new run with these settings, from t = 0.
        """
        settings = self._record.settings
        values: dict[str, Value | dict[str, float]] = {**settings.values(), "parameters": settings.parameter_values}
        return {name: value for name, value in values.items() if settings.uses(name)}

    @property
    def warnings(self) -> tuple[str, ...]:
        """The reasons to doubt the run's accuracy, as sentences: the first of each kind. Empty if there is none."""
        return tuple(map(str, self._record.warnings))

    def estimate_error(self) -> Array:
        """Estimate the total error of each snapshot, as `solver.Solution.estimate_error` does.

        The finer runs follow any changes of the equation's parameters. Paint cannot be repeated, so the first snapshot
        after the last paint is taken as the start; if there is too little after it, the time before the first is used.

        Returns
        -------
        ndarray
            For each ``time`` of `to_xarray`, the root-mean-square distance from the equation's own solution, over that
            solution's standard deviation, for the worst field. It is NaN at the times that paint leaves out.

        Raises
        ------
        ValueError
            If the equation has noise.

        Warns
        -----
        solver.AccuracyWarning
            If some times are left out, or the estimate is unsure.

        Examples
        --------
        >>> import rdviz
        >>> with rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4, h_t=1e-4, t_end=3e-4) as sim:
        ...     sim.finish().save("run.nc")
        >>> rdviz.open("run.nc").estimate_error().shape
        (4,)
        """
        record = self._record
        start, later, limit = repeatable_stretch(record)
        if limit:
            warnings.warn(limit, AccuracyWarning, stacklevel=2)
        times = np.array([snapshot.t for snapshot in (start, *later)])
        values = np.array([snapshot.field for snapshot in (start, *later)])
        errors = np.full(len(record.snapshots), np.nan)
        first = record.snapshots.index(start)
        task = task_for(record.changes, start, times)
        errors[first : first + times.size] = estimated_errors(task, values, tightest_rtol(record))
        return errors

    def to_xarray(self) -> xarray.Dataset:
        """The run as labelled arrays, laid out as in the latest file format, whichever format was opened.

        Returns
        -------
        xarray.Dataset
            Every variable is float64 and has a ``long_name``. A block is a group of time steps solved together.

            Along ``time``, the times of the snapshots:

            - ``u``, or each field of a system, over ``(time, y, x)``. A line has no ``y``. Periodic points are at
              multiples of the spacing, and points between walls are the centres of cells. A Greek name is spelt out,
              and a name that is taken gains an underscore: the fields φ and order are ``phi`` and ``order_``.
            - ``block``: how many blocks led to the snapshot. Under error control it may repeat.
            - ``residual_count``: the length of the snapshot's residual curve. The curves lie end to end in
              ``residual_curves``, along ``iterate``, which is absent before the first block.
            - ``auto_picks``, if Auto was used: τ_U, τ_P, ω and ε along ``pdhg_parameter``, or NaN.

            Along ``step_time``, the time of each step:

            - ``energy``: the free energy. It is absent if a system has none.
            - ``iterations``, ``work``, ``residual`` and ``h_t`` of the step's block.
            - ``order`` and ``error``: the scheme's order and the step's estimated RMS error. They are NaN for steps
              from a file of version 1.
            - ``u_mean``, ``u_min``, ``u_max`` and so on, for each field of a system.
            - ``piece``: a count that goes up at paint, or at a new value of ε₀ or of a parameter. A piece opens with a
              row for its first field, where the block's values are NaN. The row before it is one unit in the last
              place earlier, so ``sel`` finds the value after the jump.

            Along ``state_time``: ``state_u`` and so on, the latest values of each field, from which the run continues.

            Among the attributes, ``settings`` is a JSON object of every setting at t = 0, and ``fields`` is one from
            each field's name to its variable. ``changes`` and ``warnings`` have a JSON object a line, and ``system`` is
            a system's text.

        Examples
        --------
        >>> import rdviz
        >>> with rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4, h_t=1e-4, t_end=3e-4) as sim:
        ...     sim.finish().save("run.nc")
        >>> data = rdviz.open("run.nc").to_xarray()
        >>> data.u.dims, data.u.shape
        (('time', 'y', 'x'), (4, 32, 32))
        >>> bool(data.energy[-1] < data.energy[0])
        True
        """
        import xarray  # slow to import

        return xarray.load_dataset(io.BytesIO(runfile.dumps(self._record)), engine="scipy")

    def plot(self, name: str | None = None, *, time: Times = None) -> hv.Element | hv.HoloMap:
        """Plot a field or a curve as a HoloViews object, as `rdviz.plot` does.

        Parameters
        ----------
        name : str, optional
            A field, by default the one that the page shows. Or "residual", against the iteration. Or a curve against
            time: "energy", "iterations", "work", "h_t", "order", "error", or a system's "u_mean", "u_min", "u_max"
            and so on.
        time : float, sequence of float or "all", optional
            When to show a field or the residual, in the equation's units of time. The nearest snapshot is shown, and
            by default the last.

        Returns
        -------
        holoviews.Element or holoviews.HoloMap
            An ``Image`` for a field on a rectangle, and otherwise a ``Curve``. Several times, or "all", give a
            ``HoloMap`` with a slider, except that "all" gives one picture over x and t for a field on a line.

        Raises
        ------
        ValueError
            If the run has nothing of this `name`, or if `time` lies outside the run or is given for a curve against
            time.

        Examples
        --------
        >>> import rdviz
        >>> with rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4, h_t=1e-4, t_end=3e-4) as sim:
        ...     sim.finish().save("run.nc")
        >>> saved = rdviz.open("run.nc")
        >>> figure = saved.plot("u", time=2e-4) + saved.plot("energy")
        >>> [type(part).__name__ for part in figure]
        ['Image', 'Curve']
        """
        from rdviz.results.plots import plot_record  # HoloViews is slow to import

        return plot_record(self._record, name, time)

    def __repr__(self) -> str:
        record = self._record
        return f"<{record.settings.preset} to t = {record.state.t:g}, in {len(record.snapshots)} snapshots>"


def open(path: str | os.PathLike[str]) -> SavedRun:
    """Read a run that was saved by the page, by ``rdviz run`` or by `Simulation.save`.

    The file is NetCDF 3, in version 1, 2 or 3 of rdviz's format. Formulas in it are parsed as text, and never run.

    Parameters
    ----------
    path : str or os.PathLike
        The file, usually ending in ".nc".

    Returns
    -------
    SavedRun
        The run, with ``to_xarray()``, ``plot()``, its final ``settings`` and its ``warnings``.

    Raises
    ------
    ValueError
        If the file is cut short, is not a saved run, is inconsistent, is over 200 MB or another limit of the format,
        or comes from a newer rdviz. The message gives the cause.
    OSError
        If the file is missing or cannot be read.

    Warns
    -----
    solver.AccuracyWarning
        If the run was saved with warnings, which this repeats.

    Examples
    --------
    >>> import rdviz
    >>> with rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4, h_t=1e-4, t_end=3e-4) as sim:
    ...     sim.finish().save("run.nc")
    >>> saved = rdviz.open("run.nc")
    >>> saved
    <allen-cahn to t = 0.0003, in 4 snapshots>
    >>> saved.to_xarray().u.isel(time=-1).dims
    ('y', 'x')
    """
    run = SavedRun(runfile.load(path))
    if run.warnings:
        warnings.warn(" ".join(run.warnings), AccuracyWarning, stacklevel=2)
    return run
