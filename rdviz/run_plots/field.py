"""The picture of a live run.

In two dimensions the picture is an image of one field. On a line it has two parts: the profile, which shows every
field against x, and below it a space-time image of one field's history.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from rdviz.display.colours import Scale, scale_for
from rdviz.display.smoothing import drawn, drawn_fields, drawn_grid
from rdviz.engine.run import Run
from rdviz.run.record import Snapshot
from rdviz.run.space_time import space_time
from rdviz.run_plots.slots import ChartSlots
from rdviz.views.field import MOVING_PIXELS, FieldView
from rdviz.views.profile import ProfileView
from solver import Problem

SPACE_TIME_ROWS = 256  # from t = 0 to the end time


class DrawnField(NamedTuple):
    """Facts about the field that was just drawn, for the text around the picture."""

    scale: Scale
    mean: float


def is_line(problem: Problem) -> bool:
    return len(problem.grid.spans) == 1


class FieldPlot:
    """Draws a run's field into the slot "field" and, on a line, its profile into the slot "profile"."""

    def __init__(self, run: Run, charts: ChartSlots) -> None:
        self._run = run
        self._charts = charts

    def draw(self, shown: Snapshot, index: int, *, at_rest: bool, contour: bool) -> DrawnField | None:
        """Draw field number `index` of `shown`. Return None if the picture was up to date already.

        A moving field is sent as one byte a point. When `at_rest` is true, a small enough grid is sent exactly.
        """
        charts, problem, record = self._charts, self._run.problem, self._run.record
        on_line = is_line(problem)
        view = charts.chart("field", FieldView)
        duration = max(record.settings.t_end, record.state.t) if on_line else 1.0
        new_domain = charts.changed("domain", problem.grid, duration)
        if new_domain:
            view.set_domain(drawn_grid(problem), duration)

        exact = at_rest and max(problem.grid.shape) <= MOVING_PIXELS
        new_field = charts.changed("field", shown.field, problem, index, exact, contour)
        if not (new_field or new_domain):
            return None

        # A space-time image shows the whole run at once, so its colours must cover the whole run.
        scale = scale_for(problem, record.curves, index, None if on_line else shown.t)
        new_colours = charts.changed("colours", *scale)
        if new_colours:
            view.set_colours(*scale)

        u = problem.one_field(shown.field, index)
        if on_line:
            self._draw_profile(shown, view, problem)
            rows = min(math.floor(shown.t / duration * SPACE_TIME_ROWS), SPACE_TIME_ROWS - 1) + 1
            new_rows = charts.changed("space-time", record, rows, index, shown.field if at_rest else None)
            if new_rows or new_domain or new_colours:
                times = np.minimum((np.arange(rows) + 0.5) * duration / SPACE_TIME_ROWS, shown.t)
                picture = space_time(record, index, times, math.ceil(u.size / MOVING_PIXELS))
                view.show(drawn(problem, picture, index), exact=exact, share=rows / SPACE_TIME_ROWS)
        else:
            view.show(drawn(problem, u, index), exact=exact, contour=contour)
        return DrawnField(scale, float(u.mean()))

    def _draw_profile(self, shown: Snapshot, space_time_view: FieldView, problem: Problem) -> None:
        charts, curves = self._charts, self._run.record.curves
        view = charts.chart("profile", partial(ProfileView, zoom_with=space_time_view))
        scales = [scale_for(problem, curves, index) for index in range(len(problem.names))]
        low = min(scale.low for scale in scales)
        high = max(scale.high for scale in scales)
        if charts.changed("profile domain", problem.grid):
            view.set_domain(drawn_grid(problem))
        if charts.changed("profile range", low, high):
            view.set_colours(low, high)
        view.show(drawn_fields(problem, shown.field))
