"""A typed system's discrete operators, and the preconditioner on it, against differences and dense matrices."""

import itertools
import pickle
import subprocess
import sys

import numpy as np
import pytest

import solver
from solver.implicit.system import BlockSystem
from solver.implicit.units import Rescaled
from solver.kernels.stencils import TimeStep

WALLS = {
    "periodic": "periodic",
    "neumann": "neumann",
    "held": {"value": "1.2 + x*t/9"},
    "sloped": {"derivative": "0.3 + t"},
    "robin": {"u": {"derivative": "1 - 3*u - u^2"}, "v": {"derivative": "u*v - w"}, "m": {"derivative": "-2*m"}},
    "mixed": {"u": {"x-": {"value": 1}, "x+": {"derivative": "-u"}}, "m": {"x+": {"value": "t"}}},
}
TERMS = [
    "laplace({a}^2*{b})",
    "div((1 + {a}^2)*grad({b}) - k*{b}*grad({a} + x^2))",
    "{a}*d_dx({b}*{a})",
    "d_dx(exp({a})*d_dx({b}) + d_dZ({a}))",
    "sin({b})*gradient_squared({a}*{b})",
    "div({a}*grad(m))",
    "div(sqrt(1 + gradient_squared({a}))*grad({b}))",
    "k*tanh({a}*{b} + t)/{a} + where({a} > 1, {b}^k, log({a})) + m*x",
]


def random_system(seed, walls, n):
    rng = np.random.default_rng(seed)
    terms = [term.format(a=rng.choice(list("uvw")), b=rng.choice(list("uvw"))) for term in rng.permutation(TERMS)]
    rates = {name: " + ".join(terms[i::3]).replace("Z", "xy"[len(n) - 1]) for i, name in enumerate("uvw")}
    return solver.pde(
        {name: f"-99*laplace(h{name}) + {rate}" for name, rate in rates.items()},
        initial=dict.fromkeys("uvw", "1 + noise/5"),
        define={"m": "u^3 - k*laplace(u)/99", **{f"h{name}": f"laplace({name})/99" for name in "uvw"}},
        parameters={"k": 0.7},
        domain=[(-1, 4), (2, 5)][: len(n)],
        n=n,
        boundary=walls,
        seed=seed,
    )


def dense(apply, shape):
    columns = np.empty((np.prod(shape), *shape))
    for unit, column in zip(np.eye(len(columns)), columns, strict=True):
        apply(unit.reshape(shape), column)
    return columns.reshape(len(columns), -1).T


def rate_of(problem, u, t=0.0):
    rates, block = problem.rates(1), np.reshape(u, (1, -1, problem.shape[-1])).copy()
    rates.set_times(np.array([t]))
    out = np.empty_like(block)
    rates.evaluate(block, out, TimeStep(np.zeros_like(block), -1, 1.0))
    return -out.reshape(problem.shape)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "case"), list(enumerate(itertools.product(WALLS, [(5, 4), (7,)]))))
def test_jacobians_match_differences_and_each_other(seed, case):
    problem = random_system(seed, WALLS[case[0]], case[1])
    system = BlockSystem(problem, problem.u0, 0.3, 2)
    point = system.u + 0.05 * np.random.default_rng(seed).normal(size=system.shape)

    def residual(u):
        system.u[:] = u
        system.evaluate()
        return system.f.copy()

    def difference(v, out):
        out[:] = (residual(point + 1e-6 * v) - residual(point - 1e-6 * v)) / 2e-6

    expected = dense(difference, system.shape)
    residual(point)
    forward = dense(system.jacobian, system.shape)
    assert np.abs(forward - expected).max() < 1e-7 * np.abs(expected).max()
    assert np.abs(dense(system.jacobian_transpose, system.shape) - forward.T).max() < 1e-13 * np.abs(forward).max()


@pytest.mark.slow
@pytest.mark.parametrize("walls", ["neumann", "robin", "held"])
def test_reach_bounds_the_stencil(walls):
    problem = random_system(3, WALLS[walls], (12,))
    system = BlockSystem(problem, problem.u0, 0.3, 1)
    system.evaluate()
    rows, columns = np.nonzero(dense(system.jacobian, system.shape))
    assert np.abs(rows % 12 - columns % 12).max() <= problem.reach <= 4


