"""A link, a script and a saved file each give the run that the page made, or say that they do not."""

import ast
import dataclasses
import time
from itertools import islice
from urllib.parse import urlencode

import numpy as np
import pytest

import solver
from rdviz.cli import main
from rdviz.engine.jobs import Client
from rdviz.engine.run import Run
from rdviz.engine.scheduler import Scheduler
from rdviz.files import runfile
from rdviz.files.script import script_for
from rdviz.page.run.controls import RunControls
from rdviz.page.transport.screen import Screen
from rdviz.run import even_times, recipe
from rdviz.run import record as caps
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for, checked, problem_for
from rdviz.settings import SYSTEMS, TITLES, Display, Settings, links
from solver.stepping.catalog import METHODS

FLOW = {"n": 16, "eps0": 0.4, "h_t": 0.01, "t_end": 0.2}
LINE = "u_t = D Δu - λ u + φ  # a \"remark\" with '''\nφ_t = -φ\nD = 0.1\nλ = 1\nu(0) = noise, φ(0) = x\nx in [0, 1]"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def played(values, *acts, u0=None):
    """An act is a number of blocks to solve, settings to change, "back" two snapshots, or a stop "within" a step."""
    record = Record.begin(Settings.of(**values), u0)
    for act in (*acts, None):
        if isinstance(act, dict):
            record.change(record.settings.changed(**act))
        elif act == "back":
            record.rewind(record.snapshots[-3])
        elif act == "paint":
            record.repaint(-record.state.u)
        else:
            for block in islice(blocks_for(record.settings, record.state), 1 if act == "within" else act):
                assert block.converged
                record.add(block)
            if act == "within":
                t = block.state.t - block.h_t / 3
                field = even_times.field_within(problem_for(record.settings), block, t)
                record.rewind(dataclasses.replace(record.latest, t=t, field=field))
    return record


def executed(script):
    names = {}
    exec(compile(script.text, "run.py", "exec"), names)
    return names["state"]


def link_of(record):
    query, warning = recipe.link_to(record, Display())
    assert warning == ""
    return f"http://localhost/app?{query}"


