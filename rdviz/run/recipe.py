"""The recipe for a run: its first settings and their later changes. Links and scripts repeat a run from its recipe."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from rdviz.run.record import Record
from rdviz.settings import Display, Role, Settings, links
from rdviz.settings.schedule import ScheduledChange, forgets


class RecipeGap(NamedTuple):
    """The time after which the recipe no longer gives the run, and a clause that says why."""

    t: float
    cause: str


def changes_of(record: Record) -> list[ScheduledChange]:
    """The changes of settings that the run has had, followed by those still planned."""
    by_time = {t: ScheduledChange(t, {}, afresh=True) for t in record.restarts}
    # A setting that restarts the run changed in mid-run only if it had no effect. Other data leave a `RecipeGap`.
    left_out = (*Settings.named(Role.RESTARTS), "data")
    for earlier, later in pairwise(record.changes):
        old, new = earlier.settings, later.settings
        values = {name: value for name, value in new.differences(old).items() if name not in left_out}
        afresh = later.t in by_time and not forgets(old, new)
        by_time[later.t] = ScheduledChange(later.t, values, afresh)
    made = [change for _, change in sorted(by_time.items()) if change.values or change.afresh]
    return [*made, *record.plan]


def settings_along(first: Settings, changes: Sequence[ScheduledChange]) -> list[Settings]:
    """The settings before the first change, and after each change."""
    along = [first]
    for change in changes:
        along.append(along[-1].changed(**change.values))
    return along


def first_gap(record: Record) -> RecipeGap | None:
    """The first event in the run that its recipe cannot hold, if there was one."""
    data = [(change.t, change.settings.data_in_use) for change in record.changes]
    other_data_at = next((t for t, named in data if named.without_walls() != data[0][1].without_walls()), None)
    causes = (
        (next((t for t, named in data if named != named.without_walls()), None), "had its walls painted"),
        (other_data_at, "was given other data"),
        (record.painted_at, "was painted on"),
        (record.forgotten_at, "had more changes than are remembered, starting"),
    )
    gaps = [RecipeGap(t, f"The run {cause} at t = {t:.6g}") for t, cause in causes if t is not None]
    return min(gaps, default=None)


def link_to(record: Record, display: Display) -> tuple[str, str]:
    """The query of a link to this run, and a warning, which is empty if the link gives exactly this run."""
    query = links.query_for(record.changes[0].settings, display, changes_of(record))
    gap = first_gap(record)
    data = record.changes[0].settings.data_in_use.without_walls()
    if data:
        warning = f"A link cannot carry the data for {', '.join(data)}, so whoever opens it will need the files."
    elif record.has_own_start:
        warning = (
            "The initial field was uploaded, painted, or made with earlier settings. A link cannot carry it, and so "
            "gives another run."
        )
    elif gap is not None:
        warning = f"{gap.cause}, which a link cannot carry, so from there the link gives another run."
    else:
        return query, ""
    return query, f"{warning} A saved run holds everything."
