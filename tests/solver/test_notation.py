"""A system as one text."""

import re

import numpy as np
import pytest

import solver
from solver.equations.notation import MAX_TEXT, read_system

LINE = "x in [0, 1]\nu(0) = 0\n"


def rates(problem):
    step = solver.solve(problem, 1e-4, h_t=1e-4, method=solver.Newton(tol=1e-9), t_eval=[1e-4])
    return (step.fields[0] - problem.u0) / 1e-4


@pytest.mark.parametrize(
    "text",
    [
        "u_t = D*laplace(u) - u*v^2\nv_t = m\nm = u*v - k\nD = 0.5\nk = 2\nu(0) = sin(x)\nv(0) = y\n"
        "x in [0, 2pi]\ny in [-1, 2]\nperiodic in x",
        "∂u/∂t = DΔu − uv²; dv/dt = m  # a remark, with commas\r\nm = p - k, p = uv\r\n\r\nD = 1/2, k = 2 in [0, 5]\r\n"
        "u(x, y, 0) = sin(x), v₀ = y\r\n0 ≤ x ≤ 2π, y ∈ (-1, L), L = 2, Periodic in x, no flux",
        "\ufeff∂_t u = ∇·(D∇u)\n   - u v^2\nv' = u v -\n k\nk = 2\nD = 5e-1\nu(t=0) = sin(x)\nv0 = y\n"
        "x in [0, 2*pi]; y in [-1, 2]; periodic in x",
    ],
)
def test_ways_to_write_one_system(text):
    expected = solver.pde(
        {"u": "0.5*laplace(u) - u*v**2", "v": "u*v - 2"},
        initial={"u": "sin(x)", "v": "y"},
        domain=[(0, 2 * np.pi), (-1, 2)],
        n=(16, 8),
        boundary={"x": "periodic"},
    )
    system = read_system(text)
    assert (system.names, system.parameters, system.shape(16)) == (("u", "v"), {"D": 0.5, "k": 2}, (8, 16))
    np.testing.assert_allclose(rates(system.build(n=16)), rates(expected), atol=1e-8)


@pytest.mark.parametrize(
    ("walls", "steady"),
    [
        ("u(0, t) = 1, u(1, t) = 3", lambda x: 1 + 2 * x),
        ("u_x(0, t) = 2, u(1, t) = 3", lambda x: 1 + 2 * x),
        ("u_n(0, t) = 2, u(1, t) = 3", lambda x: 5 - 2 * x),
        ("u(0, t) = 1, u_x(1, t) = -u", lambda x: 1 - x / 2),
        ("u = 4x on the walls", lambda x: 4 * x),
        ("u_n = 2 - u on the boundary", lambda x: 2 + 0 * x),
    ],
)
def test_walls(walls, steady):
    problem = read_system(f"u_t = u_xx\n{LINE}{walls}").build(n=16)
    np.testing.assert_allclose(solver.solve(problem, 30).fields[-1, 0], steady(problem.coords["x"]), atol=1e-6)


def test_sliders_and_other_values():
    system = read_system(f"u_t = a + b + c + d\na = 2, b = -1, c = 0, d = 7 in [0, 5]\n{LINE}")
    assert system.ranges == {"a": (0, 4), "b": (-2, 0), "c": (-1, 1), "d": (0, 7)}
    assert rates(system.build(n=8, parameters={"d": 1})) == pytest.approx(2)
    with pytest.raises(ValueError, match="cannot set 'e', which is no parameter: this system has a, b, c, d"):
        system.build(n=8, parameters={"e": 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no equation"),
        ("u_t = 1\nu(0) = 1", "has no domain"),
        (f"{LINE}u_t = Δu + q", "line 3: unknown name 'q' at position 12"),
        (f"{LINE}u_t = -Δu", "line 3: this diffuses backwards"),
        (f"{LINE}u_t = 1\nv_t = u", "line 4: v has no initial value"),
        (f"{LINE}u_t = a\na = b + u\nb = 2a", "line [45]: the definitions go round in a circle"),
        (f"{LINE}u_t = 1\nu_t = 2", "line 4: the equation for u is given on line 3 already"),
        (f"{LINE}u_t = a\na = 1\na = u", "line 5: a is given on line 4 already"),
        (f"{LINE}u_t = 1\nu = 2", r"line 4: u is a field: for its initial value write u\(0\)"),
        (f"{LINE}u_t = 1\nu(2, t) = 0", "line 4: there is no wall at x = 2"),
        (f"{LINE}u_t = 1\nu(1) = 0", r"line 4: write u\(0\) for an initial value, or u\(0, t\)"),
        (f"{LINE}u_t = Δu\nu(0, t) = 0\nperiodic", "line 4: this puts a wall on x-"),
        (f"{LINE}u_t = Δu\nperiodic in y", "line 4: a line has only the axis x"),
        (f"{LINE}u_t = a\na = 0,5", "line 4: decimals take a point"),
        (f"{LINE}u_t = a\na = 1 in [2, 0]", "line 4: an interval needs its lower end first"),
        (f"{LINE}u_t = ux", "line 3: unknown name 'ux'"),
        (f"{LINE}u_tt = u_xx\nu_t = 1", "line 3: u_t has no initial value.*\nline 4: the equation for u is given on"),
        (f"{LINE}import os", "line 3: cannot read 'import os'"),
        ("u" * (MAX_TEXT + 1), "is too long"),
    ],
    ids=lambda text: text[-30:],
)
def test_mistakes_are_placed(text, message):
    with pytest.raises(ValueError, match=f"^system:? {message}"):
        read_system(text).build(n=8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("u_t = Δu + f(u), f = u - u^3", "f takes no argument at position 13: write f alone"),
        ("u_t = ∇·(D(x) ∇u), D = 1 + x", "D takes no argument"),
        ("u_t = u (1 - u(t - 1))", "u takes no argument"),
        ("u_t = u(0) - u", "u takes no argument"),
        ("u_t = u[0] - u", "cannot index 'u'"),
        ("u_t = -Δ2u", "no field comes next"),
        ("u_t = Δu + Δx^2", "no field comes next"),
        ("u_t = Δ(1 + u)²", "write Δ((…)^2) or (Δ(…))^2"),
        ("u_t = Δau, a = 2", "unknown name 'au'"),
        ("u_t = e^-au, a = 2", "unknown name 'au'"),
        ("u_t = u_xx - u_x, u_x = 0", "u_x is a derivative of u: for a wall write u_n = … on the walls"),
        ("u_t = u_xx, u_n = 1", "u_n is a derivative of u"),
        ("u_t = u_xx, periodic, u = 1 on the walls", "line 3: this would do nothing"),
        ("u_t = f, f(1, t) = 3", "to define it write f = …"),
    ],
)
def test_what_would_pass_for_another_equation_is_refused(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read_system(LINE + text).build(n=8)


def test_pasted_dashes_an_interval_from_below_zero_and_a_parameter_called_u0():
    system = read_system("u_t = D Δu\n – f\nD = 2e–5\n-1 < x < 1\nf = u - u0\nu0 = 3\nu(0) = 1")
    assert system.parameters == {"D": 2e-5, "u0": 3}
    assert system.arguments["domain"] == [(-1, 1)]
    np.testing.assert_allclose(rates(system.build(n=8)), 2, rtol=1e-3)
