"""Settings as the query of a link, such as `?preset=allen-cahn&n=64`. A "parameter" here is one of the query's.

A link may also carry a plan: changes of settings to be made in mid-run.
"""

from collections.abc import Callable, Mapping, Sequence
from urllib.parse import parse_qsl, urlencode, urlsplit

from rdviz.settings import schedule
from rdviz.settings.frozen import parse_all
from rdviz.settings.kinds import Role, Value
from rdviz.settings.page import DISPLAY_OPTIONS, Display
from rdviz.settings.presets import suggested_by, typed_example
from rdviz.settings.run import OPTIONS, Settings
from rdviz.settings.schedule import ScheduledChange
from solver.checks import BadArgument

Check = Callable[[Settings], Settings]
"""Returns the settings that it is given, or raises ValueError if no run can start from them."""

MAX_PARAMETERS = 100
CHANGES = "changes"
"""The parameter that holds the plan. It is in links that people keep, and must not change."""
EVERY_OPTION = OPTIONS | DISPLAY_OPTIONS
DRAGGED = {"eps0", "parameters"}
"""The settings whose sliders pose a new problem at each position, and so may fill a plan with problems."""


def query_for(settings: Settings, display: Display, plan: Sequence[ScheduledChange] = ()) -> str:
    """The query that gives these settings. It names every value that differs from its default.

    It also names whatever the preset suggests, so that the link keeps its meaning if a suggestion changes.
    """
    values = settings.values() | display.values()
    always = {*suggested_by(settings.preset), *filter(settings.uses, settings.named(Role.LINKED))}
    if settings.uses("system"):
        always.update(typed_example(settings.system).stated)
    if display.lesson and display.tab == "run":  # a link with a lesson and no tab opens Learn
        always.add("tab")
    del values["data"]  # it has no form as text
    if not settings.uses("system"):  # the text is long
        del values["system"]
    named = [name for name, value in values.items() if name in always or value != EVERY_OPTION[name].default]
    query = urlencode({name: schedule.as_text(values[name]) for name in named})
    if plan:
        query += "&" + urlencode({CHANGES: schedule.write(plan)}, safe=":/=,")
    return query


def parameters_in(link: str) -> dict[str, str]:
    """The parameters in a whole address, or in its query alone."""
    query = urlsplit(link).query if "?" in link else link
    return dict(parse_qsl(query, keep_blank_values=True))


def read(parameters: Mapping[str, str], checked: Check) -> tuple[Settings, dict[str, Value], list[str]]:
    """Make what sense can be made of a link. Its plan is left for `plan_in`.

    Returns the settings, the values given for `Display`, and a complaint about each parameter that could not apply.
    """
    values: dict[str, Value] = {}
    complaints = []
    if len(parameters) > MAX_PARAMETERS:
        complaints.append(f"only the first {MAX_PARAMETERS} parameters were read")
    names = [name for name in parameters if name != CHANGES]
    for name in names[:MAX_PARAMETERS]:
        try:
            values |= parse_all(EVERY_OPTION, {name: parameters[name]})
        except ValueError as error:
            complaints.append(str(error))
    display = {name: values.pop(name) for name in DISPLAY_OPTIONS if name in values}
    try:
        return checked(Settings.of(**values)), display, complaints
    except ValueError:
        settings, clashes = _as_many_as_fit(Settings.with_stated(values), checked)
        return settings, display, complaints + clashes


def plan_in(parameters: Mapping[str, str], settings: Settings, checked: Check) -> tuple[ScheduledChange, ...]:
    """The link's plan. Raises ValueError if a run that starts with `settings` could not follow it."""
    plan = schedule.read(parameters.get(CHANGES, ""))
    for change in plan:
        # Building each problem of a dragged slider would take seconds, and the run reports a bad one itself.
        may_be_a_drag = change is not plan[-1] and change.values.keys() <= DRAGGED
        try:
            settings = settings.changed(**change.values)
            if not may_be_a_drag:
                checked(settings)
        except ValueError as error:
            raise ValueError(f"at t = {change.t:g}, {error}") from None
    return plan


def _as_many_as_fit(values: dict[str, Value], checked: Check) -> tuple[Settings, list[str]]:
    """Apply the values one by one. Returns the settings, and a complaint about each value that had to be left out."""
    settings = Settings.of(preset=Settings.preset_in(values))
    first = [name for name in ("system", "n") if name in values]  # these two decide what the others may be
    pending = first + [name for name in values if name not in ("preset", *first)]
    clashes: dict[str, str] = {}
    for _ in range(2):  # the second pass takes values that needed a later one, as a potential may need its u0
        for name in pending:
            try:
                settings = checked(settings.changed(**{name: values[name]}))
                clashes.pop(name, None)
            except ValueError as error:
                names_the_setting = isinstance(error, BadArgument) and error.name == name
                clashes[name] = str(error) if names_the_setting else f"{name}: {error}"
        pending = list(clashes)
    return settings, list(clashes.values())
