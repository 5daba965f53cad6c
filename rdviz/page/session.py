"""One browser tab: sends each action to the part that handles it, and gathers each frame."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from rdviz.engine.jobs import Seat
from rdviz.engine.run import Run
from rdviz.page.compare_tab import CompareTab
from rdviz.page.contest_results import PICTURES
from rdviz.page.experiments_tab import ExperimentsTab
from rdviz.page.run_tab import RunTab
from rdviz.page.screen import Screen
from rdviz.page.transfers import Transfers
from rdviz.page.tune_tab import TuneTab
from rdviz.page.why_panel import WhyPanel
from rdviz.resources import ASSETS
from rdviz.scenario import checked
from rdviz.settings import TITLES, Display, Settings, links
from rdviz.views.chart import Look
from rdviz.wording import in_page_words

VIEWS = ("run", "learn", "tune", "race", "precision", "experiments")
_TEMPLATES = "".join(path.read_text(encoding="utf-8") for path in sorted((ASSETS / "page").glob("*.html")))
SLOTS = (
    *re.findall(r'slot\("(\w+)",', _TEMPLATES),
    *(*PICTURES, "race_error", "race_energy", "race_seconds", "race_radius", "figures"),
)
"""Those that the templates name outright, and those that they name in loops."""


class Session:
    def __init__(self, seat: Seat, parameters: Mapping[str, str]) -> None:
        self._seat, self._view = seat, "run"
        self.display = Display()
        self.screen = screen = Screen(SLOTS)
        self.run = run = Run(seat, self._read_link(parameters))
        self._run_tab = RunTab(run, screen)
        self._run_tab.show_field(self.display.field)
        self._why_panel = WhyPanel(seat, run, screen)
        self._tune_tab = TuneTab(seat, run, screen)
        self._compare_tab = CompareTab(seat, run, screen)
        self._experiments_tab = ExperimentsTab(seat, screen)
        self._transfers = Transfers(
            seat, run, lambda: self._run_tab.shown, self._to_run_tab, lambda: self.display.field
        )
        self._actions: dict[str, Callable[..., None]] = {
            "display": self._change_display,
            "why": lambda value: self._change_display({"why": value}),
            "view": self._show,
            "setup": self._set_up,
            "forget": lambda: run.restart(run.settings),
        }
        tabs = (self._run_tab, self._tune_tab, self._compare_tab, self._experiments_tab)
        for part in (*tabs, self._why_panel, self._transfers):
            self._actions |= part.actions

    def act(self, action: dict[str, Any]) -> None:
        """`action` names a handler under "do"; the rest are its arguments."""
        record, shown = self.run.record, self.run.problem.names[self._run_tab.field_index]
        name = action.pop("do")
        try:
            self._actions[name](**action)
        except ValueError as error:
            self._seat.tell(in_page_words(error), "error")
        if self.run.record is not record:
            self._run_tab.begin_afresh()
        if self.run.settings.preset != record.settings.preset and name != "setup":
            # An edited pattern stays on the field that showed it, and any other equation starts on its own.
            self._change_display({"field": shown if name == "system" and shown in self.run.problem.names else ""})

    def draw(self, urgent: bool) -> dict[str, Any] | None:
        self._transfers.apply_upload()
        self._transfers.draw(self.screen)
        self.draw_view(urgent)
        frame = self._transfers.next_piece()
        if (patch := self.screen.take_patch()) is not None:
            frame["patch"] = patch
        if notices := self._seat.notices:
            frame["notices"] = [notices.popleft() for _ in range(len(notices))]
        return frame or None

    def draw_view(self, urgent: bool = True) -> None:
        screen, settings, display = self.screen, self.run.settings, self.display
        screen.restyle(Look(display.dark, display.projector))
        if screen.changed("link", settings, display):
            screen.set("page", query=links.query_for(settings, display), dark=display.dark, projector=display.projector)
            shape = self.run.problem.grid.shape
            size = f"{shape[1]} × {shape[0]}" if len(shape) > 1 else f"{shape[0]} points"
            screen.set("subject", text=f"{TITLES[settings.preset]}, {size}")
            for name in display.values().keys() - {"field", "why"}:
                screen.set(f"display-{name}", value=getattr(display, name))
        screen.set("page", view=self._view)
        screen.set("own-field", hidden=self.run.own_field is None)
        if self._view in ("run", "learn"):
            self._run_tab.draw(display, urgent)
            self._why_panel.draw(display.why, self._run_tab.shown, self._run_tab.field_index)
        elif self._view == "tune":
            self._tune_tab.draw()
        elif self._view == "experiments":
            self._experiments_tab.draw()
        else:
            self._compare_tab.draw(display.field)

    def _read_link(self, parameters: Mapping[str, str]) -> Settings:
        settings, display, complaints = links.read(parameters, checked)
        self.display = self.display.changed(**display)
        if complaints:
            self._seat.tell(f"Part of the link was left out: {'; '.join(complaints)}.", "error")
        return settings

    def _change_display(self, values: dict[str, object]) -> None:
        self.display = self.display.changed(**values)
        self._run_tab.show_field(self.display.field)
        self.configure_run()

    def _set_up(self, value: str) -> None:
        """A lesson's button is a link opened in place. The theme and projector mode stay as they are."""
        dark, projector = self.display.dark, self.display.projector
        self.display = Display()
        self.run.restart(self._read_link(links.parameters_in(value)))
        self._change_display({"dark": dark, "projector": projector})
        self.run.play()

    def _to_run_tab(self) -> None:
        self._run_tab.begin_afresh()
        self._show("run")

    def _show(self, value: str) -> None:
        if value not in VIEWS:
            return
        self._view = value
        self.configure_run()
        if value == "tune":
            self._tune_tab.enter(self._run_tab.shown)
        elif value == "experiments":
            self._experiments_tab.enter()
        elif value in ("race", "precision"):
            self._compare_tab.enter(value, self._run_tab.shown)

    def configure_run(self) -> None:
        self.run.configure(speed=self.display.speed, held=self._view not in ("run", "learn"))
