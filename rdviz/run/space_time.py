"""A field on a line at any times, from a record's snapshots."""

import numpy as np

from rdviz.run.record import Record
from solver.checks import Array


def space_time(record: Record, index: int, times: Array, skip: int = 1) -> Array:
    """A row for each time, of every `skip`-th point. Rows blend the snapshots on either side, but not across paint."""
    snapshots, curves = record.snapshots, record.curves
    known = np.array([snapshot.t for snapshot in snapshots])
    fields = np.array([snapshot.field[index, ::skip] for snapshot in snapshots])
    before = np.searchsorted(known, times, side="right") - 1
    after = np.minimum(before + 1, known.size - 1)
    gaps = known[after] - known[before]
    weights = (times - known[before]) / np.where(gaps > 0, gaps, np.inf)
    jumps = curves["t"][np.isnan(curves["h_t"])]
    first, own, last = (np.searchsorted(jumps, at, side="right") for at in (known[before], times, known[after]))
    weights = np.where(first == last, weights, own > first)
    return np.asarray(fields[before] + weights[:, None] * (fields[after] - fields[before]))
