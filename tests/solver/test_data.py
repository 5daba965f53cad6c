"""Named arrays and tables in typed systems, against exact solutions."""

import pickle

import numpy as np
import pytest
from PIL import Image

import solver
from solver.equations.typed.painted_walls import with_painted_walls
from solver.expressions.lookups import TableSlope, TableValue
from solver.fields.data import parse_data
from solver.model.data import Raster, Table

HELD = {"left": {"value": 0}, "right": {"value": 1}}
K = np.array([1, 1, 1e-3, 50, 50, 2, 1, 7.0])


def line(rate, data, initial=0, n=8, **options):
    return solver.pde({"u": rate}, initial={"u": initial}, data=data, domain=[(0, 1)], n=n, **options)


def steady(problem):
    *_, block = solver.evolve(problem, solver.Newton(tol=1e-11), h_t=1e6, t_end=4e6, warn=False)
    return block.state.u[0]


def resistance_up_to(x, k):
    return np.interp(x, np.linspace(0, 1, k.size + 1), np.append(0, np.cumsum(1 / k)) / k.size)


@pytest.mark.parametrize("n", [8, 5, 24])
def test_layers_in_an_array_add_as_resistances_on_any_grid(n):
    problem = line("div(k*grad(u))", {"k": K}, boundary=HELD).on_grid(n)
    exact = resistance_up_to(problem.coords["x"], K) / resistance_up_to(1, K)
    np.testing.assert_allclose(steady(problem), exact, atol=1e-9)


def test_an_array_that_is_no_factor_adds_as_resistances_too():
    problem = line("div((k + 1e-9*u)*grad(u))", {"k": K}, boundary={"left": {"value": 0}, "right": {"derivative": 1}})
    np.testing.assert_allclose(steady(problem), K[-1] * resistance_up_to(problem.coords["x"], K), rtol=1e-3)


def test_arrays_are_indexed_y_x_and_a_wall_of_zeros_lets_nothing_through():
    k = np.random.default_rng(0).uniform(1, 2, (6, 8))
    k[:, 3] = 0
    start = np.broadcast_to(np.arange(8) < 3, (6, 8))
    problem = solver.pde({"u": "div(k*grad(u))"}, initial={"u": "k*m"}, data={"k": k, "m": start}, n=(8, 6))
    np.testing.assert_array_equal(problem.u0[0], k * start)
    np.testing.assert_allclose(steady(problem), k[:, :3].mean() * start, atol=1e-8)


def test_steps_land_on_the_times_of_a_table_and_see_a_thin_spike():
    times, values = [1, 2, 2, 5, 5.001, 5.002], [1, 3, 0, 0, 1000, 0]
    blocks = list(solver.evolve(line("g(t)", {"g": (times, values)}), solver.Newton(), t_end=10, rtol=1e-6))
    assert set(times) <= {block.state.t for block in blocks}
    np.testing.assert_allclose(blocks[-1].state.u, 1 + 2 + 1, rtol=1e-4)


def test_the_times_of_a_shifted_table_are_found():
    problem = line("g(2*(t - 1))", {"g": ([0, 1, 4], [0, 1, 0])})
    stops = [problem.next_stop(t, 10) for t in (0, 1, 1.5, 3)]
    assert stops == [(1, True), (1.5, True), (3, True), (10, False)]


def test_a_conductivity_from_a_table_gives_kirchhoffs_solution():
    problem = line("div(k(u)*grad(u))", {"k": ([0, 0.5], [1, 3])}, initial="x", n=64, boundary=HELD)
    u = steady(problem)
    potential = np.where(u < 0.5, u + 2 * u**2, 1 + 3 * (u - 0.5))
    np.testing.assert_allclose(potential, 2.5 * problem.coords["x"], atol=2e-3)


def test_a_table_has_its_slopes_and_tight_bounds():
    rng = np.random.default_rng(1)
    table = Table(np.sort(rng.uniform(0, 1, 37)), rng.normal(size=37))
    value, at = TableValue(table), rng.uniform(-0.2, 1.2, 200)
    np.testing.assert_allclose(TableSlope(table)(at), (value(at + 1e-9) - value(at)) / 1e-9, rtol=1e-4, atol=1e-5)
    low, high = np.sort(at.reshape(2, -1), axis=0)
    within = value(np.clip(table.points[:, None], low, high))
    np.testing.assert_allclose(value.bounds((low, high)), (within.min(axis=0), within.max(axis=0)), atol=1e-9)


def test_copies_keep_the_data_and_fingerprints_tell_them_apart():
    given = K.copy()
    problem = line("a*k*g(x)", {"k": given, "g": ([0, 1], [0, 2])}, parameters={"a": 1})
    given[:] = 0
    copy = pickle.loads(pickle.dumps(problem))
    other = line("a*k*g(x)", {"k": K + 1, "g": ([0, 1], [0, 2])}, parameters={"a": 1})
    assert copy.fingerprint == problem.fingerprint != other.fingerprint
    last = solver.solve(copy.with_parameters({"a": 3}), 1).fields[-1, 0]
    np.testing.assert_allclose(last, 6 * K * problem.coords["x"], rtol=1e-6)


