"""The Compare tab: the entries for its two contests, a race and work against precision."""

from collections.abc import Callable

import numpy as np

from rdviz.display.palette import SERIES
from rdviz.engine.jobs import Client
from rdviz.engine.race import MAX_LANES, Race
from rdviz.engine.run import Run
from rdviz.page.compare import contest_text
from rdviz.page.compare.entries import ENTRY_KNOBS, OWN, read_entries, write_entries
from rdviz.page.compare.results import draw_precision, draw_race
from rdviz.page.run.controls import unavailable_methods
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Snapshot
from rdviz.run.scenario import checked, problem_for
from rdviz.settings import CONTEST_OPTIONS, MAX_UNKNOWNS, Contest, Settings
from solver.backend.solving import RTOL
from solver.checks import BadArgument

STEPS_IN_A_RACE = 50


class CompareTab:
    def __init__(self, client: Client, run: Run, screen: Screen) -> None:
        self._client, self._run, self._screen = client, run, screen
        self._contests = {"race": Race(client), "precision": Race(client)}
        self._base: Settings | None = None
        self._u0 = np.empty(0)
        self._edited = False
        self._linked = ""  # entries from a link, until the tab is entered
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

    @property
    def entries(self) -> str:
        """As a link spells them; empty while they follow the run. New ones take effect at the next `enter`."""
        if self._base is None or not self._edited:
            return self._linked
        return write_entries(self._entries, self._choices, self._base)

    @entries.setter
    def entries(self, text: str) -> None:
        if text != self.entries:
            self._linked, self._base, self._edited = text, None, False

    def enter(self, mode: str, shown: Snapshot) -> None:
        """The entries follow the run until the user edits them. A contest that has not been run starts by itself."""
        self._mode, self._shown = mode, shown
        settings, u0 = self._run.settings.changed(adaptive=False), self._run.record.snapshots[0].field
        if self._base is None or (settings.preset, settings.system_text) != (self._base.preset, self._base.system_text):
            self._edited = False
        if settings != self._base or not np.array_equal(u0, self._u0):
            self._base, self._u0 = settings, u0
            self._follow(settings)
        if self._linked:
            self._take_linked(settings)
        if not self._contest.lanes and len(self._entries) > 1:
            self._start()

    def _take_linked(self, base: Settings) -> None:
        text, self._linked = self._linked, ""
        try:
            entries, self._choices = read_entries(text, self._choices, base)
        except ValueError as error:
            self._client.tell(f"The link's entries were left out: {error}.", "error")
        else:
            self._enter(entries or self._entries)
            self._edited = True

    def _follow(self, settings: Settings) -> None:
        problem = problem_for(settings)
        barred, most_levels = unavailable_methods(problem), MAX_UNKNOWNS // problem.u0.size
        self._draft = settings.changed(rtol=settings.rtol or RTOL, n_t=settings.levels)
        if self._edited:
            fitting = [entry for entry in self._entries if entry.method not in barred and entry.levels <= most_levels]
            own = [entry.values("method", "auto", *OWN) for entry in fitting]
            self._enter(tuple(settings.changed(**values) for values in own))
            return
        duration = min(STEPS_IN_A_RACE * settings.h_t, CONTEST_OPTIONS["duration"].bounds[1])
        self._choices = self._choices.changed(duration=duration)
        if settings.controlled or (settings.uses("order") and settings.order == 2):
            chosen = [("auto", "accuracy"), ("auto", "bdf2"), ("auto", "euler"), ("imex", "euler")]
        else:
            chosen = [(name, "euler") for name in ("auto", "imex", "convex-a", "newton") if name not in barred][:3]
        self._enter(tuple(self._drafted(Contest(method=name, scheme=scheme)) for name, scheme in chosen))

    def _drafted(self, choices: Contest) -> Settings:
        auto, scheme = choices.method == "auto", _scheme(choices)
        entry = self._draft.changed(
            method="pdhg" if auto else choices.method,
            auto=auto,
            order=2 if scheme == "bdf2" else 1,
            rtol=self._draft.rtol if scheme == "accuracy" else 0,
        )
        return checked(entry)

    def _edit_entry(self, values: dict[str, object]) -> None:
        draft = self._draft.changed(**{name: values[name] for name in ENTRY_KNOBS if name in values})
        if not draft.rtol:
            raise BadArgument("rtol", "must be above 0")
        self._draft = draft

    def _choose(self, values: dict[str, object]) -> None:
        self._choices = self._choices.changed(**values)
        self._edited |= "duration" in values

    def _add(self) -> None:
        if len(self._entries) >= MAX_LANES:
            raise ValueError(f"At most {MAX_LANES} entries can race. Remove one first.")
        self._enter((*self._entries, self._drafted(self._choices)))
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
        over_steps = self._mode == "precision"
        self._contest.start(self._entries, origin.field, self._choices.duration, t=origin.t, over_steps=over_steps)
        if self._mode == "race":
            problem = problem_for(self._draft)
            self._circle = self._draft.preset == "allen-cahn" and self._draft.initial == "preset"
            self._circle &= np.array_equal(origin.field, problem.u0)

    def draw(self, field: str) -> None:
        """`field` names the one to picture."""
        screen, contest, entries = self._screen, self._contest, self._entries
        lanes = contest.lanes
        for name, value in (self._choices.values() | {"scheme": _scheme(self._choices)}).items():
            screen.set(f"contest-{name}", value=value, disabled=not self._choices.uses(name))
        for name in ENTRY_KNOBS:
            screen.set(f"entry-{name}", value=getattr(self._draft, name))
        screen.set("entry-steps", hidden=_scheme(self._choices) == "accuracy")
        screen.set("entry-rtol", hidden=_scheme(self._choices) != "accuracy")
        screen.set("entry-parameters", hidden=self._choices.method != "pdhg")
        if screen.changed("methods", self._base):
            reasons = unavailable_methods(problem_for(self._draft))
            screen.set("contest-method", unavailable=reasons)
            screen.set("unavailable", items=contest_text.exclusions(reasons))
        rows = [
            {
                "colour": SERIES[i],
                "cells": [f"{contest_text.title(entry)}\n{contest_text.details(entry)}"],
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
        if lanes and self._mode == "race":
            draw_race(screen, contest, field=field, circle=self._circle)
        elif lanes:
            draw_precision(screen, contest)


def _scheme(choices: Contest) -> str:
    return choices.scheme if choices.uses("scheme") else "euler"
