import pytest

from rdviz.engine.jobs import Seat
from rdviz.engine.turns import Scheduler
from rdviz.page.session import Session
from rdviz.scenario import blocks_for
from rdviz.settings import Settings
from rdviz.wording import in_page_words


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


def test_a_failure_is_told_in_the_pages_words():
    failure = next(blocks_for(Settings.of(n=32, max_iter=20)))
    assert "max_iter" in failure.message and in_page_words(failure.message).endswith("raise “Iteration cap”.")
    assert in_page_words("a user's `n`") == "a user's `n`"


def test_an_edited_pattern_keeps_its_field_and_the_sliders_that_the_text_left_alone(seat):
    session = Session(seat, {"preset": "gray-scott", "n": "16", "parameters": "F=0.03,k=0.05"})
    session.act({"do": "system", "values": {"system": session.run.settings.system_text.replace("0.06 ", "0.065 ")}})
    values = session.run.problem.parameters
    assert (values["F"], values["k"], session.display.field) == (0.03, 0.065, "v")
    session.act({"do": "run", "values": {"preset": "brusselator"}})
    assert session.display.field == "" and not seat.notices
