"""What a newcomer meets: a typed equation's end time, leaving a lesson, and what is hidden or explained."""

import numpy as np
import pytest
from test_engine import client, eventually  # noqa: F401

from rdviz.engine.end_time import settling_time
from rdviz.page.session import Session
from rdviz.settings import PDHG_PARAMETERS, Settings
from rdviz.views.residuals import ResidualView

# ruff: noqa: F811  (the imported fixture)

HEAT = "u_t = D u_xx\nD = 1\nu(0) = sin(pi x)\nu = 0 on walls\nx in [0, 1]"


def opened(client, link):
    session = Session(client, link)
    session.screen.place = lambda slot, content: None  # there is no document
    return session


def patch_of(session):
    session.draw_view()
    return session.screen.take_patch()


def type_and_wait(session, text, t_end):
    session.act({"do": "system", "values": {"system": text}})
    eventually(lambda: not session._end_time._search.running)
    session.draw(urgent=True)
    assert session.run.settings.t_end == t_end


@pytest.mark.slow
def test_a_typed_equation_ends_once_it_has_settled(client):
    """exp(-π²Dt) falls to 1% at t = 0.47/D."""
    session = opened(client, {"preset": "system", "system": HEAT.replace("D = 1", "D = 0"), "n": "32"})
    type_and_wait(session, HEAT, 0.5)
    type_and_wait(session, HEAT.replace("D = 1", "D = 0.12"), 5)
    session.act({"do": "run", "values": {"t_end": 40}})
    type_and_wait(session, HEAT, 40)


def test_a_field_that_moves_again_later_has_not_settled():
    settings = Settings.of(system="u_t = u_xx + (40 < t < 41); u(0) = cos(pi x) + 1; x in [0, 1]", n=32)
    assert settling_time(settings) == 50


def test_another_equation_takes_back_what_a_lesson_set(client):
    session = opened(client, {"n": "16", "lesson": "4"})
    session.act({"do": "setup", "value": "?preset=allen-cahn&n=16&speed=iterations&keep=true&contour=true"})
    session.act({"do": "display", "values": {"loglog": True}})
    session.act({"do": "run", "values": {"preset": "cahn-hilliard", "n": 16}})
    shown = session.display.values("speed", "keep", "contour", "lesson", "loglog")
    assert shown == {"speed": "normal", "keep": False, "contour": False, "lesson": "", "loglog": True}


@pytest.mark.parametrize(("link", "hidden"), [({"system": HEAT}, True), ({"auto": "true"}, False)])
def test_auto_folds_away_the_sliders_of_a_system_only(client, link, hidden):
    session = opened(client, {"n": "16", **link})
    patch = patch_of(session)
    assert [patch[f"run-{name}"]["hidden"] for name in PDHG_PARAMETERS] == [hidden] * 4
    session.act({"do": "run", "values": {"auto": False}})
    assert not patch_of(session)["run-tau_u"].get("hidden", hidden)


def test_tune_says_when_its_sliders_hold_autos_values(client):
    session = opened(client, {"n": "16", "auto": "true", "tab": "tune"})
    assert "Auto's last values" in patch_of(session)["frozen"]["text"]
    session.act({"do": "tune", "values": {"tau_u": 0.123}})
    assert "Auto" not in patch_of(session)["frozen"]["text"]


def test_a_diverging_curve_does_not_flatten_the_others():
    view = ResidualView(["red"])
    view.show(np.logspace(0, 24), 1e-6, behind=[np.logspace(0, -6)])
    assert view.frame.data_source.data["y"].max() <= 1e4
