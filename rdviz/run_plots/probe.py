"""A probe: the values of every field at one grid point, over time."""

import numpy as np

from rdviz.run.record import Record, Snapshot
from solver import Problem
from solver.checks import Array

MAX_ROWS = 2000  # beyond this, every other row is dropped


class Probe:
    """Follows the grid point that is nearest to (x, y). On a line, y is ignored.

    The past comes from the run's stored snapshots. After that the probe reads each field that is drawn, which gives
    a much finer curve.
    """

    def __init__(self, problem: Problem, record: Record, x: float, y: float) -> None:
        spans = problem.grid.spans
        nearest = [int(np.abs(span.points - at).argmin()) for span, at in zip(spans, (x, y), strict=False)]
        if not problem.cells.inside[*nearest[::-1]]:
            raise ValueError("That point is outside the region, so there is nothing to follow.")
        self.position = [float(span.points[index]) for span, index in zip(spans, nearest, strict=True)]
        self._flat_index = int(np.ravel_multi_index(nearest[::-1], problem.grid.shape))  # arrays are indexed [y, x]
        self.rows: Array = np.array([self._row(snapshot) for snapshot in record.snapshots])
        """Each row holds a time, and then the value of each field."""

    def follow(self, present: Snapshot) -> None:
        """Add the present values. If the run was rewound, the rows of later times are dropped."""
        row = self._row(present)
        if np.array_equal(row, self.rows[-1], equal_nan=True):
            return
        earlier = self.rows[self.rows[:, 0] < present.t]
        if len(earlier) >= MAX_ROWS:
            earlier = earlier[::2]
        self.rows = np.vstack([earlier, row])

    def _row(self, snapshot: Snapshot) -> Array:
        flat_fields = snapshot.field.reshape(len(snapshot.field), -1)
        return np.append(snapshot.t, flat_fields[:, self._flat_index])
