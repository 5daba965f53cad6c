"""Everything that one browser tab works with: its run, and the views of it (Run, Learn, Tune, Compare, Experiments).

The browser sends actions, such as {"do": "step"}, which only change state. It gets back frames, which hold whatever
has changed on the page. A chapter is the time spent on one equation, to which the browser's Back button can return.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rdviz.display.wording import in_page_words
from rdviz.engine.deferred import NotCompiled
from rdviz.engine.end_time import EndTimeFitter
from rdviz.engine.jobs import Client
from rdviz.engine.run import Run
from rdviz.page.classroom.presentation import Scene
from rdviz.page.compare.experiments_tab import ExperimentsTab
from rdviz.page.compare.results import PICTURES
from rdviz.page.compare.tab import CompareTab
from rdviz.page.link_reading import LinkContents, read_link
from rdviz.page.run.gallery import teachers_settings
from rdviz.page.run.tab import RunTab
from rdviz.page.run.undo import UndoHistory
from rdviz.page.run.why_panel import WhyPanel
from rdviz.page.transport.downloads import Downloads
from rdviz.page.transport.screen import Screen
from rdviz.page.transport.summaries import Summaries
from rdviz.page.transport.uploads import Uploads
from rdviz.page.tune.tab import TuneTab
from rdviz.resources import ASSETS
from rdviz.settings import TITLES, Display, Settings, links
from rdviz.settings.example import example_of
from rdviz.settings.presets import typed_example
from rdviz.views.chart import Look

VIEWS_OF_THE_RUN = ("run", "learn")
RETURNS = ("undo", "revisit")  # the actions that bring back an earlier run
LESSON_DISPLAY = ("speed", "keep", "contour", "loglog", "why", "entries")  # what a lesson sets only for its own runs
_TEMPLATES = "".join(path.read_text(encoding="utf-8") for path in sorted((ASSETS / "page").glob("*.html")))
_SLOTS_NAMED_OUTRIGHT = re.findall(r'slot\("(\w+)",', _TEMPLATES)
_SLOTS_NAMED_IN_LOOPS = (*PICTURES, "race_error", "race_energy", "race_seconds", "race_radius", "figures")
SLOTS = (*_SLOTS_NAMED_OUTRIGHT, *_SLOTS_NAMED_IN_LOOPS)
"""The names of the places where the templates embed a plot."""


class Session:
    """Passes each action to the view that handles it, and gathers each frame. `parameters` are those of the link."""

    display: Display

    def __init__(self, client: Client, parameters: Mapping[str, str]) -> None:
        self._client = client
        self.screen = screen = Screen(SLOTS)
        link = read_link(parameters)
        self.run = run = Run(client, link.settings, link.plan)
        self.undo_history = UndoHistory(client, run)
        self._run_tab = RunTab(client, run, screen)
        self._why_panel = WhyPanel(client, run, screen)
        self._tune_tab = TuneTab(client, run, screen)
        self._compare_tab = CompareTab(client, run, screen)
        self._experiments_tab = ExperimentsTab(client, screen)
        self._summaries = Summaries(screen)
        self._end_time = EndTimeFitter(client, run)
        self._waits_for_compiler = False
        self._set_by_lesson = link.display if "lesson" in link.display else {}
        self._uploads = Uploads(client, run, screen, self._run_tab)
        self._downloads = Downloads(client, run, screen, self._run_tab)
        self._report(link)
        self._actions: dict[str, Callable[..., None]] = {
            "display": self._change_display,
            "why": lambda value: self._change_display({"why": value}),
            "view": lambda value: self._change_display({"tab": value}, enter=True),
            "setup": self._open_lesson_link,
            "example": self._open_teachers_example,
            "answers": lambda unfolded: screen.set("display-lesson", answers=[int(index) for index in unfolded[:99]]),
            "forget": lambda: run.restart(run.settings),
            "paint": self._paint,
            "undo": self._undo,
            "revisit": self.revisit,
        }
        tabs = (self._run_tab, self._tune_tab, self._compare_tab, self._experiments_tab)
        for part in (*tabs, self._why_panel, self._uploads, self._downloads):
            self._actions |= part.actions
        self._show(Display().changed(**link.display), enter=True, start=False)

    @property
    def working(self) -> str:
        """What the user is waiting for, in words, or "" if nothing."""
        return self._uploads.working

    def act(self, action: dict[str, Any]) -> None:
        """Carry out an action. Its "do" names the handler, and its other items are the handler's arguments."""
        name = action.pop("do")
        preset = self.run.settings.preset
        shown = self.run.problem.names[self._run_tab.field_index]
        with self._held_if_not_compiled(), self._undoable(name, *action.get("values", ())):
            try:
                self._actions[name](**action)
            except ValueError as error:
                self._client.tell(in_page_words(error), "error")
        if self.run.settings.preset != preset and name not in ("setup", *RETURNS):
            # An edited system stays on the field that was on show. Any other equation starts on its default field.
            keep_field = name == "system" and shown in self.run.problem.names
            self._change_display({"field": shown if keep_field else ""})
        self.display = self.display.changed(entries=self._compare_tab.entries)

    def draw(self, urgent: bool) -> dict[str, Any] | None:
        """The next frame, or None if nothing has changed. An urgent frame is the answer to an action."""
        if self._uploads.ready:
            self._open_upload()
        if self._end_time.apply():
            self._run_tab.to_present()
        self._uploads.draw()
        self.draw_view(urgent)
        self._summaries.draw(self.display.tab)
        frame = self._downloads.next_piece()
        patch = self.screen.take_patch()
        if patch is not None:
            frame["patch"] = patch
        notices = self._client.notices
        if notices:
            frame["notices"] = [notices.popleft() for _ in range(len(notices))]
        return frame or None

    def draw_view(self, urgent: bool = True) -> None:
        """Bring the screen up to date with the view that is on show."""
        screen = self.screen
        settings = self.run.settings
        display = self.display
        screen.restyle(Look(display.dark, display.projector))
        screen.set("page", place=(self.undo_history.current, display.tab))  # before the query, which belongs to it
        if screen.changed("link", settings, display):
            self._draw_address_and_display(settings, display)
        screen.set("own-field", hidden=self.run.own_field is None)
        self.undo_history.draw(screen)
        if display.tab in VIEWS_OF_THE_RUN:
            self._run_tab.draw(display, urgent)
            self._why_panel.draw(display.why, self._run_tab.drawn, self._run_tab.field_index)
        elif display.tab == "tune":
            self._tune_tab.draw()
        elif display.tab == "experiments":
            self._experiments_tab.draw()
        else:
            self._compare_tab.draw(display.field)

    def _draw_address_and_display(self, settings: Settings, display: Display) -> None:
        screen = self.screen
        query = links.query_for(settings, display)
        screen.set("page", query=query, dark=display.dark, projector=display.projector, view=display.tab)
        shape = self.run.problem.grid.shape
        size = f"{shape[1]} × {shape[0]}" if len(shape) > 1 else f"{shape[0]} points"
        if settings.space == "spectral":
            size += ", spectral"
        example = example_of(settings)
        screen.set("subject", text=f"{example.title if example else TITLES[settings.preset]}, {size}")
        screen.set("run-preset", typed_title=typed_example(settings.system).title)
        for name in display.values().keys() - {"field", "why"}:
            screen.set(f"display-{name}", value=getattr(display, name))

    def scene(self, *, whole: bool = False) -> Scene:
        """The run and how it is displayed. The run ends at the field that was last drawn, unless `whole` is set."""
        drawn = self._run_tab.drawn if self.display.tab in VIEWS_OF_THE_RUN else self._run_tab.shown
        return Scene(self.run.moment(None if whole else drawn), self.display)

    def go_on_from(self, scene: Scene) -> None:
        """Take over another page's run and display."""
        self.run.go_on_from(scene.moment)
        self._run_tab.begin_afresh()
        self._show(scene.display, enter=True)

    def revisit(self, chapter: str, link: str) -> None:
        """Go to an entry of the browser's history. Within a chapter, only the view and the lesson go back."""
        contents = read_link(links.parameters_in(link))
        display = Display().changed(**contents.display)
        if chapter == self.undo_history.current:
            self._change_display({**display.values("tab", "lesson")})
            return
        is_kept = self.undo_history.go_to(chapter, self.display.field)
        if not is_kept:
            self.run.restart(contents.settings)
            self.run.play()
        self._run_tab.begin_afresh()
        if not is_kept:
            self._report(contents)
        self._show(display.changed(**self.display.values("dark", "projector", "alone")), enter=True)

    def suspend(self) -> None:
        """Stop all work, and drop the plots, because the page has gone."""
        self._client.stop_jobs()
        self.run.suspend()
        self.screen.move_to(Screen(()))

    def resume(self, screen: Screen) -> None:
        """Carry on in a new page, whose present contents are in `screen`."""
        self.screen.move_to(screen)
        while self._downloads.next_piece():
            pass  # the rest of a download would make a damaged file
        self._show(self.display, enter=True)
        self.run.resume()

    def configure_run(self) -> None:
        """Give the run its speed, and hold it while no view shows it."""
        self.run.configure(speed=self.display.speed, held=self.display.tab not in VIEWS_OF_THE_RUN)

    @contextmanager
    def _held_if_not_compiled(self) -> Iterator[None]:
        """Hold the run from when an action must wait for the compiler until it is tried again.

        The run is about to be replaced, and would slow the compiler by competing for Python's lock.
        """
        if self._waits_for_compiler:
            self._waits_for_compiler = False
            self.configure_run()
        try:
            yield
        except NotCompiled:
            self._waits_for_compiler = True
            self.run.configure(speed=self.display.speed, held=True)
            raise

    @contextmanager
    def _undoable(self, action: str, *names: str) -> Iterator[None]:
        """If the body replaces or rewinds the run, keep the old run for Undo. `names` are the settings it changes."""
        record = self.run.record
        before = self.run.moment()
        field = self.display.field
        yield
        if self.run.record is not record:
            self._run_tab.begin_afresh()
        rewound = action == "rewind" and record.state is not before.record.state
        replaced = self.run.record is not record and action not in RETURNS
        if rewound or replaced:
            old = before.record.settings
            new = self.run.settings
            new_equation = (old.preset, old.system_text) != (new.preset, new.system_text)
            new_chapter = new_equation or action in ("setup", "open")
            self.undo_history.replaced(before, field, (action, *names), new_chapter=new_chapter)
            if new_equation and action in ("system", "open"):
                self._end_time.begin(old)
            if new_equation and action not in ("system", "setup"):
                self._leave_lesson()

    def _paint(self, path: list[list[float]], brush: str, stroke: float) -> None:
        """Paint a piece of a stroke. All pieces have the same number `stroke`, and are undone together."""
        before = self.run.moment()
        self._run_tab.paint(path, brush)
        self.undo_history.painted(before, self.display.field, stroke)

    def _undo(self) -> None:
        field = self.undo_history.undo().field
        self._run_tab.begin_afresh()
        self._change_display({"field": field}, enter=True)

    def _open_teachers_example(self, file: str) -> None:
        self.run.restart(teachers_settings(file))
        self.run.play()
        self._change_display({"field": ""})

    def _open_lesson_link(self, value: str) -> None:
        """Open a lesson button's link in place. The theme stays, as do the view and lesson unless it names them."""
        link = read_link(links.parameters_in(value))
        self.run.restart(link.settings, None, link.plan)
        self.run.play()
        self._run_tab.begin_afresh()
        self._report(link)
        self._set_by_lesson = link.display
        kept = self.display.values("tab", "lesson") | link.display | self.display.values("dark", "projector")
        self._show(Display().changed(**kept), enter=True)

    def _leave_lesson(self) -> None:
        """Close the lesson, and take back what its button set, except where the user has chosen otherwise since."""
        now = self.display.values(*LESSON_DISPLAY)
        untouched = [name for name, value in now.items() if self._set_by_lesson.get(name) == value]
        self._set_by_lesson = {}
        self._change_display({**{name: getattr(Display(), name) for name in untouched}, "lesson": ""})

    def _report(self, link: LinkContents) -> None:
        """Tell the user what could not apply of a link that has just been opened."""
        self._client.notices.extend(link.notices)
        if link.unposed:
            self._run_tab.data_files.offer(link.unposed)

    def _open_upload(self) -> None:
        with self._undoable("open"):
            try:
                self._uploads.apply()
                self._run_tab.begin_afresh()
                self._change_display({"tab": "run"})
            except ValueError as error:
                self._client.tell(str(error), "error")

    def _change_display(self, values: dict[str, object], *, enter: bool = False) -> None:
        display = self.display.changed(**values)
        self._show(display, enter=enter or display.tab != self.display.tab)

    def _show(self, display: Display, *, enter: bool, start: bool = True) -> None:
        """Switch to `display`. With `enter` its view starts afresh, and without `start` the run is not yet released."""
        self.display = display
        self._run_tab.field_name = display.field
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