def test_a_picture_is_a_region_with_its_top_row_up(tmp_path):
    pixels = np.zeros((16, 16), np.uint8)
    pixels[:4] = 255
    Image.fromarray(pixels).save(tmp_path / "top.png")
    text = "u_t = Δu; u(0) = 1; 0 < x < 1; 0 < y < 1; inside "
    light, dark = (solver.pde(text + end, n=8, data={"top": tmp_path / "top.png"}) for end in ("top", "not top"))
    np.testing.assert_array_equal(light.volumes.all(axis=1), np.arange(8) >= 6)
    np.testing.assert_array_equal(dark.volumes > 0, light.volumes == 0)
    assert light.system is dark.system


@pytest.mark.parametrize("painted", [False, True])
def test_a_wall_one_pixel_wide_holds_on_a_coarse_grid_and_is_warned_of(painted):
    row, column = np.indices((100, 100))
    text = "u_t = Δu; u(0) = (x + y/2 < 0.4); 0 < x < 1; 0 < y < 1; inside m"
    problem = solver.pde(text, n=12, data={"m": Raster(column + row // 2 != 70)})
    if painted:
        problem = with_painted_walls(problem, Raster(row + column > 180), None)
    with pytest.warns(solver.AccuracyWarning, match="thinner than"):
        u = solver.solve(problem, 5, t_eval=[5]).fields[-1, 0]
    assert u[0, 0] > 0.2 and abs(u[0, -1]) < 1e-6


def test_a_fine_picture_with_no_thin_part_gives_no_warning():
    x = np.linspace(-1, 1, 203)
    ring = Raster(abs(np.hypot(x, x[:, None]) - 0.6) < 0.25)
    for n in (16, 23):
        problem = solver.pde("u_t = Δu; u(0) = 1; 0 < x, y < 1; inside m", n=n, data={"m": ring})
        assert problem.cells.region.thin_at is None


@pytest.mark.parametrize(
    ("rate", "entry", "options", "message"),
    [
        ("k", np.ones(7), {}, r"data\['k'\].*grid's shape"),
        ("k", np.full(8, np.nan), {}, "finite"),
        ("k(t)", ([0, 2, 1], [0, 0, 0]), {}, "1 comes after 2"),
        ("k(t)", ([0, 1], [0, 0, 0]), {}, "one length"),
        ("k", ([0, 1], [0, 1]), {}, "k is a table"),
        ("k(t - 1)", K, {}, "k is an array"),
        ("k", K, {"parameters": {"k": 1}}, "same name"),
        ("k*laplace(u)", K, {"space": "spectral"}, "k is an array"),
        ("k(u)", ([0, 1], [0, 1]), {"space": "spectral"}, "k is a table"),
    ],
)
def test_mistakes_are_named(rate, entry, options, message):
    with pytest.raises(ValueError, match=message):
        line(rate, {"k": entry}, **options)


@pytest.mark.parametrize(
    "content",
    [
        b"0,1.5\n2,-3\n7,4\n",
        b"7 4\n2 -3\n0 1.5",
        'Oven log\r\n\r\n"Zeit (s)";"T (°C)"\r\n0;1,5\r\n;\r\n2;-3\r\n7;4\r\n'.encode("utf-16"),
        '\ufefft,g\n"0","1,5"\n"2","-3"\n"7","4"\n'.encode(),
        b"t,other,g (K),remark\n0,9,1.5,first\n2,9,-3,\n7,9,4,last\n",
        b",t,value\n0,0,1.5\n1,2,-3\n2,7,4\n",
        b"g,depth\n1.5,0\n-3,2\n4,7\n",
        b'"t","value"\n"1",0,1.5\n"2",2,-3\n"3",7,4\n',
        b"t,value\n0,1.5,lid on\n2,-3\n7,4\n",
        b"0,2,7\n1.5,-3,4\n",
        b"id,time,g\n1,0,1.5\n2,2,-3\n3,7,4\nTotal,9,2.5\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    assert parse_data(content, "g.csv", "g", print) == Table([0, 2, 7], [1.5, -3, 4])


@pytest.mark.parametrize("header", [b"id,time,g", b"id,time"])
def test_the_numbers_of_the_rows_never_stand_in_for_missing_values(header):
    with pytest.raises(ValueError, match=r"has no values|no column of values"):
        parse_data(header + b"\n1,0,\n2,2,\n3,7,\n", "g.csv", "g", pytest.fail)


def test_a_wider_file_is_an_array_and_a_bad_cell_is_named():
    assert parse_data(b"1,5,2\n4,4,9\n7,1,1\n", "k.csv", "k", pytest.fail) == Raster([[1, 5, 2], [4, 4, 9], [7, 1, 1]])
    with pytest.raises(ValueError, match=r"g\.csv: row 3, column 2"):
        parse_data(b"t,g\n0,1\n1,\n2,3\n", "g.csv", "g", pytest.fail)
