"""`rdviz.Simulation`: the public face of a live run. `Synchronised` keeps its parameters and the run in step."""

from __future__ import annotations

import os
import time
import warnings
from typing import TYPE_CHECKING, Any, Self

import panel as pn

from rdviz.files import runfile
from rdviz.live.controls import Controls
from rdviz.live.parts import LivePlot, plots_panel
from rdviz.live.synchronised import Synchronised
from rdviz.results import Plottable, Times
from rdviz.results.saved import SavedRun
from solver import AccuracyWarning

if TYPE_CHECKING:
    import holoviews as hv
    import xarray

FIELD_HEIGHT = 460  # pixels
POLL_INTERVAL = 0.01  # seconds between the checks that `finish` makes


class Simulation(Synchronised, Plottable):
    """A live run that streams into a Jupyter notebook or a Panel app.

    Show it by ending a notebook cell with it, after ``pn.extension()``, or with ``sim.servable()`` in an app. That
    gives the controls and three plots. Each of those can also be laid out by itself; see Attributes.

    Every setting of the dashboard is a param parameter with the name that it has in links, and acts on the running
    simulation as its control does on the page. Set one by assignment, or several as one change with
    ``sim.param.update(...)``. They can be watched, bound, and made into widgets with ``from_param``.
    ``sim.param.NAME.doc`` describes each.

    The run advances only while one of its plots is on show, or within `finish`. It waits after three seconds in a
    hidden browser tab. Its background thread ends with `close`, with a ``with`` block, or with its server session.

    Parameters
    ----------
    preset : str, default "cahn-hilliard"
        The equation, such as "allen-cahn", "gray-scott", "heat" or "custom"; ``sim.param.preset.objects`` lists them
        all. A preset brings its own defaults for the grid, the steps and the end time, and a new one starts again.
    system : str, optional
        A system of equations as text, written as on a blackboard: equations, parameters, initial values, domain and
        walls, each on a line. It needs no `preset`.
    parameters : dict of str to float, optional
        The values of a system's parameters. Assign only those that are to change, as in
        ``sim.parameters = {"F": 0.03}``. Reading it gives them all, in a dictionary that cannot be changed in place.
    data : dict of str to array_like, (points, values) or path, optional
        Arrays, tables and files for the names that `system` leaves undefined, as in `solver.pde`. An array of any size
        is stretched over the domain. Assign only those that are to change; the run goes on with them.
    n : int, default from the preset
        Grid points along the longer side. A new value starts the run again.
    t_end : float, default from the preset
        The end time, in the equation's units. A finished run goes on when this is raised, which the Play button
        does by doubling it.
    h_t : float, default from the preset
        The time step, in the equation's units.
    n_t : int, default 1
        The number of time steps in a block, which are solved together as one system.
    rtol : float, default from the preset
        If above 0, each step's length and order are chosen to keep its error within this share of the field's
        variation. `h_t` and `n_t` then have no effect.
    method : str, default "pdhg"
        How each block is solved; ``sim.param.method.objects`` lists the choices.
    auto : bool, default from the preset
        Whether PDHG picks its four parameters and its first guess for every block.
    tau_u, tau_p, omega, eps : float, default 0.5, 0.95, 1.0, 0.1
        PDHG's primal step, dual step, extrapolation and damping. They have an effect only if `auto` is False.
    playing : bool, default True
        Set it to False to pause, and to True to play. It turns False at the end time, and on a failure.
    shown : str, default ""
        The name of the field of a system to show. By default, the field that shows its pattern best.
    speed : {"iterations", "slow", "medium", "normal", "full"}, default "normal"
        How fast the run plays: an iteration at a time; 1, 5 or 30 blocks a second; or as fast as possible.
    contour : bool, default False
        Whether to outline the level in the middle of the colour bar.
    disc : bool, default True
        Whether to draw the radius of a cylinder or a sphere as a disc, in place of its picture over time.
    loglog : bool, default False
        Whether the energy plot has logarithmic axes.
    dark : bool, default follows Panel's theme
        Whether to draw light on dark.
    **values
        The remaining settings: `eps0`, `space`, `boundary`, `initial`, `mean` and `seed` for the problem; `start`,
        `tol`, `max_iter`, `adaptive`, `order` and `h_max` for the solver; and `potential`, `sigma`, `u0`, `a`, `b`,
        `length`, `wall_value` and `conserved` for the preset "custom".

    Attributes
    ----------
    field : LivePlot
        The live picture of the field, with the run's state, failures and warnings. Like the next two, it is a Panel
        object that fills the width it is given, has a ``height`` in pixels, and can be shown in several places.
    residual : LivePlot
        The live plot of the latest blocks' residuals against the iteration.
    energy : LivePlot
        The live plot of the free energy against time. For a system with no energy, each field's mean and range.
    controls : panel.viewable.Viewer
        Panel widgets for the settings that have an effect, with Play and Reset buttons.
    t : float
        The time on show. Like the next two, it is a read-only parameter that can be watched or bound, and the plots
        show it too.
    failure : str
        Why the run cannot go on, and what to try. It is empty if the run can go on.
    warnings : tuple of str
        The reasons to doubt the run's accuracy so far, as sentences.

    Raises
    ------
    ValueError
        If a value is refused, here or when it is assigned later. A refused assignment changes nothing, and is also
        explained under the plots.
    TypeError
        If a keyword is not a setting. Assigning to an unknown name raises AttributeError.

    Warns
    -----
    UserWarning
        If a value has no effect with the other settings.

    Notes
    -----
    If Jupyter's server is installed apart from rdviz, it needs the package ``pyviz_comms``. Painting on the field
    and the timeline are only on the dashboard's page.

    Examples
    --------
    Solve to the end, change two settings at once, and go on:

    >>> import rdviz
    >>> sim = rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4, h_t=0.01, t_end=0.02)
    >>> round(sim.finish().t, 6)
    0.02
    >>> _ = sim.param.update(auto=True, t_end=0.04)
    >>> round(sim.finish().t, 6), sim.playing, sim.failure
    (0.04, False, '')

    Lay out your own app:

    >>> import panel as pn
    >>> slider = pn.widgets.FloatSlider.from_param(sim.param.eps0)
    >>> app = pn.Column(slider, pn.Row(sim.field, sim.energy))
    >>> sim.close()

    Type a system, and change one of its parameters:

    >>> text = '''u_t = D u_xx - k u
    ... D = 0.1, k = 1
    ... u(0) = 1
    ... x in [0, 1]'''
    >>> with rdviz.Simulation(system=text, n=16) as sim:
    ...     sim.parameters = {"k": 2}
    ...     print(sim.parameters)
    {'D': 0.1, 'k': 2.0}
    """

    field: LivePlot
    residual: LivePlot
    energy: LivePlot
    controls: Controls

    def __init__(self, **values: Any) -> None:
        if unknown := values.keys() - set(type(self).param):
            raise TypeError(f"Simulation has no setting {min(unknown)!r}")
        super().__init__(**{"dark": pn.config.theme == "dark"} | values)
        self.field = LivePlot(self._feed, "field", FIELD_HEIGHT)
        self.residual = LivePlot(self._feed, "residual")
        self.energy = LivePlot(self._feed, "energy")
        self.controls = Controls(self, self._feed)

    def __panel__(self) -> pn.viewable.Viewable:
        plots = plots_panel(self._feed, self.field, self.residual, self.energy)
        plots.styles = {"flex": "1 1 300px", "min-width": "0"}
        return pn.FlexBox(self.controls, plots, flex_wrap="wrap", sizing_mode="stretch_width")

    def reset(self) -> None:
        """Go back to t = 0, with the present settings.

        Raises
        ------
        ValueError
            If the simulation is closed.

        Examples
        --------
        >>> import rdviz
        >>> with rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4, h_t=0.01, t_end=0.02) as sim:
        ...     sim.finish().playing = False
        ...     sim.reset()
        ...     print(sim.t)
        0.0
        """
        with self._feed.lock:
            self._feed.prepare_for_change()
            self._run.reset()
            self._publish()

    def finish(self) -> Self:
        """Solve to `t_end` at full speed, and wait until that is done. No plot needs to be on show.

        Returns
        -------
        Simulation
            This simulation, so that calls can be chained.

        Raises
        ------
        RuntimeError
            If the run fails before the end, or is paused or closed meanwhile. The message says where and why.
        ValueError
            If the simulation was closed before it reached the end.

        Warns
        -----
        solver.AccuracyWarning
            If there are reasons to doubt the result. They are also in `warnings`.

        Examples
        --------
        >>> import rdviz
        >>> with rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4, h_t=0.01, t_end=0.02) as sim:
        ...     print(round(sim.finish().t, 6))
        0.02
        """
        if not self._run.finished:
            self.playing = True
            try:
                self._run.configure(speed="full", held=False)
                while self._feed.keep_alive():
                    time.sleep(POLL_INTERVAL)
            finally:
                self._feed.set_display(self._feed.display)  # back to the user's speed
        self._publish()
        if not self._run.finished:
            raise RuntimeError(f"Stopped at t = {self.t:.6g}. {self.failure or 'It was paused or closed meanwhile.'}")
        if self.warnings:
            warnings.warn(" ".join(self.warnings), AccuracyWarning, stacklevel=2)
        return self

    def close(self) -> None:
        """End the background thread for good. Leaving a ``with`` block does the same.

        What has been solved can still be read, plotted and saved. Changing a setting of the run raises ValueError.

        Examples
        --------
        >>> import rdviz
        >>> sim = rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4)
        >>> sim.close()
        >>> sim.playing
        False
        """
        self._feed.close()
        self._publish()

    def to_xarray(self) -> xarray.Dataset:
        """Return the run so far as labelled arrays.

        Returns
        -------
        xarray.Dataset
            The stored fields, the curves against time, and the settings as attributes. The layout is that of a saved
            run, as ``rdviz.open(path).to_xarray()`` gives it.

        Examples
        --------
        >>> import rdviz
        >>> with rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4, h_t=0.01, t_end=0.02) as sim:
        ...     data = sim.finish().to_xarray()
        >>> data["u"].shape
        (3, 32, 32)
        """
        return self._so_far().to_xarray()

    def plot(self, name: str | None = None, *, time: Times = None) -> hv.Element | hv.HoloMap:
        """Return a still plot of the run so far, as a HoloViews object that holds the true values.

        Parameters
        ----------
        name : str, optional
            A field's name; "residual", for the block at `time`; or a curve against time, such as "energy",
            "iterations", "work", "h_t", "order", "error" or "u_mean". By default, the field on show.
        time : float, sequence of float or "all", optional
            The time of a field or a residual, in the equation's units. A number picks the nearest stored time, and
            the default is the last. Several numbers give a plot with a slider. So does "all", except for a field on
            a line, where it gives one picture over x and t.

        Returns
        -------
        holoviews.Element or holoviews.HoloMap
            An Image for a field on a rectangle, a Curve for anything else, or a HoloMap of those for several times.

        Raises
        ------
        ValueError
            If the run has nothing called `name`, or `time` cannot be used with it.

        Examples
        --------
        >>> import rdviz
        >>> with rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4, h_t=0.01, t_end=0.02) as sim:
        ...     picture = sim.finish().plot(time=0.01)
        >>> type(picture).__name__, type(sim.plot("energy")).__name__
        ('Image', 'Curve')
        """
        return self._so_far().plot(name or self.shown or None, time=time)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run so far as a NetCDF file, which the page, ``rdviz run --resume`` and `rdviz.open` can read.

        Parameters
        ----------
        path : str or path-like
            The file to write. An existing file is replaced, but only once the new one is complete.

        Raises
        ------
        OSError
            If the file cannot be written.

        Examples
        --------
        >>> import rdviz
        >>> with rdviz.Simulation(preset="allen-cahn", n=32, eps0=0.4, h_t=0.01, t_end=0.02) as sim:
        ...     sim.finish().save("run.nc")
        >>> rdviz.open("run.nc").settings["n"]
        32
        """
        runfile.save(self._run.frozen(), path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def __setattr__(self, name: str, value: object) -> None:
        """Refuse a misspelt setting, which would otherwise pass in silence. A subclass may add attributes."""
        is_complete = type(self) is Simulation and hasattr(self, "controls")  # which `__init__` assigns last
        if is_complete and not name.startswith("_") and name not in self.param:
            raise AttributeError(f"Simulation has no setting {name!r}")
        super().__setattr__(name, value)

    def _so_far(self) -> SavedRun:
        return SavedRun(self._run.frozen())
