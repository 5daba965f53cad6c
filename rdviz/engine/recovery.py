"""The search behind "Fix it and continue": it tries changes of settings until one gets a failed run going again."""

import math
from collections.abc import Iterator
from itertools import islice

from rdviz.run.record import Record, Snapshot
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.settings import OPTIONS, PDHG_PARAMETERS, Settings, Value
from rdviz.settings.step_modes import with_step_mode
from solver import State, Status
from solver.backend.solving import Observer

TRIAL_BLOCKS = 3  # blocks that a cure must solve
SUSPECT_RISE = 1e-3  # of the energy's scale; a greater rise shows that a run has gone wrong
MOST_SHORTENINGS = 11  # each divides the step by four
SHORTEST_STEP = OPTIONS["h_t"].bounds[0]


def last_sound_snapshot(record: Record) -> Snapshot:
    """The latest snapshot that can be trusted. An unstable scheme spoils several steps before it blows up."""
    problem = problem_for(record.settings)
    curves = record.curves
    piece = curves[curves["piece"] == curves[-1]["piece"]]  # the rows since the energy last jumped, as by painting
    if not problem.dissipative:  # any energy that it has may rise, so only the solver's warnings can tell
        warned_at = [warning.t for warning in record.warnings if warning.about_steps and warning.t > piece[0]["t"]]
        first = min(warned_at, default=math.inf)
        return next(snapshot for snapshot in reversed(record.snapshots) if snapshot.t < first)
    lowest = piece[piece["energy"].argmin()]
    if piece[-1]["energy"] - lowest["energy"] <= SUSPECT_RISE * max(abs(lowest["energy"]), problem.energy_scale):
        return record.latest
    return next(snapshot for snapshot in reversed(record.snapshots) if snapshot.t <= lowest["t"])


def find_cure(settings: Settings, state: State, status: Status, observer: Observer) -> Settings | None:
    """The least changed settings under which the next few blocks from `state` converge, or None if none do."""
    tried = [settings]
    for changes in _candidates(settings, status):
        cure = settings.changed(**changes)
        if cure not in tried:
            tried.append(cure)
            if all(block.converged for block in islice(blocks_for(cure, state, observer), TRIAL_BLOCKS)):
                return cure
    return None


def _candidates(settings: Settings, status: Status) -> Iterator[dict[str, Value]]:
    """The changes to try: one kind at a time, then all together, then error control, then ever shorter steps."""
    usual = Settings.of(preset=settings.preset)
    more_iterations: dict[str, Value] = {"max_iter": max(settings.max_iter, usual.max_iter)}
    parameters = usual.values(*PDHG_PARAMETERS, "start") if settings.uses("start") else {}
    parameters |= usual.values("preconditioner")
    # A typed equation with a step beyond the slider has its own units, in which the usual step means nothing.
    own_units = settings.preset in ("custom", "system") and settings.h_t > OPTIONS["h_t"].softbounds[1]
    h_t = settings.h_t if own_units else min(settings.h_t, usual.h_t)
    if status is Status.max_iter:
        yield more_iterations
    yield parameters
    if settings.controlled:  # error control has tried shorter steps already
        sturdy: dict[str, Value] = more_iterations | {"method": "pdhg", "auto": True}
        yield sturdy
        yield sturdy | {"rtol": max(settings.rtol, OPTIONS["rtol"].softbounds[1])}
        yield more_iterations | {"method": "newton"}
        return
    yield {"n_t": 1}
    yield {"n_t": 1, "h_t": h_t}
    together = more_iterations | parameters | {"n_t": 1, "h_t": h_t}
    yield together
    yield more_iterations | parameters | with_step_mode(settings, "accuracy").differences(settings)
    for attempt in range(1, MOST_SHORTENINGS + 1):
        shorter = together | {"h_t": max(h_t / 4**attempt, SHORTEST_STEP)}
        yield shorter
        if attempt > 1:
            yield shorter | {"method": "pdhg", "auto": True}
