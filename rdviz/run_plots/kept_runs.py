"""The "Keep earlier curves" option: the curves of earlier runs, and legend names that tell the runs apart."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rdviz.display.palette import SERIES
from rdviz.run.curves import Curves
from rdviz.run.record import Record
from rdviz.settings import OPTIONS, Display, Settings
from rdviz.views.residuals import Residuals
from solver.checks import Array

KEPT_COLOURS = tuple(SERIES[index] for index in (1, 0, 2, 5, 4))  # no green, which is too like the present run's colour
MAX_ROWS = 4000  # longer curves are thinned before they are kept


@dataclass(frozen=True, eq=False)
class KeptRun:
    """What the plots need of a run that has been replaced."""

    settings: Settings
    """The settings that the run began with."""
    altered: bool
    """Whether the settings changed during the run."""
    curves: Curves
    residuals: Array
    """The residuals of the run's last block."""


class KeptRuns:
    """Notices when a new run replaces the last, and keeps the old run's curves if the user asked for that."""

    def __init__(self) -> None:
        self.kept: tuple[KeptRun, ...] = ()
        """The oldest run comes first."""
        # These describe the run that `follow` saw last.
        self._record: Record | None = None
        self._residuals: Residuals = ()
        self._lesson = ""
        self._keep = False

    def follow(self, record: Record, residuals: Residuals, display: Display) -> None:
        """Look at the present run. Call this for every frame.

        A run is kept if the option was on while it was shown, and the next run has the same lesson and equation.
        """
        previous = self._record
        if previous is not record:
            same_lesson = self._lesson == display.lesson
            if previous is not None and self._keep and same_lesson and _equation(previous) == _equation(record):
                self._add(previous, record.settings)
            else:
                self.kept = ()
            self._lesson = display.lesson
        if not display.keep:
            self.kept = ()
        self._record = record
        self._residuals = residuals
        self._keep = display.keep

    def names(self, record: Record) -> list[str]:
        """Return a legend name for each kept run, and last for the present run, whose record is `record`."""
        first_settings = [run.settings for run in self.kept] + [record.changes[0].settings]
        altered = [run.altered for run in self.kept] + [_was_altered(record)]
        return [
            f"{name}, then changed" if was_altered else name
            for name, was_altered in zip(distinguishing_names(first_settings), altered, strict=True)
        ]

    def _add(self, previous: Record, new_settings: Settings) -> None:
        """Keep the previous run, and drop any kept run that the new run is about to repeat."""
        runs = list(self.kept)
        if previous.curves.size > 1 or len(self._residuals):
            residuals = np.array(self._residuals[:])
            runs.append(KeptRun(previous.changes[0].settings, _was_altered(previous), _thinned(previous), residuals))
        different = [run for run in runs if run.altered or run.settings != new_settings]
        self.kept = tuple(different[-len(KEPT_COLOURS) :])


def distinguishing_names(runs: Sequence[Settings]) -> list[str]:
    """Name each run by the settings in which it differs from most of the others.

    A run that agrees with the majority everywhere is named by all the settings that vary among the runs.
    """
    phrases_by_run = [_phrases(settings) for settings in runs]
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for phrases in phrases_by_run:
        for setting, phrase in phrases.items():
            counts[setting][phrase] += 1

    names = []
    for phrases in phrases_by_run:
        varied = {setting: phrase for setting, phrase in phrases.items() if len(counts[setting]) > 1}
        rare = [phrase for setting, phrase in varied.items() if 2 * counts[setting][phrase] <= counts[setting].total()]
        if rare:
            names.append(", ".join(rare))
        elif varied:
            names.append(", ".join(varied.values()))
        else:
            names.append("the same start")
    return names


def _phrases(settings: Settings) -> dict[str, str]:
    """Return a phrase such as "ω = 1" for each setting that has an effect, and for each of a system's parameters."""
    used = {name: value for name, value in settings.values().items() if settings.uses(name)}
    phrases = {name: OPTIONS[name].show(value) for name, value in used.items() if name not in ("parameters", "t_end")}
    phrases["method"] = phrases["method"].partition(": ")[2]  # without the label "Method: "
    # The order and the accuracy share a key, because they are alternative ways to choose the scheme.
    if settings.controlled:
        phrases["order"] = f"accuracy {settings.rtol:g}"
    elif "order" in used:
        phrases["order"] = "BDF2" if settings.order == 2 else "backward Euler"
    phrases.pop("rtol", None)
    for name, value in settings.parameter_values.items():
        phrases[f"parameter {name}"] = f"{name} = {value:.4g}"
    return phrases


def _thinned(record: Record) -> Curves:
    """Return a copy of a run's curves with at most `MAX_ROWS` rows, including the first two and the last."""
    curves = record.curves
    while curves.size > MAX_ROWS:
        curves = np.concatenate([curves[:2], curves[2:-1:2], curves[-1:]])
    return curves.copy()


def _equation(record: Record) -> tuple[str, str | None]:
    return record.settings.preset, record.settings.system_text


def _was_altered(record: Record) -> bool:
    """Return whether any part of the run was solved under other settings than its first, the end time apart."""
    first = record.changes[0].settings
    later = (change.settings for change in record.changes[1:] if change.t < record.state.t)
    return any(settings.differences(first).keys() - {"t_end"} for settings in later)
