"""The Compare tab's list of entries, and the two contests between them.

An entry is the settings of one method. In the contest "race", each entry covers the same span of time once. In
"precision", each entry is run at several steps or accuracies, to plot its error against its cost.
"""

from collections.abc import Callable

import numpy as np

from rdviz.display.palette import SERIES
from rdviz.engine.jobs import Client
from rdviz.engine.race import MAX_LANES, NOT_WITH_NOISE, Race
from rdviz.engine.run import Run
from rdviz.page.compare import contest_text
from rdviz.page.compare.entries import ENTRY_CONTROLS, ENTRY_SETTINGS, read_entries, write_entries
from rdviz.page.compare.results import draw_precision, draw_race
from rdviz.page.run.controls import unavailable_methods
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Snapshot
from rdviz.run.scenario import checked, fitted, problem_for
from rdviz.settings import CONTEST_OPTIONS, MAX_UNKNOWNS, Contest, Settings
from solver.backend.solving import RTOL, unavailable_preconditioners
from solver.checks import BadArgument

STEPS_IN_A_RACE = 50  # the default duration is this many of the run's steps
DEFAULT_ENTRY_COUNT = 3


class CompareTab:
    """Handles the Compare tab's actions and draws it. Call `enter` first.

    The entries are chosen to suit the run, until the user edits them or a link gives some.
    """

    _entries: tuple[Settings, ...]
    _draft: Settings
    """The run's settings, with the slider values of the form that adds an entry."""
    _shown: Snapshot
    """What the Run tab showed when this tab was entered."""

    def __init__(self, client: Client, run: Run, screen: Screen) -> None:
        self._client = client
        self._run = run
        self._screen = screen
        self._contests = {"race": Race(client), "precision": Race(client)}
        self._mode = "race"
        self._choices = Contest()
        self._base: Settings | None = None  # the run's settings, from which the entries were made
        self._u0 = np.empty(0)  # and its initial field
        self._edited = False
        self._linked = ""  # entries from a link, kept as text until the tab is entered
        self._starts_from_circle = False
        self.actions: dict[str, Callable[..., None]] = {
            "entry": self._edit_draft,
            "contest": self._choose,
            "add": self._add,
            "remove": self._remove,
            "race": self._start_or_stop,
        }

    @property
    def _contest(self) -> Race:
        return self._contests[self._mode]

    @property
    def _can_start(self) -> bool:
        return len(self._entries) > 1 and not self._draft.has_noise

    @property
    def entries(self) -> str:
        """The entries as text for a link, or "" while they are the defaults. New text takes effect at `enter`."""
        if self._base is None or not self._edited:
            return self._linked
        return write_entries(self._entries, self._choices, self._base)

    @entries.setter
    def entries(self, text: str) -> None:
        if text != self.entries:
            self._linked = text
            self._base = None
            self._edited = False

    def enter(self, mode: str, shown: Snapshot) -> None:
        """Show the contest `mode`, and start it if it has not been run with the present entries."""
        self._mode = mode
        self._shown = shown
        settings = self._run.settings.changed(adaptive=False)
        u0 = self._run.record.snapshots[0].field
        if self._base is None or (settings.preset, settings.system_text) != (self._base.preset, self._base.system_text):
            self._edited = False  # entries that were made for another equation are dropped
        if settings != self._base or not np.array_equal(u0, self._u0, equal_nan=True):
            self._base = settings
            self._u0 = u0
            self._draft = settings.changed(rtol=settings.rtol or RTOL, n_t=settings.levels)
            if self._edited:
                self._carry_entries_over(settings)
            else:
                self._choose_default_entries(settings)
        if self._linked:
            self._read_linked_entries(settings)
        if not self._contest.lanes and self._can_start:
            self._start()

    def _read_linked_entries(self, base: Settings) -> None:
        text = self._linked
        self._linked = ""
        try:
            entries, self._choices = read_entries(text, self._choices, base)
        except ValueError as error:
            self._client.tell(f"The link's entries were left out: {error}.", "error")
        else:
            self._set_entries(entries or self._entries)  # a link may give only a duration
            self._edited = True

    def _carry_entries_over(self, settings: Settings) -> None:
        """Move the user's entries to the run's new settings, and drop any that no longer apply or fit in memory."""
        problem = problem_for(settings)
        unavailable = unavailable_methods(problem)
        most_levels = MAX_UNKNOWNS // problem.u0.size
        kept = [entry for entry in self._entries if entry.method not in unavailable and entry.levels <= most_levels]
        kept = [entry for entry in kept if entry.preconditioner not in unavailable_preconditioners(problem)]
        self._set_entries(tuple(settings.changed(**entry.values("method", "auto", *ENTRY_SETTINGS)) for entry in kept))

    def _choose_default_entries(self, settings: Settings) -> None:
        """Compare time-stepping schemes if the run is of higher order, and otherwise compare methods."""
        _shortest, longest = CONTEST_OPTIONS["duration"].bounds
        self._choices = self._choices.changed(duration=min(STEPS_IN_A_RACE * settings.h_t, longest))
        unavailable = unavailable_methods(problem_for(settings))
        if settings.controlled or (settings.uses("order") and settings.order == 2):
            rival = "newton" if "imex" in unavailable else "imex"
            chosen = [("auto", "accuracy"), ("auto", "bdf2"), ("auto", "euler"), (rival, "euler")]
        else:
            methods = [name for name in ("auto", "imex", "convex-a", "newton") if name not in unavailable]
            chosen = [(name, "euler") for name in methods[:DEFAULT_ENTRY_COUNT]]
        self._set_entries(tuple(self._new_entry(Contest(method=name, scheme=scheme)) for name, scheme in chosen))

    def _new_entry(self, choices: Contest) -> Settings:
        """Return an entry with the method and scheme in `choices`, and the values of the form's sliders."""
        auto = choices.method == "auto"
        scheme = _scheme(choices)
        entry = self._draft.changed(
            method="pdhg" if auto else choices.method,
            auto=auto,
            order=2 if scheme == "bdf2" else 1,
            rtol=self._draft.rtol if scheme == "accuracy" else 0,
        )
        return checked(entry)

    def _edit_draft(self, values: dict[str, object]) -> None:
        draft = self._draft.changed(**{name: values[name] for name in ENTRY_CONTROLS if name in values})
        if not draft.rtol:
            raise BadArgument("rtol", "must be above 0")
        self._draft = draft

    def _choose(self, values: dict[str, object]) -> None:
        self._choices = self._choices.changed(**values)
        if "duration" in values or "error" in values:
            self._edited = True
        if "error" in values and self._mode == "precision" and self._can_start:
            self._start()

    def _add(self) -> None:
        if len(self._entries) >= MAX_LANES:
            raise ValueError(f"At most {MAX_LANES} entries can race. Remove one first.")
        self._set_entries((*self._entries, self._new_entry(self._choices)))
        self._edited = True

    def _remove(self, value: str) -> None:
        self._set_entries(tuple(entry for row, entry in enumerate(self._entries) if row != int(value)))
        self._edited = True

    def _set_entries(self, entries: tuple[Settings, ...]) -> None:
        """Replace the entries, and drop the results of both contests."""
        self._entries = entries
        for contest in self._contests.values():
            contest.clear()

    def _start_or_stop(self) -> None:
        if self._contest.running:
            self._contest.stop()
        else:
            self._start()

    def _start(self) -> None:
        origin = self._run.record.snapshots[0] if self._choices.origin == "start" else self._shown
        over_steps = self._mode == "precision"
        self._contest.start(
            self._entries,
            fitted(problem_for(self._draft), origin.field),  # walls may have changed since
            self._choices.duration,
            t=origin.t,
            over_steps=over_steps,
            total=self._choices.error == "total",
        )
        if self._mode == "race":
            # The Allen-Cahn preset starts from a disc, whose radius can be compared with an exact one.
            has_disc = self._draft.preset == "allen-cahn" and self._draft.initial == "preset"
            self._starts_from_circle = has_disc and np.array_equal(origin.field, problem_for(self._draft).u0)

    def draw(self, field: str) -> None:
        """Draw the tab. A race's pictures show the field named `field`."""
        self._draw_form()
        self._draw_entries()
        self._draw_contest(field)

    def _draw_form(self) -> None:
        screen, choices = self._screen, self._choices
        scheme = _scheme(choices)
        for name, value in (choices.values() | {"scheme": scheme}).items():
            screen.set(f"contest-{name}", value=value, disabled=not choices.uses(name))
        for name in ENTRY_CONTROLS:
            screen.set(f"entry-{name}", value=getattr(self._draft, name))
        screen.set("entry-steps", hidden=scheme == "accuracy")
        screen.set("entry-rtol", hidden=scheme != "accuracy")
        method = "pdhg" if choices.method == "auto" else choices.method
        screen.set("entry-preconditioner", hidden=not self._draft.changed(method=method).uses("preconditioner"))
        screen.set("entry-parameters", hidden=choices.method != "pdhg")
        if screen.changed("methods", self._base):
            reasons = unavailable_methods(problem_for(self._draft))
            screen.set("contest-method", unavailable=reasons)
            screen.set("entry-preconditioner", unavailable=unavailable_preconditioners(problem_for(self._draft)))
            screen.set("unavailable", items=contest_text.exclusions(reasons))

    def _draw_entries(self) -> None:
        rows = [
            {
                "colour": SERIES[row],
                "cells": [f"{contest_text.title(entry)}\n{contest_text.details(entry)}"],
                "buttons": [("Remove", "remove", row)],
            }
            for row, entry in enumerate(self._entries)
        ]
        self._screen.set("entries", rows=rows)

    def _draw_contest(self, field: str) -> None:
        screen, contest = self._screen, self._contest
        started = bool(contest.lanes)
        if contest.running:
            button, state = "Stop", "Running…"
        elif started:
            button, state = "Run again", "Finished" if contest.progress == 1 else "Stopped"
        else:
            button, state = "Start", "Ready"
        screen.set("race", text=button, disabled=not self._can_start)
        screen.set("raced", value=contest.progress)
        screen.set("contest-state", text=state)
        screen.set(f"{self._mode}-results", hidden=not started)
        advice = NOT_WITH_NOISE if self._draft.has_noise else "Choose two to four entries, then Start."
        screen.set("contest-idle", hidden=started, text=advice)
        if started and self._mode == "race":
            draw_race(screen, contest, field=field, circle=self._starts_from_circle)
        elif started:
            draw_precision(screen, contest)


def _scheme(choices: Contest) -> str:
    """Return the chosen scheme, or "euler" for a method that offers no choice."""
    return choices.scheme if choices.uses("scheme") else "euler"
