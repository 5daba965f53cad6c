"""The Tune tab: the test bench's sliders and pinned curves, the run's spectrum, and the theory."""

import time
from collections.abc import Callable
from functools import partial

from rdviz.display import captions
from rdviz.display.palette import SERIES
from rdviz.display.wording import in_page_words
from rdviz.engine.bench import KNOBS, Bench, Trial
from rdviz.engine.jobs import Client
from rdviz.engine.run import WATCHABLE, Run
from rdviz.engine.run_survey import Survey, slider_step, step_at
from rdviz.page.transport.screen import Screen
from rdviz.page.tune import theory_text
from rdviz.page.tune.apply import Applier
from rdviz.page.tune.map import OUTCOMES, TuneMap, block_caption, numbers
from rdviz.run.record import Snapshot
from rdviz.settings import PDHG_PARAMETERS, Role, Settings, describe
from rdviz.settings.step_modes import step_mode
from rdviz.views.residuals import BenchView, rate_text
from rdviz.views.spectrum import SpectrumView
from solver import PDHG, State
from solver.backend.analysis import Sample, best_parameters, contraction, stable_limit

AXES = [(x, y) for index, x in enumerate(PDHG_PARAMETERS) for y in PDHG_PARAMETERS[index + 1 :]] + [("h_t", "n_t")]
PIN_COLOURS = tuple(SERIES[index] for index in (1, 2, 4, 5, 0, 3))  # those most like the accent colour come last