RUNS = {
    "plain": (FLOW,),
    "fixed": (FLOW, 5, {"eps0": 0.5, "h_t": 0.02}, 2, {"n_t": 2, "tau_u": 0.4}),
    "auto": (FLOW | {"auto": True, "order": 2}, 5, {"eps0": 0.5}, 3, {"h_t": 0.007}, 6, "back"),
    "adaptive": (FLOW | {"adaptive": True}, 3, {"h_t": 0.004}, 3, {"h_t": 0.02}, {"h_t": 0.004}),
    "longer": (
        FLOW | {"h_t": 0.03},
        None,
        {"t_end": 0.4},
        2,
        {"method": "imex", "h_t": 0.001},
        5,
        {"method": "newton"},
    ),
    "control": (FLOW | {"auto": True, "rtol": 1e-3}, 8, "within", {"eps0": 0.5}, 6, {"rtol": 0}, 2, {"rtol": 1e-4}),
    "system": ({"system": LINE, "n": 16, "t_end": 1}, 9, "within", {"parameters": "λ=3"}, 5, "within", {"t_end": 2}),
    "constraint": ({"preset": "ions", "n": 32, "t_end": 1}, 9, {"parameters": "V=1"}, 7, {"parameters": "λ=1"}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_the_script_and_the_link_give_the_same_run(name):
    record = played(*RUNS[name])
    reopened = runfile.loads(runfile.dumps(record), "run.nc")
    script = script_for(reopened)
    assert script == script_for(record) and not script.warning and not script.files
    state = executed(script)
    assert state.t == record.state.t
    np.testing.assert_allclose(state.u, record.state.u, rtol=0, atol=1e-9 if "within" in RUNS[name] else 0)

    assert main(["run", link_of(reopened), "--quiet"]) == 0
    again = runfile.load("run.nc")
    np.testing.assert_array_equal(again.state.u, record.state.u)
    np.testing.assert_array_equal(again.curves["energy"], record.curves["energy"])
    assert link_of(again) == link_of(record)


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [
        *({"preset": name} for name in TITLES),
        *({"initial": name, "mean": 0.95, "seed": 3} for name in ("noise", "stripes", "circles")),
        {"preset": "flory-huggins", "initial": "stripes", "boundary": "neumann"},
        *({"space": "spectral", "initial": name} for name in ("preset", "noise")),
        {"preset": "heat", "space": "spectral"},
        {"preset": "custom", "seed": 4, "boundary": "dirichlet", "wall_value": 0.5, "length": 3, "sigma": "1 + x"},
        *({"preset": "allen-cahn", "eps0": 0.1, "method": name} for name in METHODS if name != "auto"),
        {"preset": "allen-cahn", "eps0": 0.1, "preconditioner": "factored"},
    ],
    ids=str,
)
def test_every_equation_start_and_method_has_a_script(values):
    first = Settings.of(**values)
    record = played({"n": 16, "h_t": first.h_t / 20, "t_end": first.h_t / 10, "rtol": 0} | values)
    script = script_for(record)
    np.testing.assert_allclose(executed(script).u, record.state.u, rtol=0, atol=1e-13)
    nodes = list(ast.walk(ast.parse(script.text)))
    used = {
        node.attr for node in nodes if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "solver"
    }
    assert used <= set(solver.__all__) and "rdviz." not in script.text.split("\n", 1)[1]
    assert len(script.text.splitlines()) < (32 if first.preset in SYSTEMS else 36)


@pytest.mark.parametrize("text", ['"); import os #', "'''\"\"\"\nopen('x', 'w')", "\\", "\\' \u2028"])
def test_typed_text_stays_data(text, monkeypatch):
    """No such formula gets past the parser, but the script does not rely on that."""
    record = Record.begin(Settings.of(preset="custom", n=16))
    problem = problem_for(record.settings)
    monkeypatch.setattr("rdviz.files.script.problem_for", lambda settings: problem)
    record.changes = (caps.Change(0.0, record.settings.changed(potential=text)),)
    monkeypatch.setattr(Record, "has_own_start", False)
    (given,) = (n for n in ast.walk(ast.parse(script_for(record).text)) if getattr(n, "arg", "") == "potential")
    assert given.value.value == text.strip()


def test_a_script_stops_at_paint_and_a_link_warns():
    before = played(FLOW | {"t_end": 0.2}, 3, {"h_t": 0.02}, 2, "paint", 2, {"eps0": 0.5})
    record = runfile.loads(runfile.dumps(before), "run.nc")
    script = script_for(record)
    assert "painted on at t = 0.07" in script.warning and script.warning in script.text
    (painted,) = (snapshot for snapshot in record.snapshots if snapshot.block == 5)
    np.testing.assert_array_equal(executed(script).u, -painted.field)
    assert "painted on at t = 0.07" in recipe.link_to(record, Display())[1]
    old = runfile.dumps(before).replace(b"course", b"unread")
    assert runfile.loads(old, "old.nc").painted_at == record.painted_at
    record.rewind(record.snapshots[2])
    assert recipe.link_to(record, Display())[1] == ""


@pytest.mark.filterwarnings("ignore::solver.AccuracyWarning")
def test_a_projected_pattern_goes_beside_the_script(tmp_path):
    record = played({"n": 16, "space": "spectral", "initial": "stripes", "h_t": 1e-4, "t_end": 2e-4})
    script = script_for(record)
    for name, data in script.files.items():
        (tmp_path / name).write_bytes(data)
    np.testing.assert_array_equal(executed(script).u, record.state.u)


def test_an_own_initial_field_goes_beside_the_script(tmp_path):
    record = played(FLOW, 2, {"h_t": 0.02}, u0=np.random.default_rng(0).uniform(-0.5, 0.5, (16, 16)))
    script = script_for(record)
    with pytest.raises(FileNotFoundError):
        executed(script)
    for name, data in script.files.items():
        (tmp_path / name).write_bytes(data)
    np.testing.assert_array_equal(executed(script).u, record.state.u)
    assert "A link cannot carry it" in recipe.link_to(record, Display())[1]


def test_changes_that_were_forgotten_are_owned_up_to(monkeypatch):
    monkeypatch.setattr(caps, "MAX_CHANGES", 3)
    record = played(FLOW, 1, {"tau_u": 0.4}, 1, {"tau_u": 0.45}, 1, {"tau_u": 0.5})
    assert "more changes than are remembered, starting at t = 0.01" in recipe.link_to(record, Display())[1]
    assert executed(script_for(record)).t == 0.01


def test_a_flag_holds_for_the_whole_run_and_a_resumed_run_keeps_to_the_plan():
    record = played(*RUNS["fixed"])
    assert main(["run", link_of(record), "--quiet", "--h-t", "0.01", "--t-end", "0.03"]) == 0
    assert [turn.values for turn in runfile.load("run.nc").plan] == [{"eps0": 0.5}, {"n_t": 2, "tau_u": 0.4}]
    assert main(["run", "--resume", "--quiet", "--t-end", "0.2"]) == 0
    expected = played(FLOW, 5, {"eps0": 0.5}, 4, {"n_t": 2, "tau_u": 0.4})
    np.testing.assert_allclose(runfile.load("run.nc").state.u, expected.state.u, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ("h_t=0.1", "starts with its time"),
        ("0.2:h_t=0.1/0.1:h_t=0.2", "later than the last"),
        ("nan:h_t=0.1", "starts with its time"),
        ("0.1:n=32", "n cannot change in mid-run"),
        ("0.1:h_t=-1", "h_t must be a number"),
        ("0.1:speed=full", "is not a setting"),
        ("0.1:rtol=1e-20", "rtol"),
    ],
)
def test_bad_changes_are_refused_with_the_cause(changes, cause, capsys):
    parameters = {"n": "16", "changes": changes}
    settings, _, complaints = links.read(parameters, checked)
    with pytest.raises(ValueError, match=cause):
        links.plan_in(parameters, settings, checked)
    assert not complaints and main(["run", f"?{urlencode(parameters)}"]) != 0 and cause in capsys.readouterr().err


