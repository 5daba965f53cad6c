"""The Run tab's "Why this pattern?", which a system may show in place of its curves."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from rdviz.engine.explainer import Axes, Growth, Latest, Mapper, growth
from rdviz.engine.jobs import Client
from rdviz.engine.run import Run
from rdviz.page.run import why_text
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Snapshot
from rdviz.run.stability import Fate, Start, spectrum
from rdviz.views.stability import FateMapView, GrowthView
from solver.checks import Array

SPECTRUM_INTERVAL = 0.2
LEGEND = [why_text.LEGEND[fate] for fate in Fate]


class WhyPanel:
    def __init__(self, client: Client, run: Run, screen: Screen) -> None:
        self._run, self._screen = run, screen
        self._growth, self._spectrum = Latest[Growth](client), Latest[tuple[Array, Array]](client)
        self._map = Mapper(client)
        self._chosen: list[str] = []
        self._measured_at = 0.0
        self.actions: dict[str, Callable[..., None]] = {"fate_axes": self._choose_axes, "fate_pick": self._pick}

    @property
    def _axes(self) -> Axes:
        """The user's choice while the system has those parameters, and otherwise its first two."""
        ranges = board.ranges if (board := self._run.settings.board) else {}
        names = self._chosen if self._chosen and ranges.keys() >= set(self._chosen) else list(ranges)[:2]
        return {name: ranges[name] for name in names}

    def _choose_axes(self, values: dict[str, object]) -> None:
        """Choosing the other axis's parameter swaps the two."""
        if len(names := list(self._axes)) == 2:
            x, y = (str(values.get(axis, name)) for axis, name in zip("xy", names, strict=True))
            self._chosen = names[::-1] if x == y else [x, y]

    def _pick(self, x: float, y: float) -> None:
        values = {}
        for (name, (low, high)), at in zip(self._axes.items(), (x, y), strict=False):
            values[name] = round(min(max(float(at), low), high), 2 - math.floor(math.log10(high - low)))
        self._run.update(self._run.settings.with_parameters(values))

    def draw(self, wanted: bool, shown: Snapshot, field: int) -> None:
        run, screen = self._run, self._screen
        problem, record, offered = run.problem, run.record, run.settings.board is not None
        wanted &= offered
        screen.set("why-switch", hidden=not offered, pressed=int(wanted))
        screen.set("curves", hidden=wanted)
        screen.set("why", hidden=not wanted)
        if screen.changed("why subject", wanted, run.settings.system_text, problem.grid):
            for work in (self._growth, self._spectrum, self._map):
                work.forget()
        if not wanted:
            return
        obstacle = why_text.obstacle(problem)
        screen.set("why-not", hidden=not obstacle, text=obstacle)
        screen.set("growth-card", hidden=bool(obstacle))
        screen.set("fates-card", hidden=bool(obstacle))
        if obstacle:
            return
        if screen.changed("why start", record, record.curves[-1]["piece"]):
            self._start = Start.of(problem, record.snapshots[0].field, record.state.u)
        self._growth.ask((problem, self._start), partial(growth, problem, self._start))
        if time.monotonic() - self._measured_at > SPECTRUM_INTERVAL:
            self._measured_at = time.monotonic()
            self._spectrum.ask((shown, field), partial(spectrum, problem, shown.field, field))
        screen.set("spectrum-of", text=f"spectrum of {problem.names[field]}")
        self._draw_growth()
        self._draw_map()

    def _draw_growth(self) -> None:
        screen, found, measured = self._screen, self._growth.answer, self._spectrum.answer
        view = screen.chart("growth", GrowthView)
        screen.set("growth-card", state="empty" if found is None or found.fate is Fate.NONE else "")
        if found is None:
            screen.set("steady-state", text="Looking for uniform steady states…", tooltip="")
            screen.set("finding", text="")
            return
        if screen.changed("growth", found):
            screen.set("steady-state", text=why_text.subject(found), tooltip=why_text.other_states(found))
            screen.set("finding", text=why_text.finding(found, self._run.problem))
            if found.fate is not Fate.NONE:
                view.show(found.k, found.rates)
        if screen.changed("spectrum", found, measured):
            view.show_spectrum(*measured or (np.empty(0), np.empty(0)))

    def _draw_map(self) -> None:
        screen, problem, axes = self._screen, self._run.problem, self._axes
        values = self._run.settings.parameter_values
        screen.set("fates-card", state="" if axes else "empty")
        for axis, name in zip("xy", [*axes, "", ""], strict=False):
            screen.set(f"fate-{axis}", hidden=len(values) < 3, menu=(list(values), name))
        if not axes:
            screen.set("fates-note", text="needs a parameter, such as D = 1")
            screen.set("fates-key", key=[])
            return
        self._map.ask(problem, self._start, axes)
        view, found = screen.chart("fates", partial(FateMapView, LEGEND)), self._map.answer
        layout = repr(axes)
        fates = found.fates if found and repr(found.axes) == layout else None
        if screen.changed("fates", layout, fates):
            view.set_axes(axes)
            view.show(fates)
            screen.set("fates-key", key=[] if fates is None else [LEGEND[fate] for fate in np.unique(fates)])
        place = [min(max(values[name], low), high) for name, (low, high) in axes.items()]
        if screen.changed("fates dot", *place):
            view.mark(*place)
        screen.set("fates-note", text="mapping…" if self._map.running else "click to try")
