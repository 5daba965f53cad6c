"""The Run tab's plots as Panel objects."""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer

from rdviz.display.colours import field_index
from rdviz.display.palette import SERIES
from rdviz.live.feed import Feed
from rdviz.page.run.curves import RunCurves
from rdviz.page.run.field import RunField
from rdviz.page.run.tab import state_of
from rdviz.page.transport.internals import Afresh, Pulse
from rdviz.page.transport.screen import Screen
from rdviz.views.chart import Look
from rdviz.views.field import picture_borders
from rdviz.views.residuals import rate_text

WIDE = {"sizing_mode": "stretch_width", "margin": 0}
FIGURES = {"font-variant-numeric": "tabular-nums", "white-space": "nowrap", "overflow": "hidden"}


class Part(Viewer):
    """One live plot. It fills the width that it is given, and may be shown in any number of places."""

    height = param.Integer(220, bounds=(120, None), doc="In pixels. A field is lower if the width leaves no room.")

    def __init__(self, feed: Feed, kind: str, height: int = 220) -> None:
        super().__init__(height=height)
        self._feed, self.kind = feed, kind
        self.param.watch(lambda _event: feed.wake(), "height")

    def __panel__(self) -> Any:
        return on_show(self._feed, self)


def on_show(feed: Feed, *parts: Part) -> Any:
    return Afresh(lambda: _Plots(feed, *parts).layout, sizing_mode="stretch_width", margin=5)


class Beat(Pulse):
    beat = param.Integer(0, doc="Its size counts the frames. It is positive if the browser should ask for another.")

    def __init__(self, answer: Callable[[], None]) -> None:
        super().__init__(width=0, height=0, margin=0)
        self.answer = answer
        self.on_msg(lambda _event: answer())


class _Board(Screen):
    """Keeps what the page would send to its own elements, to be read back."""

    def __init__(self, slots: tuple[str, ...]) -> None:
        super().__init__(slots)
        self.said: dict[tuple[str, str], Any] = {}

    def set(self, element: str, **properties: object) -> None:
        self.said |= {(element, name): value for name, value in properties.items()}

    def place(self, slot: str, content: object) -> None:
        self.slots[slot].objects = [content]


class _Plots:
    """One display of some parts. The browser asks for each frame, as on the page, and for none at rest."""

    def __init__(self, feed: Feed, *parts: Part) -> None:
        self._feed, self._parts = feed, {part.kind: part for part in parts}
        with_field = "field" in self._parts
        self._screen = screen = _Board((*self._parts, *["profile"] * with_field))
        self._field = RunField(feed.run, screen)
        self._curves = RunCurves(feed.run, screen, tuple(kind for kind in self._parts if kind != "field"))
        self._headings = {kind: pn.pane.HTML(styles=FIGURES, height=22, **WIDE) for kind in self._parts}
        self._messages = pn.pane.HTML(**WIDE)
        self._beat = Beat(self._frame)
        self._cards = {kind: self._card(kind) for kind in self._parts}
        self.layout = pn.Column(self._arranged(), self._messages, self._beat, **WIDE)
        feed.audience.add(self)
        feed.stop_with_session()
        with feed.lock:
            self._draw()

    def _frame(self) -> None:
        feed = self._feed
        with feed.lock, pn.io.hold():
            going = feed.attend()
            self._draw(at_rest=not going)
            self._beat.beat = (abs(self._beat.beat) + 1) * (1 if going else -1)  # in a notebook this sends the frame

    def wake(self) -> None:
        with self._feed.lock:
            if self._beat.beat < 0:
                self._beat.beat = 1 - self._beat.beat

    def _card(self, kind: str) -> Any:
        slots = [self._screen.slots[name] for name in (("profile", kind) if kind == "field" else (kind,))]
        for slot in slots:
            slot.param.update(sizing_mode="stretch_width", height=self._parts[kind].height)
        return pn.Column(self._headings[kind], *slots, styles={"container-type": "inline-size"}, **WIDE)

    def _arranged(self) -> Any:
        first, *curves = self._cards.values()
        if not curves:
            return first
        beside = pn.Column(*curves, styles={"flex": "1 1 260px"}, **WIDE)
        first.styles |= {"flex": "1 1 320px"}
        return pn.FlexBox(first, beside, flex_wrap="wrap", gap="12px", **WIDE)

    def _draw(self, at_rest: bool = True) -> None:
        run, display, screen = self._feed.run, self._feed.display, self._screen
        present, index = run.present, field_index(run.settings, run.problem, display.field)
        screen.restyle(Look(display.dark))
        if "field" in self._parts:
            self._field.draw(present, index, at_rest=at_rest, contour=display.contour)
        self._curves.draw(display, None, present, at_rest)
        screen.redraws = 0
        for kind, part in self._parts.items():
            self._headings[kind].object = self._heading(kind, run.problem.names[index], present.t)
            self._fit(part)
        self._messages.object = self._alerts()

    def _fit(self, part: Part) -> None:
        slots, said = self._screen.slots, self._screen.said
        if part.kind != "field":
            slots[part.kind].height = part.height
            return
        line = said["stage", "state"] == "line"
        slots["profile"].param.update(visible=line, height=part.height // 2)
        left, right, top, bottom = picture_borders(Look(), False).values()
        across, down, aspect = left + right, top + bottom, said["stage", "aspect"]
        width = f"min(100cqw - {across}px, {(part.height - down) * aspect:.0f}px)"
        shaped = {"max-width": f"calc({width} + {across}px)", "max-height": f"calc({width} / {aspect} + {down}px)"}
        slots["field"].param.update(height=part.height // 2 if line else part.height, styles={} if line else shaped)

    def _heading(self, kind: str, field: str, t: float) -> str:
        run, said, look = self._feed.run, self._screen.said, self._screen.look
        series: Iterable[tuple[str, str]] = ()
        if kind == "field":
            state = "Closed" if self._feed.closed else state_of(run)
            title, details = field, [f"t = {t:.4g} of {run.settings.t_end:.4g}", state]
            if len(run.problem.coords) == 1 < len(run.problem.names):
                series = zip(SERIES, run.problem.names, strict=False)
        elif kind == "residual":
            residuals = self._curves.residuals(None)
            count = max(len(residuals) - 1, 0)
            title, details = "Residual", [f"{count} iteration{'s' * (count != 1)}", f"rate {rate_text(residuals)}"]
        else:
            title, details = said.get(("course-title", "text"), ""), []
            series = said["course-key", "key"] if said.get(("course-key", "hidden")) is False else ()
        keys = "".join(f' <span style="color:{colour}">━</span> {escape(name)}' for colour, name in series)
        rest = f'<span style="color:{look.colour("muted")}">{" · ".join(details)}{keys}</span>'
        return f'<b style="color:{look.colour("ink")}">{escape(title)}</b>&ensp;{rest}'

    def _alerts(self) -> str:
        """Beside a curve alone they are folded, since the field usually spells them out."""
        feed, look = self._feed, self._screen.look
        serious = [text for text in (feed.failure, *feed.run.record.warnings) if text]
        lines = "".join(
            f'<p role="alert" style="border-left:3px solid {look.colour(role)};color:{look.colour("ink")};'
            f'padding-left:8px;margin:6px 0">{escape(text)}</p>'
            for role, texts in (("danger", serious), ("muted", [feed.notice] if feed.notice else []))
            for text in texts
        )
        if "field" in self._parts or not lines:
            return lines
        summary = "The run failed" if feed.failure else "The run is in doubt" if serious else "About the last change"
        return f'<details><summary style="color:{look.colour("danger")}">{summary}</summary>{lines}</details>'
