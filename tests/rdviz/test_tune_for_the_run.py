"""Tuning that lasts, by the page's own actions. The truth is always the run itself."""

import re

import numpy as np
import pytest
from test_engine import client, eventually  # noqa: F401

from rdviz.engine import run_survey as outlook
from rdviz.engine.memory import Memory
from rdviz.page.session import Session
from rdviz.run.scenario import blocks_for
from rdviz.settings import PDHG_PARAMETERS, Settings
from rdviz.settings.links import parameters_in
from solver import PDHG
from solver.analysis.failures import stable_limit
from solver.implicit.rate import contraction

NOISE = "preset=cahn-hilliard&initial=noise&h_t=0.01&n=64&t_end=2"
SMALL = "preset=cahn-hilliard&initial=noise&eps0=0.2&h_t=0.04&n=32&t_end=3"
TYPED = "system=u_t = 0.01Δu - t u^3%0Au(0) = sin(x)%0Ax in [0, 2pi], periodic&n=32&t_end=5&rtol=0&h_t=0.1"


class Visitor:
    def __init__(self, client, link):  # noqa: F811
        self.client, self.session = client, Session(client, parameters_in(f"?{link}&speed=full"))
        self.run, self.tab = self.session.run, self.session._tune_tab
        self.bench, self._page = self.tab._bench, {}
        self.session.screen.place = lambda slot, content: None  # there is no document

    def do(self, action, value=None, **arguments):
        self.session.act({"do": action, **arguments} | ({} if value is None else {"value": value}))

    def sees(self, element, property="text"):
        self.session.draw_view()
        for name, properties in (self.session.screen.take_patch() or {}).items():
            self._page.setdefault(name, {}).update(properties)
        return self._page[element][property]

    def verdict(self):
        eventually(lambda: "Checking" not in self.sees("lasting"))
        return self.sees("lasting").replace("\u00a0", " ")

    def optimum(self):
        eventually(lambda: not self.sees("best", "disabled"))
        self.do("best")

    def told(self):
        eventually(lambda: self.client.notices)
        return self.client.notices.pop()[1]

    def play(self):
        self.do("view", "run")
        self.run.play()
        eventually(lambda: not self.run.active)

    def samples(self):
        eventually(lambda: self.tab._survey.complete)
        return self.tab._survey.samples


@pytest.fixture
def tuning(client):  # noqa: F811
    def open_tune(link, played=False):
        visitor = Visitor(client, link)
        if played:
            visitor.play()
        visitor.do("view", "tune")
        return visitor

    return open_tune


def work(settings):
    blocks = list(blocks_for(settings))
    assert blocks[-1].converged
    return sum(block.work for block in blocks)


def time_in(text):
    return float(re.search(r"t.=.([\d.]*\d)", text)[1])


@pytest.mark.slow
@pytest.mark.parametrize(("link", "patient"), [(NOISE, False), ("preset=flory-huggins&n=64&t_end=2", True)])
def test_pause_reset_tune_optimum_apply_play_finishes_faster(client, link, patient):  # noqa: F811
    user = Visitor(client, link)
    papers = user.run.settings
    user.do("toggle")
    user.do("reset")
    user.do("view", "tune")
    user.optimum()
    if patient:
        truth = list(blocks_for(papers.changed(**user.bench.settings.values(*PDHG_PARAMETERS))))[-1]
        assert not truth.converged and time_in(user.verdict()) == pytest.approx(truth.state.t, rel=0.4)
        assert user.sees("apply") == "Apply values that work"
    user.do("apply")
    assert "replaced" in user.told() and "should work" in user.verdict()
    user.play()
    assert user.run.finished and 3 * np.nansum(user.run.record.curves["work"]) < work(papers)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "gain"),
    [
        (f"{SMALL}&order=2&n_t=3", 2),
        (f"{SMALL}&adaptive=true", 1),
        (f"{SMALL}&rtol=1e-4", 1),
        (f"{SMALL}&method=imex", 2),
        ("preset=gray-scott&n=32&t_end=100", 1),
        (TYPED, 2),
    ],
)
def test_the_optimum_of_the_whole_run_beats_the_papers_values(tuning, link, gain):
    user = tuning(link)
    user.do("scope", "run")
    user.optimum()
    assert "should work" in user.verdict()
    user.do("apply")
    assert "now has" in user.told()
    tuned = user.run.settings
    assert gain * work(tuned) < work(tuned.changed(**Settings().values(*PDHG_PARAMETERS)))


def test_an_apply_that_must_wait_lands_after_the_user_has_left(tuning):
    user = tuning(SMALL)
    user.do("toggle")
    user.do("tune", values={"tau_u": 0.7})
    user.do("apply")
    user.do("view", "run")
    assert "τ_U = 0.7" in user.told() and user.run.settings.tau_u == 0.7


def test_values_chosen_by_hand_are_never_replaced_without_warning(tuning):
    user = tuning(SMALL)
    before = user.run.settings
    user.do("tune", values={"tau_u": 9})
    user.do("apply")
    assert user.told().startswith("Not applied. These would diverge") and user.run.settings == before
    user.do("apply_anyway")
    assert user.run.settings == before.changed(tau_u=9)


