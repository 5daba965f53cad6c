"""The banner that shows the solver's warnings about the run's accuracy, with a button that takes their advice."""

from collections.abc import Callable

from rdviz.display.wording import in_page_words
from rdviz.engine.run import Run
from rdviz.page.transport.screen import Screen
from rdviz.settings import Settings, describe
from rdviz.settings.step_modes import with_step_mode
from solver.backend.solving import RunWarning


class WarningBanner:
    """Shows the warnings that the user has not dismissed."""

    def __init__(self, run: Run, screen: Screen) -> None:
        self._run = run
        self._screen = screen
        self._dismissed: set[tuple[str, float]] = set()  # the kind and time of each
        self.actions: dict[str, Callable[..., None]] = {"take_advice": self._take_advice, "dismiss": self._dismiss}

    def forget_dismissals(self) -> None:
        self._dismissed = set()

    def draw(self) -> None:
        warnings = self._warnings_to_show()
        self._screen.set("warning", hidden=not warnings)
        if not warnings:
            return
        self._screen.set("warning-text", text=" ".join(map(in_page_words, warnings)))
        advised = self._advised_settings(warnings)
        self._screen.set("take-advice", hidden=advised is None)
        if advised is not None:
            steps = "to an accuracy" if advised.controlled else f"with {describe(advised.values('h_t'))}"
            changes = [steps for warning in warnings if warning.about_steps]
            if any(warning.advised_n for warning in warnings):
                changes.append(f"with n = {advised.n}")
            self._screen.set("take-advice", text=f"Run again {', '.join(changes)}")

    def _warnings_to_show(self) -> list[RunWarning]:
        """Choose among the run's warnings.

        All warnings about the time steps have the same remedy, so only the first is shown. A warning about the grid
        is shown only while it holds for the latest block.
        """
        recorded = [warning for warning in self._run.record.warnings if warning.kind != "grid"]
        about_steps = [warning for warning in recorded if warning.about_steps]
        others = [warning for warning in recorded if not warning.about_steps]
        about_grid = [warning for warning in self._run.last_block.warnings if warning.kind == "grid"]
        chosen = about_steps[:1] + others + about_grid
        return [warning for warning in chosen if (warning.kind, warning.t) not in self._dismissed]

    def _advised_settings(self, warnings: list[RunWarning]) -> Settings | None:
        """Return the settings that these warnings advise, or None if they have no advice that can be taken."""
        settings = self._run.settings
        try:
            for warning in warnings:
                if warning.about_steps and settings.has_noise:
                    settings = settings.changed(h_t=settings.h_t / 10)
                elif warning.about_steps:
                    settings = with_step_mode(settings, "accuracy", settings.rtol)
                elif warning.advised_n:
                    settings = settings.changed(n=max(warning.advised_n, settings.n))
        except ValueError:  # the advised grid may be beyond the size limit
            return None
        # After a warning about the steps, starting again helps even if error control has been turned on since.
        if settings != self._run.settings or any(warning.about_steps for warning in warnings):
            return settings
        return None

    def _take_advice(self) -> None:
        advised = self._advised_settings(self._warnings_to_show())
        if advised is not None:
            self._run.restart(advised, self._run.own_field)
            self._run.play()

    def _dismiss(self) -> None:
        self._dismissed |= {(warning.kind, warning.t) for warning in self._warnings_to_show()}
