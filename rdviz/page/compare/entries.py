"""A comparison as the text of a link, such as `auto;imex,h_t=0.01;duration=2`.

Semicolons separate the entries. Each entry is a method's name, and then the settings in which it differs from the run.
"""

from collections.abc import Sequence

from rdviz.engine.bench import BENCH_SETTINGS
from rdviz.engine.race import MAX_LANES
from rdviz.page.compare.contest_text import method_name
from rdviz.page.run.controls import unavailable_methods
from rdviz.run.scenario import checked, problem_for
from rdviz.settings import CONTEST_OPTIONS, Contest, Settings
from rdviz.settings.kinds import shorten

ENTRY_CONTROLS = (*BENCH_SETTINGS, "rtol")
"""The settings that have a control in the form that adds an entry."""
ENTRY_SETTINGS = ("order", *ENTRY_CONTROLS)
"""The settings, apart from the method, in which an entry may differ from the run."""


def write_entries(entries: Sequence[Settings], choices: Contest, base: Settings) -> str:
    """Return the text for these entries, with the duration and error in `choices`. `base` holds the run's settings."""
    parts = []
    for entry in entries:
        pairs = [f"{name}={value}" for name, value in entry.differences(base).items() if name in ENTRY_SETTINGS]
        parts.append(",".join([method_name(entry), *pairs]))
    parts.append(f"duration={choices.duration}")
    if choices.error != CONTEST_OPTIONS["error"].default:
        parts.append(f"error={choices.error}")
    return ";".join(parts)


def read_entries(text: str, choices: Contest, base: Settings) -> tuple[tuple[Settings, ...], Contest]:
    """Return the entries in `text`, and `choices` with any duration or error in it. Bad text is a ValueError."""
    entries: list[Settings] = []
    for part in text.replace(" ", "").split(";"):
        if not part:
            continue
        name, _, value = part.partition("=")
        if name in ("duration", "error"):
            choices = choices.changed(**{name: value})
        elif len(entries) == MAX_LANES:
            raise ValueError(f"at most {MAX_LANES} can race")
        else:
            entries.append(_read_entry(part, base))
    return tuple(entries), choices


def _read_entry(text: str, base: Settings) -> Settings:
    method, *pairs = text.split(",")
    auto = CONTEST_OPTIONS["method"].parse(method) == "auto"
    if reason := unavailable_methods(problem_for(base)).get(method):
        raise ValueError(f"{method} does not apply here: {reason.rstrip('.')}")
    values = {}
    for pair in pairs:
        name, _, value = pair.partition("=")
        if name not in ENTRY_SETTINGS:
            raise ValueError(f"an entry can set {', '.join(ENTRY_SETTINGS)}, but not “{shorten(name)}”")
        values[name] = value
    entry = base.changed(method="pdhg" if auto else method, auto=auto, **values)
    # A method that ignores the run's accuracy or order must not be named by them, nor be refined by its accuracy.
    ignored = {name: value for name, value in (("rtol", 0), ("order", 1)) if not entry.uses(name)}
    return checked(entry.changed(**ignored))
