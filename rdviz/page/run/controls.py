"""The Run tab's side panel: the settings, a system's parameters, and the editors of equations."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from rdviz.display.wording import in_page_words
from rdviz.engine.run import Run
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Snapshot
from rdviz.settings import OPTIONS, PDHG_PARAMETERS, SYSTEMS, Role, Settings
from rdviz.settings.kinds import read_number, shorten
from rdviz.settings.overrides import as_dict
from rdviz.settings.step_modes import STEP_MODES, step_mode, with_step_mode
from solver import Problem
from solver.backend.solving import METHODS
from solver.checks import BadArgument

WITHOUT_A_CONTROL = ("adaptive", "parameters", "system")
ONLY_FOR_FLOWS = ("eps0", "boundary", "initial", "mean")
NOT_TO_AN_ACCURACY = ("h_t", "n_t", "order", "tol")
EDITORS = ("custom", "system")


class RunControls:
    def __init__(self, run: Run, screen: Screen) -> None:
        self._run, self._screen = run, screen
        self._last_rtol = 0.0
        self._viewed: Snapshot | None = None
        self._by_hand: set[str] = set()
        self.actions: dict[str, Callable[..., None]] = {
            "run": self._change,
            "stepping": self._choose_step_mode,
            "parameter": self._change_parameters,
            "regime": self._choose_regime,
            "custom": lambda values: self._apply("custom", lambda: self._change(values)),
            "system": lambda values: self._apply("system", lambda: self._start_system(values["system"])),
        }

    def clear_mistakes(self) -> None:
        for editor in EDITORS:
            self._screen.set(f"{editor}-error", mistake=None)

    def settings_at(self, viewed: Snapshot | None) -> Settings:
        """What the controls show at a stored time: its own values, but for those changed since the run stopped."""
        record, now = self._run.record, self._run.settings
        if viewed is None:
            return now
        last_run = record.settings_at(max(math.nextafter(record.state.t, 0), 0))
        kept = {"t_end", *Settings.named(Role.RESTARTS), *self._by_hand, *now.differences(last_run)}
        then = record.settings_at(viewed.t).differences(now)
        earlier = {name: value for name, value in then.items() if name not in kept}
        return now.changed(**earlier) if earlier else now

    @property
    def _settings(self) -> Settings:
        return self.settings_at(self._viewed)

    def _update(self, settings: Settings) -> None:
        """Only what differs from the controls goes to the run."""
        values = settings.differences(self._settings)
        self._run.update(self._run.settings.changed(**values))
        self._by_hand |= values.keys()

    def _change(self, values: dict[str, object]) -> None:
        settings = self._settings
        if "preset" in values:
            self._last_rtol = 0.0
            self._start(settings.with_preset(values["preset"], **values))
        else:
            self._update(settings.changed(**values))

    def _start(self, settings: Settings) -> None:
        self._run.restart(settings)
        self._run.play()

    def _choose_step_mode(self, values: dict[str, object]) -> None:
        self._last_rtol = self._settings.rtol or self._last_rtol
        self._update(with_step_mode(self._settings, values["mode"], self._last_rtol))

    def _change_parameters(self, values: dict[str, object]) -> None:
        for name, value in values.items():
            try:
                settings = self._settings.with_parameters({name: read_number(value)})
            except ValueError:
                raise ValueError(f"{shorten(name)} must be a finite number, not “{shorten(str(value))}”") from None
            self._update(settings)

    def _choose_regime(self, values: dict[str, object]) -> None:
        """From the start, since what a regime does to the last one's pattern is another matter."""
        settings = self._run.settings
        if (chosen := _regimes(settings).get(str(values["regime"]))) is not None:
            self._start(settings.with_parameters(chosen))

    def _start_system(self, text: object) -> None:
        """A slider keeps its place unless the text gives its parameter a new value."""
        old = self._run.settings
        new = old.changed(preset="system", system=text, parameters="")
        before, after = (settings.board.parameters if settings.board else {} for settings in (old, new))
        kept = {name: value for name, value in as_dict(old.parameters).items() if before.get(name) == after.get(name)}
        self._start(new.with_parameters(kept))

    def _apply(self, editor: str, change: Callable[[], None]) -> None:
        """A mistake is shown beside the editor, which keeps what was typed."""
        try:
            change()
            self.clear_mistakes()
        except ValueError as error:
            culprit = error.name if isinstance(error, BadArgument) else ""
            words = in_page_words(error).rstrip(".").replace(f"{OPTIONS['system'].label}: line", "Line", 1)
            text = f"{words}{'' if words.endswith('?') else '.'} The last equation carries on."
            self._screen.set(f"{editor}-error", mistake=(f"run-{culprit}", text))

    def draw(self, viewed: Snapshot | None = None) -> None:
        """`viewed` is the stored time on show, if any."""
        self._viewed, self._by_hand = viewed, self._by_hand if viewed else set()
        settings, problem = self._settings, self._run.problem
        if self._screen.changed("controls", settings, problem):
            self._draw_settings(settings, problem)
            self._draw_system(settings)
        for name, value in self._parameters(settings).items():
            self._screen.set(f"run-{name}", value=value)

    def _parameters(self, settings: Settings) -> Mapping[str, Any]:
        """The four of PDHG. At t = 0, Auto's are those that it picked next."""
        if self._viewed is None:
            return self._run.parameters_in_use
        picks = (self._viewed if self._viewed.t else self._run.record.snapshots[:2][-1]).parameters
        return {**settings.values(*PDHG_PARAMETERS), **(picks if settings.auto else {})}

    def _draw_settings(self, settings: Settings, problem: Problem) -> None:
        screen = self._screen
        hidden = {
            *(ONLY_FOR_FLOWS if settings.board else ()),
            *(NOT_TO_AN_ACCURACY if settings.controlled else ["rtol"]),
        }
        for name, value in settings.values().items():
            if name not in WITHOUT_A_CONTROL:
                screen.set(f"run-{name}", value=value, disabled=not settings.uses(name), hidden=name in hidden)
        rigid = (
            {} if settings.uses("rtol") else dict.fromkeys(STEP_MODES.keys() - {"fixed"}, "needs an iterative method")
        )
        screen.set("stepping-mode", value=step_mode(settings), unavailable=rigid)
        leaky = settings.uses("boundary") and any(problem.conserves)
        screen.set("run-boundary", unavailable={"dirichlet": "would leak the conserved mass"} if leaky else {})
        screen.set("run-method", unavailable=unavailable_methods(problem))
        screen.set("custom", hidden=settings.preset != "custom")
        screen.set("equation", latex=problem.latex, state="system" if settings.board else "flow")
        screen.set("display-speed", titles="even" if settings.controlled else "blocks")

    def _draw_system(self, settings: Settings) -> None:
        screen, board, values, regimes = self._screen, settings.board, settings.parameter_values, _regimes(settings)
        ranges = board.ranges if board else {}
        screen.set("parameters", hidden=not values, sliders=[(name, *ranges[name], values[name]) for name in values])
        screen.set("run-system", value=settings.system_text or "")
        screen.set("editor", hidden=board is None, open=settings.preset == "system")
        present = next((title for title, own in regimes.items() if own.items() <= values.items()), "")
        screen.set("regime", hidden=not regimes, regimes=(list(regimes), present))


def _regimes(settings: Settings) -> dict[str, dict[str, float]]:
    regimes = SYSTEMS[settings.preset].regimes if settings.preset in SYSTEMS else {}
    return {title: dict(values) for title, values in regimes.items()}


def unavailable_methods(problem: Problem) -> dict[str, str]:
    return {name: reason for name, entry in METHODS.items() if (reason := entry.build().unsupported(problem))}
