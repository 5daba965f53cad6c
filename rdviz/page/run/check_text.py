"""Check's result in words."""

import math

import numpy as np

from rdviz.engine.check import GOALS, CheckResult
from rdviz.settings import Settings
from solver.backend.solving import LOST

DOMINANT = 2.0  # a part of the error that is this many times the other causes most of it
TELLING = 0.1  # the causes are compared before the error passes this, since later they look alike
SMALLEST = 1e-8  # no sentence claims less


def percent(share: float) -> str:
    """A share rounded up: to two digits from 1%, and below that to one."""
    value = 100 * max(share, SMALLEST)
    decimals = (value >= 1) - math.floor(math.log10(value) + 1e-9)
    rounded = math.ceil(value * 10.0**decimals - 1e-6) / 10.0**decimals
    return f"{np.format_float_positional(rounded, 8, trim='-')}%"


def _time(t: float) -> str:
    """Write a time to three digits, but 1200 in full and not as 1.2e+03."""
    return f"{t:.0f}" if 100 <= t < 1e6 else f"{t:.3g}"


def finding(result: CheckResult) -> str:
    """For example, "Within 0.3% until t = 41; the grid causes most of it."."""
    times, errors = result.times, result.errors
    worst = float(errors.max())
    if worst <= GOALS[0]:
        return f"Within {percent(worst)} until t = {_time(times[-1])}{_cause(result)}."
    if worst > LOST:
        later = f"another picture altogether by t = {_time(times[np.argmax(errors > LOST)])}"
    elif worst > DOMINANT * errors[-1]:
        peak = _time(times[errors.argmax()])
        later = f"off by {percent(worst)} at t = {peak}, but only {percent(errors[-1])} at t = {_time(times[-1])}"
    else:
        later = f"off by up to {percent(worst)} by t = {_time(times[-1])}"
    good = int(np.argmax(errors > GOALS[0]))  # how many times come before the first large error
    if good == 0:
        return f"{later.capitalize()}{_cause(result)}."
    return f"Within {percent(errors[:good].max())} until t = {_time(times[good - 1])}, then {later}{_cause(result)}."


def _cause(result: CheckResult) -> str:
    """Judge by the largest error and by the last, or by the first that is large."""
    errors = result.errors
    when = [int(np.argmax(errors > TELLING))] if errors.max() > TELLING else [int(errors.argmax()), -1]
    grid, steps = result.parts.grid[when], result.parts.steps[when]
    if errors.max() < SMALLEST or not np.isfinite(grid + steps).all():
        return ""
    if (grid > DOMINANT * steps).all():
        return "; the grid causes most of it"
    if (steps > DOMINANT * grid).all():
        return "; the time steps cause most of it"
    return "; the grid and the time steps both cause it"


def cure_label(now: Settings, cure: Settings) -> str:
    """Say what a cure changes, as in "Run again spectral, with n = 160, to an accuracy of 1e-5"."""
    changes = []
    if cure.space != now.space:
        changes.append("spectral" if cure.space == "spectral" else "with differences")
    if cure.n != now.n:
        changes.append(f"with n = {cure.n}")
    if cure.rtol != now.rtol:
        changes.append(f"to an accuracy of {cure.rtol:.0e}".replace("e-0", "e-"))
    if (cure.method, cure.auto) != (now.method, now.auto):
        changes.append("by Auto")
    return f"Run again {', '.join(changes)}".strip()
