"""The Tune tab's Apply button, which gives the run the values that the user has tried on one block (the test bench).

Values that solve one block may fail on a later one. So a background survey of the run gives a verdict on whether they
"last", meaning that they converge up to the end time. If they do not, the survey offers values that do.
"""

import threading
from dataclasses import dataclass

from rdviz.engine.bench import KNOBS, Bench
from rdviz.engine.jobs import Client
from rdviz.engine.run import Run
from rdviz.engine.run_survey import RunSurvey, Survey, Verdict
from rdviz.page.transport.screen import Screen
from rdviz.settings import PDHG_PARAMETERS, Settings, describe
from rdviz.settings.step_modes import step_mode
from solver import Status
from solver.backend.analysis import Failure


@dataclass(frozen=True)
class _PendingApply:
    """A press of Apply that is waiting for the verdict."""

    run_settings: Settings
    """The run's settings when the button was pressed."""
    accepts_offer: bool
    """Whether values that last may replace the sliders' values."""


class Applier:
    """Handles the Apply button. A press before the verdict waits for it, even if the user goes on to another tab."""

    def __init__(self, client: Client, run: Run, bench: Bench) -> None:
        self._client = client
        self._run = run
        self._bench = bench
        self._lock = threading.RLock()  # the verdict arrives on a worker thread
        self.tab_visible = False
        self._candidate: Settings | None = None  # the run's settings with the sliders' values
        self._pending: _PendingApply | None = None
        self._applied: Settings | None = None
        self._warning_shown = False
        self.surveyor = RunSurvey(client, self._survey_may_work, self._resolve_pending)

    def check_sliders(self) -> None:
        """Start judging the run as it would be with the sliders' values."""
        settings = self._run.settings
        values = self._bench.settings.values(*(PDHG_PARAMETERS if settings.controlled else KNOBS))
        if self._bench.settings.pdhg_preconditioner != settings.pdhg_preconditioner:
            values["preconditioner"] = self._bench.settings.preconditioner
        if not settings.uses("rtol"):  # the run's method ignores these two, and PDHG must not bring them to life
            values |= {"rtol": 0.0, "order": 1}
        candidate = settings.changed(method="pdhg", auto=False, **values)
        with self._lock:
            if candidate != self._candidate:
                self._candidate = candidate
                self._pending = None
                self._warning_shown = False
            self.surveyor.follow(self._run.frozen(), self._run.present, candidate)
        self._client.wake()

    def apply(self, *, fastest: bool = False) -> None:
        """Apply the values once they are checked. `fastest` means that the user wants an optimum, not these numbers."""
        with self._lock:
            if self._warning_shown and _nothing_to_offer(self.surveyor.survey, self.surveyor.verdict):
                self.apply_anyway()  # which is what the button says in this case
            else:
                self._pending = _PendingApply(self._run.settings, accepts_offer=fastest or self._warning_shown)
                self._resolve_pending()

    def apply_anyway(self) -> None:
        with self._lock:
            self._update_run({})

    def take_applied(self) -> Settings | None:
        """Return the settings that were given to the run since the last call, if any."""
        with self._lock:
            applied = self._applied
            self._applied = None
            return applied

    def draw(self, screen: Screen) -> None:
        with self._lock:
            survey, verdict = self.surveyor.survey, self.surveyor.verdict
            waiting = self._pending is not None
            warning = verdict is not None and bool(verdict.failure or survey.obstacle)
            self._warning_shown = warning
        offering = warning and not _nothing_to_offer(survey, verdict)
        if waiting:
            label = "Applies once checked…"
        elif offering:
            label = "Apply values that work"
        elif warning:
            label = "Apply anyway"
        else:
            label = "Apply to the run"
        screen.set("lasting", text=_verdict_text(survey, verdict), state="failed" if warning else "")
        screen.set("apply", text=label)
        screen.set("apply-anyway", hidden=not (waiting or offering))

    def _survey_may_work(self) -> bool:
        """Unless an Apply needs it, the survey waits while the tab is hidden or the bench is answering a slider."""
        return self._pending is not None or (self.tab_visible and not self._bench.solving)

    def _resolve_pending(self) -> None:
        """Carry out or refuse a waiting Apply, if the survey has got far enough to decide."""
        with self._lock:
            pending = self._pending
            survey, verdict = self.surveyor.survey, self.surveyor.verdict
            if pending is None or verdict is None:
                return
            if verdict.failure and pending.accepts_offer and not survey.tuned:
                return  # the search for values that last is still under way
            self._pending = None
            if self._run.settings != pending.run_settings:
                refusal = "Tune's values were not applied, as the run changed while they were checked."
                self._client.tell(refusal, "caution")
            elif verdict.failure and pending.accepts_offer and survey.offer:
                reason = f"The sliders' values would {_failure_text(verdict.failure)}, so they were replaced."
                self._update_run(survey.offer, reason)
            elif verdict.failure or survey.obstacle:
                self._client.tell(f"Not applied. {_verdict_text(survey, verdict)}", "caution")
            else:
                self._update_run({})

    def _update_run(self, replacements: dict[str, float], reason: str = "") -> None:
        """Give the run the sliders' values, with any replacements, and tell the user what changed."""
        assert self._candidate is not None
        before = self._run.settings
        after = self._candidate.changed(**replacements)
        self._run.update(after)
        self._pending = None
        self._applied = after

        sentences = [reason] if reason else []
        changes = after.differences(before)
        sentences.append(f"The run now has {describe(changes)}." if changes else "The run has these values already.")
        if after.controlled:
            sentences.append("It still chooses its own steps, to its accuracy, so h_t and N_t were left out.")
        elif after.order == 2:
            sentences.append("It still takes second-order steps, which are a little easier than the one tested.")
        if before.method == "pdhg" and before.auto:
            sentences.append("Auto is usually faster than any fixed values.")
        if self._run.finished:
            sentences.append("Reset runs it again.")
        self._client.tell(" ".join(sentences))


def _nothing_to_offer(survey: Survey, verdict: Verdict | None) -> bool:
    """Return whether the sliders' values earned a warning, and no better values can be offered."""
    if verdict is None:
        return False
    search_failed = survey.tuned and not survey.offer
    return bool(survey.obstacle or (verdict.failure and search_failed))


def _failure_text(failure: Failure) -> str:
    outcome = "diverge" if failure.status is Status.diverged else "run out of iterations"
    return f"{outcome} near t = {failure.t:.4g}"


def _verdict_text(survey: Survey, verdict: Verdict | None) -> str:
    """Return the sentence above the Apply button, which says whether the sliders' values last."""
    span = f"from t = {survey.start.t:.4g} to {survey.settings.t_end:.4g}"
    mode = step_mode(survey.settings)
    if verdict is None:
        return f"Checking whether these values work {span}…"
    if verdict.failure:
        text = f"These would {_failure_text(verdict.failure)}"
        if mode == "accuracy":  # the bench's own step may be shorter
            text += " at the longest steps that the accuracy allows"
        text += "." if mode == "fixed" else ", forcing shorter steps at best."
        if _nothing_to_offer(survey, verdict):
            advice = "Auto" if mode == "accuracy" else "a shorter block, or Auto"
            text += f" No fixed values were found that work: try {advice}."
        return text
    if survey.obstacle:
        return f"These cannot be checked over the run: {survey.obstacle}."
    if verdict.earlier:
        return f"These should work {span}, but after a reset would {_failure_text(verdict.earlier)}."
    if mode == "adaptive":
        return f"These should work {span} at this h_t, which the run may exceed."
    return f"These should work {span}."
