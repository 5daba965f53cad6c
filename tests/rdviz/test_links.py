import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rdviz.run.scenario import checked
from rdviz.settings import OPTIONS, Display, Settings, links
from solver.equations import PRESETS


@pytest.mark.parametrize(
    "values",
    [
        *({"preset": name} for name in PRESETS),
        {"tau_u": 0.1 + 0.2, "omega": 0, "auto": True, "initial": "noise", "seed": 12, "mean": -0.25},
        {"preset": "custom", "potential": "u² (1 − u)² + u/100", "u0": "0.5 + noise/10", "conserved": True},
    ],
)
def test_a_link_reproduces_its_settings_exactly(values):
    original, display = Settings.of(**values), Display(speed="slow", dark=True)
    address = f"http://localhost:5006/app?{links.query_for(original, display)}"
    found, shown, complaints = links.read(links.parameters_in(address), checked)
    assert (found, Display(**shown), complaints) == (original, display, [])


def test_a_preset_supplies_what_the_link_leaves_out():
    found, _, _ = links.read({"tau_u": "0.4", "preset": "sixth-order", "n": "64"}, checked)
    assert (found.eps0, found.h_t, found.n, found.tau_u) == (0.18, 0.005, 64, 0.4)


@pytest.mark.parametrize(
    "bad",
    [
        {"n": "4096"},
        {"n": "64.5"},
        {"h_t": "nan"},
        {"h_t": "-1"},
        {"tau_p": ""},
        {"preset": "nonesuch"},
        {"colour": "red"},
        {"auto": "perhaps"},
        {"speed": "warp"},
        {"boundary": "dirichlet"},
        {"method": "sor"},
        {"potential": "u" * 1000},
    ],
)
def test_a_bad_parameter_is_named_and_the_others_apply(bad):
    found, _, complaints = links.read(bad | {"omega": "0.5"}, checked)
    assert found == Settings.of(omega=0.5)
    assert len(complaints) == 1
    assert next(iter(bad)) in complaints[0]


def test_the_limit_on_a_block_keeps_the_grid():
    found, _, complaints = links.read({"n_t": "50", "n": "1024"}, checked)
    assert (found.n, found.n_t) == (1024, 1)
    assert "n_t must be at most 8" in complaints[0]


def test_parameters_that_need_each_other_survive_a_bad_third():
    wanted = {"preset": "custom", "potential": "u ln(u) + (1-u)ln(1-u) + 3u(1-u)", "u0": "0.5 + noise/10"}
    found, _, complaints = links.read(wanted | {"sigma": "-1"}, checked)
    assert found == Settings.of(**wanted)
    assert [complaint.split()[0].rstrip(":") for complaint in complaints] == ["sigma"]


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.sampled_from(list(OPTIONS)), st.text(max_size=6) | st.floats().map(str), max_size=4))
def test_any_link_gives_settings_within_their_bounds(parameters):
    found, _, _ = links.read(parameters, checked)
    assert Settings.of(**found.values()) == found


def test_only_some_changes_restart():
    base = Settings.of()
    restarting = {"preset": "allen-cahn", "n": 64, "boundary": "neumann", "initial": "noise"}
    continuing = {"eps0": 0.2, "h_t": 0.1, "n_t": 2, "tau_u": 1, "t_end": 1, "tol": 1e-3, "auto": True, "seed": 3}
    assert all(base.changed(**{name: value}).restarts(base) for name, value in restarting.items())
    assert not base.changed(**continuing).restarts(base)


def test_the_interface_width_applies_to_a_custom_equation_only_if_it_is_named():
    plain = Settings.of(preset="custom", a="0.01")
    assert not plain.uses("eps0")
    assert plain.changed(b="1/ε₀").uses("eps0") and plain.changed(preset="allen-cahn").uses("eps0")
