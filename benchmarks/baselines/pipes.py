"""The plain way to stream: Pipe into DynamicMap, with no solver running. ?plots=1 keeps only the field."""

import holoviews as hv
import numpy as np
import panel as pn
from holoviews.streams import Pipe

hv.extension("bokeh")
n, plots = (int(pn.state.session_args.get(name, [default])[0]) for name, default in (("n", 128), ("plots", 3)))
wave = np.sin(np.linspace(0, 12, n))
field = np.outer(wave, wave)
steps = np.arange(150)

pipes = [Pipe(field), Pipe((steps, 0.9**steps)), Pipe((steps, 1 / (1 + steps)))][:plots]
makers = [
    lambda data: hv.Image(data).opts(cmap="RdBu_r", clim=(-1, 1), colorbar=True, width=570, height=510),
    lambda data: hv.Curve(data, "iteration", "residual").opts(logy=True, width=430, height=200),
    lambda data: hv.Curve(data, "t", "energy").opts(width=430, height=200),
]
frames = iter(range(1, 10**9))


def update() -> None:
    frame = next(frames)
    values = [np.roll(field, frame, axis=1), (steps, 0.9**steps * (1 + frame % 5)), (steps + frame, 1 / (1 + steps))]
    for pipe, value in zip(pipes, values, strict=False):
        pipe.send(value)


pn.state.onload(lambda: pn.state.add_periodic_callback(update, 25))
pn.Row(*(hv.DynamicMap(make, streams=[pipe]) for make, pipe in zip(makers, pipes, strict=False))).servable()
