"""Regions and radial geometries, as the user sees them: outlines, means, exports, uploads and the wall brush."""

import io

import numpy as np
import pytest
from PIL import Image
from test_engine import eventually

import solver
from rdviz.display import run_drawings
from rdviz.display.shape import disc_of, is_radial_line, shape_of
from rdviz.engine.brush import painted, with_wall
from rdviz.engine.jobs import Client
from rdviz.engine.scheduler import Scheduler
from rdviz.files import exports, own_fields, runfile
from rdviz.files.animation import animation_gif
from rdviz.files.plot_table import plot_csv
from rdviz.files.replay import replay_html
from rdviz.files.script import script_for
from rdviz.page.session import Session
from rdviz.page.transport.summaries import summary
from rdviz.run import recipe
from rdviz.run.measures import l1_distance
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.run.stability import FieldStatistics, spectrum
from rdviz.settings import Display, Settings
from solver.equations import EXAMPLES

pytestmark = pytest.mark.slow

HEAT = "u_t = Δu; u(0) = 2 + x; x in [-1, 1]; y in [-1, 1]"
RING = f"{HEAT}; inside 0.3 < hypot(x, y) < R; R = 0.9"
SPHERE = "u_t = Δu; u(0) = x; x in [0, 1]; sphere"
ACROSS = [(0.0, -1.0), (0.0, 1.0)]


def advanced(record, t):
    record.change(record.settings.changed(t_end=t))
    for block in blocks_for(record.settings, record.state):
        record.add(block)
    return record


def run_of(text, n=32):
    return advanced(Record.begin(Settings.of(system=text, n=n, rtol=0, h_t=0.02)), 0.04)


@pytest.fixture(scope="module")
def ring():
    return run_of(RING)


def radii_of(outline):
    return sorted((np.hypot(*loop.T) for loop in outline.loops), key=np.mean)


def test_a_formulas_outline_is_its_curve_and_a_masks_is_smoother_than_its_cells(ring):
    problem = problem_for(ring.settings)
    inner, outer = radii_of(shape_of(problem).outline)
    assert np.allclose(inner, 0.3, atol=1e-4) and np.allclose(outer, 0.9, atol=1e-4)
    cells = problem.grid.sample(np.hypot) < 0.8
    stepped = solver.pde({"u": "laplace(u)"}, initial={"u": 0}, domain=[(-1, 1)] * 2, n=32, region=cells)
    (loop,) = shape_of(stepped).outline.loops
    assert np.hypot(*np.diff(loop, axis=0).T).sum() == pytest.approx(2 * np.pi * 0.8, rel=0.03)  # steps give 4/π


def test_pictures_are_blank_beyond_the_outline(ring):
    png = Image.open(io.BytesIO(exports.snapshot_png(ring, ring.latest)))
    opacity = np.asarray(png)[..., 3] / 255
    assert 4 * opacity.mean() == pytest.approx(np.pi * (0.81 - 0.09), rel=3e-3)
    gif = np.asarray(Image.open(io.BytesIO(animation_gif(ring))).convert("RGB"))[:384]
    assert 4 * (gif < 255).any(axis=2).mean() == pytest.approx(np.pi * (0.81 - 0.09), rel=0.02)
    page = replay_html(ring).decode()
    assert '"loops"' in page and "NaN," not in page


def test_a_figure_is_cut_off_at_the_outline(ring):
    from rdviz.views.paper import figure

    sheet = figure(run_drawings.field(ring, ring.latest))
    sheet.canvas.draw()
    pixels = np.asarray(sheet.canvas.buffer_rgba())[3:-3, 3:-3, :3]
    is_coloured = np.ptp(pixels, axis=2) > 30
    assert 4 * is_coloured.sum() / np.prod(sheet.canvas.get_width_height()) == pytest.approx(np.pi * 0.72, rel=0.03)


