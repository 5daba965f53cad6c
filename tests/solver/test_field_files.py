import io
import re
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from solver.fields import MAX_BYTES, parse_field, read_field, resample

FIELD = np.array([[0.5, -0.25, 1, 0.75], [-1, 0.125, 0, 0.5], [0.25, 0.75, -0.5, -0.125]])
CLEAN = "0.5,-0.25,1,0.75\n-1,0.125,0,0.5\n0.25,0.75,-0.5,-0.125\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def labelled(header, labels, separator=","):
    rows = [f"{label},{row}" for label, row in zip(labels, CLEAN.split(), strict=True)]
    return "\n".join([header, *rows]).replace(",", separator)


def saved(save, array=FIELD, **options):
    file = io.BytesIO()
    save(file, array, **options)
    return file.getvalue()


def picture(image, kind="PNG", **options):
    return saved(lambda file, _: image.save(file, kind, **options))


FORMS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("Größe in µm\n" + GERMAN).encode("cp1252"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "separator hint": "sep=;\n" + GERMAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "padded": CLEAN.replace(",", " , ").replace("-", "−"),
    "title and header": "Run 3, sample B,,\n,,,\nA,B,C,D\n" + CLEAN,
    "title with a digit": "2D field\n" + CLEAN,
    "trailing empty rows": CLEAN + ",,,\n,,,\n\n",
    "placed at B2": ",,,,,\n" + "".join(f",{row},\n" for row in CLEAN.split()),
    "pandas": labelled(",0,1,2,3", "012"),
    "pandas with no index": "0,1,2,3\n" + CLEAN,
    "pandas with no header": labelled("", "012"),
    "printed DataFrame": labelled(",0,1,2,3", "012", "  "),
    "named index": labelled("id,a,b,c,d", "123"),
    "unnamed index": labelled("n,a,b,c,d", "123"),
    "row names": labelled(",a,b,c,d", ["r1", "r2", "r3"]),
    "coordinates": labelled("y\\x,0.0,0.1,0.2,0.3", ["0.0", "0.5", "1.0"]),
    "R": labelled('"V1","V2","V3","V4"', ['"1"', '"2"', '"3"'], " "),
    "savetxt": saved(np.savetxt, header="u at t = 0\n3 4", footer="end"),
    "matlab": saved(np.savetxt, fmt="%16.7e", delimiter="", newline="\r\n"),
    "fortran": saved(np.savetxt).replace(b"e", b"D"),
    "npy": saved(np.save),
    "npy by column": saved(np.save, np.asfortranarray(FIELD).astype(">f4")),
    "npy with a spare axis": saved(np.save, FIELD[None]),
}


def parsed(content, name="field.csv", **options):
    return parse_field(content.encode() if isinstance(content, str) else content, name, **options)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_like_the_clean_file(form, tmp_path):
    content = FORMS[form]
    (tmp_path / "field").write_bytes(content.encode() if isinstance(content, str) else content)
    np.testing.assert_array_equal(read_field(tmp_path / "field"), FIELD, strict=True)


@pytest.mark.parametrize("field", [np.arange(12).reshape(3, 4), np.eye(4), np.add.outer(np.arange(4), np.arange(4))])
def test_whole_numbers_are_not_taken_for_labels(field):
    np.testing.assert_array_equal(parsed(saved(np.savetxt, field, fmt="%d", delimiter=",")), field)


def npy_header(shape):
    return saved(np.lib.format.write_array_header_1_0, {"shape": shape, "fortran_order": False, "descr": "<f8"})


def png_claiming(width, height):
    real = picture(Image.new("L", (4, 4)))
    header = b"IHDR" + struct.pack(">II", width, height) + real[24:29]
    return real[:12] + header + struct.pack(">I", zlib.crc32(header)) + real[33:]