def test_where_nothing_lasts_it_says_so_and_apply_obeys(tuning):
    user = tuning(f"{SMALL}&max_iter=3")
    eventually(lambda: "No fixed values" in user.verdict())
    assert "run out of iterations" in user.verdict() and user.sees("apply") == "Apply anyway"
    user.do("apply")
    assert "already" in user.told()


@pytest.mark.slow
@pytest.mark.parametrize("steps", ["rtol=0&h_t=0.05", "rtol=1e-3"])
def test_a_solution_that_blows_up_ends_the_survey(tuning, steps):
    user = tuning(f"system=u_t = Δu %2B u^2%0Au(0) = 1%0Ax in [0, 1], periodic&n=16&t_end=2&{steps}")
    user.samples()
    assert 0.7 <= time_in(user.sees("spectrum-note")) <= 1.01  # u = 1/(1 − t)
    assert "should work" not in user.verdict() and user.sees("apply") == "Apply anyway"


def test_a_time_puts_its_block_on_the_bench_with_the_same_sliders_and_pins(tuning):
    user = tuning(SMALL)
    eventually(lambda: user.bench.trial.status)
    user.do("pin")
    user.do("tune", values={"tau_u": 0.7})
    samples = user.samples()
    user.do("bench_time", t=samples[-3].t + 1e-3)
    user.do("bench_move", "1")
    eventually(lambda: user.bench.spectrum and user.bench.pins[0].status)
    assert (user.bench.t, user.bench.settings.tau_u) == (samples[-2].t, 0.7)
    assert user.bench.spectrum == pytest.approx((samples[-2].s_min, samples[-2].s_max), rel=0.02)
    truth = next(blocks_for(user.run.settings, samples[-2].state))
    assert user.bench.pins[0].residuals == pytest.approx(truth.residuals.tolist())


@pytest.mark.slow
def test_in_mid_run_the_past_is_shown_and_a_reset_is_thought_of(client):  # noqa: F811
    user = Visitor(client, "preset=sixth-order&n=32&t_end=0.2")
    for block in blocks_for(user.run.settings.changed(t_end=0.1)):
        user.run.record.add(block)
    user.do("view", "tune")
    user.do("scope", "run")
    user.optimum()
    times = [sample.t for sample in user.samples()]
    assert times == sorted(set(times)) and times[0] == 0 and times[-1] > 0.19
    user.do("apply")
    user.told()
    assert work(user.run.settings)


@pytest.mark.slow
def test_a_field_at_rest_is_said_to_be_and_a_moving_block_is_offered(tuning):
    user = tuning("preset=allen-cahn&n=64&auto=true", played=True)
    eventually(lambda: not user.sees("at-rest", "hidden") and not user.sees("lively", "hidden"))
    assert user.sees("measure", "disabled") and "edge" in user.sees("map-note")
    user.do("bench_lively")
    eventually(lambda: user.bench.spectrum)
    assert user.sees("at-rest", "hidden") and user.bench.spectrum[0] < 0.7


def test_a_run_that_never_moves_has_no_block_to_offer(tuning):
    user = tuning("preset=custom&u0=1&n=16&t_end=0.1")
    eventually(lambda: not user.sees("at-rest", "hidden") and "whole run" in user.sees("at-rest-text"))
    assert user.sees("lively", "hidden")


def test_the_stable_limit_is_where_the_rate_passes_one():
    for values in np.random.default_rng(0).uniform(0.05, 4, (20, 4)):
        method = PDHG(*values)
        s = stable_limit(method) * np.array([0.999, 1.001])
        below, above = contraction(s, s, **method.parameters)
        assert below < 1 < above


@pytest.mark.slow
def test_a_reload_takes_up_the_work_again(tuning, client):  # noqa: F811
    user = tuning(SMALL)
    client.stop_jobs()
    user.do("view", "tune")
    assert "should work" in user.verdict()
    eventually(lambda: user.bench.trial.status and user.bench.spectrum)


def test_a_full_server_gives_no_false_assurance(tuning, client, monkeypatch):  # noqa: F811
    monkeypatch.setattr(outlook, "working_bytes", lambda settings: 10**12)
    monkeypatch.setattr(client, "_memory", Memory(10**10))
    user = tuning(SMALL)
    assert "no room" in user.verdict() and user.sees("apply") == "Apply anyway"


@pytest.mark.slow
def test_the_plots_are_saved_with_true_values(tuning):
    user = tuning(SMALL)
    samples, drawings = user.samples(), user.session.screen.drawings
    user.do("scope", "run")
    user.sees("map-note")
    (band,), (worst,) = drawings("spectrum")[0].data, drawings("map")[0].data
    assert band.high.tolist() == [sample.s_max for sample in samples]
    each = [contraction(one.s_min, one.s_max, worst.x, worst.y[:, None], 1.0, 0.1) for one in samples]
    assert worst.values == pytest.approx(np.max(each, axis=0))
    user.do("measure")
    eventually(lambda: user.bench.measurement.cells)
    user.do("measure")
    user.sees("map-note")
    _, measured = drawings("map")[0].data
    cell = user.bench.measurement.cells[0]
    at = np.isclose(measured.y, cell.values["tau_p"]), np.isclose(measured.x, cell.values["tau_u"])
    assert measured.values[at].tolist() == [cell.rate]
