"""Files that name their arrays, pictures as instruments save them, and damage to all of these."""

import io
import re
import struct
import zipfile
import zlib

import numpy as np
import pytest
import tifffile
import xarray as xr
from PIL import Image
from scipy.io import savemat

from solver.fields import ChoiceNeeded, parse_field, read_field, resample

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:PIL")  # its remarks on damaged tags

FIELD = np.random.default_rng(0).uniform(-1, 1, (6, 8))
MASK = FIELD > 0.2
X, Y = np.arange(8.0), np.arange(6.0)


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def netcdf(variables, encoding=None, **coords):
    return bytes(xr.Dataset(variables, coords).to_netcdf(engine="scipy", encoding=encoding))


def tiff(values, **options):
    return written(lambda file: tifffile.imwrite(file, values, **options))


def pillow(values, kind="PNG", **options):
    return written(lambda file: Image.fromarray(values).save(file, kind, **options))


def png16(samples):
    """Pillow writes no 16-bit colour."""
    rows, columns, channels = samples.shape
    header = struct.pack(">IIBBBBB", columns, rows, 16, {2: 4, 3: 2, 4: 6}[channels], 0, 0, 0)
    lines = b"".join(b"\0" + row.astype(">u2").tobytes() for row in samples)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(lines), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )


def read(data, name="file", **options):
    notices = []
    return parse_field(data, name, notify=notices.append, **options), notices


