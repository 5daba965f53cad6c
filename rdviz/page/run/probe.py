"""The history of one point of a system."""

import numpy as np

from rdviz.run.record import Record, Snapshot
from solver import Problem
from solver.checks import Array

MAX_POINTS = 2000


class Probe:
    """Its past comes from the snapshots. From then on it reads each field that is shown, which is many more."""

    def __init__(self, problem: Problem, record: Record, x: float, y: float) -> None:
        spans = problem.grid.spans
        nearest = [int(np.abs(span.points - at).argmin()) for span, at in zip(spans, (x, y), strict=False)]
        self.place = [float(span.points[index]) for span, index in zip(spans, nearest, strict=True)]
        self._index = int(np.ravel_multi_index(nearest[::-1], problem.grid.shape))
        self.rows: Array = np.array([self._row(snapshot) for snapshot in record.snapshots])
        """The time, and then each field."""

    def follow(self, present: Snapshot) -> None:
        row = self._row(present)
        if not np.array_equal(row, self.rows[-1]):
            earlier = self.rows[self.rows[:, 0] < present.t]
            self.rows = np.vstack([earlier[:: 2 if len(earlier) >= MAX_POINTS else 1], row])

    def _row(self, snapshot: Snapshot) -> Array:
        return np.append(snapshot.t, snapshot.field.reshape(len(snapshot.field), -1)[:, self._index])
