"""The Tune tab: sliders that act on one block of the run, pinned residual curves, the run's spectrum, and the theory.

The test bench holds that block, and solves it again whenever a slider moves. Each such solve is a trial, and a pin is
a trial that stays on the plot. The survey samples blocks over the whole run, and gives the spectrum against time.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations

from rdviz.display import captions
from rdviz.display.palette import SERIES
from rdviz.display.wording import in_page_words
from rdviz.engine.bench import BENCH_SETTINGS, KNOBS, Bench, BenchTrial
from rdviz.engine.jobs import Client
from rdviz.engine.pacing import WATCHABLE
from rdviz.engine.run import Run
from rdviz.engine.run_survey import Survey, slider_step, step_at
from rdviz.page.transport.screen import Screen
from rdviz.page.tune import bench_text, theory_text
from rdviz.page.tune.apply import Applier
from rdviz.page.tune.map import TuneMap, block_caption, pdhg_values
from rdviz.run.record import Snapshot
from rdviz.settings import OPTIONS, PDHG_PARAMETERS, Role, Settings
from rdviz.settings.run import PRECONDITIONER_TITLES
from rdviz.views.residuals import BenchView
from rdviz.views.spectrum import SpectrumView
from solver import PDHG, State
from solver.backend.analysis import Sample, best_parameters, contraction, stable_limit
from solver.backend.solving import chosen_preconditioner, unavailable_preconditioners

AXES = [*combinations(PDHG_PARAMETERS, 2), ("h_t", "n_t")]
"""The pairs of settings that the convergence map can have as its axes."""
BENCH_PRECONDITIONER = replace(
    OPTIONS["preconditioner"],
    choices=PRECONDITIONER_TITLES,
    doc="A rough solve, M, that speeds up each iteration: by Fourier transform as in the paper, by factoring, or none.",
)
"""The bench's selector, which always names the preconditioner that is in use."""
AUTO_HELD = "Held still, Auto's last values fail on this block. In the run, Auto picks new ones. Try Fastest."
PIN_COLOURS = tuple(SERIES[index] for index in (1, 2, 4, 5, 0, 3))  # the colours most like the live curve's come last


