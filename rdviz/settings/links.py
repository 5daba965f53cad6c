"""Settings as the query of a link."""

from collections.abc import Callable, Mapping, Sequence
from urllib.parse import parse_qsl, urlencode, urlsplit

from rdviz.settings import schedule
from rdviz.settings.frozen import parse_all
from rdviz.settings.kinds import Role, Value
from rdviz.settings.page import DISPLAY_OPTIONS, Display
from rdviz.settings.presets import suggested_by
from rdviz.settings.run import OPTIONS, Settings
from solver.checks import BadArgument

Check = Callable[[Settings], Settings]

MAX_PARAMETERS = 100
CHANGES = "changes"
EVERY_OPTION = OPTIONS | DISPLAY_OPTIONS


def query_for(settings: Settings, display: Display, plan: Sequence[schedule.ScheduledChange] = ()) -> str:
    """Names whatever a preset suggests too, so that the link means the same if a suggestion changes."""
    values = settings.values() | display.values()
    always = {*suggested_by(settings.preset), *filter(settings.uses, settings.named(Role.LINKED))}
    always |= {"tab"} if display.lesson and display.tab == "run" else set()  # a lesson alone opens Learn
    if not settings.uses("system"):
        del values["system"]  # it is long
    named = [name for name, value in values.items() if name in always or value != EVERY_OPTION[name].default]
    query = urlencode({name: schedule.spelt(values[name]) for name in named})
    return f"{query}&{urlencode({CHANGES: schedule.write(plan)}, safe=':/=,')}" if plan else query


def parameters_in(link: str) -> dict[str, str]:
    """The query of a whole address, or of its part from the "?" on."""
    return dict(parse_qsl(urlsplit(link).query if "?" in link else link, keep_blank_values=True))


def read(parameters: Mapping[str, str], checked: Check) -> tuple[Settings, dict[str, Value], list[str]]:
    """The settings, any display values, and a complaint for each parameter that could not apply.

    `checked` refuses settings that no run can start from. Changes in mid-run are for `plan_in`.
    """
    values: dict[str, Value] = {}
    complaints = []
    if len(parameters) > MAX_PARAMETERS:
        complaints.append(f"only the first {MAX_PARAMETERS} parameters were read")
    for name, raw in [entry for entry in parameters.items() if entry[0] != CHANGES][:MAX_PARAMETERS]:
        try:
            values |= parse_all(EVERY_OPTION, {name: raw})
        except ValueError as error:
            complaints.append(str(error))
    display = {name: values.pop(name) for name in DISPLAY_OPTIONS if name in values}
    try:
        return checked(Settings.of(**values)), display, complaints
    except ValueError:
        settings, clashes = _as_many_as_fit(values, checked)
        return settings, display, complaints + clashes


def plan_in(parameters: Mapping[str, str], settings: Settings, checked: Check) -> tuple[schedule.ScheduledChange, ...]:
    """The link's changes in mid-run, or ValueError if a run that starts with `settings` could not follow them."""
    plan = schedule.read(parameters.get(CHANGES, ""))
    for turn in plan:
        try:
            settings = settings.changed(**turn.values)
            # Building each problem of a dragged slider would take seconds, and the run reports a bad one itself.
            if turn is plan[-1] or not turn.values.keys() <= {"eps0", "parameters"}:
                checked(settings)
        except ValueError as error:
            raise ValueError(f"at t = {turn.t:g}, {error}") from None
    return plan


def _as_many_as_fit(values: dict[str, Value], checked: Check) -> tuple[Settings, list[str]]:
    """Apply values one by one. A second pass takes those that needed a later one, as a potential needs its u0."""
    settings = Settings.of(preset=Settings.preset_in(values))
    pending = sorted((name for name in values if name != "preset"), key=lambda name: (name != "system", name != "n"))
    clashes: dict[str, str] = {}
    for _ in range(2):
        for name in pending:
            try:
                settings = checked(settings.changed(**{name: values[name]}))
                clashes.pop(name, None)
            except ValueError as error:
                named = isinstance(error, BadArgument) and error.name == name
                clashes[name] = str(error) if named else f"{name}: {error}"
        pending = list(clashes)
    return settings, list(clashes.values())
