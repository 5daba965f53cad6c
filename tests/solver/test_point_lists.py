"""Tables with a line for each point, and the narrow matrices that must not be taken for them."""

import io
import re

import numpy as np
import pytest

from solver.fields import ChoiceNeeded, parse_field

RNG = np.random.default_rng(0)
X, Y = np.meshgrid(np.arange(32) / 32, -1 + np.arange(24) / 12)
FIELD = np.sin(2 * np.pi * X) * np.exp(Y) + X * Y
COLUMNS = {"x": X, "y": Y, "z": 0 * X + 0.5, "c": FIELD, "d": -FIELD, "i": np.arange(X.size)}
ORDERS = {
    "x fastest": np.arange(X.size),
    "y fastest": np.arange(X.size).reshape(X.shape).T.ravel(),
    "backwards": np.arange(X.size)[::-1],
    "shuffled": RNG.permutation(X.size),
}


def table(columns):
    return np.stack([COLUMNS[name].ravel() for name in columns], axis=1)


def read(rows, header="", delimiter=" ", fmt="%.17g", **options):
    file, notices = io.BytesIO(), []
    np.savetxt(file, rows, fmt, delimiter, header=header, comments="", encoding="utf-8")
    return parse_field(file.getvalue(), "list.txt", notify=notices.append, **options), notices


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("columns", ["xyc", "cxy", "xcy", "xyzc", "xycz", "zxyc"])
def test_a_list_with_no_header_is_read_with_a_notice(columns, order):
    field, (notice,) = read(table(columns)[ORDERS[order]])
    np.testing.assert_array_equal(field, FIELD)
    assert f"x in column {columns.index('x') + 1}" in notice and f"value in column {columns.index('c') + 1}" in notice


@pytest.mark.parametrize(
    ("columns", "header", "delimiter"),
    [
        ("xyc", "x,y,u", ","),
        ("xyc", "x y z", " "),
        ("yxc", "# y x c", " "),
        ("cyx", "#c,Y,X", ","),
        ("yxc", "# run 3\n# columns: y x c\n# t = 0", "\t"),
        ("yxzc", "y [µm];x [µm];z [µm];c [mol/m³]", ";"),
        ("yxc", "% Model: a.mph\n% y   x   c (mol/m^3) @ t=0", "   "),
        ("cyxz", '"c","Points:1","Points:0","Points:2"', ","),
        ("yxc", 'VARIABLES = "Y", "X", "C"', " "),
        ("iyxc", ",y,x,c", ","),
        ("iyxc", '"y" "x" "c"', " "),
        ("yzxc", "z y x c", " "),
    ],
)
def test_a_header_says_which_column_is_which(columns, header, delimiter):
    field, notices = read(table(columns)[ORDERS["shuffled"]], header, delimiter)
    np.testing.assert_array_equal(field, FIELD)
    assert notices == []


def test_coordinates_may_be_rounded_or_carry_round_off():
    np.testing.assert_array_equal(read(table("xyc"), fmt=["%.2f", "%.2f", "%.17g"])[0], FIELD)
    jittered = table("xyc") * [1e-9, 1e-9, 1] + RNG.normal(size=(X.size, 3)) * [1e-17, 1e-17, 0]
    np.testing.assert_array_equal(read(jittered)[0], FIELD)


def test_a_list_may_be_longer_than_a_matrix_and_count_its_points():
    j, i = np.indices((60, 50))
    mask = (i - 20) ** 2 + (j - 30) ** 2 < 100
    np.testing.assert_array_equal(read(np.stack([i, j, mask], axis=2).reshape(-1, 3), fmt="%d")[0], mask)


@pytest.mark.parametrize(("header", "names"), [("x y c d", ["c", "d"]), ("", ["column3", "column4"])])
def test_several_values_are_arrays_to_choose_among(header, names):
    with pytest.raises(ChoiceNeeded) as refusal:
        read(table("xycd"), header)
    assert refusal.value.arrays == dict.fromkeys(names, "24 × 32")
    np.testing.assert_array_equal(read(table("xycd"), header, array=names[1])[0], -FIELD)


def test_a_column_of_remarks_is_left_out_but_is_no_value():
    remarks = np.column_stack([table("xyc").astype(str), ["checked"] * X.size])
    np.testing.assert_array_equal(read(remarks, "x,y,c,note", ",", "%s")[0], FIELD)
    for rows, header in [(remarks[:, [0, 1, 3]], "x,y,note"), (remarks[:, :2], "x,y"), (remarks[:, :2], "")]:
        with pytest.raises(ValueError, match="no column of values"):
            read(rows, header, ",", "%s")


def scattered(count):
    x, y = np.random.default_rng(count).uniform(-1, 1, (2, count))
    return np.stack([x, y, np.tanh(10 * (0.6 - np.hypot(x, y)))], axis=1)


@pytest.mark.parametrize("header", ["", "# x y c", "x y c"])
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (scattered(100), "scattered"),
        (scattered(3000), "scattered"),
        (scattered(1024)[scattered(1024)[:, 0].argsort()], "scattered"),
        (RNG.random((1024, 3)), "scattered"),
        (np.delete(table("xyc"), 33, axis=0), "x = 0.03125, y = -0.916667 is missing"),
        (table("xyc")[(X + Y < 1).ravel()], "is missing"),
        (np.tile(table("xyc"), (2, 1)), "comes 2 times"),
        (table("xyc") ** [2, 1, 1], "x is not evenly spaced"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_points_that_do_not_fill_an_even_grid_are_refused(rows, message, header):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(rows, header)


NARROW = {
    "smooth along": np.cos(np.add.outer(np.arange(1024) / 50, [0, 2, 4])),
    "smooth across": RNG.normal(size=(500, 1)) + 0.05 * RNG.normal(size=(500, 3)),
    "noise": RNG.uniform(-1, 1, (128, 3)),
    "mask": RNG.integers(0, 2, (400, 4)),
    "ramps": np.add.outer(np.linspace(0, 1, 64), [0.5, 0.25, 0]),
    "front": np.tanh(np.linspace(-20, 20, 256))[:, None] * np.ones(3),
}


@pytest.mark.parametrize("kind", NARROW)
def test_a_narrow_matrix_is_still_a_matrix(kind):
    field, (notice,) = read(NARROW[kind], "# rows are y, and columns x")
    np.testing.assert_array_equal(field, NARROW[kind])
    assert "read as a matrix" in notice