def test_a_sweep_refuses_a_link_with_changes(capsys):
    assert main(["sweep", "?n=16&changes=0.1:h_t=0.01", "--vary", "eps=1,2"]) != 0
    assert "cannot follow changes" in capsys.readouterr().err


@pytest.mark.slow
def test_the_page_follows_a_link_to_a_run_that_was_changed_as_it_played():
    def wait(condition):
        deadline = time.monotonic() + 60
        while not condition():
            client.heard()
            time.sleep(0.002)
            assert time.monotonic() < deadline

    client = Client(Scheduler(1))
    first = Run(client, Settings.of(system=LINE, n=16, t_end=1))
    first.configure(speed="normal", held=False)
    for value in (2, 3):
        wait(lambda later=first.present.t + 0.004: first.present.t > later)
        first.update(first.settings.with_parameters({"λ": value}))
    first.configure(speed="full", held=False)
    wait(lambda: first.finished)
    parameters = links.parameters_in(link_of(first.record))
    settings = links.read(parameters, checked)[0]
    second = Run(client, settings, links.plan_in(parameters, settings, checked))
    second.configure(speed="full", held=False)
    wait(lambda: second.finished)
    client.close()
    assert len(second.record.changes) == 3
    np.testing.assert_allclose(second.record.state.u, first.record.state.u, rtol=0, atol=1e-9)


def test_the_controls_show_the_values_of_a_stored_time():
    record = runfile.loads(runfile.dumps(played(*RUNS["auto"][:3])), "run.nc")
    third = list(blocks_for(record.changes[0].settings))[2]
    client, screen = Client(Scheduler(1)), Screen(())
    run = Run(client, record.settings)
    run.adopt(record)
    controls, viewed = RunControls(run, screen), record.snapshots[3]
    controls.draw(viewed)
    shown = screen.take_patch()
    assert shown["run-eps0"]["value"] == 0.4 and shown["run-tau_u"]["value"] == third.parameters["tau_u"] != 0.5
    controls.actions["run"]({"h_t": 0.02})
    assert run.settings.values("eps0", "h_t") == {"eps0": 0.5, "h_t": 0.02}
    assert controls.settings_at(viewed).values("eps0", "h_t") == {"eps0": 0.4, "h_t": 0.02}
    controls.actions["run"]({"eps0": 0.5})
    assert controls.settings_at(viewed).eps0 == 0.5
    client.close()
