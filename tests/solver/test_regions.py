"""Regions: their geometry, their accuracy against exact solutions, and the form that their fields take."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import solver
from solver.implicit import edge_band
from solver.implicit.system import BlockSystem
from solver.stepping.errors import Estimator

BOX = [(-1, 1), (-1, 1)]
DISC = "x^2 + y^2 < 1"
COLD = {"edge": {"value": 0}}


def heat(region=DISC, n=16, start="x", equation="laplace(u)", **options):
    options.setdefault("domain", BOX)
    return solver.pde({"u": equation}, initial={"u": start}, n=n, region=region, **options)


def total(problem, u):
    return float(np.nansum(u * problem.volumes))


def rate(problem):
    return Estimator(problem).rate(problem.cells.zeroed(problem.u0), 0.0)


def long_steps(problem, h_t=30.0, steps=4):
    blocks = list(solver.evolve(problem, solver.Newton(), h_t=h_t, t_end=steps * h_t, warn=False))
    assert blocks[-1].converged, blocks[-1].message
    return [block.state.u for block in blocks]


@pytest.mark.parametrize(
    ("region", "area", "perimeter", "error"),
    [
        (DISC, np.pi, 2 * np.pi, 1e-4),
        ("0.4 < hypot(x, y) < 0.9", 0.65 * np.pi, 2.6 * np.pi, 3e-4),
        ("abs(x) < 0.5 and abs(y) < 0.25", 0.5, 3, 1e-12),
        ("not (abs(x) < 0.333 and abs(y - 0.1) < 0.444)", 4 - 0.666 * 0.888, 3.108, 1e-6),
        ("sqrt(0.25 - x^2 - y^2) > 0", np.pi / 4, np.pi, 4e-4),
    ],
)
def test_a_region_has_its_area_and_takes_in_its_perimeter_times_the_flux(region, area, perimeter, error):
    problem = heat(region, 32, boundary={"edge": {"flux": 1}})
    assert problem.volumes.sum() == pytest.approx(area, rel=error)
    assert total(problem, rate(problem)) == pytest.approx(perimeter, rel=error)
    assert problem.cells.region.thin_at is None


@pytest.mark.slow
@pytest.mark.parametrize(("boundary", "start", "exact"), [("neumann", "x", 3.389958), (COLD, "1", 5.783186)])
def test_the_slowest_decay_of_a_disc(boundary, start, exact):
    errors = []
    for n in (32, 128):
        problem = heat(n=n, start=start, boundary=boundary)
        *_, before, after = long_steps(problem, 0.4, 9)
        decay = (np.sqrt(total(problem, before**2) / total(problem, after**2)) - 1) / 0.4
        errors.append(abs(decay / exact - 1))
    assert errors[1] < 1.5e-4
    assert errors[0] / errors[1] > 12


EXACT = "exp(x)*cos(y)"
RADIUS = "hypot(x - 0.03, y + 0.02)"
SLOPE = f"exp(x)*((x - 0.03)*cos(y) - (y + 0.02)*sin(y))/{RADIUS}"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("operator", "condition"),
    [
        ("laplace(u)", {"value": EXACT}),
        ("laplace(u)", {"derivative": SLOPE}),
        ("laplace(u)", {"flux": f"{SLOPE} + 5*({EXACT} - u)"}),
        ("div((1 + u)*grad(u)) - exp(2*x)", {"flux": f"(1 + {EXACT})*{SLOPE} + 5*({EXACT} - u)"}),
        (f"d_dx(d_dx(u)) + d_dy(d_dy(u)) + 2*d_dx(u) - 2*{EXACT}", {"value": EXACT}),
    ],
)
def test_every_condition_on_the_edge_is_second_order(operator, condition):
    errors = []
    for n in (30, 120):
        problem = heat(f"{RADIUS} < 0.93", n, EXACT, f"{operator} + {EXACT} - u", boundary={"edge": condition})
        errors.append(np.sqrt(total(problem, (long_steps(problem)[-1] - problem.u0) ** 2) / problem.volumes.sum()))
    assert errors[1] < 6e-5
    assert errors[0] / errors[1] > 10


@pytest.mark.parametrize(
    ("region", "side"),
    [
        ("abs(x - 0.3*y - 0.02) > 1e-6 and x^2 + y^2 < 1", lambda x, y: x - 0.3 * y - 0.02),
        ("x < 0.03 or x > 0.0301", lambda x, y: x - 0.03),
        ("(hypot(x, y) - 0.6)^2 > 1e-5", lambda x, y: np.hypot(x, y) - 0.6),
    ],
)
def test_nothing_leaks_across_a_wall_thinner_than_a_cell(region, side):
    blank = heat(region, 24)
    distance = side(*np.meshgrid(*blank.coords.values()))
    problem = replace(blank, u0=(distance > 0.1)[None] * 1.0)
    u = long_steps(problem)[-1][0]
    assert np.nanmax(np.abs(u[distance < -0.1])) == 0
    assert np.nanmin(u[distance > 0.1]) > 0.5


@pytest.mark.parametrize(
    ("region", "is_narrow"),
    [
        ("0.2 < hypot(x, y) < 1", False),
        ("x < 0 or y < 0", False),
        ("abs(x) > 0.04 or y > 0.5", True),
        ("abs(x - 0.01) > 1e-4 or y > 0.5", True),
    ],
)
def test_only_a_narrow_wall_rules_out_the_box(region, is_narrow):
    assert heat(region, 48).cells.region.has_narrow_walls == is_narrow


@pytest.mark.parametrize("method", [None, solver.PDHG()])
def test_no_method_seeds_an_unstable_state_beyond_a_wall(method):
    problem = heat("abs(x) > 0.2", start="0.5*(x > 0.5)", equation="laplace(u) + 5*u*(1 - u)")
    u = solver.solve(problem, t_end=0.5, rtol=1e-2, method=method).fields[-1, 0]
    assert np.nanmax(np.abs(u[:, :8])) == 0
    assert np.nanmin(u[:, 8:]) > 0.5


def test_a_grid_too_large_to_seal_its_walls_warns_and_the_advised_one_is_sealed(monkeypatch):
    def solved(region, n):
        problem = heat(region, n, "0.5*(x > 0.5)", "laplace(u) + 5*u*(1 - u)")
        *_, block = solver.evolve(problem, solver.AutoPDHG(), h_t=0.005, t_end=0.01, warn=False)
        return block.state.u[0], [warning for warning in block.warnings if warning.kind == "trace"]

    monkeypatch.setattr(edge_band, "MOST_POINTS", 250)
    _, (warning,) = solved("abs(x) > 0.2", 24)
    assert "Lower n to 16 or less" in warning
    u, warnings = solved("abs(x) > 0.2", 16)
    assert np.nanmax(np.abs(u[:, :8])) == 0 and not warnings
    assert not solved(DISC, 24)[1]


@pytest.mark.parametrize("region", ["abs(x) > 0.01 or y > 0.5", "abs(x) > 0.5 or abs(y - 0.02) < 0.001"])
def test_a_thin_wall_or_channel_is_a_warning(region):
    with pytest.warns(solver.AccuracyWarning, match="thinner than a grid cell"):
        solver.solve(heat(region), t_end=1e-3)


def test_an_array_is_whole_cells_and_matches_a_smaller_box():
    inside = np.zeros((8, 16), bool)
    inside[:, 4:12] = True
    walls = {"*": {"value": "x*y"}}
    options = {"start": "exp(x + y)", "equation": "div((1 + u^2)*grad(u))", "boundary": walls}
    cut = heat(inside, (16, 8), **options)
    box = heat(None, 8, domain=[(-0.5, 0.5), (-1, 1)], **options)
    assert np.array_equal(np.isnan(cut.u0[0]), ~inside)
    assert rate(cut)[..., 4:12] == pytest.approx(rate(box))
    assert np.array_equal(cut.on_grid(32).volumes > 0, np.kron(inside, np.ones((2, 2), bool)))
    assert heat(~inside, (16, 8), **options).fingerprint != cut.fingerprint


@pytest.mark.slow
def test_cahn_hilliard_in_a_disc_keeps_its_mass_and_loses_energy():
    energy = "(u^2 - 1)^2/4 + 0.005*gradient_squared(u)"
    problem = heat(DISC, 32, "0.1 + 0.3*sin(5*x + 3*y^2)", "laplace(u^3 - u - 0.01*laplace(u))", energy=energy)
    run = solver.solve(problem, t_end=0.15, rtol=1e-3)
    assert [total(problem, u) for u in run.fields] == pytest.approx([total(problem, problem.u0)] * 11, abs=1e-14)
    assert (np.diff(run.energies) < 0).all()
    assert np.nanmax(run.fields[-1]) > 0.9
    assert total(problem, rate(problem)) == pytest.approx(0, abs=1e-10)


@pytest.mark.slow
def test_formulas_may_be_undefined_outside_and_the_transpose_is_exact():
    problem = heat(DISC, 12, "2 + sqrt(1 - x^2 - y^2)", "div(sqrt(u)*grad(log(u))) + 1/u", boundary={"value": 1})
    system = BlockSystem(problem, problem.u0, 0.01, 2)
    assert np.isfinite(system.evaluate())
    v, p = problem.cells.zeroed(np.random.default_rng(0).normal(size=(2, *system.shape)))
    forward, backward = np.empty((2, *system.shape))
    for apply, apply_transposed in (
        (system.jacobian, system.jacobian_transpose),
        (system.preconditioner.apply, system.preconditioner.apply_transposed),
    ):
        apply(v, forward)
        apply_transposed(p, backward)
        assert (forward * p).sum() == pytest.approx((v * backward).sum(), rel=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [{"region": DISC}, {"region": None, "domain": [(0, 1)], "geometry": "sphere"}])
def test_all_methods_agree(shape):
    problem = heat(start="1 + x", equation="laplace(u) + u - u^3", boundary={"value": 0}, **shape)
    methods = [solver.Newton(), solver.PDHG(), solver.PDHG(preconditioner="factored"), solver.AutoPDHG()]
    methods.append(solver.tune(problem, h_t=0.02, n_t=2, t_end=0.08))
    ends = [list(solver.evolve(problem, m, h_t=0.02, n_t=2, t_end=0.08, warn=False))[-1] for m in methods]
    for end in ends:
        assert end.converged
        np.testing.assert_allclose(end.fields, ends[0].fields, atol=1e-6)


def test_the_singular_values_that_auto_sees_are_those_of_the_inside():
    block = next(solver.evolve(heat(equation="laplace(u) - u^3"), solver.AutoPDHG(), h_t=0.01, t_end=1, warn=False))
    assert 0.9 < block.state.hints["s_min"] <= block.state.hints["s_max"] < 1.1


def test_fields_are_nan_outside_and_resume_bit_for_bit():
    problem = heat("x^2 + y^2 < R^2", equation="laplace(u) - u^3", parameters={"R": 0.8})
    blocks = list(solver.evolve(problem, solver.AutoPDHG(), rtol=1e-2, t_end=0.1))
    for u in (problem.u0, blocks[-1].fields[0], *blocks[-1].state.fields):
        assert np.array_equal(np.isnan(u[0]), problem.volumes == 0)
    copy = pickle.loads(pickle.dumps(problem))
    *_, last = solver.evolve(copy, solver.AutoPDHG(), rtol=1e-2, t_end=0.1, resume=blocks[2].state)
    assert np.array_equal(last.fields, blocks[-1].fields, equal_nan=True)

    wider = problem.with_parameters({"R": 1})
    block = next(solver.evolve(wider, solver.AutoPDHG(), rtol=1e-2, t_end=1, resume=last.state))
    assert np.array_equal(np.isnan(block.fields[0, 0]), wider.volumes == 0)
    with pytest.raises(ValueError, match="must be finite"):
        solver.solve(wider, t_end=1, u0=problem.u0)


def test_a_field_is_carried_to_a_finer_grid_up_to_the_edge():
    coarse = heat(start="x + y^2", boundary=COLD)
    fine = coarse.on_grid(40)
    np.testing.assert_allclose(coarse.carry(coarse.u0, fine), fine.u0, atol=0.02)


def test_a_ball_is_a_region_of_a_cylinder_and_a_line_may_have_one():
    ball = heat(DISC, (16, 32), "x^2 + y^2", domain=[(0, 1), (-1, 1)], geometry="cylinder", boundary={"flux": 2})
    assert ball.volumes.sum() == pytest.approx(4 * np.pi / 3, rel=2e-3)
    assert total(ball, rate(ball)) == pytest.approx(8 * np.pi, rel=2e-3)
    rod = heat("0.123 < x < 0.789", 16, domain=[(0, 1)], boundary={"edge": {"value": "x"}})
    assert rod.volumes.sum() == pytest.approx(0.666)
    assert rate(rod) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"region": "x^2 + y^2 < -1"}, "region is empty"),
        ({"region": np.zeros((16, 16), bool)}, "region is empty"),
        ({"region": "x < t"}, "cannot move"),
        ({"region": "u > 0"}, "cannot depend on a field"),
        ({"region": "1 - x^2"}, "must be a comparison"),
        ({"region": np.ones((4, 4), bool)}, "must have the grid's shape"),
        ({"region": np.full((16, 16), 0.5)}, "True and False"),
        ({"region": None, "boundary": COLD}, "only a region has an edge"),
        ({"boundary": {"edge": "periodic"}}, "cannot be periodic"),
        ({"space": "spectral"}, "has a region"),
        ({"start": "log(x)"}, "must be finite"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        heat(**options)
