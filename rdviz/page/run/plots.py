"""The Run tab's plots. `rdviz.run_plots` draws the charts; this file fills in the text and buttons around them."""

import math
import time
from collections.abc import Callable

from rdviz.display.colours import extremes, scale_for
from rdviz.display.palette import FIELD_COLOURS, MAPS
from rdviz.display.shape import is_radial_line
from rdviz.engine.brush import why_no_walls
from rdviz.engine.run import Run
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Snapshot
from rdviz.run_plots.curves import CurvePlots
from rdviz.run_plots.field import DrawnField, FieldPlot, is_line, shows_disc
from rdviz.run_plots.kept_runs import KEPT_COLOURS
from rdviz.settings import Display
from rdviz.settings.step_modes import step_mode
from rdviz.views.field import aspect


class FieldCard:
    """The picture of the field, with the buttons that choose a field, the field's mean, and the brushes."""

    def __init__(self, run: Run, screen: Screen) -> None:
        self._run = run
        self._screen = screen
        self._plot = FieldPlot(run, screen)

    def brush_values(self, index: int) -> tuple[float, float]:
        """Return the values that the lower and the upper brush paint on field number `index`.

        These are the field's extremes so far, since the equation allows them and they revive a pattern that has died.
        """
        problem, curves = self._run.problem, self._run.record.curves
        low, high = extremes(problem, curves, index)
        return (low, high) if low < high else scale_for(problem, curves, index).limits

    def draw(self, shown: Snapshot, index: int, display: Display, *, at_rest: bool) -> None:
        if self._screen.changed("zoom", self._run.record):
            self._screen.set("page", unzoom=time.monotonic())  # any new value makes the browser zoom out
        drawn = self._plot.draw(shown, index, display, at_rest=at_rest)
        if self._screen.changed("field layout", self._run.problem, display.disc):
            self._draw_layout(display)
        if drawn is not None:
            self._draw_surroundings(index, drawn)

    def _draw_layout(self, display: Display) -> None:
        screen, problem = self._screen, self._run.problem
        layout = "line" if is_line(problem) else "plane"
        if shows_disc(problem, display):
            layout = "disc"
        screen.set("stage", aspect=aspect(problem.grid), state=layout)
        screen.set("display-contour", hidden=is_line(problem))
        no_walls = why_no_walls(self._run.settings)
        screen.set("brushes", tooltip=no_walls)
        screen.set("wall-brushes", hidden=bool(no_walls))
        screen.set("display-disc", hidden=not is_radial_line(problem))

    def _draw_surroundings(self, index: int, drawn: DrawnField) -> None:
        screen, problem = self._screen, self._run.problem
        on_line = is_line(problem)
        screen.set("fields", fields=(problem.names, index, FIELD_COLOURS if on_line else ()))
        screen.set("mean", text=_mean_text(drawn))
        palette = MAPS[drawn.scale.palette]
        low, high = self.brush_values(index)
        for end, value, colour in (("lower", low, palette[0]), ("upper", high, palette[-1])):
            paint = f"the {end} phase" if problem.phases is not None else f"{problem.names[index]} = {value:.2g}"
            screen.set(f"brush-{end}", brush=(colour, paint))


def _mean_text(drawn: DrawnField) -> str:
    """Write the mean with decimals that follow the colour scale, so that the text's width holds still."""
    half_range = (drawn.scale.high - drawn.scale.low) / 2
    decimals = 3 - math.floor(math.log10(half_range) + 1e-9)
    number = f"{drawn.mean:z.{max(decimals, 0)}f}" if -4 < decimals < 8 else f"{drawn.mean:.4g}"
    return f"mean {number}".replace("-", "−")


class CurveCards:
    """The plots of the residual, the energy and the cost, with their headings and legends."""

    def __init__(self, run: Run, screen: Screen) -> None:
        self._run = run
        self._screen = screen
        self.plots = CurvePlots(run, screen)
        self.actions: dict[str, Callable[..., None]] = {
            "probe": self.plots.place_probe,
            "unprobe": self.plots.remove_probe,
        }

    def draw(self, display: Display, viewed: Snapshot | None, present: Snapshot, urgent: bool) -> None:
        self.plots.draw(display, viewed, present, urgent)
        self._draw_run_legend()
        self._draw_energy_heading(display)
        mode = step_mode(self._run.settings)
        self._screen.set("step-card", hidden=mode == "fixed", state=mode)

    def _draw_run_legend(self) -> None:
        """Name the runs, if the curves of earlier runs are being kept."""
        screen = self._screen
        if self.plots.run_names:
            present, *earlier = self.plots.run_names
            legend = [*zip(KEPT_COLOURS, earlier, strict=False), ("var(--accent)", present)]
            screen.set("earlier-key", hidden=False, key=legend)
            screen.set("residual-note", text="each run's last block")
        else:
            screen.set("earlier-key", hidden=True, key=[])
            screen.set("residual-note", text="this block, with recent ones faded")

    def _draw_energy_heading(self, display: Display) -> None:
        screen = self._screen
        has_energy = self.plots.has_energy
        heading = self.plots.energy_heading(display)
        screen.set("energy-title", text=heading.title)
        screen.set("energy-note", text=heading.note)
        screen.set("energy-key", hidden=has_energy, key=heading.legend)
        screen.set("display-loglog", hidden=not has_energy)
        screen.set("unprobe", hidden=self.plots.probe is None)
        screen.set("stage", probing=not has_energy)
