"""The Run tab's Check button, and the card in which it answers."""

from collections.abc import Callable
from functools import partial

from rdviz.display import captions
from rdviz.display.palette import SERIES
from rdviz.engine.check import Check, CheckResult
from rdviz.engine.jobs import Client
from rdviz.engine.run import Run
from rdviz.page.run import check_text
from rdviz.page.transport.screen import Screen
from rdviz.views.chart import points
from rdviz.views.contest import ContestView

PARTS = ("the grid alone", "the time steps alone")


class CheckPanel:
    """Handles the card's actions and draws it."""

    def __init__(self, client: Client, run: Run, screen: Screen) -> None:
        self._run = run
        self._screen = screen
        self._check = Check(client)
        self._checked = run.settings
        self.actions: dict[str, Callable[..., None]] = {
            "check": self._start,
            "close_check": self.close,
            "cure": self._take_cure,
        }

    def close(self) -> None:
        self._check.clear()

    def _start(self) -> None:
        record = self._run.frozen()
        self._check.start(record)
        self._checked = record.settings

    def _take_cure(self) -> None:
        result = self._check.result
        if result is not None and result.cure is not None:
            self._run.restart(*result.cure)
            self._run.play()

    def draw(self) -> None:
        screen, check = self._screen, self._check
        running = check.running  # read first, so that a check that has ended is drawn with its result
        result, solving = check.result, check.solving
        screen.set("check-card", hidden=not (running or result), state="answered" if result else "waiting")
        screen.set("check-progress", hidden=not running, value=round(solving[2], 2) if solving else 0)
        screen.set("cure", hidden=result is None or result.cure is None)
        doing = ""
        if running:
            doing = "trying better settings" if result else "solving again"
            if solving:
                doing += f": {solving[0]}, n = {solving[1]}"
        screen.set("check-doing", text=doing)
        if result is None:
            screen.set("check-finding", text="Comparing this run with more accurate ones…")
            screen.set("check-notes", text="")
        elif screen.changed("check", result):
            self._draw_result(result)

    def _draw_result(self, result: CheckResult) -> None:
        screen = self._screen
        screen.set("check-finding", text=check_text.finding(result))
        screen.set("check-notes", text=" ".join(filter(None, result.notes)))
        if result.cure is not None and result.goal is not None:
            tooltip = f"Start again with settings that keep the error within {check_text.percent(result.goal)}."
            screen.set("cure", text=check_text.cure_label(self._checked, result.cure.settings), tooltip=tooltip)
        build = partial(ContestView, "time t", "error, %", len(PARTS), logy=True)
        total, *parts = (points(result.times, 100 * errors) for errors in (result.errors, *result.parts[:2]))
        view = screen.chart("check", build).label("Total error", [*PARTS, "total"], captions.equation(self._checked))
        view.show(parts, total)  # dashed, since it mostly lies on one of its parts
        screen.set("check-key", key=list(zip(SERIES, PARTS, strict=False)))
