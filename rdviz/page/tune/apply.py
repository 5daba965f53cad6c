"""Apply on the Tune tab: says beforehand whether the bench's values will last the run, and offers some that will."""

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
class _Request:
    before: Settings
    takes_offer: bool
    """Whether values that last may stand in for the bench's."""


class Applier:
    """An Apply that comes before the verdict waits for it, even if the user goes on to another tab."""

    def __init__(self, client: Client, run: Run, bench: Bench) -> None:
        self._client, self._run, self._bench, self._lock = client, run, bench, threading.RLock()
        self.on_show = False
        self._request: _Request | None = None
        self._given: Settings | None = None
        self._wanted: Settings | None = None
        self._warned = False
        self.outlook = RunSurvey(client, self._may_work, self._settle)

    def consider(self) -> None:
        """Start judging the run as it would be with the bench's values."""
        before = self._run.settings
        given = self._bench.settings.values(*(PDHG_PARAMETERS if before.controlled else KNOBS))
        if not before.uses("rtol"):  # a scheme without error control or orders, so these were lying idle
            given |= {"rtol": 0.0, "order": 1}
        wanted = before.changed(method="pdhg", auto=False, **given)
        with self._lock:
            if wanted != self._wanted:
                self._wanted, self._request, self._warned = wanted, None, False
            self.outlook.follow(self._run.frozen(), self._run.present, wanted)
        self._client.wake()

    def apply(self, *, fastest: bool = False) -> None:
        """`fastest` says that the user asked for an optimum, and not for these very numbers."""
        with self._lock:
            if self._warned and _hopeless(self.outlook.survey, self.outlook.verdict):
                self.apply_anyway()
            else:
                self._request = _Request(self._run.settings, fastest or self._warned)
                self._settle()

    def apply_anyway(self) -> None:
        with self._lock:
            self._give({})

    def take_given(self) -> Settings | None:
        """What the run has been given since this was last asked."""
        with self._lock:
            given, self._given = self._given, None
            return given

    def _may_work(self) -> bool:
        """The curve that answers a slider goes first."""
        return self._request is not None or (self.on_show and not self._bench.solving)

    def _settle(self) -> None:
        with self._lock:
            request, survey, verdict = self._request, self.outlook.survey, self.outlook.verdict
            if request is None or verdict is None or (verdict.failure and request.takes_offer and not survey.tuned):
                return
            self._request = None
            if self._run.settings != request.before:
                self._client.tell(
                    "Tune's values were not applied, as the run changed while they were checked.", "caution"
                )
            elif verdict.failure and request.takes_offer and survey.offer:
                self._give(survey.offer, f"The sliders' values would {_fate(verdict.failure)}, so they were replaced.")
            elif verdict.failure or survey.obstacle:
                self._client.tell(f"Not applied. {_finding(survey, verdict)}", "caution")
            else:
                self._give({})

    def _give(self, instead: dict[str, float], why: str = "") -> None:
        assert self._wanted is not None
        before, after = self._run.settings, self._wanted.changed(**instead)
        self._run.update(after)
        self._request, self._given, changes = None, after, after.differences(before)
        told = [why, f"The run now has {describe(changes)}." if changes else "The run has these values already."]
        if after.controlled:
            told.append("It still chooses its own steps, to its accuracy, so h_t and N_t were left out.")
        elif after.order == 2:
            told.append("It still takes BDF2 steps, which are a little easier to solve than the bench's.")
        if before.method == "pdhg" and before.auto:
            told.append("Auto is usually faster than any fixed values.")
        if self._run.finished:
            told.append("Reset runs it again.")
        self._client.tell(" ".join(filter(None, told)))

    def draw(self, screen: Screen) -> None:
        with self._lock:
            survey, verdict, waiting = self.outlook.survey, self.outlook.verdict, self._request is not None
            self._warned = doubtful = verdict is not None and bool(verdict.failure or survey.obstacle)
        offering = doubtful and not _hopeless(survey, verdict)
        screen.set("lasting", text=_finding(survey, verdict), state="failed" if doubtful else "")
        label = "Apply values that last" if offering else "Apply anyway" if doubtful else "Apply to the run"
        screen.set("apply", text="Applies once checked…" if waiting else label)
        screen.set("apply-anyway", hidden=not (waiting or offering))


def _hopeless(survey: Survey, verdict: Verdict | None) -> bool:
    """Whether there is a warning, and nothing to offer."""
    return verdict is not None and bool(survey.obstacle or (verdict.failure and survey.tuned and not survey.offer))


def _fate(failure: Failure) -> str:
    fate = "diverge" if failure.status is Status.diverged else "run out of iterations"
    return f"{fate} near t\u00a0=\u00a0{failure.t:.4g}"


def _finding(survey: Survey, verdict: Verdict | None) -> str:
    span, mode = f"from t\u00a0=\u00a0{survey.start.t:.4g} to {survey.settings.t_end:.4g}", step_mode(survey.settings)
    if verdict is None:
        return f"Checking whether these values last {span}…"
    if verdict.failure:
        steps = " at the longest steps that the accuracy allows" * (mode == "accuracy")  # the bench's may be shorter
        finding = f"These would {_fate(verdict.failure)}{steps}" + (
            "." if mode == "fixed" else ", forcing shorter steps at best."
        )
        cure = "Auto" if mode == "accuracy" else "a shorter block, or Auto"
        return f"{finding} No fixed values were found that last: try {cure}." if _hopeless(survey, verdict) else finding
    if survey.obstacle:
        return f"These cannot be checked over the run: {survey.obstacle}."
    if verdict.earlier:
        return f"These should last {span}, but after a reset would {_fate(verdict.earlier)}."
    return f"These should last {span}" + (" at this h_t, which the run may exceed." if mode == "adaptive" else ".")
