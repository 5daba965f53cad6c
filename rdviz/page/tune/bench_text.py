"""The Tune tab's words about the block on the test bench, and about its solves, which are called trials."""

import math

from rdviz.engine.bench import BENCH_SETTINGS, KNOBS, BenchTrial
from rdviz.engine.run_survey import Survey
from rdviz.page.tune.map import FAILURE_WORDS
from rdviz.settings import OPTIONS, Settings, describe
from rdviz.settings.step_modes import step_mode
from rdviz.views.residuals import rate_digits, rate_text


def introduction(settings: Settings, t: float, from_auto: bool) -> str:
    has_higher_order = settings.controlled or (settings.uses("order") and settings.order == 2)
    block = "a backward Euler step like its own at" if has_higher_order else "the block that starts at"
    text = f"The run waits while you test {block} t = {t:.4g}."
    if from_auto:
        text += " The sliders start from Auto's last values."
    return text


def curve_name(settings: Settings) -> str:
    return describe(settings.values(*(KNOBS if settings.pdhg_preconditioner == "transform" else BENCH_SETTINGS)))


def conditioning(spectrum: tuple[float, float] | None) -> str:
    """Say how well the preconditioner evens out the block's singular values."""
    if spectrum is None:
        return "Working out the difficulty…"
    s_min, s_max = spectrum
    ratio = s_max / s_min if s_min > 0 else math.inf
    digits = f"{ratio:.3g}" if ratio < 100 else f"{ratio:,.0f}"
    return f"Difficulty {digits}; 1 is the easiest."


def prediction(rate: float | None, from_auto: bool) -> str:
    if rate is None:
        return "predicted rate"
    if rate < 1:
        return f"predicted rate {rate_digits(rate)}"
    return "Auto's last values would diverge if held; the run picks new ones" if from_auto else "predicted to diverge"


def spectrum_note(survey: Survey) -> str:
    if not survey.complete:
        return f"looking ahead… t = {survey.ahead[-1].t:.4g}" if survey.ahead else "looking ahead…"
    if survey.obstacle:
        return survey.obstacle
    return "as if h_t were fixed" if step_mode(survey.settings) == "adaptive" else "click a time"


def table_row(trial: BenchTrial, colour: str, buttons: list[tuple[str, str, int]]) -> dict[str, object]:
    """Return a trial's row in the table of pins. Each button is its label, its action and that action's value."""
    iterations = max(len(trial.residuals) - 1, 0)
    outcome = "…" if trial.status is None else FAILURE_WORDS.get(trial.status, str(iterations))
    values = [f"{getattr(trial.settings, name):.3g}" for name in KNOBS]
    preconditioner = OPTIONS["preconditioner"].choices[trial.settings.pdhg_preconditioner]
    cells = [preconditioner, *values, outcome, f"{1000 * trial.seconds:.0f} ms", rate_text(trial.residuals)]
    return {"colour": colour, "cells": cells, "buttons": buttons}