class TuneTab:
    """Handles the Tune tab's actions and draws it. Call `enter` before anything else."""

    _shown: Snapshot
    """What the Run tab showed when this tab was entered."""

    def __init__(self, client: Client, run: Run, screen: Screen) -> None:
        self._run = run
        self._screen = screen
        self._bench = bench = Bench(client)
        self._map = TuneMap(bench, screen)
        self._applier = Applier(client, run, bench)
        self._run_settings: Settings | None = None  # the run's settings when this tab last saw them
        self._optimum: dict[str, float] = {}  # the values that the Fastest button last set
        self._from_auto: dict[str, float] = {}  # the values that the sliders took over from Auto, if any
        actions: dict[str, Callable[..., None]] = {
            "tune": lambda values: bench.tune(**{name: values[name] for name in BENCH_SETTINGS if name in values}),
            "axes": lambda value: bench.set_axes(*AXES[int(value)]),
            "scope": self._set_map_scope,
            "pick": self._map.pick,
            "measure": self._map.toggle_measuring,
            "pin": bench.pin,
            "unpin": partial(self._with_pin, bench.unpin),
            "apply": self._apply,
            "apply_anyway": self._applier.apply_anyway,
            "freeze": self._test_shown_field,
            "bench_time": self._test_nearest_sample,
            "bench_move": self._test_next_sample,
            "bench_lively": lambda: self._test_sample(self._survey.hardest),
            "paper": lambda: bench.tune(h_t=self._run_step_at_bench(), **pdhg_values(Settings())),
            "best": self._set_optimum,
            "guaranteed": lambda: bench.tune(**bench.safe),
        }
        self.actions = {name: partial(self._act, action) for name, action in actions.items()}

    def enter(self, shown: Snapshot) -> None:
        """Put the block that follows `shown` on the bench, unless that would lose the user's pins or measurements."""
        self._follow_applied()
        bench = self._bench
        before, now = self._run_settings, self._run.settings
        if before is not None and self._can_keep_block(before, shown):
            bench.tune(**{name: value for name, value in now.differences(before).items() if name in BENCH_SETTINGS})
            bench.resume()
        else:  # under Auto, the sliders start at the values that Auto picked
            h_t = step_at(self._run.record, shown.t)
            settings = now.changed(h_t=h_t, n_t=now.levels, **self._run.parameters_in_use)
            if now.auto and now.preconditioner == "default" and self._auto_factors():
                settings = settings.changed(preconditioner="factored")
            bench.freeze(settings, State((shown.t,), (shown.field,)))
            self._from_auto = pdhg_values(settings) if now.auto and now.uses("auto") else {}
        self._shown = shown
        self._run_settings = now
        self._applier.tab_visible = True
        self._applier.check_sliders()

    def leave(self) -> None:
        """Pause the survey until the next visit, unless an Apply is waiting for it."""
        self._applier.tab_visible = False

    def _auto_factors(self) -> bool:
        """Whether Auto has chosen the factored preconditioner, so that its parameters are meant for that one."""
        return chosen_preconditioner(self._run.problem, self._run.record.state.hints) == "factored"

    @property
    def _holds_autos_values(self) -> bool:
        return self._run.settings.auto and pdhg_values(self._bench.settings) == self._from_auto

    def _can_keep_block(self, before: Settings, shown: Snapshot) -> bool:
        if self._run.settings.alters(Role.PROBLEM, before):
            return False
        return shown.field is self._shown.field or bool(self._bench.pins or self._bench.measurement)

    @property
    def _survey(self) -> Survey:
        return self._applier.surveyor.survey

    def _run_step_at_bench(self) -> float:
        """Return the time step that the run takes at the bench's block."""
        if self._run.settings.controlled:
            for sample in self._survey.samples:
                if sample.state.u is self._bench.u:
                    return slider_step(sample.h_t)
        return step_at(self._run.record, self._shown.t)

    def _act(self, action: Callable[..., None], **arguments: object) -> None:
        """Carry out an action, and then have the sliders' values judged again."""
        self._follow_applied()
        action(**arguments)
        self._applier.check_sliders()

    def _follow_applied(self) -> None:
        """Move the sliders to what Apply gave the run, which may have been better values than the sliders' own."""
        applied = self._applier.take_applied()
        if applied is not None:
            self._run_settings = applied
            self._bench.tune(**pdhg_values(applied))
            self._applier.check_sliders()

    def _test_block(self, state: State, run_step: float) -> None:
        """Put the block after `state` on the bench, with the same sliders and pins.

        Under error control the run chooses its own step, so the bench and the pins take `run_step` too.
        """
        bench = self._bench
        step = {"h_t": run_step} if self._run.settings.controlled else {}
        bench.freeze(bench.settings.changed(**step), state, [pin.settings.changed(**step) for pin in bench.pins])

    def _test_shown_field(self) -> None:
        shown = self._shown
        self._test_block(State((shown.t,), (shown.field,)), step_at(self._run.record, shown.t))

    def _test_sample(self, sample: Sample | None) -> None:
        if sample is not None:
            self._test_block(sample.state, slider_step(sample.h_t))

    def _test_nearest_sample(self, t: float) -> None:
        self._test_sample(min(self._survey.samples, key=lambda sample: abs(sample.t - t), default=None))

    def _test_next_sample(self, value: str) -> None:
        """Go to the survey's next sample if `value` is "1", or to its previous sample if that is "-1"."""
        t = self._bench.t
        direction = int(value)
        onward = [sample for sample in self._survey.samples if (sample.t - t) * direction > 0]
        self._test_sample(min(onward, key=lambda sample: abs(sample.t - t), default=None))

    def _set_map_scope(self, value: str) -> None:
        self._map.whole_run = value == "run"
        self._bench.stop_measuring()

    def _fastest_values(self) -> dict[str, float]:
        """Return the best parameters for whatever the map shows, or an empty dictionary until they are known."""
        if self._map.whole_run:
            return self._survey.offer
        spectrum = self._bench.spectrum
        return best_parameters(*spectrum) if spectrum else {}

    def _set_optimum(self) -> None:
        self._optimum = self._fastest_values()
        self._bench.tune(**self._optimum)

    def _with_pin(self, action: Callable[[BenchTrial], None], value: str) -> None:
        """Act on the pin in row `value`, if there is one. A double click may name a row that has just been removed."""
        pins = self._bench.pins
        row = int(value)
        if 0 <= row < len(pins):
            action(pins[row])

    def _apply(self, value: str | None = None) -> None:
        """Apply the sliders' values, or those of the pin in row `value`."""
        if value is None:
            self._applier.apply(fastest=pdhg_values(self._bench.settings) == self._optimum)
        else:
            self._with_pin(self._apply_pin, value)

    def _apply_pin(self, pin: BenchTrial) -> None:
        self._bench.tune(**pin.settings.values(*BENCH_SETTINGS))
        self._applier.check_sliders()
        self._applier.apply()

    def draw(self) -> None:
        self._follow_applied()
        self._draw_controls()
        self._draw_trial()
        self._map.draw(self._survey)
        self._draw_spectrum()
        self._draw_at_rest_notice()
        self._applier.draw(self._screen)

    def _draw_controls(self) -> None:
        bench, screen = self._bench, self._screen
        for name in KNOBS:
            screen.set(f"tune-{name}", value=getattr(bench.settings, name))
        unavailable = unavailable_preconditioners(self._run.problem)
        screen.set("tune-preconditioner", value=bench.settings.pdhg_preconditioner, unavailable=unavailable)
        screen.set("conditioning", text=bench_text.conditioning(bench.spectrum))
        screen.set("frozen", text=bench_text.introduction(self._run.settings, bench.t, self._holds_autos_values))
        screen.set("freeze", hidden=self._shown.field is bench.u)
        screen.set("theory", items=theory_text.sentences(bench.theory) if bench.theory else [])
        screen.set("guaranteed", disabled=not bench.safe)
        screen.set("best", disabled=not self._fastest_values())

    def _draw_trial(self) -> None:
        """Draw the residual curves of the present trial and of the pins, and the table that lists them."""
        bench, screen = self._bench, self._screen
        # Workers replace these attributes, so each is read once.
        spectrum, trial, pins = bench.spectrum, bench.trial, bench.pins
        predicted = None if spectrum is None else float(contraction(*spectrum, **pdhg_values(bench.settings)))
        view = screen.chart("trial", partial(BenchView, PIN_COLOURS))
        if trial.status is None and time.monotonic() - bench.began < WATCHABLE:
            return  # a quick solve would only flicker if it were drawn as it grows
        if not screen.changed("trial", trial, len(trial.residuals), pins, predicted):
            return

        failed = trial.status is not None and not trial.status.solved
        view.show(trial.residuals, bench.settings.tol, behind=[pin.residuals for pin in pins], failed=failed)
        names = [bench_text.curve_name(curve.settings) for curve in (trial, *pins)]
        view.label("Residual of the tested block", names, block_caption(bench))
        view.show_slope(trial.residuals, predicted)
        screen.set("verdict", text=AUTO_HELD if failed and self._holds_autos_values else in_page_words(trial.message))
        screen.set("predicted", text=bench_text.prediction(predicted, self._holds_autos_values))
        rows = [bench_text.table_row(trial, "var(--danger)" if failed else "var(--accent)", [])]
        for row, pin in enumerate(pins):
            rows.append(bench_text.table_row(pin, PIN_COLOURS[row], [("Apply", "apply", row), ("Unpin", "unpin", row)]))
        screen.set("pins", rows=rows)

    def _draw_spectrum(self) -> None:
        bench, screen, survey = self._bench, self._screen, self._survey
        view = screen.chart("spectrum", SpectrumView)
        samples = survey.samples
        parameters = pdhg_values(bench.settings)
        limit = stable_limit(PDHG(**parameters))
        if screen.changed("spectrum", survey, len(samples), limit):
            view.label(caption=captions.caption(survey.settings.changed(**parameters)))
            t_end = max(survey.settings.t_end, survey.start.t)
            view.show([(sample.t, sample.s_min, sample.s_max) for sample in samples], t_end, limit)
        if screen.changed("spectrum cursor", bench.t):
            view.show_cursor(bench.t)
        screen.set("spectrum-note", text=bench_text.spectrum_note(survey))

    def _draw_at_rest_notice(self) -> None:
        """Warn if the bench's field hardly moves, since any parameters then seem perfect, and offer a harder block."""
        screen, survey = self._screen, self._survey
        at_rest = self._bench.at_rest
        screen.set("at-rest", hidden=not at_rest)
        if not at_rest:
            return
        hardest = survey.hardest
        text = "This field is at rest, so any values seem fast on it."
        if hardest is None and survey.complete:
            text += " So is the whole run: paint on it, or start from another field."
        screen.set("at-rest-text", text=text)
        screen.set("lively", hidden=hardest is None, text=f"Test the block at t = {hardest.t:.4g}" if hardest else "")
