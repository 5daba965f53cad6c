"""Settings as the query of a link."""

from collections.abc import Callable, Mapping
from urllib.parse import parse_qsl, urlencode, urlsplit

from rdviz.settings.frozen import parse_all
from rdviz.settings.kinds import Role, Value
from rdviz.settings.page import DISPLAY_OPTIONS, Display
from rdviz.settings.presets import suggested_by
from rdviz.settings.run import OPTIONS, Settings
from solver.checks import BadArgument

Check = Callable[[Settings], Settings]

MAX_PARAMETERS = 100
EVERY_OPTION = OPTIONS | DISPLAY_OPTIONS


def query_for(settings: Settings, display: Display) -> str:
    """Names whatever a preset suggests too, so that the link means the same if a suggestion changes."""
    values = settings.values() | display.values()
    always = {*suggested_by(settings.preset), *filter(settings.uses, settings.named(Role.LINKED))}
    if not settings.uses("system"):
        del values["system"]  # it is long
    return urlencode(
        {
            name: str(value).lower() if isinstance(value, bool) else value
            for name, value in values.items()
            if name in always or value != EVERY_OPTION[name].default
        }
    )


def parameters_in(link: str) -> dict[str, str]:
    """The query of a whole address, or of its part from the "?" on."""
    return dict(parse_qsl(urlsplit(link).query if "?" in link else link, keep_blank_values=True))


def read(parameters: Mapping[str, str], checked: Check) -> tuple[Settings, dict[str, Value], list[str]]:
    """The settings, any display values, and a complaint for each parameter that could not apply.

    `checked` refuses settings that no run can start from.
    """
    values: dict[str, Value] = {}
    complaints = []
    if len(parameters) > MAX_PARAMETERS:
        complaints.append(f"only the first {MAX_PARAMETERS} parameters were read")
    for name, raw in list(parameters.items())[:MAX_PARAMETERS]:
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
