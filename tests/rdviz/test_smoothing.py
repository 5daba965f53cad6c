"""A coarse series is drawn on a finer grid, and the stencil's points are drawn as they are."""

import numpy as np
import pytest

from rdviz.display import run_drawings
from rdviz.files.animation import animation_gif
from rdviz.files.replay import replay_html
from rdviz.run.record import Record
from rdviz.settings import Settings


@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
def test_a_picture_shows_the_series_between_the_points(boundary):
    settings = Settings.of(preset="custom", u0="cos(5x)*cos(2y)", n=16, boundary=boundary, space="spectral")
    record = Record.begin(settings)
    (picture,) = run_drawings.field(record, record.snapshots[0]).layers
    assert picture.values.shape == (256, 256)
    assert np.allclose(picture.values, np.cos(5 * picture.x) * np.cos(2 * picture.y[:, None]))
    assert b'"size": 256,' in replay_html(record) and animation_gif(record).startswith(b"GIF")

    stencil = Record.begin(settings.changed(space="stencil"))
    assert run_drawings.field(stencil, stencil.snapshots[0]).layers[0].values.shape == (16, 16)


def test_a_profile_shows_the_series_between_the_points():
    text = "u_t = u_xx\nu(0) = sin(3 pi x)\nu(0, t) = 0, u(1, t) = 0\nx in [0, 1]"
    record = Record.begin(Settings.of(system=text, n=16, space="spectral"))
    (curve,) = run_drawings.profile(record, record.snapshots[0]).layers
    assert curve.x.size == 512 and np.allclose(curve.y, np.sin(3 * np.pi * curve.x))
