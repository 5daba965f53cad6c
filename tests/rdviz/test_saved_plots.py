import csv
import io
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
from PIL import Image, ImageColor

from rdviz.display import captions, run_drawings
from rdviz.display.colours import ColourScale
from rdviz.display.drawing import Drawing, PlotAxis, Series
from rdviz.display.palette import MAPS
from rdviz.experiments import Experiment, Result, figures
from rdviz.files import own_fields
from rdviz.files.plot_table import plot_csv
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.settings import Settings
from rdviz.views.elements import element
from rdviz.views.field import FieldView
from rdviz.views.ranges import RangesView
from rdviz.views.residuals import BenchView
from solver.fields import parse_field


@pytest.fixture(scope="module")
def record():
    record = Record.begin(Settings.of(n=16, eps0=0.4, h_t=0.0123456, t_end=0.05))
    for changes in ({}, {"eps0": 0.5, "t_end": 0.1}):
        record.change(record.settings.changed(**changes))
        for block in blocks_for(record.settings, record.state):
            record.add(block)
    return record


def table(drawing):
    return list(csv.DictReader(io.StringIO(plot_csv(drawing).decode("utf-8-sig"))))


@pytest.mark.slow
def test_a_view_gives_the_data_that_it_was_given_not_what_it_sent():
    rng = np.random.default_rng(0)
    grid, u, view = problem_for(Settings.of(n=600)).grid, rng.uniform(-3, 3, (600, 600)), FieldView()
    view.set_domain(grid)
    view.set_colours(-1, 1)
    view.show(u)
    np.testing.assert_array_equal(view.drawings()[0].data[0].values, u)

    residuals, bench = rng.random(3000) * 1e-20, BenchView(["#000000"]).label(names=["now", "=pinned"])
    bench.show(residuals, 1e-6, behind=[residuals[:5]])
    rows = table(bench.drawings()[0])
    assert [float(row["residual"]) for row in rows if row["series"] == "now"] == residuals.tolist()
    assert {row["series"] for row in rows} == {"now", "'=pinned"}

    times, means, ranges = np.arange(2000.0), rng.random((2, 2000)), RangesView(2).label(names=["u", "φ"])
    ranges.show_ranges(times, means, means - 1, means + 1)
    assert [float(row["φ range to"]) for row in table(ranges.drawings()[0])] == (means[1] + 1).tolist()


def test_a_field_s_csv_reads_back_as_that_field(record):
    data = plot_csv(run_drawings.field(record, record.latest))
    np.testing.assert_array_equal(parse_field(data, "field.csv"), record.state.u)


def test_elements_hold_true_values_and_compose(record):
    image, curve = element(run_drawings.field(record, record.latest)), element(run_drawings.energy(record))
    x, y = problem_for(record.settings).coords.values()
    assert isinstance(image, hv.Image) and image[x[3], y[5]] == record.state.u[5, 3]
    assert curve["energy"][~np.isnan(curve["energy"])].tolist() == record.curves["energy"].tolist()
    assert len(image + curve * curve) == 2


def test_the_caption_names_the_parameters_and_their_changes(record):
    early, whole = captions.of_run(record, 0.03), captions.of_run(record)
    assert all(part in early for part in ("Cahn-Hilliard", "16 × 16", "ε₀ = 0.4", "h_t = 0.0123456", "τ_U = 0.5"))
    assert whole == f"{early} From t = 0.05: ε₀ = 0.5."


@pytest.mark.slow
def test_a_figure_is_the_right_way_up_and_complete():
    from rdviz.views.paper import figure, figure_file

    values = np.full((8, 16), -1.0)
    values[:2, :4] = 1
    coords = {"x": (np.arange(16) + 0.5) * 1e-9, "y": (np.arange(8) + 0.5) * 1e-9}
    drawing = replace(
        run_drawings.picture("φ", coords, values, ColourScale(-1, 1)), caption=r"$\bad{ $ τ_U = 1", title="{t}"
    )
    sheet = figure(drawing)
    sheet.canvas.draw()
    axes, pixels = sheet.axes[0], np.asarray(sheet.canvas.buffer_rgba())[::-1, :, :3]
    for place, colour in (((2e-9, 1e-9), -1), ((2e-9, 7e-9), 0), ((14e-9, 1e-9), 0)):
        column, row = axes.transData.transform(place).astype(int)
        assert tuple(pixels[row, column]) == ImageColor.getrgb(MAPS["blue-red"][colour])
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.child_axes[0].get_ylabel()) == ("x", "y", "φ")
    assert axes.bbox.width == pytest.approx(2 * axes.bbox.height)
    png = figure_file(drawing, "png")
    assert Image.open(io.BytesIO(png)).width > 1200
    with pytest.raises(ValueError, match="is a figure, with axes"):
        own_fields.read(png, "f.png", problem_for(Settings.of(n=16)), "u", array=None, notify=print)
    assert b"<svg" in figure_file(drawing, "svg") and b"/Type3" not in figure_file(drawing, "pdf")

    x = np.array([1.0, 2.0, 3.0])
    layers = [Series("a", x, x - 1, style="joined"), Series("y", x, x), Series("none", x, -x)]
    sheet = figure(Drawing("Lines", PlotAxis("x"), PlotAxis("y", log=True), layers))
    assert [text.get_text() for text in sheet.legends[0].texts] == ["a", "y"] and sheet.axes[0].get_yscale() == "log"


def test_an_experiment_s_figures_are_captioned_drawings():
    chart = figures.chart("Rates", "N_t", "rate", [figures.curve("measured", [1, 2], [0.5, 0.25])], log_y=True)
    picture = figures.phase_picture("At rest", np.arange(4.0).reshape(2, 2), 2.0)
    experiment = Experiment("name", "Title", "A claim.", lambda lab, full: Result("Small.", [], [], [chart, picture]))
    curves, field = experiment.run(full=False, progress=lambda fraction, label: None).figures
    assert table(curves) == [{"N_t": "1", "rate: measured": "0.5"}, {"N_t": "2", "rate: measured": "0.25"}]
    assert table(field)[1] == {"x": "1.5", "y": "0.5", "u": "1"} and curves.y.log and field.caption == "Small."


def test_a_curve_keeps_its_colour_from_one_figure_to_the_next():
    a, b, c = (figures.curve(name, [0], [0]) for name in "abc")
    truth = figures.reference_curve("truth", [0], [0])
    charts = [figures.chart("", "x", "y", curves) for curves in ([a, b], [c, truth, a])]
    colours = [[layer.colour for layer in chart.layers] for chart in figures.with_shared_colours(charts)]
    first, second = figures.COLOURS[:2]
    assert colours == [[first, second], [second, figures.GREY, first]]
