"""Manufactured solutions. They are linear in t, so backward Euler adds no error to that of the grid."""

import numpy as np
import pytest
import sympy
from sympy import cos, exp, pi, sin

import solver

x, y, t = sympy.symbols("x y t")
DOMAIN = [(0.5, 1.5), (-1.0, 0.5)]
END = 0.2
GENERAL = 2 + sin(2 * x + y) / 2 + t * x * y
OTHER = 1 + exp(x - y) / 9 + t * x
LEVEL = 2 + (1 + t) * cos(pi * (x - 0.5)) * cos(2 * pi * (y + 1) / 3) / 2
"""Has no slope at any wall."""


CALCULUS = {
    "laplace": lambda e: e.diff(x, 2) + e.diff(y, 2),
    "grad": lambda e: sympy.Matrix([e.diff(x), e.diff(y)]),
    "div": lambda f: f[0].diff(x) + f[1].diff(y),
    "d_dx": lambda e: e.diff(x),
    "d_dy": lambda e: e.diff(y),
    "gradient_squared": lambda e: e.diff(x) ** 2 + e.diff(y) ** 2,
}


def held(exact):
    return {"value": str(exact)}


def sloped(exact, robin="0", **names):
    """The outward derivative is `robin` plus what makes it exact."""
    rest = sympy.sympify(robin, names)
    slopes = {"x-": -exact.diff(x), "x+": exact.diff(x), "y-": -exact.diff(y), "y+": exact.diff(y)}
    return {side: {"derivative": f"{robin} + {slope - rest}"} for side, slope in slopes.items()}


def order(rates, exact, boundary, define=None, line=False, n=24):
    names = {**CALCULUS, **exact}
    for name, text in (define or {}).items():
        names[name] = sympy.sympify(text, names)
    shared, sources = sympy.cse([exact[f].diff(t) - sympy.sympify(rate, names) for f, rate in rates.items()])
    errors = []
    for size in (n, 2 * n):
        problem = solver.pde(
            {field: f"{rate} + {source}" for (field, rate), source in zip(rates.items(), sources, strict=True)},
            initial={field: str(solution.subs(t, 0)) for field, solution in exact.items()},
            define={**(define or {}), **{str(name): str(tree) for name, tree in shared}},
            domain=DOMAIN[: 2 - line],
            n=(4 * size,) if line else (size, 3 * size // 4),
            boundary=boundary,
        )
        *_, last = solver.evolve(problem, solver.FixedPoint(anderson=30, tol=1e-6), h_t=END / 2, t_end=END)
        assert last.converged, last.message
        points = np.meshgrid(*problem.coords.values())
        truth = [sympy.lambdify([x, y][: 2 - line], solution.subs(t, END))(*points) for solution in exact.values()]
        errors.append(np.abs(last.fields[-1] - truth).max())
    return np.log2(errors[0] / errors[1])


WALLS = {
    "held": (GENERAL, held(GENERAL)),
    "sloped": (GENERAL, sloped(GENERAL)),
    "robin": (GENERAL, sloped(GENERAL, "-3*u", u=GENERAL)),
    "nonlinear": (GENERAL, sloped(GENERAL, "-u**2/2", u=GENERAL)),
    "mixed": (GENERAL, sloped(GENERAL) | {"x-": held(GENERAL), "y+": held(GENERAL)}),
    "unnamed": (LEVEL, "neumann"),
    "periodic": (
        2 + (1 + t) * sin(2 * pi * x) * y / 4,
        {"x": "periodic", "y": held(2 + (1 + t) * sin(2 * pi * x) * y / 4)},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("walls", WALLS)
@pytest.mark.parametrize(
    "rate", ["laplace(u**2)/4 - u*d_dx(u) + gradient_squared(u)/4", "div(u*grad(u)) + d_dy(u*d_dy(u)) - d_dy(u**2)/4"]
)
def test_second_order_between_every_kind_of_wall(rate, walls):
    exact, boundary = WALLS[walls]
    assert order({"u": rate}, {"u": exact}, boundary) > 1.8


@pytest.mark.slow
def test_walls_that_couple_fields():
    exact = {"u": GENERAL, "v": OTHER}
    rates = {"u": "laplace(u) - div(u*grad(v))/4", "v": "laplace(v) + u - v"}
    assert order(rates, exact, {"u": sloped(GENERAL, "v - u", **exact), "v": sloped(OTHER, "u - v", **exact)}) > 1.8
    assert order(rates, exact, {"u": sloped(GENERAL, "v - u", **exact), "v": held(OTHER)}) > 1.8


def test_a_shut_wall_stops_drift_and_diffusion_together():
    """u = exp(v) has no flux anywhere, though neither term vanishes. w reads u's slope and value at the walls."""
    v = x * y / 2
    exact = {"u": (1 + t) * exp(v), "v": v, "w": LEVEL}
    rates = {"u": "laplace(u) - div(u*grad(v))", "v": "laplace(v)", "w": "laplace(w) + gradient_squared(u) + d_dx(u)"}
    assert order(rates, exact, {"v": held(v)}) > 1.8


@pytest.mark.slow
def test_a_field_that_does_not_diffuse_takes_no_wall():
    exact = {"u": GENERAL, "v": OTHER}
    assert order({"u": "div(v*grad(u)) + d_dx(v)", "v": "u - v"}, exact, {"u": sloped(GENERAL)}) > 1.8


@pytest.mark.slow
@pytest.mark.parametrize("wall", [held, sloped])
def test_derivatives_are_second_order_next_to_a_wall_with_no_diffusion_to_smooth_them(wall):
    rates = {
        "u": "laplace(u)",
        "v": "-v",
        "w": "laplace(u) + gradient_squared(u) + d_dx(u)",
        "z": "gradient_squared(v) + d_dy(v)",
    }
    exact = {"u": GENERAL, "v": OTHER, "w": x, "z": y}
    assert order(rates, exact, {"u": wall(GENERAL)}, n=48) > 1.8


@pytest.mark.slow
@pytest.mark.parametrize("outer", [held, sloped])
@pytest.mark.parametrize("inner", [held, sloped])
def test_fourth_order_with_a_condition_on_each_name(inner, outer):
    mu = GENERAL - CALCULUS["laplace"](GENERAL)
    boundary = {"u": inner(GENERAL), "mu": outer(mu)}
    assert order({"u": "laplace(mu)"}, {"u": GENERAL}, boundary, {"mu": "u - laplace(u)"}) > 1.8


def test_sixth_order_between_unnamed_walls():
    assert order({"u": "laplace(laplace(laplace(u)))/1000"}, {"u": LEVEL}, "neumann") > 1.8


def test_a_line():
    exact = GENERAL.subs(y, 0.3)
    boundary = {"x-": held(exact), "x+": sloped(exact, "-u", u=exact)["x+"]}
    assert order({"u": "d_dx(u*d_dx(u) - u)"}, {"u": exact}, boundary, line=True) > 1.9


@pytest.mark.parametrize("rate", ["div(u*grad(u))", "laplace(u^2)/2"])
def test_a_degenerate_mobility_drains_through_a_dry_wall(rate):
    """The steady state of the porous medium between u = 0 and u = 1 is √x."""
    boundary = {"x-": {"value": 0}, "x+": {"value": 1}}
    problem = solver.pde({"u": rate}, initial={"u": 1}, domain=(0, 1), n=64, boundary=boundary)
    *_, last = solver.evolve(problem, solver.FixedPoint(anderson=30), h_t=0.01, t_end=5, adaptive=True)
    assert last.converged and np.allclose(last.fields[-1, 0], np.sqrt(problem.coords["x"]), atol=2e-4)
