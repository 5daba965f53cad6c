"""The Run tab's picture: one field of a rectangle, or a line's curves above its history."""

import math
import time
from functools import partial

import numpy as np

from rdviz.display.colours import Scale, extremes, scale_for
from rdviz.display.palette import MAPS, SERIES
from rdviz.engine.run import Run
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Snapshot
from rdviz.run.space_time import space_time
from rdviz.views.field import MOVING_PIXELS, FieldView, aspect
from rdviz.views.profile import ProfileView
from solver import Problem

ROWS = 256  # of a space-time picture, up to the end time


class RunField:
    def __init__(self, run: Run, screen: Screen) -> None:
        self._run, self._screen = run, screen

    def brush_values(self, index: int) -> tuple[float, float]:
        """The extremes so far: the equation allows them, and they revive a pattern that has died."""
        problem, curves = self._run.problem, self._run.record.curves
        low, high = extremes(problem, curves, index)
        return (low, high) if low < high else scale_for(problem, curves, index).limits

    def draw(self, shown: Snapshot, index: int, *, at_rest: bool, contour: bool) -> None:
        screen, problem, record = self._screen, self._run.problem, self._run.record
        line = len(problem.grid.spans) == 1
        view = screen.chart("field", FieldView)
        duration = max(record.settings.t_end, record.state.t) if line else 1.0
        if moved := screen.changed("domain", problem.grid, duration):
            view.set_domain(problem.grid, duration)
            screen.set("stage", aspect=aspect(problem.grid), state="line" if line else "plane")
            screen.set("display-contour", hidden=line)
        if screen.changed("zoom", record):
            screen.set("page", unzoom=time.monotonic())
        exact = at_rest and max(problem.grid.shape) <= MOVING_PIXELS
        if not (screen.changed("field", shown.field, problem, index, exact, contour) or moved):
            return
        scale, u = (
            scale_for(problem, record.curves, index, None if line else shown.t),
            problem.one_field(shown.field, index),
        )
        if recoloured := screen.changed("colours", *scale):
            view.set_colours(*scale)
        self._draw_heading(problem, index, scale, float(u.mean()))
        if not line:
            view.show(u, exact=exact, contour=contour)
            return
        self._draw_curves(shown, view, problem)
        rows = min(math.floor(shown.t / duration * ROWS), ROWS - 1) + 1
        fresh = screen.changed("space-time", record, rows, index, shown.field if at_rest else None)
        if fresh or moved or recoloured:
            times = np.minimum((np.arange(rows) + 0.5) * duration / ROWS, shown.t)
            picture = space_time(record, index, times, math.ceil(u.size / MOVING_PIXELS))
            view.show(picture, exact=exact, share=rows / ROWS)

    def _draw_heading(self, problem: Problem, index: int, scale: Scale, mean: float) -> None:
        screen, name, flow = self._screen, problem.names[index], problem.phases is not None
        line = len(problem.grid.spans) == 1
        screen.set("fields", fields=(problem.names, index, SERIES if line else ()))
        decimals = 3 - math.floor(math.log10((scale.high - scale.low) / 2) + 1e-9)
        text = f"{mean:z.{max(decimals, 0)}f}" if -4 < decimals < 8 else f"{mean:.4g}"
        screen.set("mean", text=f"mean {text}".replace("-", "−"))
        for end, value, colour in zip(("lower", "upper"), self.brush_values(index), (0, -1), strict=True):
            what = f"the {end} phase" if flow else f"{name} = {value:.2g}"
            screen.set(f"brush-{end}", brush=(MAPS[scale.palette][colour], what))

    def _draw_curves(self, shown: Snapshot, below: FieldView, problem: Problem) -> None:
        screen, curves = self._screen, self._run.record.curves
        view = screen.chart("profile", partial(ProfileView, zoom_with=below))
        scales = [scale_for(problem, curves, index) for index in range(len(problem.names))]
        low, high = min(scale.low for scale in scales), max(scale.high for scale in scales)
        if screen.changed("profile domain", problem.grid):
            view.set_domain(problem.grid)
        if screen.changed("profile range", low, high):
            view.set_colours(low, high)
        view.show(shown.field)
