"""Words for the Compare tab's entries and results. An entry is the settings of one method in a comparison."""

import math
from collections.abc import Mapping, Sequence

from rdviz.engine.work_precision import OVERLAP, POINTS, StepSearch, shared_errors
from rdviz.settings import PDHG_PARAMETERS, Settings, describe
from solver.backend.solving import METHODS

CANCELLED = 0.9  # a total error below this share of the grid's own needs explaining


def method_name(entry: Settings) -> str:
    """Return the entry's key in `METHODS`, where PDHG with automatic parameters counts as the method "auto"."""
    return "auto" if entry.method == "pdhg" and entry.auto else entry.method


def title(entry: Settings) -> str:
    """Name an entry's method, and its preconditioner if one was chosen."""
    method = METHODS[method_name(entry)].title
    if entry.preconditioner == "default" or not entry.uses("preconditioner"):
        return method
    return f"{method}, no preconditioner" if entry.preconditioner == "none" else f"{method}, {entry.preconditioner}"


def stepping(entry: Settings) -> str:
    """Say how an entry steps in time, as in "BDF2, h_t = 0.01" or "accuracy 0.001"."""
    if entry.rtol:
        return accuracy(entry.rtol)
    step = describe(entry.values("h_t", "n_t") if entry.n_t > 1 else entry.values("h_t"))
    if not entry.uses("order"):
        return step
    return f"{_scheme(entry)}, {step}"


def accuracy(rtol: float) -> str:
    return f"accuracy {_number(rtol)}"


def details(entry: Settings) -> str:
    """Give an entry's stepping and parameters."""
    return _joined([stepping(entry), _parameters(entry)])


def curve_name(entry: Settings) -> str:
    """Name an entry's work-precision curve. The step or accuracy is left out, since that varies along the curve."""
    parts = [title(entry)]
    if entry.rtol:
        parts.append("to an accuracy")
    else:
        if entry.uses("order"):
            parts.append(_scheme(entry))
        if entry.n_t > 1:
            parts.append(describe(entry.values("n_t")))
    return _joined([*parts, _parameters(entry)])


def exclusions(reasons: Mapping[str, str]) -> list[str]:
    """Given why each of some methods does not apply, return one sentence for each distinct reason."""
    titles_by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        titles_by_reason.setdefault(reason, []).append(METHODS[name].title)
    return [
        f"{' and '.join(titles)} {'do' if len(titles) > 1 else 'does'} not apply: {reason}"
        for reason, titles in titles_by_reason.items()
    ]


def setting_of(search: StepSearch, value: float) -> str:
    """Describe the step or accuracy of one point on a work-precision curve."""
    return accuracy(value) if search.knob == "rtol" else describe({"h_t": value})


def precision_notes(searches: Sequence[StepSearch], reference_rtol: float, finished: bool) -> list[str]:
    """Return the notes under the work-precision plot, which explain each missing point and each curve that is short."""
    low, high = shared_errors(searches)
    notes = []
    curves = [search for search in searches if search.points]
    if finished and len(curves) > 1:
        if low < high:
            notes.append(f"The curves overlap between errors of {_number(low, 2)} and {_number(high, 2)}.")
        else:
            notes.append("The curves share no error level.")
    for search in searches:
        name = curve_name(search.entry)
        notes += _missing_points(search)
        if finished and search.points and (reasons := _reasons_for_ending(search, low, high)):
            notes.append(f"{name} goes no further, because {' and '.join(reasons)}.")
    return [*notes, f"The reference is a run to {accuracy(reference_rtol)}."]


def total_error_notes(searches: Sequence[StepSearch], grid_error: float, caveat: str) -> list[str]:
    """Return the notes under the work-precision plot when it shows the total error."""
    floor = f"The dashed line is the grid's own error, {_number(grid_error, 2)}: shorter steps gain nothing beyond it."
    if any(error < CANCELLED * grid_error for search in searches for error in search.errors):
        floor += " Below it, the steps' error happens to cancel some of the grid's."
    return [f"{floor} {caveat}".strip(), *(note for search in searches for note in _missing_points(search))]


def _missing_points(search: StepSearch) -> list[str]:
    missing = [
        f"{setting_of(search, attempt.value)} ({attempt.trouble or 'its error is too small to measure'})"
        for attempt in search.attempts
        if math.isnan(attempt.error)
    ]
    return [f"{curve_name(search.entry)} has no point at {', '.join(missing)}."] if missing else []


def _reasons_for_ending(search: StepSearch, low: float, high: float) -> list[str]:
    """Say why a curve ends where it does, if it has too few points or is what keeps the overlap narrow.

    `low` and `high` bound the errors that every curve reaches.
    """
    too_few = len(search.points) < POINTS
    narrow = high < OVERLAP * low
    reasons = []
    if too_few or (narrow and max(search.errors) == high):
        reasons.append(search.coarse_limit)
    if too_few or (narrow and min(search.errors) == low):
        reasons.append(search.fine_limit())
    return [reason for reason in reasons if reason]


def _scheme(entry: Settings) -> str:
    return "BDF2" if entry.order == 2 else "backward Euler"


def _parameters(entry: Settings) -> str:
    return describe({name: getattr(entry, name) for name in PDHG_PARAMETERS if entry.uses(name)})


def _joined(parts: Sequence[str]) -> str:
    return ", ".join(part for part in parts if part)


def _number(value: float, digits: int = 3) -> str:
    return f"{value:.{digits}g}".replace("e-0", "e-")
