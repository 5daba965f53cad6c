"""Each pattern appears, by a quarter of its run."""

import numpy as np
import pytest
from scipy import ndimage

import solver
from solver.equations import EXAMPLES

pytestmark = pytest.mark.slow


def developed(name, regime=None):
    pattern, problem = EXAMPLES[name], solver.preset(name)
    problem = problem.with_parameters(pattern.regimes[regime]) if regime else problem
    run = solver.solve(problem, pattern.t_end / 4, rtol=pattern.rtol)
    assert run.warnings == ()
    return problem, run.fields[-1]


def islands(u):
    """How many pieces the upper half of the range has, and the lower."""
    above = u > (u.min() + u.max()) / 2
    return ndimage.label(above)[1], ndimage.label(~above)[1]


def wavenumber(problem, u):
    k = 2 * np.pi * np.fft.fftfreq(len(u), problem.grid.spans[0].h)
    return np.hypot(k, k[:, None]).flat[np.abs(np.fft.fft2(u - u.mean())).argmax()]


def test_gray_scotts_regimes():
    regimes = {regime: developed("gray-scott", regime)[1][1] for regime in EXAMPLES["gray-scott"].regimes}
    assert all(np.ptp(v) > 0.2 for v in regimes.values())
    (spots, ground), (web, holes) = islands(regimes["Spots"]), islands(regimes["Holes"])
    assert min(spots, holes) > 30 and max(ground, web) < 5
    assert 4 < islands(regimes["Worms"])[0] < 20 and 0.3 < (regimes["Mazes"] > 0.2).mean() < 0.7


def test_gray_scotts_chaos_neither_fades_nor_settles():
    problem = solver.preset("gray-scott", n=64).with_parameters(EXAMPLES["gray-scott"].regimes["Chaos"])
    v = solver.solve(problem, 4000, rtol=1e-2, t_eval=np.arange(500, 4001, 250)).fields[:, 1]
    assert v.std(axis=(1, 2)).min() > 0.06
    assert np.corrcoef(v[-1].ravel(), v[-3].ravel())[0, 1] < 0.5


@pytest.mark.parametrize(
    ("name", "state"),
    [
        ("schnakenberg", {"u": 2.01, "v": 2 / 2.01**2}),
        ("brusselator", {"u": 2, "v": 1.5}),
        ("swift-hohenberg", {"u": 0}),
        ("keller-segel", {"u": 1, "v": 10}),
    ],
)
def test_a_turing_pattern_has_a_wavelength_that_grows(name, state):
    problem, fields = developed(name)
    assert np.ptp(fields[0]) > 0.5 and sum(islands(fields[0])) > 5
    assert solver.dispersion(problem, wavenumber(problem, fields[0]), state=state) > 0


@pytest.mark.parametrize(("name", "tips"), [("fitzhugh-nagumo", 1), ("ginzburg-landau", 10)])
def test_spirals_have_tips_that_the_phase_winds_round(name, tips):
    _, (u, v) = developed(name)
    z = u + 1j * v
    corners = [z[:-1, :-1], z[:-1, 1:], z[1:, 1:], z[1:, :-1]]
    winding = sum(np.angle(after / before) for before, after in zip(corners, corners[1:] + corners[:1], strict=True))
    assert np.count_nonzero(np.abs(winding) > 3) >= tips and np.ptp(u) > 1.5


def test_heat_follows_its_sine_series():
    problem, (u,) = developed("heat")
    x, k = problem.coords["x"], np.pi * np.arange(1, 40)[:, None]
    weights = 2 * (problem.u0[0] * np.sin(k * x)).mean(axis=1, keepdims=True)
    np.testing.assert_allclose(u, (weights * np.exp(-0.01 * k**2 * 1.25) * np.sin(k * x)).sum(axis=0), atol=1e-3)


def test_the_porous_medium_follows_barenblatt():
    problem, (u,) = developed("porous-medium")
    t, x = 11, problem.coords["x"]
    np.testing.assert_allclose(u, t ** (-1 / 3) * np.maximum(1 - x**2 / (6 * t ** (2 / 3)), 0), atol=4e-3)


@pytest.mark.parametrize("name", EXAMPLES)
def test_its_fixed_step_can_be_trusted(name):
    pattern = EXAMPLES[name]
    assert solver.solve(solver.preset(name), 60 * pattern.h_t, h_t=pattern.h_t).warnings == ()
    assert next(solver.evolve(solver.preset(name), solver.AutoPDHG(), h_t=pattern.h_t, t_end=pattern.t_end)).converged
