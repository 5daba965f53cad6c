"""The Run tab's side panel: the settings, a system's parameters, and the editors of equations."""

from collections.abc import Callable

from rdviz.engine.run import Run
from rdviz.page.screen import Screen
from rdviz.settings import OPTIONS, SYSTEMS, Settings
from rdviz.settings.kinds import read_number, shorten
from rdviz.settings.overrides import as_dict
from rdviz.step_modes import STEP_MODES, step_mode, with_step_mode
from rdviz.wording import in_page_words
from solver.checks import BadArgument
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem
from solver.stepping.catalog import METHODS

WITHOUT_A_CONTROL = ("adaptive", "parameters", "system")
ONLY_FOR_FLOWS = ("eps0", "boundary", "initial", "mean")
NOT_TO_AN_ACCURACY = ("h_t", "n_t", "order", "tol")
EDITORS = ("custom", "system")


class RunControls:
    def __init__(self, run: Run, screen: Screen) -> None:
        self._run, self._screen = run, screen
        self._last_rtol = 0.0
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

    def _change(self, values: dict[str, object]) -> None:
        settings = self._run.settings
        if "preset" in values:
            self._last_rtol = 0.0
            self._start(settings.with_preset(values["preset"], **values))
        else:
            self._run.update(settings.changed(**values))

    def _start(self, settings: Settings) -> None:
        self._run.restart(settings)
        self._run.play()

    def _choose_step_mode(self, values: dict[str, object]) -> None:
        self._last_rtol = self._run.settings.rtol or self._last_rtol
        self._run.update(with_step_mode(self._run.settings, values["mode"], self._last_rtol))

    def _change_parameters(self, values: dict[str, object]) -> None:
        for name, value in values.items():
            try:
                settings = self._run.settings.with_parameters({name: read_number(value)})
            except ValueError:
                raise ValueError(f"{shorten(name)} must be a finite number, not “{shorten(str(value))}”") from None
            self._run.update(settings)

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

    def draw(self) -> None:
        settings, problem = self._run.settings, self._run.problem
        if self._screen.changed("controls", settings, problem):
            self._draw_settings(settings, problem)
            self._draw_system(settings)
        for name, value in self._run.parameters_in_use.items():
            self._screen.set(f"run-{name}", value=value)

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
        leaky = isinstance(problem, GradientFlow) and problem.conserved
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
