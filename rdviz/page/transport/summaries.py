"""Each plot's present values in words, for those who cannot see it."""

import time

import numpy as np

from rdviz.display.drawing import Band, Drawing, Layer, Picture, Series
from rdviz.page.transport.screen import Screen
from rdviz.run.clock import cpu_seconds

INTERVAL = 1.0  # seconds, at least
SHARE = 0.001  # of the time, at most, however large the plots are
OF_THE_RUN = ("field", "profile", "residual", "energy", "cost", "step", "growth", "fates")


class Summaries:
    def __init__(self, screen: Screen) -> None:
        self._screen, self._stale, self._due = screen, True, 0.0

    def draw(self, tab: str) -> None:
        """After the tab's plots have been drawn."""
        screen, began = self._screen, time.monotonic()
        self._stale |= screen.redraws > 0
        if not self._stale or began < self._due:
            return
        spent = cpu_seconds()
        for slot in screen.slots:
            if tab in _tabs_with(slot):
                screen.set(f"summary-{slot}", text=" ".join(map(summary, screen.drawings(slot))))
        self._stale, self._due = False, began + max(INTERVAL, (cpu_seconds() - spent) / SHARE)


def _tabs_with(slot: str) -> tuple[str, ...]:
    if slot in OF_THE_RUN:
        return "run", "learn"
    if slot.startswith(("lane", "gap", "race_")):
        return ("race",)
    return ({"precision": "precision", "figures": "experiments"}.get(slot, "tune"),)


def summary(drawing: Drawing) -> str:
    layers = [layer for layer in drawing.data if not (isinstance(layer, Series) and layer.style == "faint")]
    told = [f"{layer.name or drawing.y.title}: {text}." for layer in layers if (text := _told(layer, drawing))]
    return f"{drawing.title}. {' '.join(told) or 'Nothing to show yet.'}"


def _told(layer: Layer, drawing: Drawing) -> str:
    if isinstance(layer, Picture):
        return _picture(layer)
    across = drawing.x.name
    if isinstance(layer, Band):
        return f"{layer.low[-1]:.3g} to {layer.high[-1]:.3g} at {across} = {layer.x[-1]:.4g}"
    known = np.isfinite(layer.x) & np.isfinite(layer.y)
    x, y = layer.x[known], layer.y[known]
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


def _picture(layer: Picture) -> str:
    values = layer.values[np.isfinite(layer.values)]
    if not values.size:
        return ""
    if layer.kinds and layer.ticks:
        shares = ((name, np.mean(values == kind)) for kind, name in layer.ticks.items())
        return ", ".join(f"{name} {share:.0%}" for name, share in shares if share)
    return f"from {values.min():.3g} to {values.max():.3g}, mean {values.mean():.3g}"
