"""The solver's doubts about the run, and a button that takes their advice."""

from collections.abc import Callable
from contextlib import suppress

from rdviz.display.wording import in_page_words
from rdviz.engine.run import Run
from rdviz.page.transport.screen import Screen
from rdviz.settings import Settings
from rdviz.settings.step_modes import with_step_mode
from solver.backend.solving import RunWarning


class WarningBanner:
    def __init__(self, run: Run, screen: Screen) -> None:
        self._run, self._screen = run, screen
        self._dismissed: set[tuple[str, float]] = set()
        self.actions: dict[str, Callable[..., None]] = {"take_advice": self._take_advice, "dismiss": self._dismiss}

    def forget(self) -> None:
        self._dismissed = set()

    def draw(self) -> None:
        doubts = self.doubts()
        self._screen.set("warning", hidden=not doubts)
        if doubts:
            cure = self._cure(doubts)
            ways = ["to an accuracy" for doubt in doubts if doubt.about_steps]
            ways += [f"with n = {cure and cure.n}" for doubt in doubts if doubt.advised_n]
            self._screen.set("warning-text", text=" ".join(map(in_page_words, doubts)))
            self._screen.set("take-advice", hidden=cure is None, text=f"Run again {', '.join(ways)}")

    def doubts(self) -> list[RunWarning]:
        """Those about the steps have one cure, so the first speaks for them. The grid's goes when its cause does."""
        lasting = [doubt for doubt in self._run.record.warnings if doubt.kind != "grid"]
        of_steps = [doubt for doubt in lasting if doubt.about_steps][:1]
        others = [doubt for doubt in lasting if not doubt.about_steps]
        of_grid = [doubt for doubt in self._run.latest_doubts if doubt.kind == "grid"]
        return [doubt for doubt in of_steps + others + of_grid if (doubt.kind, doubt.t) not in self._dismissed]

    def _cure(self, doubts: list[RunWarning]) -> Settings | None:
        settings = self._run.settings
        with suppress(ValueError):  # as for a grid beyond the limit
            for doubt in doubts:
                if doubt.about_steps:
                    settings = with_step_mode(settings, "accuracy", settings.rtol)
                elif n := doubt.advised_n:
                    settings = settings.changed(n=max(n, settings.n))
            return settings if doubts and (doubts[0].about_steps or settings != self._run.settings) else None
        return None

    def _take_advice(self) -> None:
        if cure := self._cure(self.doubts()):
            self._run.restart(cure, self._run.own_field)
            self._run.play()

    def _dismiss(self) -> None:
        self._dismissed |= {(doubt.kind, doubt.t) for doubt in self.doubts()}
