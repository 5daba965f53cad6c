"""Finds settings that get a failed run going again, by trying them."""

import math
from collections.abc import Iterator
from itertools import islice

from rdviz.run.record import Record, Snapshot
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.settings import OPTIONS, PDHG_PARAMETERS, Settings, Value
from rdviz.settings.step_modes import with_step_mode
from solver import State, Status
from solver.backend.solving import Observer

PROOF = 3  # blocks that a cure must solve
SPOILT = 1e-3  # a rise in energy, over its scale
SHORTEST_STEP = OPTIONS["h_t"].bounds[0]


def last_sound_snapshot(record: Record) -> Snapshot:
    """The latest, unless the run has been going astray: an unstable scheme spoils several steps before it blows up."""
    problem, piece = problem_for(record.settings), record.curves[record.curves["piece"] == record.curves[-1]["piece"]]
    if not problem.dissipative:  # any energy that it has may rise, so only the solver's doubts can tell
        first = min((d.t for d in record.warnings if d.about_steps and d.t > piece[0]["t"]), default=math.inf)
        return next(snapshot for snapshot in reversed(record.snapshots) if snapshot.t < first)
    lowest = piece[piece["energy"].argmin()]
    if piece[-1]["energy"] - lowest["energy"] <= SPOILT * max(abs(lowest["energy"]), problem.energy_scale):
        return record.latest
    return next(snapshot for snapshot in reversed(record.snapshots) if snapshot.t <= lowest["t"])


def find_cure(settings: Settings, state: State, status: Status, observer: Observer) -> Settings | None:
    """The mildest change under which the next few blocks converge."""
    tried = [settings]
    for changes in _candidates(settings, status):
        cure = settings.changed(**changes)
        if cure not in tried:
            tried.append(cure)
            if all(block.converged for block in islice(blocks_for(cure, state, observer), PROOF)):
                return cure
    return None


def _candidates(settings: Settings, status: Status) -> Iterator[dict[str, Value]]:
    """One kind of change at a time, then all together, then error control, then ever shorter steps."""
    usual = Settings.of(preset=settings.preset)
    cap: dict[str, Value] = {"max_iter": max(settings.max_iter, usual.max_iter)}
    parameters = usual.values(*PDHG_PARAMETERS, "start") if settings.uses("start") else {}
    # A typed equation with a step beyond the slider has its own units, in which the usual step means nothing.
    own_units = settings.preset in ("custom", "system") and settings.h_t > OPTIONS["h_t"].softbounds[1]
    h_t = settings.h_t if own_units else min(settings.h_t, usual.h_t)
    if status is Status.max_iter:
        yield cap
    yield parameters
    if settings.controlled:  # which has tried shorter steps already
        sturdy: dict[str, Value] = cap | {"method": "pdhg", "auto": True}
        yield sturdy
        yield sturdy | {"rtol": max(settings.rtol, OPTIONS["rtol"].softbounds[1])}
        yield cap | {"method": "newton"}
        return
    yield {"n_t": 1}
    yield {"n_t": 1, "h_t": h_t}
    together = cap | parameters | {"n_t": 1, "h_t": h_t}
    yield together
    yield cap | parameters | with_step_mode(settings, "accuracy").differences(settings)
    for attempt in range(1, 12):
        shorter = together | {"h_t": max(h_t / 4**attempt, SHORTEST_STEP)}
        yield shorter
        if attempt > 1:
            yield shorter | {"method": "pdhg", "auto": True}
