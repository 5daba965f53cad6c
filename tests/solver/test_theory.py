"""The paper's guarantees, against its Table 1 and against what the solver does."""

import math

import numpy as np
import pytest

import solver
from solver.analysis.rate import singular_range
from solver.analysis.theory import THETA_LIMIT, corollary, guarantees


def theory(name, h_t, n_t=1, eps0=None, **options):
    return guarantees(solver.preset(name, n=64, eps0=eps0), h_t=h_t, n_t=n_t, **options)


@pytest.mark.parametrize(
    ("name", "eps0", "h_t", "n_t", "max_n_t", "row"),
    [  # θ, τ_P, τ_U, ω, Φ
        ("allen-cahn", 0.1, 0.001, 7, 13, (0.21, 0.0574, 0.1147, 4.3587, 0.0141)),
        ("allen-cahn", 0.01, 0.0005, 1, 2, (0.15, 0.0936, 0.1872, 2.6702, 0.0307)),
        ("cahn-hilliard", 0.1, 0.0005, 1, 1, (0.2741, 0.0286, 0.0572, 8.7392, 0.0043)),
    ],
)
def test_table_1(name, eps0, h_t, n_t, max_n_t, row):
    found = theory(name, h_t, n_t, eps0, closed_form=True)
    printed, phi = corollary(found.theta, printed_omega=True)
    assert (found.theta, printed["tau_p"], printed["tau_u"]) == pytest.approx(row[:3], abs=1e-4)
    assert (printed["omega"], phi) == pytest.approx(row[3:], rel=3e-4, abs=1e-4)
    assert found.parameters == pytest.approx({**printed, "omega": 0.5 / printed["tau_p"], "eps": 1})
    assert (found.max_n_t, found.phi) == (max_n_t, phi)


@pytest.mark.parametrize(
    ("name", "eps0", "bound"), [("allen-cahn", 0.1, 0.0138), ("allen-cahn", 1, 0.1381), ("cahn-hilliard", 1, 0.1455)]
)
def test_table_1_bounds_on_the_step(name, eps0, bound):
    assert theory(name, 0.001, eps0=eps0, closed_form=True).max_h_t == pytest.approx(bound, abs=1e-4)


@pytest.mark.parametrize("name", ["allen-cahn", "cahn-hilliard"])
def test_the_limits_are_where_the_guarantee_ends(name):
    found = theory(name, 1e-5, n_t=2)
    assert theory(name, 0.999 * found.max_h_t, 2).guaranteed and not theory(name, 1.001 * found.max_h_t, 2).guaranteed
    assert theory(name, 1e-5, found.max_n_t).guaranteed and not theory(name, 1e-5, found.max_n_t + 1).guaranteed
    beyond = theory(name, 1.0)
    assert (beyond.max_n_t, beyond.phi, beyond.parameters) == (0, None, None)


@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
@pytest.mark.parametrize("name", ["allen-cahn", "cahn-hilliard"])
def test_what_is_guaranteed_happens(name, boundary):
    problem = solver.preset(name, n=32, boundary=boundary)
    found = guarantees(problem, h_t=0.0002, n_t=2)
    for u in (np.zeros((32, 32)), np.random.default_rng(0).uniform(-1, 1, (32, 32))):
        s_min, s_max = singular_range(problem, u, h_t=0.0002, n_t=2)
        assert 1 - found.theta <= s_min <= s_max <= 1 + found.theta
    method = solver.PDHG(**found.parameters)
    assert next(solver.evolve(problem, method, h_t=0.0002, n_t=2, t_end=1)).converged
    assert solver.predict_rate(problem, method, problem.u0, h_t=0.0002, n_t=2) ** 2 < 1 - found.phi / 2


def test_the_corollary_holds_up_to_its_limit():
    for theta in np.linspace(0, 0.999 * THETA_LIMIT, 30):
        parameters, phi = corollary(theta)
        assert phi > 0 and min(parameters.values()) > 0
    with pytest.raises(ValueError, match="theta"):
        corollary(THETA_LIMIT)


@pytest.mark.parametrize(
    ("name", "limit"), [("allen-cahn", 0.01), ("variable-coefficient", 0.01), ("cahn-hilliard", 0.04)]
)
def test_uniqueness_ends_with_convexity(name, limit):
    assert theory(name, 0.98 * limit).unique and not theory(name, 1.02 * limit).unique


@pytest.mark.parametrize(("name", "word"), [("variable-coefficient", "σ varies"), ("sixth-order", "depends on u")])
def test_nothing_is_promised_beyond_the_assumptions(name, word):
    found = theory(name, 1e-8)
    assert word in found.caveat and not found.guaranteed and found.parameters is None and not math.isnan(found.theta)


@pytest.mark.parametrize("name", solver.equations.PRESETS)
def test_every_preset_has_an_answer(name):
    found = theory(name, 1e-7)
    assert found.zeta > 0 and found.guaranteed == (found.caveat is None)
