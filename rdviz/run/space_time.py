"""A field on a line as a picture over x and t, interpolated between the snapshots in a run's record."""

import numpy as np

from rdviz.run.record import Record
from solver.checks import Array


def space_time(record: Record, index: int, times: Array, skip: int = 1) -> Array:
    """The field with this index at each of `times`: a row for each time, of every `skip`-th point.

    A row is a linear blend of the snapshots on either side. Paint or a new parameter may make the field jump, so
    across such a jump the row is a copy of the snapshot on its own side.
    """
    stored_times = np.array([snapshot.t for snapshot in record.snapshots])
    fields = np.array([snapshot.field[index, ::skip] for snapshot in record.snapshots])
    before = np.searchsorted(stored_times, times, side="right") - 1
    after = np.minimum(before + 1, stored_times.size - 1)
    gaps = stored_times[after] - stored_times[before]
    weights = (times - stored_times[before]) / np.where(gaps > 0, gaps, np.inf)

    jump_times = record.curves["t"][np.isnan(record.curves["h_t"])]  # rows that no time step led to

    def jumps_up_to(t: Array) -> Array:
        return np.searchsorted(jump_times, t, side="right").astype(np.float64)

    jumps_before = jumps_up_to(stored_times[before])
    is_smooth = jumps_before == jumps_up_to(stored_times[after])
    is_past_jump = jumps_up_to(times) > jumps_before
    weights = np.where(is_smooth, weights, np.where(is_past_jump, 1.0, 0.0))
    return np.asarray(fields[before] + weights[:, None] * (fields[after] - fields[before]))
