"""Describes each plot's present values in words, for screen readers."""

import time

import numpy as np

from rdviz.display.drawing import Band, Drawing, Layer, Picture, Series
from rdviz.page.transport.screen import Screen
from rdviz.run.clock import cpu_seconds

INTERVAL = 1.0  # seconds between updates, at least
SHARE = 0.001  # of the time, at most, goes to summaries, however large the plots are
SLOTS_OF_THE_RUN = ("field", "profile", "residual", "energy", "cost", "step", "growth", "fates", "check")


class Summaries:
    """Keeps the hidden text beside each plot up to date, at a small cost."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._stale = True
        self._due = 0.0

    def draw(self, tab: str) -> None:
        """Update the summaries of a tab's plots, if that is due. Call this after the plots have been drawn."""
        screen = self._screen
        began = time.monotonic()
        if screen.redraws:
            self._stale = True
        if not self._stale or began < self._due:
            return
        cpu_before = cpu_seconds()
        for slot in screen.slots:
            if tab in _tabs_with(slot):
                screen.set(f"summary-{slot}", text=" ".join(map(summary, screen.drawings(slot))))
        self._stale = False
        self._due = began + max(INTERVAL, (cpu_seconds() - cpu_before) / SHARE)


def _tabs_with(slot: str) -> tuple[str, ...]:
    """The tabs that show a slot."""
    if slot in SLOTS_OF_THE_RUN:
        return "run", "learn"
    if slot.startswith(("lane", "gap", "race_")):
        return ("race",)
    if slot == "precision":
        return ("precision",)
    if slot == "figures":
        return ("experiments",)
    return ("tune",)


def summary(drawing: Drawing) -> str:
    """A plot's title, and a sentence for each of its layers but the faint ones."""
    layers = [layer for layer in drawing.data if not (isinstance(layer, Series) and layer.style == "faint")]
    sentences = []
    for layer in layers:
        text = _describe(layer, drawing)
        if text:
            sentences.append(f"{layer.name or drawing.y.title}: {text}.")
    return f"{drawing.title}. {' '.join(sentences) or 'Nothing to show yet.'}"


def _describe(layer: Layer, drawing: Drawing) -> str:
    """The values of one layer in words, or "" if it has none."""
    if isinstance(layer, Picture):
        return _describe_picture(layer)
    across = drawing.x.name
    if isinstance(layer, Band):
        return f"{layer.low[-1]:.3g} to {layer.high[-1]:.3g} at {across} = {layer.x[-1]:.4g}"
    known = np.isfinite(layer.x) & np.isfinite(layer.y)
    x = layer.x[known]
    y = layer.y[known]
    if not x.size:
        return ""

    def point(index: int | np.intp) -> str:
        return f"{y[index]:.3g} at {across} = {x[index]:.4g}"

    parts = [f"from {point(0)} to {point(-1)}" if x.size > 1 else point(0)]
    if y.max() > max(y[0], y[-1]):
        parts.append(f"greatest {point(y.argmax())}")
    if y.min() < min(y[0], y[-1]):
        parts.append(f"least {point(y.argmin())}")
    return ", ".join(parts)


def _describe_picture(layer: Picture) -> str:
    values = layer.values[np.isfinite(layer.values)]
    if not values.size:
        return ""
    if layer.kinds and layer.ticks:
        shares = ((name, np.mean(values == kind)) for kind, name in layer.ticks.items())
        return ", ".join(f"{name} {share:.0%}" for name, share in shares if share)
    return f"from {values.min():.3g} to {values.max():.3g}, mean {layer.shape.mean(layer.values):.3g}"
