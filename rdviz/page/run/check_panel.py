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
        verdict = self._check.verdict
        if verdict is not None and verdict.cure is not None:
            self._run.restart(*verdict.cure)
            self._run.play()

    def draw(self) -> None:
        screen, check = self._screen, self._check
        running = check.running  # read first, so that a check that has ended is drawn with its verdict
        verdict, trial = check.verdict, check.trial
        screen.set("check-card", hidden=not (running or verdict), state="answered" if verdict else "waiting")
        screen.set("check-progress", hidden=not running, value=round(trial[2], 2) if trial else 0)
        screen.set("cure", hidden=verdict is None or verdict.cure is None)
        doing = ""
        if running:
            doing = "trying better settings" if verdict else "solving again"
            if trial:
                doing += f": {trial[0]}, n = {trial[1]}"
        screen.set("check-doing", text=doing)
        if verdict is None:
            screen.set("check-finding", text="Comparing this run with more accurate ones…")
            screen.set("check-notes", text="")
        elif screen.changed("check", verdict):
            self._draw_verdict(verdict)

    def _draw_verdict(self, verdict: CheckResult) -> None:
        screen = self._screen
        screen.set("check-finding", text=check_text.finding(verdict))
        screen.set("check-notes", text=" ".join(filter(None, verdict.notes)))
        if verdict.cure is not None and verdict.goal is not None:
            tooltip = f"Start again with settings that keep the error within {check_text.percent(verdict.goal)}."
            screen.set("cure", text=check_text.cure_label(self._checked, verdict.cure.settings), tooltip=tooltip)
        build = partial(ContestView, "time t", "error, %", len(PARTS), logy=True)
        total, *parts = (points(verdict.times, 100 * errors) for errors in (verdict.errors, *verdict.parts[:2]))
        view = screen.chart("check", build).label("Total error", [*PARTS, "total"], captions.equation(self._checked))
        view.show(parts, total)  # dashed, since it mostly lies on one of its parts
        screen.set("check-key", key=list(zip(SERIES, PARTS, strict=False)))