@pytest.mark.parametrize(("kind", "tolerance"), [("npy", 0), ("nc", 0), ("csv", 0), ("png", 0.01)])
def test_an_export_starts_another_run(ring, kind, tolerance):
    problem, shown = problem_for(ring.settings), ring.latest
    write = {
        "npy": lambda: exports.field_npy(shown.field[0]),
        "nc": lambda: runfile.dumps(ring),
        "csv": lambda: plot_csv(run_drawings.field(ring, shown)),
        "png": lambda: exports.snapshot_png(ring, shown),
    }
    found = own_fields.read(write[kind](), f"a.{kind}", problem, "u", array=None, notify=pytest.fail)
    np.testing.assert_allclose(own_fields.start_from(problem, found), shown.field, rtol=0, atol=tolerance)


def test_a_gap_inside_the_region_is_mentioned(ring):
    field, notices = ring.latest.field[0].copy(), []
    field[16, 4] = np.nan
    own_fields.read(
        exports.field_npy(field), "a.npy", problem_for(ring.settings), "u", array=None, notify=notices.append
    )
    assert "no value at 1 of" in notices[0]


def test_measures_count_the_inside(ring):
    problem, u = problem_for(ring.settings), ring.state.u
    assert l1_distance(problem, u, u + 1) == pytest.approx(np.pi * 0.72, rel=1e-3)
    assert np.allclose(ring.curves["u_mean"], 2) and (ring.curves["u_min"] > 1).all()
    assert FieldStatistics.of(problem, u, u).means == pytest.approx((2,), rel=1e-5)
    assert spectrum(problem, u, 0)[1].max() == 1
    stroke = painted(problem, u, ACROSS, 9.0)
    assert np.array_equal(np.isnan(stroke), np.isnan(u)) and np.nanmax(stroke) > 6


def test_a_sphere_has_a_mean_by_volume_and_a_disc(ring):
    record = run_of(SPHERE)
    problem = problem_for(record.settings)
    assert np.allclose(record.curves["u_mean"], 3 / 4, atol=1e-3)
    history, disc = run_drawings.field_views(record, record.latest)
    assert history.x.name == "r" and "mean 0.75" in summary(history) and "mean 0.75" in summary(disc)
    spread, radius = disc_of(problem).spread(problem.u0[0]), disc_of(problem).grid.sample(np.hypot)
    assert np.array_equal(np.isnan(spread), radius >= 1) and np.nanmax(np.abs(spread - radius)) < 1 / 64
    assert is_radial_line(problem) and not is_radial_line(problem_for(ring.settings))


@pytest.mark.parametrize("text", [HEAT, RING])
def test_a_drawn_wall_keeps_the_field_lets_nothing_through_and_is_saved(text):
    record = run_of(text)
    before = record.latest
    record.change(with_wall(record.settings, ACROSS, erase=False))
    problem, u = problem_for(record.settings), record.state.u
    assert np.isnan(u[0, :, 15:17]).all() and np.array_equal(u[..., :15], before.field[..., :15], equal_nan=True)
    reopened = runfile.loads(runfile.dumps(record), "run.nc")
    later = advanced(record, 0.2).state.u
    assert np.nansum(((later - u) * problem.volumes)[..., :16]) == pytest.approx(0, abs=1e-7)
    np.testing.assert_array_equal(advanced(reopened, 0.2).state.u, later)
    assert record.problem_at(record.snapshots[0]).volumes[4, 16] > 0
    assert "walls" in recipe.link_to(record, Display())[1] and "walls" in script_for(record).warning
    assert not record.settings.with_preset("gray-scott").data_in_use


def test_the_eraser_opens_drawn_walls_and_those_of_the_text():
    box = run_of(HEAT).settings
    assert with_wall(with_wall(box, ACROSS, erase=False), ACROSS, erase=True) == box
    record = run_of(f"{HEAT}; inside |x| > 0.1")
    record.change(with_wall(record.settings, [(-0.2, 0.0), (0.2, 0.0)], erase=True))
    advanced(record, 0.06).change(record.settings.changed(h_t=2))
    assert np.nanmax(np.abs(advanced(record, 40).state.u - 2)) < 0.01