class TuneTab:
    def __init__(self, client: Client, run: Run, screen: Screen) -> None:
        self._run, self._screen = run, screen
        self._bench = bench = Bench(client)
        self._map, self._applier = TuneMap(bench, screen), Applier(client, run, bench)
        self._run_settings: Settings | None = None
        """As they were on the last visit."""
        self._optimum: dict[str, float] = {}
        """What Optimum last set."""
        actions: dict[str, Callable[..., None]] = {
            "tune": lambda values: bench.tune(**{name: values[name] for name in KNOBS if name in values}),
            "axes": lambda value: bench.set_axes(*AXES[int(value)]),
            "scope": self._set_scope,
            "pick": self._map.pick,
            "measure": self._map.measure,
            "pin": bench.pin,
            "unpin": partial(self._with_pin, bench.unpin),
            "apply": self._apply,
            "apply_anyway": self._applier.apply_anyway,
            "freeze": lambda: self._test(State((self._shown.t,), (self._shown.field,)), self._run_step),
            "bench_time": lambda t: self._test_sample(
                min(self._survey.samples, key=lambda s: abs(s.t - t), default=None)
            ),
            "bench_move": self._move,
            "bench_lively": lambda: self._test_sample(self._survey.hardest),
            "paper": lambda: bench.tune(h_t=self._paper_step(), **numbers(Settings())),
            "best": self._set_optimum,
            "corollary": lambda: bench.tune(**bench.safe),
        }
        self.actions = {name: partial(self._act, action) for name, action in actions.items()}

    def enter(self, shown: Snapshot) -> None:
        """Freeze the block that follows the field on show, unless that would lose pins or measurements."""
        self._catch_up()
        bench, before, now = self._bench, self._run_settings, self._run.settings
        keep = before is not None and not now.alters(Role.PROBLEM, before)
        keep = keep and bool(shown.field is self._shown.field or bench.pins or bench.measurement)
        self._shown: Snapshot = shown
        self._run_settings = now
        if before is not None and keep:
            bench.tune(**{name: value for name, value in now.differences(before).items() if name in KNOBS})
            bench.resume()
        else:  # under Auto, the sliders start at what it picked
            settings = now.changed(h_t=self._run_step, n_t=now.levels, **self._run.parameters_in_use)
            bench.freeze(settings, State((shown.t,), (shown.field,)))
        self._applier.on_show = True
        self._applier.consider()

    def leave(self) -> None:
        """The survey waits for the next visit, unless an Apply needs it."""
        self._applier.on_show = False

    @property
    def _survey(self) -> Survey:
        return self._applier.outlook.survey

    @property
    def _run_step(self) -> float:
        return step_at(self._run.record, self._shown.t)

    def _paper_step(self) -> float:
        """The run's, at the bench's time."""
        sample = next((one for one in self._survey.samples if one.state.u is self._bench.u), None)
        return slider_step(sample.h_t) if sample and self._run.settings.controlled else self._run_step

    def _act(self, action: Callable[..., None], **arguments: object) -> None:
        self._catch_up()
        action(**arguments)
        self._applier.consider()

    def _catch_up(self) -> None:
        """The run may have been given other values than the sliders'."""
        if given := self._applier.take_given():
            self._run_settings = given
            self._bench.tune(**numbers(given))
            self._applier.consider()

    def _test(self, state: State, run_step: float) -> None:
        """Put another block on the bench, with the same sliders and pins, but for a step that the run chooses."""
        bench, step = self._bench, {"h_t": run_step} if self._run.settings.controlled else {}
        bench.freeze(bench.settings.changed(**step), state, [pin.settings.changed(**step) for pin in bench.pins])

    def _test_sample(self, sample: Sample | None) -> None:
        if sample is not None:
            self._test(sample.state, slider_step(sample.h_t))

    def _move(self, value: str) -> None:
        onward = [sample for sample in self._survey.samples if (sample.t - self._bench.t) * int(value) > 0]
        self._test_sample(min(onward, key=lambda sample: abs(sample.t - self._bench.t), default=None))

    def _set_scope(self, value: str) -> None:
        self._map.whole_run = value == "run"
        self._bench.stop_measuring()

    def _fastest(self) -> dict[str, float]:
        """Empty until it is known."""
        spectrum = self._bench.spectrum
        return self._survey.offer if self._map.whole_run else best_parameters(*spectrum) if spectrum else {}

    def _set_optimum(self) -> None:
        self._optimum = self._fastest()
        self._bench.tune(**self._optimum)

    def _with_pin(self, act: Callable[[Trial], None], value: str) -> None:
        """A second click may name a row that the first one removed."""
        if 0 <= int(value) < len(pins := self._bench.pins):
            act(pins[int(value)])

    def _apply(self, value: str | None = None) -> None:
        if value is None:
            self._applier.apply(fastest=numbers(self._bench.settings) == self._optimum)
        else:
            self._with_pin(self._apply_pin, value)

    def _apply_pin(self, pin: Trial) -> None:
        self._bench.tune(**pin.settings.values(*KNOBS))
        self._applier.consider()
        self._applier.apply()

    def draw(self) -> None:
        self._catch_up()
        bench, screen = self._bench, self._screen
        settings, spectrum, trial, pins = bench.settings, bench.spectrum, bench.trial, bench.pins
        for name in KNOBS:
            screen.set(f"tune-{name}", value=getattr(settings, name))
        screen.set("frozen", text=_introduction(self._run.settings, bench.t))
        screen.set("freeze", hidden=self._shown.field is bench.u)
        screen.set("theory", items=theory_text.sentences(bench.theory) if bench.theory else [])
        screen.set("corollary", disabled=not bench.safe)
        screen.set("best", disabled=not self._fastest())
        predicted = None if spectrum is None else float(contraction(*spectrum, **numbers(settings)))

        view = screen.chart("trial", partial(BenchView, PIN_COLOURS))
        quick = trial.status is None and time.monotonic() - bench.began < WATCHABLE  # it would only flicker
        if not quick and screen.changed("trial", trial, len(trial.residuals), pins, predicted):
            failed = trial.status is not None and not trial.status.solved
            view.show(trial.residuals, settings.tol, behind=[pin.residuals for pin in pins], failed=failed)
            names = [describe(one.settings.values(*KNOBS)) for one in (trial, *pins)]
            view.label("Residual on the test bench", names, block_caption(bench))
            view.show_slope(trial.residuals, predicted)
            screen.set("verdict", text=in_page_words(trial.message))
            screen.set("predicted", text=_prediction(predicted))
            rows = [
                _row(pin, PIN_COLOURS[i], [("Apply", "apply", i), ("Unpin", "unpin", i)]) for i, pin in enumerate(pins)
            ]
            screen.set("pins", rows=[_row(trial, "var(--danger)" if failed else "var(--accent)", []), *rows])
        self._map.draw(self._survey)
        self._draw_spectrum()
        self._draw_rest()
        self._applier.draw(screen)

    def _draw_spectrum(self) -> None:
        bench, screen, survey = self._bench, self._screen, self._survey
        view, samples = screen.chart("spectrum", SpectrumView), survey.samples
        limit = stable_limit(PDHG(**numbers(bench.settings)))
        if screen.changed("spectrum", survey, len(samples), limit):
            view.label(caption=captions.caption(survey.settings.changed(**numbers(bench.settings))))
            t_end = max(survey.settings.t_end, survey.start.t)
            view.show([(sample.t, sample.s_min, sample.s_max) for sample in samples], t_end, limit)
        if screen.changed("spectrum cursor", bench.t):
            view.show_cursor(bench.t)
        screen.set("spectrum-note", text=_spectrum_note(survey))

    def _draw_rest(self) -> None:
        screen, survey = self._screen, self._survey
        screen.set("at-rest", hidden=not self._bench.at_rest)
        if self._bench.at_rest:
            lively = survey.hardest
            advice = (
                ""
                if lively or not survey.complete
                else " So is the whole run: paint on it, or start from another field."
            )
            screen.set(
                "at-rest-text", text=f"This field is at rest, so it says nothing of how values fare in a run.{advice}"
            )
            screen.set("lively", hidden=lively is None, text=f"Test the block at t = {lively.t:.4g}" if lively else "")


def _introduction(run: Settings, t: float) -> str:
    if run.controlled or (run.uses("order") and run.order == 2):
        return f"The run waits while you test a backward Euler block like its own step at t\u00a0=\u00a0{t:.4g}."
    return f"The run waits while you test the block that starts at t\u00a0=\u00a0{t:.4g}."


def _prediction(rate: float | None) -> str:
    return "predicted rate" if rate is None else f"predicted rate {rate:.3f}" if rate < 1 else "predicted to diverge"


def _spectrum_note(survey: Survey) -> str:
    if not survey.complete:
        return f"looking ahead… t = {survey.ahead[-1].t:.4g}" if survey.ahead else "looking ahead…"
    if survey.obstacle:
        return survey.obstacle
    return "as if h_t were fixed" if step_mode(survey.settings) == "adaptive" else "click a time"


def _row(trial: Trial, colour: str, buttons: list[tuple[str, str, int]]) -> dict[str, object]:
    iterations = max(len(trial.residuals) - 1, 0)
    outcome = "…" if trial.status is None else OUTCOMES.get(trial.status, str(iterations))
    knobs = [f"{getattr(trial.settings, name):.3g}" for name in KNOBS]
    cells = [*knobs, outcome, f"{1000 * trial.seconds:.0f} ms", rate_text(trial.residuals)]
    return {"colour": colour, "cells": cells, "buttons": buttons}