CONTAINERS = {
    "plain.npz": lambda arrays: written(lambda file: np.savez(file, **arrays)),
    "packed.npz": lambda arrays: written(lambda file: np.savez_compressed(file, **arrays)),
    "v4.mat": lambda arrays: written(lambda file: savemat(file, arrays, format="4")),
    "v6.mat": lambda arrays: written(lambda file: savemat(file, arrays)),
    "v7.mat": lambda arrays: written(lambda file: savemat(file, arrays, do_compression=True)),
    "file.nc": lambda arrays: netcdf({name: (("y", "x")[2 - np.ndim(a) :], a) for name, a in arrays.items()}),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_the_one_field_is_found_among_coordinates_and_numbers(name):
    field, notices = read(CONTAINERS[name]({"x": X, "dt": 0.1, "phi": FIELD}), name)
    np.testing.assert_array_equal(field, FIELD, strict=True)
    assert notices == []
    np.testing.assert_array_equal(read(CONTAINERS[name]({"dt": 0.1, "phi": FIELD[0]}), name)[0], FIELD[0], strict=True)


@pytest.mark.parametrize("name", CONTAINERS)
def test_several_fields_are_listed_with_a_way_to_choose(name, tmp_path):
    path = tmp_path / name
    path.write_bytes(CONTAINERS[name]({"u": FIELD, "v": -FIELD, "x": X}))
    with pytest.raises(ValueError, match=re.escape("u (6 × 8), v (6 × 8). Choose one, as in array='u'")):
        read_field(path)
    with pytest.raises(ValueError, match=r"no field called 'w', only: u .*, v "):
        read_field(path, array="w")
    np.testing.assert_array_equal(read_field(path, array="v"), -FIELD)


def test_what_is_passed_over_is_named():
    data = CONTAINERS["v7.mat"]({"u": np.zeros((3, 6, 8)), "s": {"a": 1}, "mask": MASK})
    field, (notice,) = read(data)
    np.testing.assert_array_equal(field, MASK)
    assert "read mask, and left out u (3 × 6 × 8), s (struct)" in notice


@pytest.mark.parametrize("space", [("y", "x"), ("x",)])
def test_a_saved_system_offers_the_last_snapshot_of_each_field(space):
    last = FIELD if len(space) == 2 else FIELD[0]
    history = np.stack([0 * last, last])
    variables = {
        "u": (("time", *space), history),
        "φ".encode().decode("latin-1"): (("time", *space), 2 * history),
        "state_u": (("state_time", *space), history[:1]),
        "block": ("time", [0, 1]),
        "means": (("step_time", "field"), np.ones((5, 2))),
    }
    data = netcdf(variables, x=X, time=[0.0, 1.0])
    with pytest.raises(ChoiceNeeded) as refusal:
        read(data)
    assert set(refusal.value.arrays) == {"u", "φ"}
    np.testing.assert_array_equal(read(data, array="φ")[0], 2 * last, strict=True)


def test_netcdf_conventions_are_followed():
    np.testing.assert_array_equal(read(netcdf({"u": (("x", "y"), FIELD[::-1].T)}, x=X, y=Y[::-1]))[0], FIELD)
    packing = {"u": {"dtype": "int16", "scale_factor": 1e-4, "add_offset": 1.0, "_FillValue": -32768}}
    np.testing.assert_allclose(read(netcdf({"u": (("y", "x"), FIELD)}, packing))[0], FIELD, atol=1e-4)
    with pytest.raises(ValueError, match="NaN is not a finite number"):
        read(netcdf({"u": (("y", "x"), np.where(MASK, np.nan, FIELD))}, packing))


TWELVE_BITS = np.interp(FIELD, (FIELD.min(), FIELD.max()), (0, 4095)).round().astype(np.uint16)
GREY_16 = np.repeat(TWELVE_BITS[..., None], 3, axis=2)
OPAQUE = np.full((6, 8, 1), 65535)
DIM = {
    "png mask": (pillow(MASK.astype(np.uint8)), MASK),
    "png labels 1 and 2": (pillow(MASK.astype(np.uint8) + 1), MASK),
    "png mask of 100": (pillow(MASK.astype(np.uint8) * 100), MASK),
    "png rgb mask": (pillow(np.dstack([MASK] * 3).astype(np.uint8)), MASK),
    "png 16-bit mask": (pillow(MASK.astype(np.uint16)), MASK),
    "png 12 bits": (pillow(TWELVE_BITS), TWELVE_BITS / 4095),
    "png 12 bits, rgb": (png16(GREY_16), TWELVE_BITS / 4095),
    "png 12 bits, rgba": (png16(np.dstack([GREY_16, OPAQUE])), TWELVE_BITS / 4095),
    "png 12 bits, grey and alpha": (png16(np.dstack([TWELVE_BITS, OPAQUE])), TWELVE_BITS / 4095),
    "tiff mask": (tiff(MASK.astype(np.uint8)), MASK),
    "tiff 64-bit mask": (tiff(MASK.astype(np.int64)), MASK),
    "tiff signs": (tiff(np.where(MASK, 1, -1).astype(np.int8)), MASK),
    "tiff 12 bits": (tiff(TWELVE_BITS, byteorder=">"), TWELVE_BITS / 4095),
    "tiff 12 bits, deflated": (tiff(TWELVE_BITS, compression="zlib", predictor=True), TWELVE_BITS / 4095),
    "tiff 12 bits, lzw": (pillow(TWELVE_BITS, "TIFF", compression="tiff_lzw"), TWELVE_BITS / 4095),
    "tiff 12 bits, rgb": (tiff(GREY_16, photometric="rgb"), TWELVE_BITS / 4095),
    "tiff 12 bits, white is zero": (tiff(TWELVE_BITS, photometric="miniswhite"), 1 - TWELVE_BITS / 4095),
}


@pytest.mark.parametrize("kind", DIM)
def test_a_picture_that_looks_black_gives_both_phases_and_a_notice(kind):
    data, share = DIM[kind]
    field, (notice,) = read(data, phases=(0.3, 0.7))
    np.testing.assert_allclose(field, 0.3 + 0.4 * share[::-1], atol=1e-14)
    assert "taken as the two phases" in notice


def test_python_gets_the_notice_as_a_warning(tmp_path):
    (tmp_path / "mask.png").write_bytes(DIM["png mask"][0])
    with pytest.warns(UserWarning, match="mask.png: its levels run only from 0 to 1") as caught:
        read_field(tmp_path / "mask.png")
    assert caught[0].filename == __file__


def test_a_dark_or_coloured_picture_keeps_its_brightness_with_a_notice():
    levels = np.array([[60, 70], [80, 90]], np.uint8)
    field, (notice,) = read(pillow(levels), phases=(0, 255))
    np.testing.assert_allclose(field, levels[::-1])
    assert "darker than mid-grey" in notice
    field, (notice,) = read(pillow(np.array([[[255, 0, 0], [0, 255, 0]]] * 2, np.uint8)), phases=(0, 1))
    np.testing.assert_allclose(field, [[76 / 255, 150 / 255]] * 2)
    assert "only its brightness" in notice


WHITE = MASK.astype(np.uint8) * 255
TIFFS = {
    "float64": (tiff(FIELD), FIELD),
    "float32 tiles": (tiff(FIELD.astype("f4"), tile=(16, 16), compression="zlib", bigtiff=True), FIELD),
    "float32 lzw": (pillow(FIELD.astype("f4"), "TIFF", compression="tiff_lzw"), FIELD),
    "strips": (tiff(WHITE, rowsperstrip=4), 2.0 * MASK - 1),
    "bits": (pillow(MASK, "TIFF"), 2.0 * MASK - 1),
    "fax": (pillow(MASK, "TIFF", compression="group4"), 2.0 * MASK - 1),
    "packbits": (pillow(WHITE, "TIFF", compression="packbits"), 2.0 * MASK - 1),
    "planes": (tiff(np.stack([WHITE] * 3), photometric="rgb", planarconfig="separate"), 2.0 * MASK - 1),
    "rgba": (pillow(np.dstack([0 * WHITE] * 3 + [~WHITE]), "TIFF"), 2.0 * MASK - 1),
    "palette": (tiff(~WHITE, colormap=np.tile(np.arange(256)[::-1] * 257, (3, 1)).astype("u2")), 2.0 * MASK - 1),
}


@pytest.mark.parametrize("kind", TIFFS)
def test_a_tiff_is_upright_and_keeps_floating_point_values(kind):
    data, expected = TIFFS[kind]
    field, notices = read(data)
    np.testing.assert_allclose(field, expected[::-1], atol=1e-7)
    assert notices == []


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_tiff_is_turned_as_a_png_is(orientation):
    exif = Image.Exif()
    exif[274] = orientation
    expected = read(pillow(WHITE, exif=exif))[0]
    np.testing.assert_array_equal(read(tiff(WHITE, extratags=[(274, "H", 1, orientation)]))[0], expected)
    np.testing.assert_array_equal(read(pillow(WHITE, "TIFF", compression="tiff_lzw", exif=exif))[0], expected)


def test_the_pages_of_a_tiff_are_arrays_to_choose_among():
    stack = tiff(np.stack([FIELD, -FIELD]))
    with pytest.raises(ValueError, match=re.escape("page1 (6 × 8), page2 (6 × 8)")):
        read(stack)
    np.testing.assert_array_equal(read(stack, array="page2")[0], -FIELD[::-1])


def zipped(content, compression=zipfile.ZIP_DEFLATED):
    def write(file):
        with zipfile.ZipFile(file, "w", compression) as archive:
            archive.writestr("u.npy", content)

    return written(write)


def npy_claiming(*shape):
    header = {"shape": shape, "fortran_order": False, "descr": "<f8"}
    return written(lambda file: np.lib.format.write_array_header_1_0(file, header))


def mat_with_surplus():
    plain = CONTAINERS["v6.mat"]({"u": FIELD})
    packed = zlib.compress(plain[128:] + bytes(10**6))
    return plain[:128] + struct.pack("<II", 15, len(packed)) + packed


def tiff_with(data, **tags):
    file = io.BytesIO(data)
    with tifffile.TiffFile(file) as opened:
        for name, value in tags.items():
            opened.pages[0].tags[name].overwrite(value)
    return file.getvalue()


REFUSED = [
    (CONTAINERS["plain.npz"]({"u": FIELD.astype(object)}), "no 2-D array of real numbers, only u (object)"),
    (CONTAINERS["plain.npz"]({"u": np.zeros((3, 6, 8)), "x": X}), "only u (3 × 6 × 8), x (a line of 8)"),
    (CONTAINERS["v7.mat"]({"u": FIELD * 1j}), "only u (complex)"),
    (CONTAINERS["v4.mat"]({"u": FIELD * 1j}), "holds complex128 values"),
    (CONTAINERS["v7.mat"]({"u": FIELD * np.inf}), "row 1, column 1: infinity"),
    (b"MATLAB 7.3 MAT-file", "with the option -v7"),
    (b"# name: u\n1 2\n3 5\n# name: v\n5 6\n7 9\n", "Octave's text format, with several variables"),
    (zipped(npy_claiming(8000, 8000)), "the limit is 25,000,000 values"),
    (zipped(npy_claiming(4, 4) + bytes(10**6)), "not of the size that its header gives"),
    (zipped(npy_claiming(4, 4) + bytes(128), zipfile.ZIP_BZIP2), "not compressed as NumPy does it"),
    (mat_with_surplus(), "not of the size that the header gives"),
    (tiff_with(tiff(WHITE), ImageWidth=8000, ImageLength=8000), "the limit is 25,000,000 values"),
    (tiff_with(tiff(np.zeros((6, 5000)), compression="zlib"), ImageWidth=8), "not of the size that the header gives"),
    (tiff_with(tiff(WHITE, rowsperstrip=3), StripByteCounts=(24, 0)), "part of the picture is missing"),
    (tiff(np.zeros((6, 8, 3), "f4"), photometric="rgb"), "each pixel holds 3 × float32"),
]


@pytest.mark.parametrize(("data", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusals_name_the_cause(data, message):
    with pytest.raises(ValueError, match=f"^file.mat: .*{re.escape(message)}"):
        read(data, "file.mat")


def test_a_name_is_refused_where_there_is_nothing_to_choose():
    with pytest.raises(ValueError, match="no 'u' to choose"):
        read(pillow(WHITE), array="u")


SAMPLES = {name: write({"u": FIELD}) for name, write in CONTAINERS.items()} | {
    "file.png": DIM["png 12 bits, rgb"][0],
    "plain.tif": TIFFS["float64"][0],
    "deflated.tif": DIM["tiff 12 bits, deflated"][0],
    "lzw.tif": DIM["tiff 12 bits, lzw"][0],
}
CHECKSUMMED = ("plain.npz", "packed.npz", "v7.mat", "file.png")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_cut_short_is_refused_unless_the_field_is_whole(name):
    data = SAMPLES[name]
    whole = read(data, name)[0]
    for length in range(len(data)):
        try:
            field = read(data[:length], name)[0]
        except ValueError as error:
            assert re.match(f"{name}: .*(cut short|damaged|empty|not that of|no 2-D|no rows)", str(error))
        else:
            np.testing.assert_array_equal(field, whole)


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLES)
def test_a_flipped_byte_is_refused_or_gives_a_field(name):
    data = SAMPLES[name]
    whole = read(data, name)[0]
    for at, bits in enumerate(np.random.default_rng(1).choice([1, 4, 128, 255], len(data))):
        try:
            field = read(data[:at] + bytes([data[at] ^ bits]) + data[at + 1 :], name)[0]
        except ValueError as error:
            assert re.match(f"{name}: .{{15}}", str(error))
        else:
            assert np.array_equal(field, whole) if name in CHECKSUMMED else np.isfinite(field).all()


def test_resampling_fits_a_rectangle_or_a_line():
    np.testing.assert_allclose(resample(FIELD, (3, 2)), FIELD.reshape(3, 2, 2, 4).mean(axis=(1, 3)), atol=1e-15)
    np.testing.assert_allclose(resample(FIELD, (8,)), FIELD.mean(axis=0), atol=1e-15, strict=True)
    longer = np.interp((np.arange(50_000) + 0.5) / 50_000, (X + 0.5) / 8, FIELD[0])
    np.testing.assert_allclose(resample(FIELD[0], (50_000,)), longer, atol=1e-13, strict=True)
    with pytest.raises(ValueError, match="a line of 8 values, but the grid is 16 × 16"):
        resample(FIELD[0], 16)
