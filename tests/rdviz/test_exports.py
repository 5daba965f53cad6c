import csv
import io

import numpy as np
import pytest
from PIL import Image, ImageColor, ImageSequence

from rdviz.display import run_drawings
from rdviz.display.palette import MAPS
from rdviz.files import animation as gif
from rdviz.files import exports
from rdviz.files.animation import animation_gif
from rdviz.files.plot_table import plot_csv
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for
from rdviz.settings import Settings
from solver import Cancelled
from solver.fields import parse_field
from solver.fields.palettes import PALETTES

LOWER, UPPER = ImageColor.getrgb(MAPS["blue-red"][0]), ImageColor.getrgb(MAPS["blue-red"][-1])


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
    rows = list(csv.DictReader(io.StringIO(plot_csv(run_drawings.energy(record)).decode())))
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


def read_back(data, **options):
    notices = []
    return parse_field(data, "field.png", notify=notices.append, **options), notices


def without_text(data, mode="RGB"):
    """As the first release exported it, or as an editor saves it."""
    file = io.BytesIO()
    Image.open(io.BytesIO(data)).convert(mode).save(file, "PNG")
    return file.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("palette", PALETTES)
@pytest.mark.parametrize("shape", [(16, 16), (100, 100), (24, 40), (600, 600)])
def test_png_gives_the_field_back_to_one_step_of_the_palette(shape, palette):
    field = np.random.default_rng(0).uniform(0.25, 0.75, shape).clip(0.3, 0.7)
    data = exports.field_png(field, (0.3, 0.7), palette)
    recorded, notices = read_back(data)
    np.testing.assert_allclose(recorded, field, rtol=0, atol=0.4 / 256)
    assert notices == [] and (recorded[field == 0.3] == 0.3).all()
    assumed, (notice,) = read_back(without_text(data, "RGBA"), phases=(0.3, 0.7))
    np.testing.assert_array_equal(assumed, recorded)
    assert f"{palette} scale, running from 0.3 to 0.7" in notice


def test_the_colours_are_those_of_old_exports_and_of_other_programs():
    from bokeh.palettes import Viridis256

    assert [MAPS["blue-red"][i] for i in (0, 64, 128, 255)] == ["#2166ac", "#92c5de", "#f7f7f6", "#b2182b"]
    assert PALETTES["viridis"].tolist() == [list(ImageColor.getrgb(colour)) for colour in Viridis256]


def test_a_blocky_field_comes_back_on_its_own_grid():
    field = corner(64, -1, 1)
    data = exports.field_png(field, (-1, 1))
    np.testing.assert_array_equal(read_back(data)[0], field)
    np.testing.assert_array_equal(read_back(without_text(data), grid=(64, 64))[0], field)


def test_values_beyond_the_colours_are_reported():
    field, (notice,) = read_back(exports.field_png(corner(16, -1, 1.5), (-1, 1)))
    assert field.max() == 1 and "ran from -1 to 1.5, but its colours stop at -1 and 1" in notice


def test_gif_is_bounded_upright_and_captioned(record, monkeypatch):
    monkeypatch.setattr(gif, "MAX_FRAMES", 4)
    calls = []
    animation = Image.open(io.BytesIO(animation_gif(record, calls.append)))
    frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(animation)]
    assert len(frames) == 4 and calls == [()] * 4
    side = gif.SIDE
    assert (tuple(frames[0][side - 1, 0]), tuple(frames[0][0, 0])) == (UPPER, LOWER)
    assert len({frame[side:].tobytes() for frame in frames}) == 4


def test_gif_of_a_run_not_yet_started():
    assert Image.open(io.BytesIO(animation_gif(Record.begin(Settings.of(n=16))))).n_frames == 1


def test_the_observer_can_cancel_a_gif(record):
    def cancel(_):
        raise Cancelled

    with pytest.raises(Cancelled):
        animation_gif(record, cancel)
