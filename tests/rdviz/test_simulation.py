import gc
import threading
import time
from types import SimpleNamespace

import numpy as np
import panel as pn
import pytest
from bokeh import models
from bokeh.document import Document
from panel.io.state import set_curdoc
from test_engine import eventually

import rdviz
import solver
from rdviz.engine import run as engine
from rdviz.live.internals import Heartbeat
from rdviz.settings import OPTIONS, Settings

SMALL = {"preset": "allen-cahn", "n": 16, "eps0": 0.5, "h_t": 0.01, "t_end": 0.05}
DECAY = "u_t = u_xx - k u\nv_t = v_xx + k u\nk = 1 in [0, 4]\nu(0) = 1, v(0) = 0\nx in [0, 1]"


@pytest.fixture
def make():
    made = []
    yield lambda **values: made.append(rdviz.Simulation(**values)) or made[-1]
    for sim in made:
        sim.close()


def shown(viewer):
    view = pn.panel(viewer)
    view.get_root()
    return view


def frame(view):
    """What the browser's request does. Returns whether it is told to ask again."""
    (beat,) = view.select(Heartbeat)
    beat.answer()
    return beat.beat > 0


def watch_to_the_end(view):
    while frame(view):
        time.sleep(0.01)


def words(view):
    return " ".join(pane.object or "" for pane in view.select(pn.pane.HTML))


def glyph_data(view, kind):
    renderers = (renderer for pane in view.select(pn.pane.Bokeh) for renderer in pane.object.renderers)
    return next(renderer.data_source.data for renderer in renderers if isinstance(renderer.glyph, kind))


def widget(view, label):
    return next(one for one in view.select(pn.widgets.Widget) if one.label.startswith(label))


def new_threads(before):
    return [thread for thread in threading.enumerate() if thread not in before and thread.name == "rdviz-job"]


def have_ended(threads):
    for thread in threads:
        thread.join(30)
    return bool(threads) and not any(thread.is_alive() for thread in threads)


def test_every_setting_is_a_parameter_with_its_description(make):
    sim, settings = make(preset="sixth-order", n=16), Settings.of(preset="sixth-order", n=16)
    for name, option in OPTIONS.items():
        if name != "parameters":
            assert (sim.param[name].doc, getattr(sim, name)) == (option.doc, getattr(settings, name))
    assert isinstance(sim, pn.viewable.Viewer)
    assert pn.widgets.FloatSlider.from_param(sim.param.tau_u).end == OPTIONS["tau_u"].softbounds[1]


def test_several_at_once_give_the_solvers_own_fields(make):
    sims = [make(**SMALL, tau_u=tau_u) for tau_u in (0.3, 0.5)]
    view = shown(pn.Row(*(sim.residual for sim in sims)))
    while any([frame(part) for part in view]):  # noqa: C419  (each must get its frame)
        time.sleep(0.01)
    for sim in sims:
        problem = solver.preset("allen-cahn", n=16, eps0=0.5)
        *_, last = solver.evolve(problem, solver.PDHG(tau_u=sim.tau_u), h_t=0.01, t_end=0.05)
        assert np.array_equal(sim.to_xarray().u[-1], last.fields[-1])
        assert (sim.t, sim.playing, sim.failure) == (0.05, False, "")


@pytest.mark.slow
def test_a_change_acts_on_the_run_and_every_display_follows(make):
    sim = make(system=DECAY, n=16, t_end=1, rtol=1e-6, speed="full")
    whole, energy, times = shown(sim), shown(sim.energy), []
    sim.param.watch(lambda event: times.append(event.new), "t")
    watch_to_the_end(whole)
    assert "t = 1 of 1 · Finished" in words(whole) and not frame(energy)
    widget(whole, "k").value = 3
    sim.t_end = 2
    assert sim.parameters == {"k": 3} and energy.select(Heartbeat)[0].beat > 0
    watch_to_the_end(energy)
    assert glyph_data(energy, models.VArea)["low"][-1] == pytest.approx(np.exp(-1 - 3), rel=1e-3)
    sim.shown = "v"
    frame(whole)
    assert sim.plot().dimension_values("v") == pytest.approx(1 - np.exp(-4), rel=1e-4)
    assert ">v</b>" in words(whole) and times[-1] == 2
    sim.playing = False
    sim.reset()
    assert sim.t == 0


def test_one_layout_has_figures_of_its_own_in_each_session(make):
    layout = pn.Column(make(**SMALL).residual)
    roots = [layout.get_root(Document()) for _ in range(2)]
    first, second = (set(root.select({"type": models.Plot})) for root in roots)
    assert len(first) == len(second) == 1 and first != second


def test_a_preset_loads_its_values_but_for_those_given_with_it(make):
    sim = make(**SMALL, playing=False)
    sim.param.update(preset="schnakenberg", n=16)
    assert (sim.n, sim.t_end, sim.auto) == (16, Settings.of(preset="schnakenberg").t_end, True)
    assert not sim.playing
    sim.shown = "v"
    sim.system = "c_t = c_xx\nc(0) = x\nx in [0, 1]"
    assert (sim.preset, sim.shown, sim.parameters) == ("system", "", {})


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"tau_u": -1}, "tau_u"),
        ({"tau_u": float("nan")}, "tau_u"),
        ({"n": 5000}, "n must"),
        ({"eps0": 0.4, "omega": "x"}, "omega"),
        ({"system": "u_t = Δu + q, u(0) = 1, x in [0, 1]"}, "q"),
        ({"preset": "cahn-hilliard", "boundary": "dirichlet"}, "leak"),
        ({"preset": "heat", "parameters": {"nope": 1}}, "nope"),
        ({"shown": "w"}, "shown must be one of u"),
    ],
)
def test_a_bad_value_is_refused_and_nothing_is_lost(make, values, cause):
    sim = make(**SMALL).finish()
    before, data = sim.param.values(), sim.to_xarray()
    with pytest.raises(ValueError, match=cause):
        sim.param.update(values)
    assert sim.param.values() == before and sim.to_xarray().identical(data)
    sim.t_end = 0.06
    assert sim.finish().t == 0.06 and sim.eps0 == 0.5
    sim.param.update(playing=True, t_end=0.07)
    assert sim.finish().t == 0.07