REFUSED = [
    ("", "the file is empty"),
    ("a,b\nc,d\n", "no rows of numbers"),
    ('1;2\n" "\n', "at least 2 rows and 2 columns"),
    (CLEAN.replace("0.125,", "1_0,"), "row 2, column 2: '1_0' is not a number"),
    ("0.5\n0.7\n0.1\n", "at least 2 rows and 2 columns"),
    (CLEAN.replace(",0,0.5", ",0"), "row 2, column 4 is empty or missing"),
    (CLEAN.replace(",0,0.5", ",0,0.5,1"), "row 2, column 5 is one too many"),
    (CLEAN.replace(",0,", ",,"), "row 2, column 3 is empty"),
    (CLEAN.replace(",0,", ",,").replace(",", "\t"), "row 2, column 3 is empty"),
    (CLEAN[3:], "row 1, column 1 is empty"),
    (CLEAN.replace("\n-1", "\n,,,\n-1"), "row 2, column 1 is empty"),
    ("a,b,c,d,e\n" + CLEAN, "row 2, column 5 is empty"),
    ("title\n" + CLEAN.replace(",0,", ",NaN,"), "row 3, column 3: NaN is not a finite number"),
    ("nan,nan,nan,nan\n" + CLEAN, "row 1, column 1: NaN"),
    ("#N/A" + CLEAN[3:], "row 1, column 1: '#N/A' is not a finite number"),
    (CLEAN.replace("-0.25", "oops"), "row 1, column 2: 'oops' is not a number"),
    ("0.5,oops\n0.1,0.2\n0.3,0.7\n", "row 1, column 2: 'oops' is not a number"),
    (CLEAN.replace("0.125,", "1e999,"), "row 2, column 2: '1e999' is not a finite number"),
    ("1,234\t5\n7\t2,500\n", "decimal comma or a thousands separator"),
    ("0,5;1.5\n2;3\n", "use one decimal mark"),
    ("0,1,2,3\n1,0,0,1\n0,1,1,0\n", "may be a header or data"),
    ("x,y,u\n0,0,0.5\n0,1,0.7\n", "lists x, y and a value"),
    ("0,0\n" * 3000, "the limit is 2048 rows and columns"),
    (b"PK\x03\x04....", ".xlsx"),
    (bytes(range(256)), "not a .npy, CSV, text, PNG or JPEG"),
    (saved(np.save, np.where(FIELD == 0, np.nan, FIELD)), "row 2, column 3: NaN"),
    (saved(np.save, FIELD.astype(object)), "holds object values"),
    (saved(np.save, FIELD * 1j), "holds complex128 values"),
    (saved(np.save, np.zeros((2, 3, 4))), "shape (2, 3, 4)"),
    (saved(np.save)[:-8], "cut short"),
    (npy_header((10**6, 10**6)), "the limit is 8192 rows and columns"),
    (png_claiming(8000, 8000), "the limit is 25,000,000 values"),
    (png_claiming(4, 4)[:45], "the picture is damaged"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusals_name_the_file_and_the_cause(content, message):
    with pytest.raises(ValueError, match=f"^field.csv: .*{re.escape(message)}"):
        parsed(content)


def test_an_oversized_file_is_refused():
    with pytest.raises(ValueError, match="limit of 64 MB"):
        parsed(bytes(MAX_BYTES + 1))


def white_top_left():
    levels = np.zeros((16, 32), np.uint8)
    levels[:8, :8] = 255
    return Image.fromarray(levels)


@pytest.mark.parametrize(
    ("mode", "kind"),
    [(mode, "PNG") for mode in ("1", "L", "LA", "P", "RGB", "RGBA")] + [(m, "JPEG") for m in ("L", "RGB", "CMYK")],
)
def test_pictures_are_the_right_way_up(mode, kind):
    expected = np.full((16, 32), 0.3)
    expected[8:, :8] = 0.7  # high y, low x
    field = parsed(picture(white_top_left().convert(mode), kind), phases=(0.3, 0.7))
    np.testing.assert_allclose(field, expected, atol=0.01 if kind == "JPEG" else 0)


def test_a_photograph_is_turned_as_its_camera_says():
    exif = Image.Exif()
    exif[0x0112] = 6  # to be turned clockwise
    sideways = picture(white_top_left().transpose(Image.Transpose.ROTATE_90), "JPEG", exif=exif)
    np.testing.assert_allclose(parsed(sideways), parsed(picture(white_top_left())), atol=0.05)


def test_sixteen_bit_grey_keeps_its_levels():
    levels = np.array([[0, 300], [40000, 65535]], np.uint16)
    np.testing.assert_allclose(parsed(picture(Image.fromarray(levels)), phases=(0, 65535)), levels[::-1])


def test_transparent_is_white():
    ink = np.zeros((2, 2, 4), np.uint8)
    ink[..., 3] = [[255, 0], [51, 255]]
    np.testing.assert_allclose(parsed(picture(Image.fromarray(ink))), [[0.6, -1], [-1, 1]])
    with pytest.warns(UserWarning, match="all one shade"):
        assert (parsed(picture(Image.new("P", (2, 2)), transparency=0)) == 1).all()


SAMPLES = [FORMS["pandas"].encode(), FORMS["npy"], picture(white_top_left()), picture(white_top_left(), "JPEG")]


@settings(derandomize=True, database=None, deadline=None, max_examples=400)
@given(st.sampled_from(SAMPLES), st.integers(0, 400), st.integers(0, 4), st.binary(max_size=4))
def test_a_damaged_file_is_read_or_refused(sample, at, lost, gained):
    at %= len(sample)
    try:
        field = parsed(sample[:at] + gained + sample[at + lost :])
    except ValueError as error:
        assert str(error).startswith("field.csv: ")
    else:
        assert field.ndim == 2 and np.isfinite(field).all()


def test_resampling_averages_down_and_interpolates_up():
    field = np.random.default_rng(0).uniform(-1, 1, (48, 32))
    np.testing.assert_allclose(resample(field, 16), field.reshape(16, 3, 16, 2).mean(axis=(1, 3)), atol=1e-15)
    assert resample(field, 21).mean() == pytest.approx(field.mean(), abs=1e-14)
    np.testing.assert_array_equal(resample(field[:32], 32), field[:32])
    along_x = np.interp((np.arange(100) + 0.5) / 100, (np.arange(32) + 0.5) / 32, field[0])
    np.testing.assert_allclose(resample(field[[0, 0]], 100), np.tile(along_x, (100, 1)), atol=1e-13)


@pytest.mark.parametrize("corner", ["", "about 0.1"])
def test_a_bad_corner_of_a_small_matrix_is_not_taken_for_labels(tmp_path, corner):
    path = tmp_path / "small.csv"
    path.write_text(f"{corner},0.25,-0.3\n0.5,-0.75,0.9\n0.15,0.35,1.25\n")
    with pytest.raises(ValueError, match="row 1, column 1"):
        read_field(path)
