import pytest

from rdviz.engine.jobs import Seat
from rdviz.engine.turns import Scheduler
from rdviz.page.session import Session


@pytest.fixture
def seat():
    seat = Seat(Scheduler(1))
    yield seat
    seat.close()


def test_a_click_on_a_row_that_has_gone_does_nothing(seat):
    session = Session(seat, {"n": "16"})
    session.act({"do": "view", "value": "tune"})
    before = session.run.settings
    for action in ("unpin", "apply"):
        session.act({"do": action, "value": "0"})
    assert session.run.settings == before and not seat.notices


def test_an_index_error_from_a_fault_is_not_hidden(seat, monkeypatch):
    session = Session(seat, {"n": "16"})
    monkeypatch.setattr(session.run, "update", lambda settings: [][0])
    with pytest.raises(IndexError):
        session.act({"do": "run", "values": {"h_t": 0.1}})


def test_an_error_calls_a_setting_by_its_label(seat):
    Session(seat, {"n": "16"}).act({"do": "run", "values": {"n_t": "0"}})
    assert list(seat.notices) == [("error", "Steps a block N_t must be a whole number from 1 to 100, not “0”")]
