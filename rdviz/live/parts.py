"""A `Simulation`'s live plots as Panel objects. `rdviz.run_plots` draws the charts; this file lays them out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import panel as pn
import param
from panel.viewable import Viewable, Viewer

from rdviz.display.colours import field_index
from rdviz.display.palette import FIELD_COLOURS
from rdviz.live.feed import Feed
from rdviz.live.internals import BuiltPerView, Heartbeat
from rdviz.run_plots.curves import CurvePlots
from rdviz.run_plots.field import FieldPlot, is_line, shows_disc
from rdviz.run_plots.slots import ChartSlots
from rdviz.run_plots.status import iterations_text, state_text
from rdviz.views.chart import Look
from rdviz.views.field import aspect, picture_borders
from rdviz.views.residuals import rate_text

FULL_WIDTH = {"sizing_mode": "stretch_width", "margin": 0}
HEADING_STYLES = {"font-variant-numeric": "tabular-nums", "white-space": "nowrap", "overflow": "hidden"}


class LivePlot(Viewer):
    """One live plot of a `Simulation`: its `field`, `residual` or `energy`.

    The plot fills the width that it is given, and may be shown in any number of places.

    Attributes
    ----------
    height : int
        The height in pixels, at least 120. A field is drawn lower than this if the width leaves it no room.
    kind : str
        "field", "residual" or "energy".

    Examples
    --------
    >>> import rdviz
    >>> with rdviz.Simulation(preset="heat", n=16) as sim:
    ...     sim.energy.height = 300
    >>> sim.energy.height
    300
    """

    height = param.Integer(220, bounds=(120, None), doc="In pixels. A field is lower if the width leaves no room.")

    def __init__(self, feed: Feed, kind: str, height: int = 220) -> None:
        super().__init__(height=height)
        self._feed = feed
        self.kind = kind
        self.param.watch(lambda _event: feed.wake(), "height")

    def __panel__(self) -> Viewable:
        return plots_panel(self._feed, self)


def plots_panel(feed: Feed, *plots: LivePlot) -> Viewable:
    """Return a Panel object that shows these plots together, with the first beside the others."""
    return BuiltPerView(lambda: _PlotsView(feed, *plots).layout, sizing_mode="stretch_width", margin=5)


class _PlotsView:
    """Some live plots in one browser session or notebook output.

    The browser asks for each frame when it has drawn the last, and stops asking while the run is at rest.
    """

    def __init__(self, feed: Feed, *plots: LivePlot) -> None:
        self._feed = feed
        self._plots = {plot.kind: plot for plot in plots}
        slots = list(self._plots)
        if "field" in slots:
            slots.append("profile")
        self._charts = ChartSlots(tuple(slots))
        self._field = FieldPlot(feed.run, self._charts)
        self._curves = CurvePlots(feed.run, self._charts, tuple(kind for kind in self._plots if kind != "field"))
        self._headings = {kind: pn.pane.HTML(styles=HEADING_STYLES, height=22, **FULL_WIDTH) for kind in self._plots}
        self._messages = pn.pane.HTML(**FULL_WIDTH)
        self._heartbeat = Heartbeat(self._send_frame)
        self.layout = pn.Column(self._arranged_cards(), self._messages, self._heartbeat, **FULL_WIDTH)
        feed.views.add(self)
        feed.stop_with_session()
        with feed.lock:
            self._draw(at_rest=True)

    def wake(self) -> None:
        """Have the browser ask for frames again."""
        with self._feed.lock:
            self._heartbeat.resume()

    def _send_frame(self) -> None:
        with self._feed.lock, pn.io.hold():
            running = self._feed.keep_alive()
            self._draw(at_rest=not running)
            self._heartbeat.end_frame(ask_again=running)

    def _arranged_cards(self) -> Any:
        first, *others = [self._card(kind) for kind in self._plots]
        if not others:
            return first
        first.styles |= {"flex": "1 1 320px"}
        beside = pn.Column(*others, styles={"flex": "1 1 260px"}, **FULL_WIDTH)
        return pn.FlexBox(first, beside, flex_wrap="wrap", gap="12px", **FULL_WIDTH)

    def _card(self, kind: str) -> Any:
        """Return a plot with its heading."""
        names = ["profile", "field"] if kind == "field" else [kind]
        slots = [self._charts.slots[name] for name in names]
        for slot in slots:
            slot.param.update(sizing_mode="stretch_width", height=self._plots[kind].height)
        return pn.Column(self._headings[kind], *slots, styles={"container-type": "inline-size"}, **FULL_WIDTH)

    def _draw(self, *, at_rest: bool) -> None:
        run, display, charts = self._feed.run, self._feed.display, self._charts
        present = run.present
        index = field_index(run.settings, run.problem, display.field)
        charts.restyle(Look(display.dark))
        if "field" in self._plots:
            self._field.draw(present, index, display, at_rest=at_rest)
        self._curves.draw(display, None, present, urgent=at_rest)
        charts.redraws = 0
        for kind, plot in self._plots.items():
            if kind == "field":
                self._headings[kind].object = self._field_heading(index, present.t)
                self._size_field(plot.height)
            else:
                self._headings[kind].object = self._curve_heading(kind)
                charts.slots[kind].height = plot.height
        self._messages.object = self._messages_html()

    def _size_field(self, height: int) -> None:
        """On a line, the profile and the space-time image share the height. A rectangle keeps its proportions."""
        slots, problem = self._charts.slots, self._feed.run.problem
        as_disc = shows_disc(problem, self._feed.display)
        profile_height = height // 3 if as_disc else height // 2
        slots["profile"].param.update(visible=is_line(problem), height=profile_height)
        if as_disc:
            height -= profile_height
        elif is_line(problem):
            slots["field"].param.update(height=height // 2, styles={})
            return
        left, right, top, bottom = picture_borders(Look(), False).values()
        ratio = aspect(problem.grid)
        # The image's own width, in CSS: as wide as the card (100cqw) and the height allow.
        width = f"min(100cqw - {left + right}px, {(height - top - bottom) * ratio:.0f}px)"
        styles = {
            "max-width": f"calc({width} + {left + right}px)",
            "max-height": f"calc({width} / {ratio} + {top + bottom}px)",
        }
        slots["field"].param.update(height=height, styles=styles)

    def _field_heading(self, index: int, t: float) -> str:
        run = self._feed.run
        names = run.problem.names
        state = "Closed" if self._feed.closed else state_text(run)
        legend = zip(FIELD_COLOURS, names, strict=False) if is_line(run.problem) and len(names) > 1 else ()
        return self._heading_html(names[index], [f"t = {t:.4g} of {run.settings.t_end:.4g}", state], legend)

    def _curve_heading(self, kind: str) -> str:
        if kind == "residual":
            residuals = self._curves.residuals(None)
            return self._heading_html("Residual", [iterations_text(residuals), f"rate {rate_text(residuals)}"], ())
        heading = self._curves.energy_heading(self._feed.display)
        return self._heading_html(heading.title, [], heading.legend)

    def _heading_html(self, title: str, details: Sequence[str], legend: Iterable[tuple[str, str]]) -> str:
        look = self._charts.look
        keys = "".join(f' <span style="color:{colour}">━</span> {escape(name)}' for colour, name in legend)
        rest = f'<span style="color:{look.colour("muted")}">{" · ".join(details)}{keys}</span>'
        return f'<b style="color:{look.colour("ink")}">{escape(title)}</b>&ensp;{rest}'

    def _messages_html(self) -> str:
        """Return the run's failure, its warnings and any notice about the last change.

        Under a lone curve they are folded away, because a field elsewhere in the app usually shows them in full.
        """
        feed = self._feed
        serious = [text for text in (feed.failure, *feed.run.record.warnings) if text]
        html = "".join(self._alert_html(text, "danger") for text in serious)
        if feed.notice:
            html += self._alert_html(feed.notice, "muted")
        if "field" in self._plots or not html:
            return html
        if feed.failure:
            summary = "The run failed"
        elif serious:
            summary = "The result may be wrong"
        else:
            summary = "About the last change"
        colour = self._charts.look.colour("danger")
        return f'<details><summary style="color:{colour}">{summary}</summary>{html}</details>'

    def _alert_html(self, text: str, colour_role: str) -> str:
        look = self._charts.look
        return (
            f'<p role="alert" style="border-left:3px solid {look.colour(colour_role)};color:{look.colour("ink")};'
            f'padding-left:8px;margin:6px 0">{escape(text)}</p>'
        )
