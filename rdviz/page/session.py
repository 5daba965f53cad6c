"""One browser tab: sends each action to the part that handles it, and gathers each frame."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rdviz.display.wording import in_page_words
from rdviz.engine.jobs import Client
from rdviz.engine.run import Run
from rdviz.page.classroom.presentation import Scene
from rdviz.page.compare.experiments_tab import ExperimentsTab
from rdviz.page.compare.results import PICTURES
from rdviz.page.compare.tab import CompareTab
from rdviz.page.link_reading import LinkContents, read_link
from rdviz.page.run.tab import RunTab
from rdviz.page.run.undo import UndoHistory
from rdviz.page.run.why_panel import WhyPanel
from rdviz.page.transport.screen import Screen
from rdviz.page.transport.summaries import Summaries
from rdviz.page.transport.transfers import Transfers
from rdviz.page.tune.tab import TuneTab
from rdviz.resources import ASSETS
from rdviz.settings import TITLES, Display, links
from rdviz.views.chart import Look

WITH_THE_RUN = ("run", "learn")
_TEMPLATES = "".join(path.read_text(encoding="utf-8") for path in sorted((ASSETS / "page").glob("*.html")))
SLOTS = (
    *re.findall(r'slot\("(\w+)",', _TEMPLATES),
    *(*PICTURES, "race_error", "race_energy", "race_seconds", "race_radius", "figures"),
)
"""Those that the templates name outright, and those that they name in loops."""


class Session:
    display: Display

    def __init__(self, client: Client, parameters: Mapping[str, str]) -> None:
        self._client = client
        self.screen = screen = Screen(SLOTS)
        link = self._read_link(parameters)
        self.run = run = Run(client, link.settings, link.plan)
        self.undo_history = UndoHistory(client, run)
        self._run_tab = RunTab(run, screen)
        self._why_panel = WhyPanel(client, run, screen)
        self._tune_tab = TuneTab(client, run, screen)
        self._compare_tab = CompareTab(client, run, screen)
        self._experiments_tab = ExperimentsTab(client, screen)
        self._summaries = Summaries(screen)
        self._transfers = Transfers(
            client, run, lambda: self._run_tab.shown, self._to_run_tab, lambda: self.display.field
        )
        self._actions: dict[str, Callable[..., None]] = {
            "display": self._change_display,
            "why": lambda value: self._change_display({"why": value}),
            "view": lambda value: self._change_display({"tab": value}, enter=True),
            "setup": self._set_up,
            "forget": lambda: run.restart(run.settings),
            "undo": self._undo,
            "revisit": self.revisit,
        }
        tabs = (self._run_tab, self._tune_tab, self._compare_tab, self._experiments_tab)
        for part in (*tabs, self._why_panel, self._transfers):
            self._actions |= part.actions
        self._show(Display(**link.display), enter=True, start=False)

    @property
    def working(self) -> str:
        """What the user is waiting for, in words, or "" if nothing."""
        return self._transfers.working

    def act(self, action: dict[str, Any]) -> None:
        """`action` names a handler under "do"; the rest are its arguments."""
        name, preset = action.pop("do"), self.run.settings.preset
        shown = self.run.problem.names[self._run_tab.field_index]
        with self._undoable(name, *action.get("values", ())):
            try:
                self._actions[name](**action)
            except ValueError as error:
                self._client.tell(in_page_words(error), "error")
        if self.run.settings.preset != preset and name not in ("setup", "undo", "revisit"):
            # An edited pattern stays on the field that showed it, and any other equation starts on its own.
            self._change_display({"field": shown if name == "system" and shown in self.run.problem.names else ""})
        self.display = self.display.changed(entries=self._compare_tab.entries)

    def draw(self, urgent: bool) -> dict[str, Any] | None:
        with self._undoable("open"):
            self._transfers.apply_upload()
        self._transfers.draw(self.screen)
        self.draw_view(urgent)
        self._summaries.draw(self.display.tab)
        frame = self._transfers.next_piece()
        if (patch := self.screen.take_patch()) is not None:
            frame["patch"] = patch
        if notices := self._client.notices:
            frame["notices"] = [notices.popleft() for _ in range(len(notices))]
        return frame or None

    def draw_view(self, urgent: bool = True) -> None:
        screen, settings, display = self.screen, self.run.settings, self.display
        screen.restyle(Look(display.dark, display.projector))
        screen.set("page", place=(self.undo_history.current, display.tab))  # before the query, which belongs to it
        if screen.changed("link", settings, display):
            query = links.query_for(settings, display)
            screen.set("page", query=query, dark=display.dark, projector=display.projector, view=display.tab)
            shape = self.run.problem.grid.shape
            size = f"{shape[1]} × {shape[0]}" if len(shape) > 1 else f"{shape[0]} points"
            screen.set("subject", text=f"{TITLES[settings.preset]}, {size}")
            for name in display.values().keys() - {"field", "why"}:
                screen.set(f"display-{name}", value=getattr(display, name))
        screen.set("own-field", hidden=self.run.own_field is None)
        self.undo_history.draw(screen)
        if display.tab in WITH_THE_RUN:
            self._run_tab.draw(display, urgent)
            self._why_panel.draw(display.why, self._run_tab.shown, self._run_tab.field_index)
        elif display.tab == "tune":
            self._tune_tab.draw()
        elif display.tab == "experiments":
            self._experiments_tab.draw()
        else:
            self._compare_tab.draw(display.field)

    def scene(self, *, whole: bool = False) -> Scene:
        """Up to the field that was last drawn, unless `whole`."""
        drawn = self._run_tab.drawn if self.display.tab in WITH_THE_RUN else self._run_tab.shown
        return Scene(self.run.moment(None if whole else drawn), self.display)

    def go_on_from(self, scene: Scene) -> None:
        self.run.go_on_from(scene.moment)
        self._run_tab.begin_afresh()
        self._show(scene.display, enter=True)

    def revisit(self, chapter: str, link: str) -> None:
        """An entry of the browser's history. Within a chapter, only the tab and the lesson go back."""
        contents = self._read_link(links.parameters_in(link))
        display = Display(**contents.display)
        if chapter == self.undo_history.current:
            return self._change_display({**display.values("tab", "lesson")})
        if not self.undo_history.go_to(chapter, self.display.field):
            self.run.restart(contents.settings)
            self.run.play()
        self._run_tab.begin_afresh()
        self._show(display.changed(**self.display.values("dark", "projector", "alone")), enter=True)

    def suspend(self) -> None:
        """The page has gone."""
        self._client.stop_jobs()
        self.run.suspend()
        self.screen.move_to(Screen(()))

    def resume(self, screen: Screen) -> None:
        """Carry on in another page, from what that already shows."""
        self.screen.move_to(screen)
        while self._transfers.next_piece():
            pass  # the rest of a download would make a damaged file
        self._show(self.display, enter=True)
        self.run.resume()

    def configure_run(self) -> None:
        self.run.configure(speed=self.display.speed, held=self.display.tab not in WITH_THE_RUN)

    @contextmanager
    def _undoable(self, *cause: str) -> Iterator[None]:
        record, before, field = self.run.record, self.run.moment(), self.display.field
        yield
        if self.run.record is not record:
            self._run_tab.begin_afresh()
        rewound = cause[0] == "rewind" and record.state is not before.record.state
        if rewound or (self.run.record is not record and cause[0] not in ("undo", "revisit")):
            old, new = before.record.settings, self.run.settings
            new_chapter = cause[0] in ("setup", "open") or (old.preset, old.system_text) != (
                new.preset,
                new.system_text,
            )
            self.undo_history.replaced(before, field, cause, new_chapter=new_chapter)

    def _undo(self) -> None:
        field = self.undo_history.undo().field
        self._run_tab.begin_afresh()
        self._change_display({"field": field}, enter=True)

    def _set_up(self, value: str) -> None:
        """A lesson's button is a link opened in place. What it does not name stays, if it is not about the run."""
        link = self._read_link(links.parameters_in(value))
        self.run.restart(link.settings, None, link.plan)
        self.run.play()
        self._run_tab.begin_afresh()
        kept = self.display.values("tab", "lesson") | link.display | self.display.values("dark", "projector")
        self._show(Display(**kept), enter=True)

    def _read_link(self, parameters: Mapping[str, str]) -> LinkContents:
        link = read_link(parameters)
        self._client.notices.extend(link.notices)
        return link

    def _to_run_tab(self) -> None:
        self._run_tab.begin_afresh()
        self._change_display({"tab": "run"})

    def _change_display(self, values: dict[str, object], *, enter: bool = False) -> None:
        display = self.display.changed(**values)
        self._show(display, enter=enter or display.tab != self.display.tab)

    def _show(self, display: Display, *, enter: bool, start: bool = True) -> None:
        self.display = display
        self._run_tab.show_field(display.field)
        self._compare_tab.entries = display.entries
        if start:
            self.configure_run()
        if not enter:
            return
        self._tune_tab.leave()
        if display.tab == "tune":
            self._tune_tab.enter(self._run_tab.shown)
        elif display.tab == "experiments":
            self._experiments_tab.enter()
        elif display.tab in ("race", "precision"):
            self._compare_tab.enter(display.tab, self._run_tab.shown)