def test_only_the_play_button_moves_the_end_time(make, monkeypatch):
    sim, update = make(**SMALL).finish(), engine.Run.update
    view = shown(sim)

    def overtaken(run, settings):
        update(run, settings)
        eventually(lambda: sim._feed._client.heard() or not run.active)

    monkeypatch.setattr(engine.Run, "update", overtaken)
    sim.param.update(playing=True, t_end=0.07)
    assert sim.finish().t == sim.t_end == 0.07
    sim.playing = True
    frame(view)
    assert (sim.playing, sim.t_end) == (False, 0.07) and "Raise t_end" in words(view)
    sim.param.update(playing=False, t_end=0.08)
    assert sim.t == 0.07
    monkeypatch.undo()
    sim.finish()
    widget(view, "Play").clicks += 1
    assert sim.finish().t == 0.16


def test_mistakes_that_would_pass_in_silence_do_not(make):
    with pytest.raises(TypeError, match="tau"):
        make(tau=1)
    with pytest.warns(UserWarning, match="no effect from potential"):
        sim = make(preset="heat", n=16, potential="u^2")
    with pytest.raises(AttributeError, match="tau"):
        sim.tau = 1
    with pytest.raises(TypeError, match="Assign"):
        sim.parameters["D"] = 1


@pytest.mark.slow
def test_widgets_follow_the_parameters_and_a_refusal_is_shown(make):
    sim = make(**SMALL, playing=False)
    view, mine = shown(sim), pn.widgets.IntInput.from_param(sim.param.n)
    sim.tau_u = 0.337
    assert widget(view, "Primal step").value == sim.tau_u == 0.337
    widget(view, "Primal step").value = 0.4
    widget(view, "Grid size").value = 5000
    frame(view)
    assert (sim.tau_u, sim.n, widget(view, "Grid size").value) == (0.4, 16, 16)
    assert "Nothing was changed" in words(view)
    with pytest.raises(ValueError):
        mine.value = 4000
    frame(view)
    assert mine.value == 16
    widget(view, "Equation").value = "heat"
    widget(view, "System").value = typed = "u_t = <b>"
    frame(view)
    assert (sim.preset, widget(view, "System").value) == ("heat", typed)
    assert "Nothing was changed" in words(view) and "<b>" not in words(view)


def test_a_setting_can_follow_a_widget(make):
    slider = pn.widgets.FloatSlider(value=0.3)
    sim = make(**SMALL, tau_u=slider)
    slider.value = 0.4
    assert '"tau_u": 0.4' in sim.to_xarray().attrs["settings"]


@pytest.mark.slow
def test_failures_and_doubts_are_raised_and_shown_on_every_part(make):
    sim = make(preset="allen-cahn", n=16, t_end=0.02, tau_u=9)
    with pytest.raises(RuntimeError, match="Diverged"):
        sim.finish()
    views = [shown(part) for part in (sim.field, sim.residual, sim.energy)]
    assert all("Diverged after" in words(view) for view in views)
    sim.tau_u = 0.5
    with pytest.warns(solver.AccuracyWarning, match="too thin"):
        sim.finish()
    assert not any(map(frame, views)) and sim.failure == "" and "too thin" in sim.warnings[0]
    assert all("too thin" in words(view) and "Diverged" not in words(view) for view in views)


def test_a_watcher_can_act_on_the_run_and_a_pause_is_not_taken_for_the_end(make):
    sim = make(**SMALL | {"t_end": 1e4})
    sim.param.watch(lambda _event: sim.param.update(tau_u=0.4, playing=False), "t")
    with pytest.raises(RuntimeError, match="paused"):
        sim.finish()
    assert sim.t > 0 and '"tau_u": 0.4' in sim.to_xarray().attrs["changes"]


def test_an_error_in_the_thread_ends_the_wait(make, monkeypatch):
    def out_of_memory(*_arguments):
        raise MemoryError

    monkeypatch.setattr(engine, "blocks_for", out_of_memory)
    sim = make(**SMALL)
    with pytest.raises(RuntimeError, match="memory"):
        sim.finish()
    monkeypatch.undo()
    assert sim.finish().t == 0.05


def test_the_thread_ends_when_it_is_closed_or_forgotten():
    before = threading.enumerate()
    with rdviz.Simulation(**SMALL) as sim:
        threads = new_threads(before)
    assert have_ended(threads) and sim.to_xarray().u.shape[1:] == (16, 16)
    with pytest.raises(ValueError, match="closed"):
        sim.playing = True
    with pytest.raises(ValueError, match="closed"):
        sim.tau_u = 0.3
    sim = rdviz.Simulation(**SMALL)
    threads = new_threads(before)
    del sim
    gc.collect()
    assert have_ended(threads)


def test_the_thread_ends_with_its_session_but_another_may_go_on_watching(make, monkeypatch):
    document, before = Document(), threading.enumerate()
    context = SimpleNamespace(request=SimpleNamespace(arguments={}))
    with monkeypatch.context() as patch, set_curdoc(document):
        patch.setattr(Document, "session_context", context)
        sim = make(**SMALL)
    threads = new_threads(before)
    for callback in document.session_destroyed_callbacks:
        callback(context)
    assert have_ended(threads)
    assert sim.finish().t == 0.05
