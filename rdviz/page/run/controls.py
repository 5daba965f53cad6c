"""The Run tab's side panel: the settings, a typed system's parameters, and the two editors of equations.

The control of a setting has the element id "run-NAME". While the user views a stored time on the timeline, the
controls show the settings that were in force then.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rdviz.display.wording import in_page_words
from rdviz.engine.run import Run
from rdviz.page.run.data_files import DataFiles
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Snapshot
from rdviz.settings import OPTIONS, PDHG_PARAMETERS, Role, Settings
from rdviz.settings.example import example_of, regimes_of
from rdviz.settings.kinds import read_number, shorten
from rdviz.settings.overrides import as_dict
from rdviz.settings.presets import OWN_SYSTEM, newly_stated
from rdviz.settings.schedule import ScheduledChange
from rdviz.settings.step_modes import STEP_MODES, step_mode, with_step_mode
from solver import Problem
from solver.backend.problems import FaultySystem
from solver.backend.solving import METHODS, unavailable_preconditioners
from solver.checks import BadArgument

WITHOUT_A_PLAIN_CONTROL = ("adaptive", "data", "parameters", "system")
HIDDEN_FOR_SYSTEMS = ("eps0", "boundary", "initial", "mean")
HIDDEN_UNDER_ERROR_CONTROL = ("h_t", "n_t", "order", "tol")
EDITORS = ("custom", "system")  # for a gradient flow's formulas, and for a system's text


class RunControls:
    """Passes the side panel's changes to the run, and shows the run's settings."""

    def __init__(self, run: Run, screen: Screen) -> None:
        self._run = run
        self._screen = screen
        self.data_files = DataFiles(screen)
        self._last_rtol = 0.0  # comes back when the user returns to error control
        self._viewed: Snapshot | None = None
        self._changed_while_viewing: set[str] = set()
        self.actions: dict[str, Callable[..., None]] = {
            "run": self._change,
            "stepping": self._choose_step_mode,
            "parameter": self._change_parameters,
            "regime": self._choose_regime,
            "custom": lambda values: self._submit_editor("custom", lambda: self._change(values)),
            "system": lambda values: self._submit_editor("system", lambda: self._start_system(values["system"])),
        }

    def clear_mistakes(self) -> None:
        self.data_files.clear()
        for editor in EDITORS:
            self._screen.set(f"{editor}-error", mistake=None)

    def settings_at(self, viewed: Snapshot | None) -> Settings:
        """Return the settings that the controls show for a stored snapshot, or for the present if that is None.

        These are the settings of that time, except for any that the user has changed since the run stopped.
        """
        record, now = self._run.record, self._run.settings
        if viewed is None:
            return now
        just_before_stopping = max(math.nextafter(record.state.t, 0), 0)
        changed_since = now.differences(record.settings_at(just_before_stopping))
        stay_as_now = {"t_end", *Settings.named(Role.RESTARTS), *self._changed_while_viewing, *changed_since}
        then = record.settings_at(viewed.t).differences(now)
        earlier = {name: value for name, value in then.items() if name not in stay_as_now}
        return now.changed(**earlier) if earlier else now

    @property
    def _shown_settings(self) -> Settings:
        return self.settings_at(self._viewed)

    def _update(self, settings: Settings) -> None:
        """Give the run only those values of `settings` that differ from what the controls show."""
        values = settings.differences(self._shown_settings)
        self._run.update(self._run.settings.changed(**values))
        self._changed_while_viewing |= values.keys()

    def _change(self, values: dict[str, object]) -> None:
        settings = self._shown_settings
        if "preset" in values:
            self._last_rtol = 0.0
            self._start(settings.with_preset(values["preset"], **values))
        else:
            self._update(settings.changed(**values))

    def _start(self, settings: Settings, plan: Sequence[ScheduledChange] = ()) -> None:
        self._run.restart(settings, None, plan)
        self._run.play()

    def _choose_step_mode(self, values: dict[str, object]) -> None:
        settings = self._shown_settings
        if settings.rtol:
            self._last_rtol = settings.rtol
        self._update(with_step_mode(settings, values["mode"], self._last_rtol))

    def _change_parameters(self, values: dict[str, object]) -> None:
        for name, value in values.items():
            try:
                settings = self._shown_settings.with_parameters({name: read_number(value)})
            except ValueError:
                raise ValueError(f"{shorten(name)} must be a finite number, not “{shorten(str(value))}”") from None
            self._update(settings)

    def _choose_regime(self, values: dict[str, object]) -> None:
        """Restart with a regime's parameters. Going on from the present pattern could give quite another result."""
        settings = self._run.settings
        parameters = regimes_of(settings).get(str(values["regime"]))
        if parameters is not None:
            self._start(settings.with_parameters(parameters))

    def _start_system(self, text: object) -> None:
        """Run a system's new text. A parameter's slider stays where it is, unless the text gives it a new value."""
        unposed = self.data_files.unposed
        old = unposed.settings if unposed else self._run.settings
        held = old.data_in_use if text == old.system_text else old.data_in_use.without_walls()
        data = {**held, **self.data_files.given}
        new = old.changed(preset="system", system=text, parameters="", data=data)
        new = new.changed(**newly_stated(old.system_text or "", new.system))
        in_old_text = old.parsed_system.parameters if old.parsed_system else {}
        in_new_text = new.parsed_system.parameters if new.parsed_system else {}
        sliders = as_dict(old.parameters)
        kept = {name: value for name, value in sliders.items() if in_old_text.get(name) == in_new_text.get(name)}
        plan = unposed.plan if unposed and new.system == old.system else ()
        self._start(new.with_parameters(kept), plan)

    def _submit_editor(self, editor: str, change: Callable[[], None]) -> None:
        """Make an editor's change. A mistake is shown beside the editor, which keeps what was typed."""
        try:
            change()
            self.clear_mistakes()
        except ValueError as error:
            self.data_files.undefined = error.undefined if isinstance(error, FaultySystem) else ()
            setting = error.name if isinstance(error, BadArgument) else ""
            # The browser marks each line that a line of the message names with "Line N".
            lines = in_page_words(error).replace(f"{OPTIONS['system'].label}: line", "line", 1).split("\n")
            sentences = [_as_sentence(line) for line in lines]
            ending = "\n" if len(sentences) > 1 else " "
            message = "\n".join(sentences) + f"{ending}The last equation carries on."
            self._screen.set(f"{editor}-error", mistake=(f"run-{setting}", message))

    def draw(self, viewed: Snapshot | None = None) -> None:
        """Draw the controls for the present, or for `viewed` if the user has gone back to a stored snapshot."""
        self._viewed = viewed
        if viewed is None:
            self._changed_while_viewing = set()
        settings, problem = self._shown_settings, self._run.problem
        if self._screen.changed("controls", settings, problem):
            self._draw_settings(settings, problem)
            self._draw_system(settings)
        self.data_files.draw(settings)
        for name, value in self._pdhg_parameters(settings).items():
            self._screen.set(f"run-{name}", value=value)

    def _pdhg_parameters(self, settings: Settings) -> Mapping[str, Any]:
        """Return what PDHG's four sliders show. Under Auto, that is what Auto picked for the block that is shown."""
        snapshot = self._viewed
        if snapshot is None:
            return self._run.parameters_in_use
        values = settings.values(*PDHG_PARAMETERS)
        if not settings.auto:
            return values
        snapshots = self._run.record.snapshots
        if snapshot.t == 0 and len(snapshots) > 1:  # no block led to the initial field, so take the next
            snapshot = snapshots[1]
        return {**values, **snapshot.parameters}

    def _draw_settings(self, settings: Settings, problem: Problem) -> None:
        screen = self._screen
        hidden = set(HIDDEN_UNDER_ERROR_CONTROL) if settings.controlled else {"rtol"}
        if settings.parsed_system:
            hidden.update(HIDDEN_FOR_SYSTEMS)
            hidden.update(name for name in PDHG_PARAMETERS if not settings.uses(name))  # as under Auto
        for name, value in settings.values().items():
            if name not in WITHOUT_A_PLAIN_CONTROL:
                screen.set(f"run-{name}", value=value, disabled=not settings.uses(name), hidden=name in hidden)

        unavailable_modes = {}
        if not settings.uses("rtol"):
            reason = "not with white noise" if settings.has_noise else "this method takes only fixed steps"
            unavailable_modes = {mode: reason for mode in STEP_MODES if mode != "fixed"}
        screen.set("stepping-mode", value=step_mode(settings), unavailable=unavailable_modes)
        conserves_mass = settings.uses("boundary") and any(problem.conserves)
        screen.set("run-boundary", unavailable={"dirichlet": "would leak the conserved mass"} if conserves_mass else {})
        screen.set("run-method", unavailable=unavailable_methods(problem))
        screen.set("run-preconditioner", unavailable=unavailable_preconditioners(problem))
        screen.set("custom", hidden=settings.preset != "custom")
        screen.set("equation", latex=problem.latex, state="system" if settings.parsed_system else "flow")
        if problem.conditions_latex:
            screen.set("understood", latex=problem.conditions_latex)
        screen.set("reading-notes", text="\n".join(problem.notes), hidden=not problem.notes)

    def _draw_system(self, settings: Settings) -> None:
        """Draw a typed system's sliders, text and regimes, or hide them for a gradient flow."""
        screen = self._screen
        system = settings.parsed_system
        values = settings.parameter_values
        ranges = system.ranges if system else {}
        example = example_of(settings)
        meanings = example.meanings if example else {}
        sliders = [(name, *ranges[name], value, meanings.get(name, "")) for name, value in values.items()]
        screen.set("parameters", hidden=not values, sliders=sliders)
        screen.set("run-system", value=settings.system_text or "")
        is_users_own = example is not None and example.title == OWN_SYSTEM.title  # and so no teacher's example
        screen.set("editor", hidden=system is None, open=is_users_own)
        regimes = regimes_of(settings)
        matching = (title for title, parameters in regimes.items() if parameters.items() <= values.items())
        screen.set("regime", hidden=not regimes, regimes=(list(regimes), next(matching, "")))


def _as_sentence(line: str) -> str:
    if line.startswith(("line ", "it ", "and ")):
        line = line[0].upper() + line[1:]
    return line if line.endswith("?") else line.rstrip(".") + "."


def unavailable_methods(problem: Problem) -> dict[str, str]:
    """Return the names of the methods that cannot solve this problem, each with the reason."""
    return {name: reason for name, entry in METHODS.items() if (reason := entry.build().unsupported(problem))}
