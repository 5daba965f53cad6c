"""The curves of earlier runs, kept for comparison, and names that tell the runs apart."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rdviz.display.palette import SERIES
from rdviz.run.curves import Curves
from rdviz.run.record import Record
from rdviz.settings import OPTIONS, Display, Settings
from rdviz.views.residuals import Residuals
from solver.checks import Array

COLOURS = tuple(SERIES[index] for index in (1, 0, 2, 5, 4))  # the green is too like the present run's
MAX_ROWS = 4000


@dataclass(frozen=True, eq=False)
class Earlier:
    settings: Settings
    """Those that it began with."""
    altered: bool
    """Whether they changed on the way."""
    curves: Curves
    residuals: Array


class EarlierRuns:
    def __init__(self) -> None:
        self.kept: tuple[Earlier, ...] = ()
        """Oldest first."""
        self._record: Record | None = None
        self._residuals: Residuals = ()
        self._lesson, self._wanted = "", False

    def follow(self, record: Record, residuals: Residuals, display: Display) -> None:
        """A run is kept if that was asked for while it was on show, and the next has the same lesson and equation."""
        last, self._record = self._record, record
        if last is not record:
            comparable = last and self._lesson == display.lesson and _equation(last) == _equation(record)
            self.kept = self._with(last, record) if last and comparable and self._wanted else ()
            self._lesson = display.lesson
        if not display.keep:
            self.kept = ()
        self._residuals, self._wanted = residuals, display.keep

    def _with(self, last: Record, record: Record) -> tuple[Earlier, ...]:
        runs = list(self.kept)
        if last.curves.size > 1 or len(self._residuals):
            curves = last.curves
            while curves.size > MAX_ROWS:
                curves = np.concatenate([curves[:2], curves[2:-1:2], curves[-1:]])
            runs.append(Earlier(last.changes[0].settings, _altered(last), curves.copy(), np.array(self._residuals[:])))
        return tuple(run for run in runs if run.altered or run.settings != record.settings)[-len(COLOURS) :]

    def names(self, record: Record) -> list[str]:
        """For each kept run and then for `record`'s."""
        runs = [*((run.settings, run.altered) for run in self.kept), (record.changes[0].settings, _altered(record))]
        names = distinguished([settings for settings, _ in runs])
        return [name + ", then changed" * altered for name, (_, altered) in zip(names, runs, strict=True)]


def distinguished(runs: Sequence[Settings]) -> list[str]:
    """Each by where it departs from most of the others or, if nowhere, by all that varies."""
    phrases = [_phrases(settings) for settings in runs]
    counts = {name: Counter(own[name] for own in phrases if name in own) for own in phrases for name in own}
    names = []
    for own in phrases:
        varied = {name: phrase for name, phrase in own.items() if len(counts[name]) > 1}
        unusual = [phrase for name, phrase in varied.items() if 2 * counts[name][phrase] <= counts[name].total()]
        names.append(", ".join(unusual or varied.values()) or "the same start")
    return names


def _phrases(settings: Settings) -> dict[str, str]:
    used = {name: value for name, value in settings.values().items() if settings.uses(name)}
    phrases = {name: OPTIONS[name].show(value) for name, value in used.items() if name not in ("parameters", "t_end")}
    phrases["method"] = phrases["method"].partition(": ")[2]
    if "order" in used:
        phrases["order"] = ("backward Euler", "BDF2")[settings.order - 1]
    if settings.controlled:
        phrases["order"] = f"accuracy {settings.rtol:g}"
    phrases.pop("rtol", None)
    return phrases | {f"parameter {name}": f"{name} = {value:.4g}" for name, value in settings.parameter_values.items()}


def _equation(record: Record) -> tuple[str, str | None]:
    return record.settings.preset, record.settings.system_text


def _altered(record: Record) -> bool:
    start = record.changes[0].settings
    later = (change.settings for change in record.changes[1:] if change.t < record.state.t)
    return any(settings.differences(start).keys() - {"t_end"} for settings in later)