@pytest.mark.parametrize("boundary", ["periodic", "neumann"])
@pytest.mark.parametrize(
    ("name", "rate", "energy"),
    [
        ("cahn-hilliard", "laplace(u^3 - u - eps0^2*laplace(u))", "eps0^2/2*gradient_squared(u) + (u^2 - 1)^2/4"),
        (
            "sixth-order",
            "laplace((3u^2 - 1 - eps0^2)*mu - eps0^2*laplace(mu))",
            "mu^2/2 - eps0^2*(eps0^2/2*gradient_squared(u) + (u^2 - 1)^2/4)",
        ),
    ],
)
def test_a_typed_preset_is_the_preset(name, rate, energy, boundary):
    preset = solver.preset(name, n=24, eps0=0.3, boundary=boundary)
    typed = solver.pde(
        {"u": rate},
        initial={"u": preset.u0},
        parameters=preset.parameters,
        define={"mu": "u^3 - u - eps0^2*laplace(u)"},
        domain=[(0, 2 * np.pi)] * 2,
        n=24,
        boundary=boundary,
        energy=energy,
    )
    assert (typed.conserves, typed.reach, typed.walls) == (preset.conserves, preset.reach, preset.walls)
    assert np.allclose(rate_of(typed, preset.u0)[0], rate_of(preset, preset.u0), rtol=0, atol=1e-10)
    for method in (solver.PDHG(tol=1e-9), solver.AutoPDHG(tol=1e-9), solver.FixedPoint(anderson=5, tol=1e-9)):
        ours, theirs = (list(solver.evolve(p, method, h_t=2e-4, t_end=4e-4))[-1] for p in (typed, preset))
        assert ours.converged and np.allclose(ours.fields[:, 0], theirs.fields, rtol=0, atol=1e-10)
        assert np.allclose(ours.energies, theirs.energies, rtol=1e-10)


