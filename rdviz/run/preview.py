"""The part of an example's run that a visitor sees in the first ten seconds."""

from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for
from rdviz.settings import Settings
from solver.backend.problems import PRESETS

SHARE = 0.25  # of the end time, which the page's usual speed reaches in about six seconds
FIXED_BLOCKS = 200  # which take about as long there


def preview_time(settings: Settings) -> float:
    """The time by which an example must show what it promises."""
    if settings.controlled:
        return SHARE * settings.t_end
    latest = PRESETS[settings.preset].pictured_by if settings.preset in PRESETS else settings.t_end
    return min(SHARE * settings.t_end, FIXED_BLOCKS * settings.n_t * settings.h_t, latest)


def preview(settings: Settings) -> Record:
    """Run as the page does, until `preview_time`. Raises ValueError if the run cannot start, or fails."""
    record = Record.begin(settings)
    until = preview_time(settings)
    for block in blocks_for(settings, record.state):
        if not block.converged:
            raise ValueError(f"the run fails at t = {record.state.t:.4g}: {block.message}")
        record.add(block)
        if record.state.t >= until:
            break
    return record
