"""The substance of each experiment at its quick size, and the reports."""

import argparse
import csv
import io
import math
import subprocess
import sys
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import numpy as np
import pytest

import solver
from rdviz.commands import reproduce
from rdviz.experiments import EXPERIMENTS, Result, report
from rdviz.experiments.figures import chart, curve, phase_picture
from rdviz.experiments.lab import Lab
from rdviz.experiments.rates import longest_block, mean_rate
from rdviz.experiments.results import ResultTable
from rdviz.run.measures import front_radius


def ignore(fraction, label):
    pass


@cache
def quick(name):
    """The result, with progress checked on the way."""
    fractions = []
    result = EXPERIMENTS[name].run(full=False, progress=lambda fraction, label: fractions.append(fraction))
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert np.diff(fractions).max() < 0.25
    return result


def records(table):
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


@pytest.mark.slow
def test_rates_fall_with_the_length_of_the_block():
    by_step, by_levels, *_ = (figure.layers[0] for figure in quick("rates").figures)
    # For a tiny step M⁻¹DF is the identity, and the iteration's 2 × 2 map has determinant (1 − ¼)/1.05.
    assert by_step.y[0] == pytest.approx(-math.log10(0.75 / 1.05) / 2, rel=0.02)
    assert np.corrcoef(by_step.x, by_step.y)[0, 1] < -0.95
    assert np.corrcoef(by_levels.x, by_levels.y)[0, 1] < -0.95


@pytest.mark.slow
def test_the_longest_block_is_where_convergence_ends():
    lab, problem = Lab(ignore, None), solver.preset("cahn-hilliard", n=32)
    longest = longest_block(lab, problem, 0.05)
    assert mean_rate(lab, problem, 0.05, longest) > 0
    assert math.isnan(mean_rate(lab, problem, 0.05, longest + 1))


@pytest.mark.slow
def test_the_table_of_rates_matches_the_paper():
    for row in records(quick("theory").tables[0]):
        unit = 1 if row["equation"] == "Allen-Cahn" else math.log(10)
        assert row["actual, printed parameters"] == pytest.approx(unit * row["actual, paper"], rel=0.03)
        assert row["actual, theorem's parameters"] > row["Φ"]


def test_only_the_preconditioned_count_is_free_of_the_grid():
    rows = {(row[0], row[2]): row[3:] for row in quick("grid").tables[0].rows}
    for (_, kind), counts in rows.items():
        assert kind == "without" or max(counts) < 1.3 * min(counts)
    assert rows["Allen-Cahn", "without"][-1] > 2 * rows["Allen-Cahn", "without"][0]
    assert "over 6000" in rows["Cahn-Hilliard", "without"]


def test_the_flow_keeps_its_bounds_and_is_the_limit_of_the_iteration():
    result = quick("flow")
    for figure in result.figures:
        for measured, bound in (figure.layers[:2], figure.layers[2:]):
            assert (measured.y[1:] < bound.y[1:]).all()
            assert bound.y[-1] < 0.9
    for _, coarse, middle, fine in result.tables[1].rows:
        assert (coarse / middle, middle / fine) == pytest.approx((2, 2), rel=0.15)


def test_the_front_radius_resolves_less_than_a_cell():
    problem = solver.preset("allen-cahn", n=64)
    u = problem.grid.sample(lambda x, y: np.tanh((0.137 - np.hypot(x - 0.24, y - 0.26)) / 0.014))
    assert front_radius(problem, u) == pytest.approx(0.137, abs=problem.grid.h / 50)
    assert front_radius(problem, -np.ones_like(u)) == 0


@pytest.mark.slow
def test_only_the_implicit_scheme_keeps_up_with_the_disc():
    errors, fronts = quick("large-steps").tables
    implicit, *others = errors.column("mean L¹ distance")[1:5]
    assert 10 * implicit < min(others)
    implicit, *others = fronts.column("largest error")
    assert 5 * implicit < 0.005 < min(others)


@pytest.mark.slow
def test_the_long_run_loses_energy_and_lengthens_its_steps():
    result = quick("long-run")
    energy, gap, steps, _ = (figure for figure in result.figures if figure.aspect is None)
    assert (np.diff(energy.layers[0].y) < 0).all()
    assert gap.layers[0].y.max() < 0.03
    assert all(max(series.y) > 1.5 * series.y[0] for series in steps.layers)
    fixed, *adaptive = result.tables[0].column("last energy")[:3]
    assert adaptive == pytest.approx([fixed, fixed], rel=0.1)
    assert sum(figure.aspect == 1 for figure in result.figures) == 6


