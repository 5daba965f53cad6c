"""Tables as the initial fields of a system on a line."""

import io

import numpy as np
import pytest

from rdviz.display import run_drawings
from rdviz.files import own_fields
from rdviz.files.exports import field_npy
from rdviz.files.plot_table import plot_csv
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.settings import Settings

SETTINGS = Settings.of(system="u_t = u_xx - v, v_t = u, u(0) = sin(3x), v(0) = x^2, x in [0, 1]", n=32, t_end=0.1)
X = (np.arange(32) + 0.5) / 32
U = np.cos(5 * X)


def text(rows, header=""):
    file = io.BytesIO()
    np.savetxt(file, rows, delimiter=",", header=header, comments="")
    return file.getvalue()


def read(data):
    return own_fields.read(data, "mine", problem_for(SETTINGS), "u", array=None, notify=lambda _: None)["u"]


@pytest.mark.parametrize(
    ("rows", "header"),
    [
        (U, ""),
        (U, "u"),
        ([U], ""),
        ([X, U], ""),
        (np.c_[X, U], ""),
        (np.c_[X, U][::-1], "x [m],T"),
        (np.c_[X, U], "x,y"),
        (np.c_[np.arange(32), X, U], "i,x,I"),
        (np.c_[U, X], "# u x"),
        (np.c_[np.arange(32), X, -U, U], ",x,v,u"),
        (np.c_[np.repeat([0, 1], 32), np.r_[X, X], np.r_[-U, U]], "TIME,x,u\ns,m,K"),
    ],
)
def test_values_alone_or_beside_x(rows, header):
    np.testing.assert_array_equal(read(text(rows, header)), U)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (text(np.c_[X**2, U], "x,u"), "not evenly spaced"),
        (text(np.c_[X, U, U]), "32 × 3, but the domain is a line"),
        (field_npy(np.c_[X, U]), "32 × 2, but the domain is a line"),
        (b"0,5\n0,25\n1,75\n0,5\n0,1\n", "5 × 2, but the domain is a line"),
        (b"x,u\nabout 0,1\n1,2\n2,3\n3,5\n", "above row 3 has a number and a word"),
        (text(X, "x"), "no column of values"),
    ],
    ids=["uneven", "unnamed", "npy", "decimal commas", "a slip in the first row", "x alone"],
)
def test_x_is_never_averaged_with_the_values(data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


def test_remarks_are_left_out():
    assert read(b"x,u,note\n0,1,ok\n1,4,ok\n2,2,ok\n3,5,redone\n").tolist() == [1, 4, 2, 5]


def test_the_pages_own_tables_read_back():
    record = Record.begin(SETTINGS)
    for block in blocks_for(SETTINGS):
        record.add(block)
    np.testing.assert_array_equal(read(plot_csv(run_drawings.field(record, record.latest))), record.state.u[0])
    both = own_fields.read_all(
        plot_csv(run_drawings.profile(record, record.latest)), "mine", problem_for(SETTINGS), print
    )
    np.testing.assert_array_equal([both["u"], both["v"]], record.state.u)
