"""A run told as its first settings and their changes, which is what links and scripts carry."""

from collections.abc import Sequence
from itertools import pairwise

from rdviz.run.record import Record
from rdviz.settings import Display, Role, Settings, links
from rdviz.settings.schedule import ScheduledChange, forgets


def turns_of(record: Record) -> list[ScheduledChange]:
    """Those made so far, and those still planned."""
    turns, idle = {t: ScheduledChange(t, {}, True) for t in record.restarts}, Settings.named(Role.RESTARTS)
    for earlier, change in pairwise(record.changes):
        old, new = earlier.settings, change.settings
        values = {name: value for name, value in new.differences(old).items() if name not in idle}
        turns[change.t] = ScheduledChange(change.t, values, change.t in turns and not forgets(old, new))
    return [*(turn for _, turn in sorted(turns.items()) if turn.values or turn.afresh), *record.plan]


def settings_along(first: Settings, turns: Sequence[ScheduledChange]) -> list[Settings]:
    """Before the first turn, and after each."""
    along = [first]
    for turn in turns:
        along.append(along[-1].changed(**turn.values))
    return along


def untold(record: Record) -> tuple[float, str] | None:
    """The time after which the settings no longer decide the run, and why."""
    causes = (
        (record.painted_at, "was painted on"),
        (record.forgotten_at, "had more changes than are remembered, starting"),
    )
    found = [(t, f"The run {cause} at t = {t:.6g}") for t, cause in causes if t is not None]
    return min(found, default=None)


def link_to(record: Record, display: Display) -> tuple[str, str]:
    """The query that gives this run, and a warning if it does not."""
    query, warning = links.query_for(record.changes[0].settings, display, turns_of(record)), ""
    if record.has_own_start:
        warning = (
            "The initial field was uploaded, painted, or made with earlier settings. A link cannot carry it, and so "
            "gives another run."
        )
    elif gap := untold(record):
        warning = f"{gap[1]}, which a link cannot carry, so from there the link gives another run."
    return query, warning and f"{warning} A saved run holds everything."
