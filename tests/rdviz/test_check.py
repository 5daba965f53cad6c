"""The total error of a run on the page, in a saved file and from the command line."""

import time
from contextlib import closing

import numpy as np
import pytest

import rdviz
import solver
from rdviz.cli import main
from rdviz.engine.check import Check
from rdviz.engine.jobs import Client
from rdviz.engine.memory import Memory
from rdviz.page.run import check_text
from rdviz.results.saved import SavedRun
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.settings import Settings
from rdviz.settings.schedule import ScheduledChange

HEAT = "u_t = k u_xx\nk = 1 in [0, 4]\nu(0) = cos(pi x)\nx in [0, 1]"
SLOWER = (ScheduledChange(0.05, {"parameters": "k=0.5"}),)


def heat(**values):
    return Settings.of(**{"system": HEAT, "n": 16, "t_end": 0.1, "rtol": 1e-6, "auto": True} | values)


def finished(record):
    while not record.finished:
        for block in blocks_for(record.settings, record.state):
            record.add(block)
            if record.follow_plan(block):
                break
    return record


def true_errors(record, spent=lambda t: t):
    """`spent` gives the integral of k up to a time."""
    shape = np.cos(np.pi * problem_for(record.settings).coords["x"])
    exact = [np.exp(-(np.pi**2) * spent(snapshot.t)) * shape for snapshot in record.snapshots]
    return np.array([(s.field - u).std() / u.std() for s, u in zip(record.snapshots, exact, strict=True)])


def spent_when_slowed(t):
    return min(t, 0.05) + 0.5 * max(t - 0.05, 0)


def checked(record, memory=None):
    with closing(Client(memory=memory)) as client:
        check = Check(client)
        check.start(record)
        while check.running:
            client.heard()
            time.sleep(0.01)
        return check.result or client.notices[-1][1]


@pytest.mark.slow
def test_a_cure_for_the_grid_works_and_keeps_a_change_of_parameter():
    record = finished(Record.begin(heat(), plan=SLOWER))
    result = checked(record)
    assert result.errors[-1] == pytest.approx(true_errors(record, spent_when_slowed)[-1], rel=0.1)
    assert check_text.finding(result) == "Within 0.3% until t = 0.1; the grid causes most of it."
    assert true_errors(finished(Record.begin(*result.cure)), spent_when_slowed).max() < result.goal


def test_a_cure_for_the_steps_keeps_the_grid():
    record = finished(Record.begin(heat(rtol=0, h_t=0.01, method="imex")))
    result = checked(record)
    assert "the time steps cause most of it" in check_text.finding(result)
    assert (result.cure.settings.n, result.cure.settings.space) == (16, "stencil")
    assert true_errors(finished(Record.begin(*result.cure))).max() < result.goal < true_errors(record).max()


def test_a_painted_run_is_checked_from_the_paint_or_up_to_it():
    record = finished(Record.begin(heat(t_end=0.05, rtol=0, h_t=0.01)))
    record.repaint(2 * record.state.u)
    assert "only the time before t = 0.05" in checked(record).notes[0]
    record.change(record.settings.changed(t_end=0.1))
    with pytest.warns(solver.AccuracyWarning, match="t = 0.05 is taken as the start"):
        errors = SavedRun(finished(record)).estimate_error()
    assert np.isnan(errors[:5]).all()
    assert errors[-1] == pytest.approx(true_errors(record)[4] * 5 / 4, rel=0.1)  # as after five steps from t = 0


@pytest.mark.slow
def test_a_cure_starts_from_the_same_noise():
    record = finished(Record.begin(heat(system=HEAT.replace("cos(pi x)", "noise"), t_end=0.002)))
    cure = checked(record).cure
    cured = finished(Record.begin(*cure))
    there = problem_for(cured.settings).carry(cured.snapshots[0].field, problem_for(record.settings), pointwise=True)
    assert there == pytest.approx(record.snapshots[0].field)
    assert checked(cured).errors.max() < 0.01 < checked(record).errors.max()


def test_a_check_needs_steps_and_memory():
    with pytest.raises(ValueError, match="nothing to check yet"):
        checked(Record.begin(heat()))
    assert "no room" in checked(finished(Record.begin(heat(rtol=1e-2))), Memory(1000))


@pytest.mark.parametrize(("share", "text"), [(0.00201, "0.3%"), (0.003, "0.3%"), (0.0123, "1.3%"), (0.25, "25%")])
def test_percentages_round_up(share, text):
    assert check_text.percent(share) == text


@pytest.mark.slow
def test_the_command_refines_and_its_file_knows_its_error(tmp_path, capsys):
    path = tmp_path / "run.nc"
    flags = ["run", "--system", HEAT, "--n", "16", "--t-end", "0.1", "--auto", "-o", str(path), "--refine"]
    assert main([*flags, "--rtol", "1e-4"]) == 0
    assert "Chose --space spectral" in capsys.readouterr().err
    saved = rdviz.open(path)
    truth = true_errors(saved._record)
    assert truth.max() < 1e-4
    assert saved.estimate_error()[-1] == pytest.approx(truth[-1], rel=0.5)
    assert main([*flags, "--resume"]) == 2


@pytest.mark.slow
def test_the_command_saves_why_it_fell_short(tmp_path, capsys):
    path = tmp_path / "run.nc"
    system = "sphere\nu_t = laplace(u)\nu(0) = 1 - x^2\nx in [0, 1]"
    settings = ["--system", system, "--n", "2048", "--t-end", "1e-5", "--rtol", "1e-11", "--method", "newton"]
    assert main(["run", *settings, "-o", str(path), "--refine", "--quiet"]) == 0
    assert "cannot be brought to 1e-11" in capsys.readouterr().err
    with pytest.warns(solver.AccuracyWarning, match="size limit"):
        rdviz.open(path)