@pytest.mark.parametrize("values", [{"preset": "allen-cahn"}, {"system": SPHERE}])
def test_the_brush_says_where_it_cannot_draw_walls(values):
    with pytest.raises(ValueError, match="Walls can be drawn only on a"):
        with_wall(Settings.of(**values), ACROSS, erase=False)


def test_a_slider_may_move_the_edge():
    record = run_of(RING)
    record.change(record.settings.with_parameters({"R": 0.99}))
    assert np.array_equal(np.isfinite(record.state.u[0]), problem_for(record.settings).cells.inside)
    assert np.isfinite(record.curves["u_mean"]).all()
    assert radii_of(run_drawings.field(record, record.snapshots[0]).layers[0].shape.outline)[1].max() < 0.901


def test_a_line_with_a_gap_exports():
    record = run_of("u_t = Δu; u(0) = x; x in [-1, 1]; inside |x| > 0.5")
    opacity = np.asarray(Image.open(io.BytesIO(exports.snapshot_png(record, record.latest))))[..., 3]
    assert opacity.mean() == 255 / 2
    assert (np.asarray(Image.open(io.BytesIO(animation_gif(record))).convert("L"))[:240, 100:280] == 255).all()
    assert '"gaps": [8, ' in replay_html(record).decode()


def test_strokes_are_undone_and_every_tab_works_from_before_an_erased_wall():
    client = Client(Scheduler(1))
    session = Session(client, {"system": RING, "n": "32", "t_end": "0.02", "speed": "full"})
    session.configure_run()
    run = session.run

    def wait_for(condition):
        eventually(lambda: client.heard() or condition())
        session.draw_view()

    wait_for(lambda: run.finished)
    fields = [run.record.state.u]
    for stroke, brush in enumerate(["upper", "erase", "wall"]):
        for path in ([[-0.5, 0], [0, 0]], [[0, 0], [0.5, 0]]):
            session.act({"do": "paint", "brush": brush, "stroke": stroke, "path": path})
        fields.append(run.record.state.u)
    session.act({"do": "undo"})
    np.testing.assert_array_equal(run.record.state.u, fields[2])

    session.act({"do": "scrub", "value": "0"})
    session.act({"do": "view", "value": "tune"})
    wait_for(lambda: session._tune_tab._bench.spectrum is not None)
    session.act({"do": "view", "value": "race"})
    race = session._compare_tab._contest
    wait_for(lambda: race.progress == 1)
    assert not any(lane.trouble for lane in race.lanes)
    assert not [notice for notice in client.notices if "error" in notice]

    for _ in range(2):
        session.act({"do": "undo"})
    np.testing.assert_array_equal(run.record.state.u, fields[0])
    client.close()


def example(name, n, share=0.25):
    """The problem, and its first field after this share of the run."""
    run = solver.solve(solver.preset(name, n=n), share * EXAMPLES[name].t_end, rtol=EXAMPLES[name].rtol)
    assert run.warnings == ()
    return run.problem, run.fields[-1, 0]


def test_the_front_passes_only_the_wide_neck():
    problem, u = example("neck", 96, share=1)
    x = problem.coords["x"]
    assert np.nanmin(u[:, x < 0]) > 0.9 and np.nanmax(u[:, x > 25]) < 0.1


def test_lithium_fills_a_shell_around_an_empty_core():
    _, c = example("lithium", 128)
    assert c[-1] > 0.8 and c[:50].max() < 0.021


def test_a_script_follows_an_edge_that_moves_within_a_step():
    record = advanced(Record.begin(Settings.of(system=RING, n=32)), 0.02)
    record.rewind(record.snapshots[-20])
    record.change(record.settings.with_parameters({"R": 0.99}))
    names = {}
    exec(script_for(advanced(record, 0.02)).text, names)
    np.testing.assert_allclose(names["state"].u, record.state.u, atol=1e-9)
