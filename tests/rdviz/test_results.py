from pathlib import Path

import holoviews as hv
import numpy as np
import pytest
import xarray as xr

import rdviz
import solver

DATA = Path(__file__).parent / "data"


@pytest.fixture(scope="module")
def growth():
    """u = (x + 10y)·exp(t), on a rectangle."""
    problem = solver.pde({"u": "u"}, initial={"u": "x + 10*y"}, domain=[(0, 2), (0, 1)], n=(32, 16), energy="u")
    return solver.solve(problem, t_end=1, rtol=1e-7)


@pytest.mark.parametrize("name", ["version-1.nc", "version-2.nc"])
def test_a_saved_run_opens_whole_and_plots_what_the_file_holds(name):
    saved, raw = rdviz.open(DATA / name), xr.load_dataset(DATA / name)
    data = saved.to_xarray()
    for variable in raw.variables.keys() - {"step_time"}:
        assert data[variable].dims == raw[variable].dims
        assert np.array_equal(data[variable], raw[variable], equal_nan=True)
    assert data.indexes["step_time"].is_unique
    field = "u" if "u" in raw else "phi"
    assert np.array_equal(saved.plot(field).dimension_values(2, flat=False), raw[field][-1])
    residuals = saved.plot("residual").dimension_values("residual")
    assert np.array_equal(residuals, raw.residual_curves[-int(raw.residual_count[-1]) :])
    assert np.array_equal(rdviz.plot(saved, "h_t").dimension_values("h_t"), raw.h_t.dropna("step_time"))
    with rdviz.Simulation(**saved.settings) as sim:
        assert np.array_equal(sim.to_xarray().x, raw.x)


def test_a_picture_has_true_values_at_true_places(growth):
    image = rdviz.plot(growth, time=0.52)
    x, y, u = (image.dimension_values(name) for name in "xyu")
    assert isinstance(image, hv.Image) and image.bounds.lbrt() == pytest.approx((0, 0, 2, 1))
    assert u == pytest.approx((x + 10 * y) * np.exp(0.5), rel=1e-5)
    curve = rdviz.plot(growth, "energy")
    assert curve.dimension_values("energy") == pytest.approx(12 * np.exp(curve.dimension_values("t")), rel=1e-5)


def test_a_line_gives_curves_or_a_picture_over_time():
    problem = solver.pde({"u": "u", "v": "-v"}, initial={"u": "x", "v": "x"}, domain=[(0, 1)], n=16)
    for times in (None, [0, 0.1, 1]):
        run = solver.solve(problem, t_end=1, t_eval=times, rtol=1e-7)
        curve, picture = rdviz.plot(run, "v"), rdviz.plot(run, "v", time="all")
        assert curve.dimension_values("v") == pytest.approx(curve.dimension_values("x") / np.e, rel=1e-5)
        assert np.array_equal(picture.dimension_values("v", flat=False), run.fields[:, 1])


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["bokeh", "matplotlib"])
def test_plots_compose_and_render(growth, backend, monkeypatch):
    hv.renderer(backend)
    monkeypatch.setattr(hv.Store, "current_backend", backend)
    film, saved = rdviz.plot(growth, time=[0, 1]), rdviz.open(DATA / "version-1.nc")
    both = film * hv.Points([(1, 0.5)]) + rdviz.plot(growth, "energy") * saved.plot("energy") + saved.plot("residual")
    assert isinstance(film, hv.HoloMap) and film.keys() == [0, 1]
    assert isinstance(both, hv.Layout) and hv.renderer(backend).get_plot(both).state
    assert "cmap" in film.last.opts.get(backend=backend, defaults=False).kwargs


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"name": "w"}, "one of energy, u"),
        ({"time": 2}, "from 0 to 1"),
        ({"time": "end"}, "from 0 to 1"),
        ({"time": []}, "from 0 to 1"),
        ({"time": float("nan")}, "from 0 to 1"),
        ({"name": "energy", "time": 1}, "whole run"),
    ],
)
def test_a_bad_request_names_the_cause(growth, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        rdviz.plot(growth, **arguments)


def test_opening_repeats_a_warning_and_refuses_another_kind_of_file(tmp_path):
    with rdviz.Simulation(preset="allen-cahn", n=16, t_end=0.02) as sim:
        sim.finish().save(tmp_path / "thin.nc")
    with pytest.warns(solver.AccuracyWarning, match="too thin"):
        assert rdviz.open(tmp_path / "thin.nc").warnings == sim.warnings
    with pytest.raises(ValueError, match="not a saved run"):
        rdviz.open(__file__)
    with pytest.raises(TypeError, match="not str"):
        rdviz.plot("thin.nc")
