"""The Compare tab's two contests: a race, and work against precision."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from rdviz.engine.bench import KNOBS
from rdviz.engine.jobs import Seat
from rdviz.engine.race import MAX_LANES, STANDINGS, Lane, Race
from rdviz.engine.run import Run
from rdviz.measures import exact_radius
from rdviz.page.run_controls import unavailable_methods
from rdviz.page.screen import Screen
from rdviz.palette import SERIES
from rdviz.record import Snapshot
from rdviz.scenario import checked, problem_for
from rdviz.settings import CONTEST_OPTIONS, MAX_UNKNOWNS, PDHG_PARAMETERS, Contest, Settings, describe
from rdviz.views.chart import points
from rdviz.views.contest import ContestView
from rdviz.views.field import FieldView
from solver.stepping.catalog import METHODS

STEPS_IN_A_RACE = 50
PICTURES = ("lane0", *(f"{kind}{index + 1}" for kind in ("lane", "gap") for index in range(MAX_LANES)))


class CompareTab:
    def __init__(self, seat: Seat, run: Run, screen: Screen) -> None:
        self._run, self._screen = run, screen
        self._contests = {"race": Race(seat), "precision": Race(seat)}
        self._base: Settings | None = None
        self._u0 = np.empty(0)
        self._edited = False
        self._mode = "race"
        self._choices = Contest()
        self.actions: dict[str, Callable[..., None]] = {
            "entry": self._edit_entry,
            "contest": self._choose,
            "add": self._add,
            "remove": self._remove,
            "race": lambda: self._contest.stop() if self._contest.running else self._start(),
        }

    @property
    def _contest(self) -> Race:
        return self._contests[self._mode]

    def enter(self, mode: str, shown: Snapshot) -> None:
        """The entries follow the run until the user edits them. A contest that has not been run starts by itself."""
        self._mode, self._shown = mode, shown
        settings, u0 = self._run.settings.changed(adaptive=False), self._run.record.snapshots[0].field
        if self._base is None or settings.preset != self._base.preset:
            self._edited = False
        if settings != self._base or not np.array_equal(u0, self._u0):
            self._base, self._u0 = settings, u0
            self._follow(settings)
        if not self._contest.lanes and len(self._entries) > 1:
            self._start()

    def _follow(self, settings: Settings) -> None:
        self._draft, barred = settings, unavailable_methods(problem_for(settings))
        if self._edited:
            own = [entry.values("method", "auto", *KNOBS) for entry in self._entries if entry.method not in barred]
            fitting = [values for values in own if int(values["n_t"]) * settings.n**2 <= MAX_UNKNOWNS]
            self._enter(tuple(settings.changed(**values) for values in fitting))
        else:
            duration = min(STEPS_IN_A_RACE * settings.h_t, CONTEST_OPTIONS["duration"].bounds[1])
            self._choices = self._choices.changed(duration=duration)
            usable = [name for name in ("auto", "imex", "convex-a", "newton") if name not in barred]
            self._enter(tuple(self._drafted(name) for name in usable[:3]))

    def _drafted(self, method: str) -> Settings:
        return checked(self._draft.changed(method="pdhg" if method == "auto" else method, auto=method == "auto"))

    def _edit_entry(self, values: dict[str, object]) -> None:
        self._draft = self._draft.changed(**{name: values[name] for name in KNOBS if name in values})

    def _choose(self, values: dict[str, object]) -> None:
        self._choices = self._choices.changed(**values)
        self._edited |= "duration" in values

    def _add(self) -> None:
        if len(self._entries) >= MAX_LANES:
            raise ValueError(f"At most {MAX_LANES} entries can race. Remove one first.")
        self._enter((*self._entries, self._drafted(self._choices.method)))
        self._edited = True

    def _remove(self, value: str) -> None:
        self._enter(tuple(entry for index, entry in enumerate(self._entries) if index != int(value)))
        self._edited = True

    def _enter(self, entries: tuple[Settings, ...]) -> None:
        self._entries = entries
        for contest in self._contests.values():
            contest.clear()

    def _start(self) -> None:
        origin = self._run.record.snapshots[0] if self._choices.origin == "start" else self._shown
        self._contest.start(self._entries, origin.field, self._choices.duration, over_steps=self._mode == "precision")
        if self._mode == "race":
            problem = problem_for(self._draft)
            self._circle = self._draft.preset == "allen-cahn" and self._draft.initial == "preset"
            self._circle &= np.array_equal(origin.field, problem.u0)

    def draw(self) -> None:
        screen, contest, entries = self._screen, self._contest, self._entries
        lanes = contest.lanes
        for name, value in self._choices.values().items():
            screen.set(f"contest-{name}", value=value)
        for name in KNOBS:
            screen.set(f"entry-{name}", value=getattr(self._draft, name))
        screen.set("entry-parameters", hidden=self._choices.method != "pdhg")
        if screen.changed("methods", self._base):
            reasons = unavailable_methods(problem_for(self._draft))
            screen.set("contest-method", unavailable=reasons)
            screen.set(
                "unavailable",
                items=[f"{METHODS[name].title} does not apply: {reason}" for name, reason in reasons.items()],
            )
        rows = [
            {
                "colour": SERIES[i],
                "cells": [f"{_title(entry)}\n{_details(entry)}"],
                "buttons": [("Remove", "remove", i)],
            }
            for i, entry in enumerate(entries)
        ]
        screen.set("entries", rows=rows)
        screen.set(
            "race", text="Stop" if contest.running else "Run again" if lanes else "Start", disabled=len(entries) < 2
        )
        screen.set("raced", value=contest.progress)
        ended = "Finished" if contest.progress == 1 else "Stopped" if lanes else "Ready"
        screen.set("contest-state", text="Running…" if contest.running else ended)
        screen.set(f"{self._mode}-results", hidden=not lanes)
        screen.set("contest-idle", hidden=bool(lanes))
        if lanes and screen.changed(self._mode, lanes):
            (self._draw_race if self._mode == "race" else self._draw_precision)(lanes)

    def _draw_race(self, lanes: Sequence[Lane]) -> None:
        screen, problem = self._screen, problem_for(lanes[0].settings)
        truth = lanes[0].field
        gaps = [np.zeros_like(truth) if lane.trouble else lane.field - truth for lane in lanes]
        largest = float(f"{max(1e-6, *(np.abs(gap).max() for gap in gaps)):.1g}")
        tables = [np.array(list(lane.standings), STANDINGS) for lane in lanes]
        t, scale = tables[0]["t"].max(initial=0), f"blue is −{largest:g}, red is +{largest:g}"
        screen.set("gap-scale", text=f"Difference from the reference at t = {t:.3g}: {scale}.")
        for index in range(MAX_LANES + 1):
            screen.set(f"lane{index}-card", hidden=index >= len(lanes))
        for index, (lane, gap) in enumerate(zip(lanes, gaps, strict=True)):
            step = describe(lane.settings.values("h_t"))
            screen.set(f"lane{index}-card", state="out" if lane.trouble else "")
            screen.set(f"lane{index}-title", text=_title(lane.settings) if index else "Reference")
            screen.set(f"lane{index}-note", text=lane.trouble or step, state="failed" if lane.trouble else "")
            self._picture(f"lane{index}", lane, problem.phases).show(lane.field)
            if index:
                self._picture(f"gap{index}", lane, (-largest, largest)).show(gap)
                screen.set(f"gap{index}-note", text=f"at most {np.abs(gap).max():.2g}")

        for slot, label, logy in (
            ("error", "L¹ error", True),
            ("energy", "energy E", False),
            ("seconds", "seconds", False),
        ):
            view = screen.chart(f"race_{slot}", partial(ContestView, "elapsed time", label, MAX_LANES, logy=logy))
            reference, *lines = (points(table["t"][1:], table[slot][1:]) for table in tables)
            view.show(lines, reference if slot == "energy" else None)
        screen.set("radius-card", hidden=not self._circle)
        if self._circle:
            exact = exact_radius(problem, tables[0]["t"])
            lines = [points(table["t"], table["radius"]) for table in tables[1:]]
            view = screen.chart("race_radius", partial(ContestView, "elapsed time", "radius r", MAX_LANES))
            view.show(lines, points(tables[0]["t"], exact))

    def _picture(self, slot: str, lane: Lane, colours: tuple[float, float]) -> FieldView:
        """All the pictures share the first one's ranges, which links their zoom."""
        first = self._screen.chart("lane0", partial(FieldView, thumbnail=True))
        view = self._screen.chart(slot, partial(FieldView, thumbnail=True, zoom_with=first))
        grid = problem_for(lane.settings).grid
        if self._screen.changed(f"{slot} domain", grid):
            view.set_domain(grid)
        view.set_colours(*colours)
        return view

    def _draw_precision(self, lanes: Sequence[Lane]) -> None:
        build = partial(
            ContestView, "solver CPU seconds", "L¹ error at the end", MAX_LANES, logx=True, logy=True, dots=True
        )
        costs = [np.array(lane.costs).reshape(-1, 3).T.copy() for lane in lanes[1:]]
        self._screen.chart("precision", build).show(
            [points(seconds, error) | {"h_t": h_t} for h_t, seconds, error in costs]
        )
        key = [(SERIES[i], f"{_title(lane.settings)} ({_details(lane.settings)})") for i, lane in enumerate(lanes[1:])]
        self._screen.set("precision-key", key=key)
        failures = [f"{_title(lane.settings)}: {lane.trouble}." for lane in lanes if lane.trouble]
        self._screen.set(
            "precision-notes", items=[f"The reference is Auto PDHG with h_t = {lanes[0].settings.h_t:.3g}.", *failures]
        )


def _title(entry: Settings) -> str:
    return METHODS["auto" if entry.auto else entry.method].title


def _details(entry: Settings) -> str:
    return describe(entry.values("h_t", *(["n_t"] if entry.n_t > 1 else []), *filter(entry.uses, PDHG_PARAMETERS)))
