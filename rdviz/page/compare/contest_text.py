"""The Compare tab's entries and results, in words."""

import math
from collections.abc import Mapping, Sequence

from rdviz.engine.work_precision import OVERLAP, POINTS, StepSearch, shared_errors
from rdviz.settings import PDHG_PARAMETERS, Settings, describe
from solver.backend.solving import METHODS


def title(entry: Settings) -> str:
    return METHODS["auto" if entry.auto and entry.method == "pdhg" else entry.method].title


def stepping(entry: Settings) -> str:
    if entry.rtol:
        return accuracy(entry.rtol)
    scheme = ("backward Euler, ", "BDF2, ")[entry.order - 1] * entry.uses("order")
    return scheme + describe(entry.values("h_t", *["n_t"] * (entry.n_t > 1)))


def accuracy(rtol: float) -> str:
    return f"accuracy {_number(rtol)}"


def details(entry: Settings) -> str:
    return ", ".join(filter(None, [stepping(entry), describe_parameters(entry)])).replace(" = ", "\u00a0=\u00a0")


def describe_parameters(entry: Settings) -> str:
    return describe({name: getattr(entry, name) for name in PDHG_PARAMETERS if entry.uses(name)})


def curve_name(entry: Settings) -> str:
    """Without the step or accuracy, which varies along the curve."""
    scheme = "to an accuracy" if entry.rtol else "BDF2" * (entry.order == 2)
    levels = describe(entry.values("n_t")) * (entry.n_t > 1 and not entry.rtol)
    return ", ".join(filter(None, [title(entry), scheme, levels, describe_parameters(entry)]))


def exclusions(reasons: Mapping[str, str]) -> list[str]:
    """A sentence for each reason that some methods do not apply."""
    sentences = []
    for reason in dict.fromkeys(reasons.values()):
        titles = [METHODS[name].title for name in reasons if reasons[name] == reason]
        sentences.append(f"{' and '.join(titles)} {'do' if titles[1:] else 'does'} not apply: {reason}")
    return sentences


def setting_of(ladder: StepSearch, value: float) -> str:
    return accuracy(value) if ladder.knob == "rtol" else describe({"h_t": value})


def precision_notes(ladders: Sequence[StepSearch], reference_rtol: float, finished: bool) -> list[str]:
    """Accounts for every attempt that gave no point, and for every curve that ends early."""
    low, high = shared_errors(ladders)
    notes = []
    if finished and sum(bool(ladder.points) for ladder in ladders) > 1:
        shared = f"The curves overlap between errors of {_number(low, 2)} and {_number(high, 2)}."
        notes.append(shared if low < high else "The curves share no error level.")
    for ladder in ladders:
        name = curve_name(ladder.entry)
        missing = [
            f"{setting_of(ladder, attempt.value)} ({attempt.trouble or 'its error is too small to measure'})"
            for attempt in ladder.attempts
            if math.isnan(attempt.error)
        ]
        if missing:
            notes.append(f"{name} has no point at {', '.join(missing)}.")
        if finished and ladder.points and (limits := _limits(ladder, low, high)):
            notes.append(f"{name} goes no further, because {' and '.join(limits)}.")
    return [*notes, f"The reference is an error-controlled run at {accuracy(reference_rtol)}."]


def _limits(ladder: StepSearch, low: float, high: float) -> list[str]:
    few, narrow = len(ladder.points) < POINTS, high < OVERLAP * low
    ends = ((ladder.coarse_limit, max(ladder.errors) == high), (ladder.fine_limit(), min(ladder.errors) == low))
    return [limit for limit, binding in ends if limit and (few or (narrow and binding))]


def _number(value: float, digits: int = 3) -> str:
    return f"{value:.{digits}g}".replace("e-0", "e-")
