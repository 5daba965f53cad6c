import base64
from urllib.parse import urlencode

import numpy as np
import pytest
from test_engine import eventually

from rdviz.display.wording import in_page_words
from rdviz.engine.jobs import Client
from rdviz.engine.scheduler import Scheduler
from rdviz.files import runfile
from rdviz.page.session import Session
from rdviz.run.scenario import blocks_for
from rdviz.settings import Settings
from rdviz.settings.example import example_of
from rdviz.views.profile import ProfileView


@pytest.fixture
def client():
    client = Client(Scheduler(1))
    yield client
    client.close()


def test_a_click_on_a_row_that_has_gone_does_nothing(client):
    session = Session(client, {"n": "16"})
    session.act({"do": "view", "value": "tune"})
    before = session.run.settings
    for action in ("unpin", "apply"):
        session.act({"do": action, "value": "0"})
    assert session.run.settings == before and not client.notices


def test_an_index_error_from_a_fault_is_not_hidden(client, monkeypatch):
    session = Session(client, {"n": "16"})
    monkeypatch.setattr(session.run, "update", lambda settings: [][0])
    with pytest.raises(IndexError):
        session.act({"do": "run", "values": {"h_t": 0.1}})


ONE_BLOCK = {"preset": "allen-cahn", "n": "16", "h_t": "0.01", "t_end": "0.01"}


def solve(client, run):
    eventually(lambda: client.heard() or not run.active)


def test_a_run_that_ends_before_it_is_told_to_play_keeps_its_end_time(client, monkeypatch):
    session = Session(client, {"n": "16"})
    session.configure_run()
    run, restart = session.run, session.run.restart
    monkeypatch.setattr(run, "restart", lambda *arguments: restart(*arguments) or solve(client, run))
    session.act({"do": "setup", "value": f"?{urlencode(ONE_BLOCK)}"})
    assert run.finished and run.settings.t_end == 0.01 and not client.notices


def test_an_uploaded_field_is_not_solved_on_before_it_is_seen(client, monkeypatch):
    session = Session(client, ONE_BLOCK)
    session.screen.place = lambda slot, content: None
    session.configure_run()
    run, restart, data = session.run, session.run.restart, b"0,1,0\n1,0,1\n0,1,0\n"
    monkeypatch.setattr(run, "restart", lambda *arguments: restart(*arguments) or solve(client, run))
    piece = {"name": "a.csv", "size": len(data), "offset": 0, "data": base64.b64encode(data).decode()}
    session.act({"do": "upload", **piece})
    eventually(lambda: (client.heard(), session.draw(False)) and run.own_field is not None)
    assert run.present.t == 0 and not run.playing


def test_a_pause_that_comes_too_late_is_not_taken_for_play(client):
    session = Session(client, ONE_BLOCK)
    session.screen.place = lambda slot, content: None  # there is no document
    session.draw_view()
    session.configure_run()
    solve(client, session.run)
    session.act({"do": "toggle"})
    assert session.run.settings.t_end == 0.01
    session.draw_view()
    session.act({"do": "toggle"})
    assert session.run.settings.t_end == 0.02


def test_an_error_calls_a_setting_by_its_label(client):
    Session(client, {"n": "16"}).act({"do": "run", "values": {"n_t": "0"}})
    assert list(client.notices) == [("error", "Steps at once N_t must be a whole number from 1 to 100, not “0”")]


def test_a_failure_is_told_in_the_pages_words():
    failure = next(blocks_for(Settings.of(n=32, max_iter=20)))
    assert "max_iter" in failure.message and in_page_words(failure.message).endswith("raise “Iteration cap”.")
    assert in_page_words("a user's `n`") == "a user's `n`"


def test_an_edited_pattern_keeps_its_field_and_the_sliders_that_the_text_left_alone(client):
    session = Session(client, {"preset": "gray-scott", "n": "16", "parameters": "F=0.03,k=0.05"})
    session.act({"do": "system", "values": {"system": session.run.settings.system_text.replace("0.06 ", "0.065 ")}})
    values = session.run.problem.parameters
    assert (values["F"], values["k"], session.display.field) == (0.03, 0.065, "v")
    session.act({"do": "run", "values": {"preset": "brusselator"}})
    assert session.display.field == "" and not client.notices


def test_an_edited_example_keeps_its_tooltips_and_another_equation_does_not_get_them():
    built_in = Settings.of(preset="ions")
    edited = Settings.of(preset="system", system=built_in.system_text.replace("m - p", "m - 2 p"))
    assert example_of(edited).meanings == example_of(built_in).meanings != {}
    assert example_of(Settings.of(preset="system", system="u_t = D u_xx; D = 1; u(0) = x; x in [0, 1]")).meanings == {}


def test_a_saved_runs_last_field_can_start_another_equation(client):
    saved = Session(client, ONE_BLOCK)
    saved.configure_run()
    solve(client, saved.run)
    data = runfile.dumps(saved.run.record)
    session = Session(client, {"preset": "cahn-hilliard", "n": "16"})
    session.screen.place = lambda slot, content: None
    piece = {"name": "a.nc", "size": len(data), "offset": 0, "data": base64.b64encode(data).decode()}
    session.act({"do": "upload", "as_field": True, **piece})
    eventually(lambda: (client.heard(), session.draw(False)) and session.run.own_field is not None)
    assert session.run.settings.preset == "cahn-hilliard"
    np.testing.assert_array_equal(session.run.present.field, saved.run.present.field)


def test_a_stopped_run_shows_the_constrained_field_that_a_slider_gives(client, monkeypatch):
    text = "u_t = u_xx; v_xx = v - a u; a = 1 in [0, 5]; u(0) = 1; x in [0, 1]"
    session = Session(client, {"system": text, "n": "16", "t_end": "0.01", "speed": "full"})
    session.screen.place = lambda slot, content: None
    session.configure_run()
    solve(client, session.run)
    profiles = []
    monkeypatch.setattr(ProfileView, "show", lambda view, fields: profiles.append(fields))
    session.act({"do": "parameter", "values": {"a": "3"}})
    session.draw_view()
    np.testing.assert_allclose(profiles[-1][1], 3, rtol=1e-6)


def test_compare_says_in_place_that_noise_cannot_race(client):
    session = Session(client, {"preset": "nucleation", "n": "16", "tab": "race"})
    patch = session.draw(True)["patch"]
    assert "white noise" in patch["contest-idle"]["text"] and patch["race"]["disabled"]
