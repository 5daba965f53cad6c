import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

import solver
from solver.analysis.dispersion import eigenvalues
from solver.analysis.uniform import steady_state, steady_states

K = np.array([0.0, 0.3, 1.0, 4.0])


def posed(equations, initial=1, **parameters):
    initial = initial if isinstance(initial, dict) else dict.fromkeys(equations, initial)
    return solver.pde(equations, initial=initial, parameters=parameters, n=4, boundary="periodic")


def brusselator(**parameters):
    return posed({"u": "laplace(u) + a - (b + 1)*u + u^2*v", "v": "d*laplace(v) + b*u - u^2*v"}, **parameters)


def onset(problem, low, high):
    def peak(d):
        changed = problem.with_parameters({"d": d})
        state = steady_state(changed)
        return minimize_scalar(
            lambda k: -solver.dispersion(changed, k, state=state), bounds=(0.4, 1.2), options={"xatol": 1e-9}
        )

    d = brentq(lambda d: peak(d).fun, low, high, xtol=1e-9)
    return d, peak(d).x ** 2


def test_turing_onsets():
    schnakenberg = posed({"u": "laplace(u) + a - u + u^2*v", "v": "d*laplace(v) + b - u^2*v"}, a=0.1, b=0.9, d=1)
    assert onset(schnakenberg, 8, 10) == pytest.approx((8.567627, 0.341641), abs=1e-6)
    assert onset(brusselator(a=2, b=3, d=1), 7, 9)[0] == pytest.approx(4 / (np.sqrt(3) - 1) ** 2)


@pytest.mark.parametrize(
    ("rate", "growth"),
    [
        ("u/10 - u - 2*laplace(u) - laplace(laplace(u)) - u^3", 0.1 - (1 - K**2) ** 2 - 0.75),
        ("div((1 - u^2)*grad(u^3 - u - laplace(u)))", -0.75 * K**2 * (K**2 - 0.25)),
        ("3*d_dx(d_dx(u)) + d_dy(d_dy(u)) - u*d_dx(u) + gradient_squared(u)", -(K**2)),
    ],
)
def test_one_field(rate, growth):
    assert np.allclose(solver.dispersion(posed({"u": rate}), K, state={"u": 0.5}), growth)


@pytest.mark.parametrize("extra", [{}, {"w": "u - 50w"}])
def test_cross_diffusion_and_drift(extra):
    problem = posed(
        {"u": "laplace(u) - div(4u/(1 + u^2)*grad(v)) + u*(1 - u)", "v": "laplace(v) + u - v/10 - d_dx(v)"} | extra
    )
    state = steady_state(problem)
    assert (state["u"], state["v"]) == pytest.approx((1, 10))
    expected = [
        max(np.linalg.eigvals([[-k * k - 1, 2 * k * k], [1, -k * k - 0.1 - 1j * k * c]]).real.max() for c in (0, 1))
        for k in K
    ]
    assert np.allclose(solver.dispersion(problem, K), expected)


@pytest.mark.parametrize("name", ["allen-cahn", "cahn-hilliard", "sixth-order", "flory-huggins", "fisher-kpp"])
def test_presets_grow_as_a_small_wave_does(name):
    problem = solver.preset(name, n=64, boundary="periodic")
    k = 2 * np.pi / problem.grid.length
    wave = 1e-6 * problem.grid.sample(lambda x, y: np.cos(k * x))
    before, after = (
        next(solver.evolve(problem, solver.FixedPoint(anderson=5, tol=1e-12), h_t=1e-5, t_end=1, u0=0.3 + w)).fields[0]
        for w in (0 * wave, wave)
    )
    measured = (((after - before) * wave).sum() / (wave**2).sum() - 1) / 1e-5
    assert solver.dispersion(problem, k, state={"u": 0.3}) == pytest.approx(measured, rel=5e-3)


def test_a_map_over_two_parameters():
    a, b = np.meshgrid(np.linspace(0.5, 3, 12), np.linspace(0.6, 6, 10))
    problem = brusselator(a=2, b=3, d=8)
    state = steady_states(problem, {"u": 2, "v": 1.5}, {"a": a, "b": b})
    assert np.allclose(state["u"], a) and np.allclose(state["v"], b / a)
    rates = eigenvalues(problem, K, state, {"a": a, "b": b})
    assert rates.shape == (10, 12, 4, 2)
    uniform, trace = rates[:, :, 0], b - 1 - a**2
    assert np.allclose(uniform.sum(axis=-1), trace) and np.allclose(uniform.prod(axis=-1), a**2)
    assert ((uniform[..., 0].imag != 0) == (trace**2 < 4 * a**2)).all()
    assert (rates[..., 0].real >= rates[..., 1].real).all()


@pytest.mark.parametrize(
    ("equations", "initial", "expected"),
    [
        ({"u": "u - u^3"}, 0.8, [1]),
        ({"u": "u - u^3"}, 0.1, [0]),
        ({"u": "-u^3"}, 1, [0]),
        ({"u": "-log(u)"}, 9, [1]),
        ({"u": "laplace(u^3 - u - laplace(u))"}, 0.3, [0.3]),
        ({"u": "v - 3u", "v": "3u - v"}, 2, [1, 3]),
        ({"u": "1e9 - u", "v": "u/1e18 - v"}, 0, [1e9, 1e-9]),
        ({"u": "1 + u^2"}, 0.5, None),
        ({"u": "1"}, 0, None),
        ({"u": "exp(-u)"}, 0, None),
        ({"u": "x - u"}, 0, None),
        ({"u": "t - u"}, 0, None),
    ],
)
def test_steady_states(equations, initial, expected):
    state = steady_state(posed(equations, initial))
    found = state and list(state.values())
    assert found == (expected and [pytest.approx(value, rel=1e-9, abs=1e-7 * (not value)) for value in expected])


@pytest.mark.parametrize(
    ("problem", "state", "cause"),
    [
        (lambda: posed({"u": "x*u"}), {"u": 0}, "depends on x"),
        (lambda: solver.preset("variable-coefficient", n=16), {"u": 0}, "depends on x and y"),
        (lambda: posed({"u": "u"}), {"v": 0}, "a value for each of u"),
        (lambda: posed({"u": "sqrt(u)"}), {"u": -1}, "no finite derivative"),
        (lambda: solver.preset("flory-huggins", n=16), {"u": 2}, "no finite derivative"),
        (lambda: posed({"u": "1"}), None, "state is needed"),
    ],
)
def test_refusals(problem, state, cause):
    with pytest.raises(ValueError, match=cause):
        solver.dispersion(problem(), K, state=state)