def test_held_walls_and_a_varying_coefficient_match_the_gradient_flow():
    flow = solver.custom(sigma="2 + sin(x)*y/7", a=0.5, wall_value=0.3, boundary="dirichlet", n=16)
    plain = solver.custom(a=0.5, wall_value=0.3, boundary="dirichlet", n=16)
    typed = solver.pde(
        {"u": "div((2 + sin(x)*y/7)*grad(u))/2 + u - u^3"},
        initial={"u": flow.u0},
        domain=[(0, 2 * np.pi)] * 2,
        n=16,
        boundary={"value": 0.3},
        energy="gradient_squared(u)/4 + (u^2 - 1)^2/4",
    )
    assert np.allclose(rate_of(typed, flow.u0)[0], rate_of(flow, flow.u0), rtol=0, atol=1e-12)
    assert typed.energies(typed.u0[None], np.zeros(1))[0] == pytest.approx(plain.energy(flow.u0), rel=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("boundary", ["periodic", "neumann", {"v": {"value": 2}}, {"v": {"derivative": "1 - v"}}])
@pytest.mark.parametrize(
    "rate",
    [
        "laplace(u) - div(4u/(1 + u^2)*grad(v)) + t*div(u*grad(x*y))",
        "laplace(u*v*(2 + x)) + laplace(v)",
        "d_dx(v*d_dx(u) - u) + d_dy(d_dy(u) - u*d_dy(v))",
        "div((4 - u^2)*grad(mu))",
    ],
)
def test_fluxes_conserve_where_no_wall_is_named(rate, boundary):
    problem = solver.pde(
        {"u": rate, "v": "laplace(v) + u - v"},
        initial={"u": "1 + noise/2", "v": "1 + rand"},
        define={"mu": "u^3 - laplace(u) + v"},
        domain=[(0, 3), (1, 2)],
        n=(9, 7),
        boundary=boundary,
    )
    change = rate_of(problem, problem.u0, t=1.0)[0]
    assert problem.conserves == (True, False) and abs(change.sum()) < 1e-14 * np.abs(change).sum()


def test_a_contact_angle_conserves_however_the_equation_is_written():
    angle = {"u": {"x-": {"derivative": "(1 - u^2)/2"}}}
    rates = ("laplace(mu)", "laplace(u^3 - u - laplace(u))", "laplace(u^3) - laplace(u) - laplace(laplace(u))")
    problems = [
        solver.pde({"u": rate}, initial={"u": "noise"}, define={"mu": "u^3 - u - laplace(u)"}, n=6, boundary=angle)
        for rate in rates
    ]
    for problem in problems:
        assert problem.conserves == (True,)
        assert np.allclose(rate_of(problem, problem.u0), rate_of(problems[0], problem.u0), rtol=1e-12)


@pytest.mark.parametrize(
    ("rate", "boundary"),
    [("u*laplace(u)", "periodic"), ("x*laplace(u)", "neumann"), ("laplace(u)", {"value": 0}), ("d_dx(u)", "neumann")],
)
def test_other_rates_do_not_claim_to_conserve(rate, boundary):
    problem = solver.pde({"u": rate}, initial={"u": "2 + noise"}, n=6, boundary=boundary)
    assert problem.conserves == (False,) and abs(rate_of(problem, problem.u0).sum()) > 0.1


def test_slopes_are_central_and_a_wind_crosses_the_seam():
    def rate(text):
        problem = solver.pde({"u": text}, initial={"u": "2 + sin(pi*x/4)"}, domain=(0, 8), n=16, boundary="periodic")
        return problem.u0[0], rate_of(problem, problem.u0)[0]

    u, slope = rate("d_dx(u^2)")
    assert np.allclose(slope, np.roll(u**2, -1) - np.roll(u**2, 1))
    assert np.allclose(rate("div(u*grad(3x))")[1], 3 * (np.roll(u, -1) - np.roll(u, 1)))
    assert np.allclose(rate("d_dx(d_dx(u))")[1], rate("laplace(u + x)")[1])


ENDS = {
    "periodic": ("periodic", "periodic"),
    "shut": ("neumann", "neumann"),
    "held": ({"value": 0}, {"value": 0}),
    "held, shut": ({"value": 0}, "neumann"),
    "shut, held": ("neumann", {"value": 0}),
}


def check_preconditioner_inverts_the_jacobian(problem):
    system = BlockSystem(problem, problem.u0, 0.2, 2)
    system.evaluate()
    inverse = np.linalg.inv(dense(system.jacobian, system.shape))
    assert np.allclose(dense(system.preconditioner.apply, system.shape), inverse, rtol=0, atol=1e-9)
    assert np.allclose(dense(system.preconditioner.apply_transposed, system.shape), inverse.T, rtol=0, atol=1e-9)
    block = np.random.default_rng(0).normal(size=system.shape)
    system.preconditioner.enter(block)
    ratios = system.preconditioner.sizes() / system.sizes(block)
    assert ((ratios > 0.99) & (ratios < 1.42)).all()
    return system


@pytest.mark.slow
@pytest.mark.parametrize(("x", "y"), list(itertools.product(ENDS, [*ENDS, None])))
def test_the_preconditioner_is_exact_for_constant_coefficients(x, y):
    sides = dict(zip(["x-", "x+", "y-", "y+"], ENDS[x] + ENDS.get(y, ()), strict=False))
    space = {"domain": [(0, 3), (-1, 1)][: 1 + bool(y)], "boundary": sides}
    for n in [(6, 5), (5, 4)]:
        rates = {"u": "laplace(u) + laplace(v)/3 - u + 2v", "v": "2*laplace(v) - 3u - v + w", "w": "-v - w"}
        one = {"u": "laplace(u)/2 - u"}
        for equations in (rates, one, {"u": "d_dx(d_dx(u)) + laplace(u)"}):
            initial = dict.fromkeys(equations, 1)
            check_preconditioner_inverts_the_jacobian(
                solver.pde(equations, initial=initial, n=n[: 1 + bool(y)], **space)
            )


@pytest.mark.parametrize("n", [(6, 5), (5, 4), (8,), (7,)])
def test_the_preconditioner_holds_drifts_and_fields_of_any_size(n):
    across = "d_dy(v)/1e9 + d_dx(d_dy(u))/2 + d_dy(d_dy(u))" if len(n) > 1 else "d_dx(v)/1e9"
    problem = solver.pde(
        {"u": f"laplace(u) - 2*d_dx(u) + {across} - 9u", "v": "laplace(v) + d_dx(laplace(v)) + 1e9*u - 9v"},
        initial={"u": 1, "v": 1e9},
        domain=[(0, 3), (-1, 1)][: len(n)],
        n=n,
        boundary="periodic",
    )
    system = check_preconditioner_inverts_the_jacobian(problem)
    assert system.units[0] < 1e-8 < system.units[1]


def test_rescaled_rates_are_a_similar_matrix():
    problem = random_system(1, WALLS["robin"], (5,))
    shape, units = (1, 3, 5), np.array([1, 16.0, 1 / 256])
    scale, bare = np.repeat(units, 5), TimeStep(np.zeros(shape), -1, 1.0)
    plain, scaled = problem.rates(1), Rescaled(problem.rates(1), units, shape)
    first, second = np.empty((2, *shape))
    plain.evaluate(problem.u0[None].copy(), first, bare)
    scaled.evaluate(problem.u0[None] / units[:, None], second, bare)
    assert np.allclose(second.ravel() * scale, first.ravel())
    expected = dense(lambda v, out: plain.jacobian(v, out, bare), shape) * scale / scale[:, None]
    assert np.allclose(dense(lambda v, out: scaled.jacobian(v, out, bare), shape), expected)
    assert np.allclose(dense(lambda v, out: scaled.transposed(v, out, bare), shape), expected.T)


def test_fields_with_other_walls_are_preconditioned_apart():
    problem = solver.pde(
        {"w": "-w", "u": "laplace(u) - u", "v": "laplace(v) - 2v"},
        initial=dict.fromkeys("uvw", 1),
        n=(5, 4),
        boundary={"u": {"x-": {"value": 0}}, "v": {"y": {"value": 0}}},
    )
    assert problem.walls[0] == problem.walls[1] != problem.walls[2]
    check_preconditioner_inverts_the_jacobian(problem)


def test_frozen_coefficients_are_the_means_and_extremes_at_the_last_point():
    problem = solver.pde({"u": "laplace(u^3 - u - laplace(u)/4) + t*u^2"}, initial={"u": 0}, n=(5, 4))
    rates, u = problem.rates(2), np.random.default_rng(0).normal(size=(2, 4, 5))
    rates.set_times(np.array([1.0, 3.0]))
    rates.evaluate(u, np.empty_like(u), TimeStep(u, -1, 1.0))
    frozen = rates.frozen()
    for symbol, of in ((frozen.typical, np.mean), (frozen.least, np.min), (frozen.greatest, np.max)):
        assert np.allclose(symbol.polynomial, [of(-2 * u * [[[1]], [[3]]]), of(3 * u**2 - 1), 0.25])


@pytest.mark.slow
def test_another_process_reads_a_pickled_problem():
    problem = random_system(0, WALLS["mixed"], (6,))
    problem.rates(1)
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).rates(1).frozen().typical.at(2.0).sum())"
    worker = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(problem), capture_output=True, check=True)
    assert float(worker.stdout) == pytest.approx(problem.rates(1).frozen().typical.at(2.0).sum(), rel=1e-13)


@pytest.mark.parametrize("stiffness", [1, 1e3, 1e6])
def test_stiff_walls_let_nothing_grow_and_an_exchange_loses_nothing(stiffness):
    exchange = {"u": {"derivative": "k*(v - u)"}, "v": {"derivative": "k*(u - v)"}}
    for boundary in ({"derivative": "-k*u"}, exchange):
        rates = {"u": "laplace(u)", "v": "laplace(v)"}
        problem = solver.pde(
            rates, initial=dict.fromkeys(rates, "rand"), parameters={"k": stiffness}, n=6, boundary=boundary
        )
        system = BlockSystem(problem, problem.u0, 1.0, 1)
        assert np.linalg.eigvals(dense(system.jacobian, system.shape)).real.min() > 1 - 1e-6
    change = rate_of(problem, problem.u0)
    assert abs(change.sum()) < 1e-14 * np.abs(change).sum()
