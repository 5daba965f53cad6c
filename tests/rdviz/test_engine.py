import threading
import time
from itertools import islice

import numpy as np
import pytest

from rdviz.engine import jobs
from rdviz.engine.brush import painted
from rdviz.engine.jobs import Client, Job
from rdviz.engine.pacing import SECONDS_A_RUN
from rdviz.engine.recovery import find_cure, last_sound_snapshot
from rdviz.engine.run import Run
from rdviz.engine.scheduler import Account, Scheduler
from rdviz.files import runfile
from rdviz.page.run.warnings import WarningBanner
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.settings import Settings

SMALL = Settings.of(n=32, eps0=0.2, t_end=1000)


def eventually(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def working_threads():
    return [thread for thread in threading.enumerate() if thread.name == "rdviz-job"]


@pytest.fixture
def client(monkeypatch):
    monkeypatch.setattr(jobs, "PATIENCE", 1000)
    client = Client(Scheduler(1))
    client.heard()
    yield client
    client.close()
    eventually(lambda: not working_threads())
    assert [text for kind, text in client.notices if kind == "error"] == []


def start(client, settings=SMALL):
    run = Run(client, settings)
    run.configure(speed="full", held=False)
    return run


def test_pausing_and_stepping_do_not_change_the_result(client):
    settings = SMALL.changed(t_end=0.4, auto=True)
    run = start(client, settings)
    while not run.record.finished:
        run.pause()
        before = run.record.latest.block
        run.step()
        eventually(lambda: not run.active)
        assert run.record.latest.block - before <= 1
    assert np.array_equal(run.record.state.u, list(blocks_for(settings))[-1].fields[-1])


def test_a_change_continues_from_the_last_accepted_field(client):
    run = start(client)
    eventually(lambda: run.record.latest.block >= 3)
    run.pause()
    state, changed = run.record.state, SMALL.changed(h_t=0.002, eps0=0.25)
    run.update(changed)
    run.step()
    eventually(lambda: not run.playing)
    assert np.array_equal(run.record.state.u, next(blocks_for(changed, state)).fields[-1])
    assert [change.t for change in run.record.changes] == [0, state.t]


def paused_within_a_step(client):
    """The heat equation, whose one mode is known at every time."""
    text = "u_t = u_xx; u(0) = cos(x); x in [0, 2pi]; periodic"
    run = Run(client, Settings.of(preset="system", system=text, n=256, rtol=1e-4, t_end=40))
    run.configure(speed="normal", held=False)

    def caught():
        run.pause()
        if 0.3 < run.present.t < run.record.state.t:
            return True
        run.play()

    eventually(caught)
    return run, run.present


def test_the_field_on_show_is_true_within_a_step_and_step_finishes_it(client):
    run, shown = paused_within_a_step(client)
    assert shown.field[0] == pytest.approx(np.exp(-shown.t) * np.cos(run.problem.coords["x"]), abs=1e-3)
    assert run.present is shown
    run.step()
    assert run.present is run.record.latest and run.present.block == shown.block and not run.active
    run.step()
    eventually(lambda: not run.active)
    assert run.present is run.record.latest and run.present.block == shown.block + 1


@pytest.mark.parametrize(
    "act", [lambda run: run.paint([(3, 0)], 5), lambda run: run.update(run.settings.changed(rtol=1e-3))]
)
def test_paint_and_changes_act_on_the_field_on_show(client, act):
    run, shown = paused_within_a_step(client)
    act(run)
    record = runfile.loads(runfile.dumps(run.frozen()), "run.nc")
    assert run.present.t == record.state.t == record.curves["t"][-1] == shown.t
    assert np.array_equal(record.state.u[0, :20], shown.field[0, :20])


def test_error_control_plays_to_the_end_with_the_solvers_own_steps(client, monkeypatch):
    monkeypatch.setitem(SECONDS_A_RUN, "normal", 0.5)
    run = Run(client, settings := SMALL.changed(rtol=1e-3, t_end=1, auto=True))
    run.configure(speed="normal", held=False)
    eventually(lambda: not run.active)
    assert run.present.t == 1 and np.array_equal(run.present.field, list(blocks_for(settings))[-1].fields[-1])


def test_a_new_run_is_not_slowed_by_the_last_ones_slow_blocks(client):
    run = Run(client, SMALL)
    run._pacer.note_block(60)
    run.reset()
    playhead = run._pacer.playhead_over(run.problem, None, run.record, -1.0)
    playhead.move_at(1e30)
    time.sleep(0.001)
    assert playhead.arrived


@pytest.mark.slow
def test_the_advice_on_a_noisy_runs_steps_names_the_step_that_it_takes(client):
    text = "u_t = u_xx - 40 u + white_noise; u(0) = 0; x in [0, 1]; periodic"
    run, screen = start(client, Settings.of(preset="system", system=text, n=16, h_t=0.1, t_end=3)), Screen(())
    eventually(lambda: not run.active)
    banner = WarningBanner(run, screen)
    banner.draw()
    assert screen.take_patch()["take-advice"]["text"] == "Run again with h_t = 0.01"
    banner.actions["take_advice"]()
    assert run.settings.h_t == 0.01


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_recovery_goes_back_before_the_energy_rose_in_any_units(scale):
    formulas = {"a": f"{0.01 * scale}", "b": f"{scale}", "h_t": 3 / scale, "t_end": 1000 / scale}
    record = Record.begin(Settings.of(preset="custom", n=16, method="imex", **formulas))
    for block in islice(blocks_for(record.settings), 3):
        record.add(block)
    lowest = record.curves["energy"].argmin()
    assert lowest < 3 and last_sound_snapshot(record) is record.snapshots[lowest]


def test_a_system_without_an_energy_recovers(client):
    run = start(client, Settings.of(preset="brusselator", n=32, method="imex", rtol=0, h_t=2, t_end=40))
    eventually(lambda: run.failure is not None)
    run.recover()
    eventually(lambda: run.finished)
    assert 0 < run.record.curves["u_min"].min() < run.record.curves["u_max"].max() < 10


def test_a_refused_change_leaves_the_run_alone(client):
    run = start(client)
    record = run.record
    with pytest.raises(ValueError, match="boundary"):
        run.update(SMALL.changed(boundary="dirichlet"))
    assert (run.record, run.settings) == (record, SMALL)


def test_nothing_is_computed_for_a_browser_that_has_not_answered():
    client = Client(Scheduler(1))
    run, witness = start(client), Client(client.scheduler)
    witness.heard()
    other = start(witness)
    eventually(lambda: witness.heard() or other.record.latest.block > 5)
    assert run.record.latest.block == 0
    eventually(lambda: client.heard() or run.record.latest.block > 0)
    client.close()
    witness.close()
    eventually(lambda: not working_threads())


def test_a_tab_with_many_heavy_jobs_gets_no_more_than_its_share(client, monkeypatch):
    clock = type("Clock", (), {"now": 0.0})()
    monkeypatch.setattr("rdviz.engine.scheduler.cpu_seconds", lambda: clock.now)
    monkeypatch.setattr(Scheduler, "check_interval", -1.0)  # of real time, which this test does not spend
    light, had, busy, go = Client(client.scheduler), {"heavy": 0.0, "light": 0.0}, threading.Lock(), threading.Event()
    light.heard()

    def work(name, sweep):
        def sweeps(job):
            go.wait()
            while clock.now < 60:
                assert busy.acquire(blocking=False)  # one slot, so never two at once
                clock.now += sweep
                had[name] += sweep
                time.sleep(0)
                busy.release()
                job.checkpoint()

        return sweeps

    started = [Job(client, work("heavy", 0.5)) for _ in range(3)] + [Job(light, work("light", 0.01))]
    eventually(lambda: len(client.scheduler._waiting) == 3)
    go.set()
    eventually(lambda: not any(job.running for job in started))
    assert had["light"] == pytest.approx(had["heavy"], rel=0.05)


def test_a_tab_is_not_charged_for_a_turn_in_which_it_was_held_up():
    scheduler, account = Scheduler(1), Account()
    began = scheduler.acquire(account)
    time.sleep(0.5)
    scheduler.release(account, began)
    assert account.used < 0.25


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "cured"),
    [
        ({"tau_u": 8}, {"tau_u"}),
        ({"max_iter": 20}, {"max_iter"}),
        ({"tau_u": 0.01, "tau_p": 0.01}, {"tau_u", "tau_p"}),
        ({"preset": "sixth-order", "n": 96, "n_t": 6}, {"n_t"}),
        ({"preset": "variable-coefficient", "n": 64, "h_t": 0.05}, {"h_t"}),
        ({"preset": "cahn-hilliard", "n": 64, "h_t": 5}, {"h_t"}),
    ],
)
def test_a_cure_changes_only_what_was_wrong_and_lasts(values, cured):
    settings = Settings.of(**{"n": 32} | values)
    failure = next(block for block in blocks_for(settings) if not block.converged)
    cure = find_cure(settings, failure.state, failure.status, lambda _: None)
    assert cure.differences(settings).keys() == cured
    assert all(block.converged for block in islice(blocks_for(cure, failure.state), 10))


def test_a_stroke_is_unbroken_local_and_inside_the_potentials_domain():
    problem = problem_for(Settings.of(preset="flory-huggins", n=64))
    u = painted(problem, problem.u0, [(-1.0, 3.0), (9.0, 3.0)], problem.phases[1])
    row = np.searchsorted(problem.grid.points, 3.0)
    assert u[row] == pytest.approx(problem.phases[1], abs=0.05)
    assert np.array_equal(u[:10], problem.u0[:10])
    assert np.array_equal(problem.check_field("u", u), u)


def test_a_runs_problem_is_not_rebuilt_however_many_others_there_are(client):
    runs = [Run(client, SMALL.changed(eps0=0.2 + index / 100)) for index in range(12)]
    assert all(problem_for(run.settings) is run.problem for run in runs)
