"""The picture of a live run.

In two dimensions the picture is an image of one field. On a line it has two parts: the profile, which shows every
field against x, and below it a space-time image of one field's history. A radial line may have the disc that it stands
for in place of that history.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rdviz.display.colours import ColourScale, scale_for
from rdviz.display.shape import disc_of, is_radial_line, shape_of
from rdviz.display.smoothing import drawn, drawn_fields, drawn_grid
from rdviz.engine.run import Run
from rdviz.run.record import Record, Snapshot
from rdviz.run.scenario import problem_for
from rdviz.run.space_time import space_time
from rdviz.run_plots.slots import ChartSlots
from rdviz.settings import Display
from rdviz.views.field import MOVING_PIXELS, FieldView
from rdviz.views.profile import ProfileView
from solver import Problem

SPACE_TIME_ROWS = 256  # from t = 0 to the end time


class DrawnField(NamedTuple):
    """Facts about the field that was just drawn, for the text around the picture."""

    scale: ColourScale
    mean: float


def is_line(problem: Problem) -> bool:
    return len(problem.grid.spans) == 1


def shows_disc(problem: Problem, display: Display) -> bool:
    return display.disc and is_radial_line(problem)


def _with_constraints_met(record: Record, shown: Snapshot) -> Snapshot:
    """`shown` as the next step will start from it: a constrained field follows a change of parameters at once."""
    if shown is not record.latest or record.changes[-1].t != shown.t:
        return shown
    try:
        return replace(shown, field=problem_for(record.settings).consistent(shown.field, shown.t))
    except ValueError:  # the next step fails too, and says why
        return shown


class FieldPlot:
    """Draws a run's field into the slot "field" and, on a line, its profile into the slot "profile"."""

    def __init__(self, run: Run, charts: ChartSlots) -> None:
        self._run = run
        self._charts = charts

    def draw(self, shown: Snapshot, index: int, display: Display, *, at_rest: bool) -> DrawnField | None:
        """Draw field number `index` of `shown`. Return None if the picture was up to date already.

        A moving field is sent as one byte a point. When `at_rest` is true, a small enough grid is sent exactly.
        """
        charts, problem, record = self._charts, self._run.problem, self._run.record
        on_line, as_disc = is_line(problem), shows_disc(problem, display)
        has_history = on_line and not as_disc
        view = charts.chart("field", FieldView)
        duration = max(record.settings.t_end, record.state.t) if has_history else 1.0
        new_domain = charts.changed("domain", problem.grid, duration, as_disc)
        if new_domain:
            view.set_domain(disc_of(problem).grid if as_disc else drawn_grid(problem), duration)

        exact = at_rest and max(problem.grid.shape) <= MOVING_PIXELS
        new_field = charts.changed("field", shown.field, problem, index, exact, at_rest, display.contour)
        if not (new_field or new_domain):
            return None
        if at_rest:
            shown = _with_constraints_met(record, shown)

        # A space-time image shows the whole run at once, so its colours must cover the whole run.
        scale = scale_for(problem, record.curves, index, None if on_line else shown.t)
        new_colours = charts.changed("colours", *scale)
        if new_colours:
            view.set_colours(*scale)

        u = problem.one_field(shown.field, index)
        problem_then = record.problem_at(shown)
        shape = shape_of(problem_then)
        view.set_shape(disc_of(problem_then).shape if as_disc else shape)
        if on_line:
            self._draw_profile(shown, view if has_history else None, problem)
        if as_disc:
            view.show(disc_of(problem_then).spread(u), exact=exact, contour=display.contour)
        elif on_line:
            rows = min(math.floor(shown.t / duration * SPACE_TIME_ROWS), SPACE_TIME_ROWS - 1) + 1
            new_rows = charts.changed("space-time", record, rows, index, shown.field if at_rest else None)
            if new_rows or new_domain or new_colours:
                times = np.minimum((np.arange(rows) + 0.5) * duration / SPACE_TIME_ROWS, shown.t)
                picture = space_time(record, index, times, math.ceil(u.size / MOVING_PIXELS))
                view.show(drawn(problem, picture, index), exact=exact, share=rows / SPACE_TIME_ROWS)
        else:
            view.show(drawn(problem, u, index), exact=exact, contour=display.contour)
        return DrawnField(scale, shape.mean(u))

    def _draw_profile(self, shown: Snapshot, space_time_view: FieldView | None, problem: Problem) -> None:
        charts, curves = self._charts, self._run.record.curves
        view = charts.chart("profile", partial(ProfileView, zoom_with=space_time_view), space_time_view)
        scales = [scale_for(problem, curves, index) for index in range(len(problem.names))]
        low = min(scale.low for scale in scales)
        high = max(scale.high for scale in scales)
        if problem.mass is not None:  # a slider can move a constrained field beyond all that the curves have seen
            low = min(low, float(np.nanmin(shown.field)))
            high = max(high, float(np.nanmax(shown.field)))
        if charts.changed("profile domain", view, problem.grid):
            view.set_domain(drawn_grid(problem))
        if charts.changed("profile range", view, low, high):
            view.set_colours(low, high)
        view.show(drawn_fields(problem, shown.field))
