"""Settings as the query of a link."""

import dataclasses
from collections.abc import Mapping
from urllib.parse import parse_qsl, urlencode, urlsplit

from rdviz.options import Value, parse_all
from rdviz.scenario import checked
from rdviz.settings import DISPLAY_OPTIONS, FROM_PRESET, OPTIONS, Display, Settings

MAX_PARAMETERS = 100
EVERY_OPTION = OPTIONS | DISPLAY_OPTIONS


def query_for(settings: Settings, display: Display) -> str:
    """Names whatever a preset suggests too, so that the link means the same if a suggestion changes."""
    values = settings.values() | dataclasses.asdict(display)
    always = {"preset", *FROM_PRESET}
    always |= {name for name, o in OPTIONS.items() if (o.group == "custom" or name == "seed") and settings.uses(name)}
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


def read(parameters: Mapping[str, str]) -> tuple[Settings, dict[str, Value], list[str]]:
    """The settings, any display values, and a complaint for each parameter that could not apply."""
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
        settings, clashes = _as_many_as_fit(values)
        return settings, display, complaints + clashes


def _as_many_as_fit(values: dict[str, Value]) -> tuple[Settings, list[str]]:
    """Apply values one by one. A second pass takes those that needed a later one, as a potential needs its u0."""
    settings = Settings.of(preset=values.pop("preset", Settings.preset))
    pending = sorted(values, key=lambda name: name != "n")
    clashes: dict[str, str] = {}
    for _ in range(2):
        for name in pending:
            try:
                settings = checked(settings.changed(**{name: values[name]}))
                clashes.pop(name, None)
            except ValueError as error:
                clashes[name] = str(error) if str(error).startswith(name) else f"{name}: {error}"
        pending = list(clashes)
    return settings, list(clashes.values())
