"""The Run tab's "Why this pattern?" panel, which a typed system can show in place of its curves.

The panel shows a linear stability analysis of a uniform steady state. One plot has the growth rate of small waves
against their wavenumber, over the field's present spectrum. The other maps the state's fate (stable, Turing pattern,
oscillating and so on) over two of the system's parameters. All of this is computed in the background.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from itertools import zip_longest

import numpy as np

from rdviz.engine.explainer import Answerer, Axes, FateMap, Growth, fate_maps, growth
from rdviz.engine.jobs import Client
from rdviz.engine.run import Run
from rdviz.page.run import why_text
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Snapshot
from rdviz.run.stability import Fate, FieldStatistics, spectrum
from rdviz.views.stability import FateMapView, GrowthView
from solver.checks import Array

SPECTRUM_INTERVAL = 0.2  # seconds between measurements of the field's spectrum
LEGEND = [why_text.LEGEND[fate] for fate in Fate]
"""The colour and name of each fate, indexed by the fate's number."""


class WhyPanel:
    """Handles the panel's actions and draws it."""

    _start: FieldStatistics
    """Where the search for steady states begins."""

    def __init__(self, client: Client, run: Run, screen: Screen) -> None:
        self._run = run
        self._screen = screen
        self._growth = Answerer[Growth](client)
        self._spectrum = Answerer[tuple[Array, Array]](client)
        self._map = Answerer[FateMap](client)
        self._chosen_axes: list[str] = []
        self._measured_at = 0.0
        self.actions: dict[str, Callable[..., None]] = {"fate_axes": self._choose_axes, "fate_pick": self._pick}

    @property
    def _axes(self) -> Axes:
        """The map's parameters and their ranges: the user's choice if the system has both, or else its first two."""
        system = self._run.settings.parsed_system
        ranges = system.ranges if system else {}
        names = self._chosen_axes
        if not names or any(name not in ranges for name in names):
            names = list(ranges)[:2]
        return {name: ranges[name] for name in names}

    def _choose_axes(self, values: dict[str, object]) -> None:
        """Put a parameter on the axis "x" or "y". Choosing the other axis's parameter swaps the two."""
        if len(self._axes) != 2:
            return
        old_x, old_y = self._axes
        x = str(values.get("x", old_x))
        y = str(values.get("y", old_y))
        self._chosen_axes = [old_y, old_x] if x == y else [x, y]

    def _pick(self, x: float, y: float) -> None:
        """Give the run the parameter values that were clicked on the map."""
        values = {}
        for (name, (low, high)), clicked in zip(self._axes.items(), (x, y), strict=False):
            decimals = 2 - math.floor(math.log10(high - low))  # to a hundredth of the range, or finer
            values[name] = round(min(max(float(clicked), low), high), decimals)
        self._run.update(self._run.settings.with_parameters(values))

    def draw(self, wanted: bool, shown: Snapshot, field: int) -> None:
        """Draw the panel if it is `wanted`, with the spectrum of field number `field` of `shown`."""
        run, screen = self._run, self._screen
        problem = run.problem
        is_system = run.settings.parsed_system is not None
        visible = wanted and is_system
        screen.set("why-switch", hidden=not is_system, pressed=int(visible))
        screen.set("curves", hidden=visible)
        screen.set("why", hidden=not visible)
        if screen.changed("why subject", visible, run.settings.system_text, problem.grid):
            for work in (self._growth, self._spectrum, self._map):
                work.forget()
        if not visible:
            return

        obstacle = why_text.obstacle(problem)
        screen.set("why-not", hidden=not obstacle, text=obstacle)
        screen.set("growth-card", hidden=bool(obstacle))
        screen.set("fates-card", hidden=bool(obstacle))
        if obstacle:
            return
        self._ask_for_growth_and_spectrum(shown, field)
        screen.set("spectrum-of", text=f"spectrum of {problem.names[field]}")
        self._draw_growth()
        self._draw_map()

    def _ask_for_growth_and_spectrum(self, shown: Snapshot, field: int) -> None:
        problem, record = self._run.problem, self._run.record
        # The column "piece" goes up whenever the run is altered, as by painting.
        if self._screen.changed("why start", record, record.curves[-1]["piece"]):
            self._start = FieldStatistics.of(problem, record.snapshots[0].field, record.state.u)
        self._growth.ask_if_free((problem, self._start), partial(growth, problem, self._start))
        if time.monotonic() - self._measured_at > SPECTRUM_INTERVAL:
            self._measured_at = time.monotonic()
            self._spectrum.ask_if_free((shown, field), partial(spectrum, problem, shown.field, field))

    def _draw_growth(self) -> None:
        screen = self._screen
        analysis = self._growth.answer
        measured = self._spectrum.answer
        view = screen.chart("growth", GrowthView)
        screen.set("growth-card", state="empty" if analysis is None or analysis.fate is Fate.NONE else "")
        if analysis is None:
            screen.set("steady-state", text="Looking for uniform steady states…", tooltip="")
            screen.set("finding", text="")
            return
        if screen.changed("growth", analysis):
            screen.set("steady-state", text=why_text.subject(analysis), tooltip=why_text.other_states(analysis))
            screen.set("finding", text=why_text.finding(analysis, self._run.problem))
            if analysis.fate is not Fate.NONE:
                view.show(analysis.k, analysis.rates)
        if screen.changed("field spectrum", analysis, measured):
            if measured is None:
                measured = (np.empty(0), np.empty(0))
            view.show_spectrum(*measured)

    def _draw_map(self) -> None:
        screen, axes = self._screen, self._axes
        values = self._run.settings.parameter_values
        screen.set("fates-card", state="" if axes else "empty")
        for axis, name in zip_longest("xy", axes, fillvalue=""):
            screen.set(f"fate-{axis}", hidden=len(values) < 3, menu=(list(values), name))
        if not axes:
            screen.set("fates-note", text="needs a parameter, such as D = 1")
            screen.set("fates-key", key=[])
            return

        problem = self._run.problem
        question = ({**problem.parameters, **axes}, list(axes), self._start)  # a slider on an axis changes nothing
        self._map.ask(question, partial(fate_maps, problem, self._start, axes))
        view = screen.chart("fates", partial(FateMapView, LEGEND))
        latest = self._map.answer
        layout = repr(axes)  # unlike the dictionary, this differs when the two axes are swapped
        fates = latest.fates if latest and repr(latest.axes) == layout else None
        if screen.changed("fates", layout, fates):
            view.set_axes(axes)
            view.show(fates)
            screen.set("fates-key", key=[] if fates is None else [LEGEND[fate] for fate in np.unique(fates)])
        dot = [min(max(values[name], low), high) for name, (low, high) in axes.items()]
        if screen.changed("fates dot", *dot):
            view.mark(*dot)
        screen.set("fates-note", text="mapping…" if self._map.running else "click to try")
