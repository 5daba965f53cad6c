"""Growth curves, maps and spectra, against formulas worked out by hand."""

import numpy as np
import pytest

from rdviz.engine.explainer import fate_map, growth
from rdviz.page.run import why_text
from rdviz.run.scenario import problem_for
from rdviz.run.stability import Fate, FieldStatistics, spectrum
from rdviz.settings import Settings


def posed(preset="system", n=32, **values):
    problem = problem_for(Settings.of(preset=preset, n=n, **values))
    return problem, FieldStatistics.of(problem, problem.u0, problem.u0)


def mapped(preset, axes, pixels=20):
    fates = fate_map(*posed(preset), axes, pixels, lambda: None).fates
    return fates, *np.meshgrid(*(np.linspace(*ends, 2 * pixels + 1)[1::2] for ends in axes.values()))


def test_the_brusselators_map_has_hopfs_and_turings_borders():
    fates, b, d = mapped("brusselator", {"b": (1, 12), "d": (1, 20)})
    hopf, turing = b > 1 + 2**2, b > (1 + 2 / np.sqrt(d)) ** 2
    assert np.array_equal(np.isin(fates, (Fate.OSCILLATES, Fate.BOTH)), hopf)
    assert np.array_equal(fates == Fate.TURING, turing & ~hopf)
    assert np.array_equal(fates == Fate.STABLE, ~turing & ~hopf)


def test_gray_scotts_map_shows_the_state_with_some_v_wherever_there_is_one():
    fates, f, k = mapped("gray-scott", {"F": (0.01, 0.09), "k": (0.04, 0.07)}, 30)
    exists = f > 4 * (f + k) ** 2
    v = (f + np.sqrt(np.maximum(f**2 - 4 * f * (f + k) ** 2, 0))) / (2 * (f + k))
    trace, determinant, cross = k - v**2, (f + k) * (v**2 - f), 2 * (f + k) - (v**2 + f)
    turing = exists & (trace < 0) & (cross > np.sqrt(8 * np.abs(determinant)))
    assert turing.any()
    assert np.array_equal(fates == Fate.TURING, turing)
    assert np.array_equal(fates == Fate.ONE_OF_SEVERAL, exists & (trace < 0) & ~turing)
    assert np.all(fates[~exists] == Fate.STABLE)


def test_of_several_states_it_says_which_is_shown():
    found = growth(*posed("gray-scott", parameters="F=0.039,k=0.058"))
    v = (0.039 + np.sqrt(0.039**2 - 4 * 0.039 * 0.097**2)) / (2 * 0.097)
    assert found.state == pytest.approx({"u": 0.097 / v, "v": v})
    assert why_text.subject(found).startswith("One of 3")
    assert {"u": 1, "v": 0} in [pytest.approx(other) for other in found.others]


@pytest.mark.parametrize(
    ("equation", "first", "fate", "state", "rate"),
    [
        ("0.1 u - (u + 2Δu + ΔΔu) + 2u^2 - u^3", "0.1 noise", Fate.TURING, 0, lambda k: 0.1 - (1 - k**2) ** 2),
        ("Δ(u^3 - u - Δu)", "0.2 + 0.1 cos(pi x/10)", Fate.TURING, 0.2, lambda k: 0.88 * k**2 - k**4),
        ("Δu + u - u^3", "0.1 noise", Fate.RUNS_AWAY, 0, lambda k: 1 - k**2),
        ("Δu + u (1 - u)", "x < 5", Fate.STABLE, 1, lambda k: -1 - k**2),
        ("Δu", "x < 10", Fate.STABLE, 0.5, lambda k: -(k**2)),
    ],
)
def test_one_field(equation, first, fate, state, rate):
    found = growth(*posed(system=f"u_t = {equation}\nu(0) = {first}\nx in [0, 20], no flux", n=128))
    assert (found.fate, found.state["u"]) == (fate, pytest.approx(state))
    assert found.rates.real == pytest.approx(rate(found.k), abs=1e-5)
    assert found.rates.real[-1] < 0


def test_a_total_that_the_reactions_keep_picks_the_state():
    found = growth(*posed(system="u_t = Δu - u + 2v\nv_t = u - 2v\nu(0) = 3, v(0) = 0\nx in [0, 1]"))
    assert (found.fate, found.state, found.others) == (Fate.STABLE, pytest.approx({"u": 2, "v": 1}), ())


def test_it_says_where_there_is_no_steady_state():
    problem, start = posed(system="u_t = Δu + u^2 + a\na = 1\nu(0) = -0.5\nx in [0, 1]")
    assert why_text.subject(growth(problem, start)).startswith("No uniform steady state")
    assert fate_map(problem, start, {"a": (-1, 1)}, 4, lambda: None).fates.tolist() == [
        [Fate.STABLE, Fate.STABLE, Fate.NONE, Fate.NONE]
    ]
    assert "depends on x and t" in why_text.obstacle(posed(system="u_t = Δu + x t\nu(0) = 0\nx in [0, 1]")[0])


@pytest.mark.parametrize(
    ("first", "domain", "peak"),
    [
        ("cos(3x + 4y)", "x in [0, 2pi], y in [0, pi], periodic", 5),
        ("cos(3x) cos(4y)", "x in [0, 2pi], y in [0, pi], no flux", 5),
        ("sin(6pi x)", "x in [-1, 1], periodic", 6 * np.pi),
    ],
)
def test_the_spectrum_of_one_wave_is_at_its_wavenumber(first, domain, peak):
    problem, _ = posed(system=f"u_t = Δu\nu(0) = 7 + {first}\n{domain}")
    k, amplitudes = spectrum(problem, problem.u0, 0)
    assert k[amplitudes > 1e-9] == pytest.approx([peak])
    assert spectrum(problem, np.ones_like(problem.u0), 0)[0].size == 0
