import csv
import io

import numpy as np
import pytest
from PIL import Image, ImageColor, ImageSequence

from rdviz.files import exports
from rdviz.palette import DIVERGING
from rdviz.record import Record
from rdviz.scenario import blocks_for
from rdviz.settings import Settings
from solver import Cancelled

LOWER, UPPER = ImageColor.getrgb(DIVERGING[0]), ImageColor.getrgb(DIVERGING[-1])


def corner(n, low, high):
    """The upper phase where x and y are both small."""
    field = np.full((n, n), float(low))
    field[: n // 4, : n // 2] = high
    return field


@pytest.fixture(scope="module")
def record():
    record = Record.begin(Settings.of(n=16, eps0=0.4, t_end=0.1), corner(16, -1, 1))
    for block in blocks_for(record.settings, record.state):
        record.add(block)
    return record


def test_csv_holds_the_curves_exactly(record):
    rows = list(csv.DictReader(io.StringIO(exports.curves_csv(record).decode())))
    assert len(rows) == 21 and rows[0]["iterations"] == "" and rows[1]["iterations"].isdigit()
    for name in record.curves.dtype.names:
        np.testing.assert_array_equal([float(row[name] or "nan") for row in rows], record.curves[name])


def test_npy_holds_the_field_exactly(record):
    np.testing.assert_array_equal(np.load(io.BytesIO(exports.field_npy(record.state.u))), record.state.u)


@pytest.mark.parametrize(("n", "side"), [(16, 512), (100, 600), (1024, 1024)])
def test_png_has_the_origin_at_the_bottom_left(n, side):
    picture = Image.open(io.BytesIO(exports.field_png(corner(n, 0.3, 0.9), (0.3, 0.7))))
    assert picture.size == (side, side)
    assert picture.getpixel((side // 3, side - 1)) == UPPER
    assert {picture.getpixel(at) for at in [(0, 0), (side - 1, side - 1), (0, 2 * side // 3)]} == {LOWER}


def test_gif_is_bounded_upright_and_captioned(record, monkeypatch):
    monkeypatch.setattr(exports, "MAX_FRAMES", 4)
    calls = []
    animation = Image.open(io.BytesIO(exports.animation_gif(record, calls.append)))
    frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(animation)]
    assert len(frames) == 4 and calls == [()] * 4
    side = exports.GIF_SIDE
    assert (tuple(frames[0][side - 1, 0]), tuple(frames[0][0, 0])) == (UPPER, LOWER)
    assert len({frame[side:].tobytes() for frame in frames}) == 4


def test_gif_of_a_run_not_yet_started():
    assert Image.open(io.BytesIO(exports.animation_gif(Record.begin(Settings.of(n=16))))).n_frames == 1


def test_the_observer_can_cancel_a_gif(record):
    def cancel(_):
        raise Cancelled

    with pytest.raises(Cancelled):
        exports.animation_gif(record, cancel)