@pytest.mark.slow
def test_a_larger_dual_step_takes_fewer_iterations():
    lengths, ratios = quick("parameters").tables
    assert all(seconds > 0 for seconds in lengths.rows[0][1:])
    counts = ratios.column("iterations")[:3]
    assert counts == sorted(counts, reverse=True)


@pytest.mark.slow
def test_the_solvers_race_to_the_same_field():
    rows = records(quick("solvers").tables[0])
    assert len(rows) == 2 * 6 + 3 * 5
    assert all(row["max difference from the first"] < 1e-6 for row in rows)
    assert all(row["work a step"] > 1 and row["CPU time (s)"] > 0 for row in rows)


@pytest.mark.parametrize("name", EXPERIMENTS)
@pytest.mark.parametrize("error", [KeyError, solver.Cancelled])
def test_what_the_observer_raises_ends_the_experiment(name, error):
    calls = []

    def observer(residuals):
        calls.append(None)
        if len(calls) == 50:
            raise error

    with pytest.raises(error):
        EXPERIMENTS[name].run(full=False, progress=ignore, observer=observer)
    assert len(calls) == 50


@pytest.mark.parametrize("name", EXPERIMENTS)
@pytest.mark.slow
def test_every_result_can_be_drawn(name):
    result = quick(name)
    assert len(report.plots(result)) == len(result.figures)
    assert not any(word in ("nan", "inf") for text in result.findings for word in text.replace(".", " ").split())


SAMPLE = Result(
    "A size.",
    ["h_t <b>rose</b>"],
    [ResultTable("Costs", ("method", "time, in s"), [("one", 1 / 3), ("two", "diverged")])],
    [
        chart("Decay", "t", "error", [curve("a", [0, 1, 2], [1, 0, math.nan]), curve("b", [], [])], log_y=True),
        chart("Nothing converged", "t", "error", [curve("a", [], [])], log_y=True),
        chart("One converged", "t", "error", [curve("a", [1, 2], [1, 2]), curve("b", [1], [math.nan])], log_y=True),
        phase_picture("Field", np.eye(4), 1.0),
    ],
)


def test_a_page_stands_alone_and_keeps_text_as_text():
    class Links(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append(tag)
            links.extend(value for key, value in attributes if key in ("src", "href"))

    tags, links, page = [], [], report.html(EXPERIMENTS["flow"], SAMPLE)
    Links().feed(page)
    assert links == ["data:,"]
    assert "b" not in tags
    assert "h<sub>t</sub> &lt;b&gt;rose" in page
    assert page.count("data-root-id=") == 4


def test_the_csv_holds_every_value_in_full():
    rows = list(csv.reader(io.StringIO(report.csv(SAMPLE))))
    assert ["Costs", "", "1", "time, in s", repr(1 / 3)] in rows
    assert ["Decay", "a", "2", "error", "0.0"] in rows
    assert len(rows) == 1 + 4 + 6 + 6


def command(*arguments):
    parser = argparse.ArgumentParser()
    reproduce.add_parser(parser.add_subparsers())
    args = parser.parse_args(["reproduce", *map(str, arguments)])
    return args.run(args)


@pytest.mark.slow
def test_the_command_writes_both_files(tmp_path, capsys):
    assert command("flow", "--quick", "--out", tmp_path / "new") == 0
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == ["flow-quick.csv", "flow-quick.html"]
    assert (tmp_path / "new" / "flow-quick.csv").read_text(encoding="utf-8") == "\ufeff" + report.csv(quick("flow"))
    assert "100%" in capsys.readouterr().err


def test_the_command_refuses_a_bad_folder_before_any_work(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(EXPERIMENTS, "flow", replace(EXPERIMENTS["flow"], measure=None))
    (tmp_path / "file").touch()
    assert command("flow", "--out", tmp_path / "file") == 1
    assert "cannot write reports" in capsys.readouterr().err


@pytest.mark.slow
def test_importing_loads_no_plotting_library():
    check = "import sys, rdviz.experiments.report; assert not {'panel', 'holoviews', 'bokeh'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
