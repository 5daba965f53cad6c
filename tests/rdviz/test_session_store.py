"""The server's limits, and what it keeps for a tab that has gone."""

import time

import numpy as np
import pytest

from rdviz.engine.memory import Full, run_bytes
from rdviz.page import session_store
from rdviz.page.classroom import presentation as classroom
from rdviz.page.classroom.presentation import Classroom
from rdviz.page.session_store import IDLE_MEGABYTES, SessionStore
from rdviz.settings import Settings

SMALL = {"n": "16", "auto": "true"}


@pytest.fixture
def room():
    made = []
    yield lambda tabs=9, megabytes=1000: made.append(SessionStore(tabs, 2, IDLE_MEGABYTES + megabytes)) or made[-1]
    for one in made:
        for stored in one._all():
            one.close(stored)


def solve(stored, blocks):
    run, deadline = stored.session.run, time.monotonic() + 120
    stored.session.configure_run()
    run.play()
    while run.record.latest.block < blocks and time.monotonic() < deadline:
        stored.client.heard()
        time.sleep(0.005)
    run.pause()


def test_tabs_and_followers_past_their_number_are_refused_until_one_leaves(room):
    server = room(tabs=2)
    first, _ = server.open(SMALL), server.open(SMALL)
    server.admit("a"), server.admit("b")
    with pytest.raises(Full, match="2 tabs"):
        server.open(SMALL)
    with pytest.raises(Full, match="2 followers"):
        server.admit("c")
    server.leave(first), server.dismiss("a")
    server.open(SMALL), server.admit("c")
    assert server.find(first.key) is first


def test_a_run_that_does_not_fit_is_refused_and_the_old_one_stays(room):
    server = room(megabytes=round(1.5 * run_bytes(Settings.of(n=256)) / 1e6))
    large, small = server.open({"n": "256"}), server.open(SMALL)
    record = small.session.run.record
    for values in ({"n": 256}, {"n": 64, "n_t": 100}):
        small.session.act({"do": "run", "values": values})
        assert "no room" in small.client.notices.pop()[1] and small.session.run.record is record
    with pytest.raises(Full, match="no room"):
        server.open({"n": "256"})
    server.leave(large)
    small.session.act({"do": "run", "values": {"n": 256}})
    assert small.session.run.settings.n == 256 and server.find(large.key) is large


def test_a_session_that_was_left_goes_after_its_time_or_for_room(room):
    server = room(megabytes=30)
    left = [server.open(SMALL) for _ in range(2)]
    for stored in left:
        server.leave(stored)
    server.open(SMALL), server.open(SMALL)
    assert [server.find(stored.key) for stored in left] == [None, None]
    server.leave(waiting := server._all()[0])
    waiting.classroom = Classroom("http://a.example/app")
    waiting.left_at -= 600
    assert server.find(waiting.key)
    waiting.left_at -= session_store.KEPT_FOR - 600
    assert not server.find(waiting.key) and waiting.client.closed and waiting.classroom.ended


def test_two_runs_go_on_from_one_scene_without_touching_each_other(room):
    server = room()
    teacher, student = server.open(SMALL), server.open({"preset": "gray-scott", "n": "16"})
    solve(teacher, 3)
    student.session.go_on_from(teacher.session.scene(whole=True))
    solve(teacher, teacher.session.run.record.latest.block + 3)
    curves = teacher.session.run.record.curves.copy()
    student.session.act({"do": "run", "values": {"h_t": 0.0001}})
    solve(student, teacher.session.run.record.latest.block)
    np.testing.assert_array_equal(teacher.session.run.record.curves["t"], curves["t"])
    np.testing.assert_array_equal(student.session.run.record.curves["t"][:4], curves["t"][:4])
    assert student.session.run.record.state.t != curves["t"][-1]


def test_undo_takes_a_dragged_slider_as_one_and_brings_back_a_cut_future(room):
    stored = room().open(SMALL | {"initial": "noise"})
    solve(stored, 4)
    session, state = stored.session, stored.session.run.record.state
    dragged = [{"do": "run", "values": {"mean": mean / 100}} for mean in range(1, 15)]
    for actions in (dragged, [{"do": "scrub", "value": "1"}, {"do": "rewind"}]):
        for action in actions:
            session.act(action)
        assert session.run.record.state is not state
        session.act({"do": "undo"})
        assert session.run.record.state is state
    session.act({"do": "undo"})
    assert list(stored.client.notices) == [("error", "There is nothing to undo.")]


def test_a_class_link_names_the_server_as_the_room_knows_it(monkeypatch):
    assert Classroom("http://localhost:5006/app").local
    flags = ["--allow-websocket-origin=localhost:5006", "--allow-websocket-origin", "room.example:5006"]
    monkeypatch.setattr("sys.argv", ["panel", *flags])
    room = Classroom("http://localhost:5006/maths/app")
    assert room.link == f"http://room.example:5006/maths/app?join={room.code}" and not room.local
    room.move_to("https://other.example/whatever")
    for bad in ("", "javascript://x", "a b", "a" * 300):
        with pytest.raises(ValueError, match="name or IP address"):
            room.move_to(bad)
    assert room.link == f"https://other.example/maths/app?join={room.code}"
    monkeypatch.setattr(classroom, "task_id", lambda: 0)
    with pytest.raises(ValueError, match="without --num-procs"):
        Classroom("http://localhost/app")


@pytest.mark.parametrize(("available", "limit"), [(800, 800), (1500, 1000), (4000, 2000), (256_000, 8000)])
def test_the_memory_limit_follows_what_the_process_may_use(available, limit):
    assert session_store.default_megabytes(available * 1_000_000) == limit
