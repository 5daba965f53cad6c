"""Equations as people write them, each against its plainest form or its exact solution."""
# ruff: noqa: E501

import pickle
import re

import numpy as np
import pytest
import sympy

import solver
from solver.equations.notation import read_system
from solver.equations.typed.equations import Equations
from solver.equations.typed.problem import TypedProblem
from solver.equations.typed.text import Entry, SystemText
from tests.solver.printed_equations import PRINTED
from tests.solver.printed_trial import REFUSED, TRIAL
from tests.solver.test_system_operators import rate_of

LINE = "\nx in [0, 1]; u(0) = 0"


def meaning(formula, axes):
    """The rate of u with its operators written out, without compiling it."""
    rates = (Entry("u", "u", formula), Entry("v", "v", "u*v"))
    defined = (Entry("f", "f", "f(s) = s^3"), Entry("w", "w", "(a, b)" if axes == "xy" else "a"))
    equations = Equations(SystemText(rates, defined, ("a", "b"), axes, axes, (), None))
    terms = equations.terms

    def written_out(tree):
        tree = terms.expanded(tree)
        operators = [symbol for symbol in tree.free_symbols if symbol in terms]
        return tree.xreplace(
            {s: sympy.Function(terms[s].kind)(written_out(terms[s].operand)) for s in operators}
        ).expand()

    return written_out(equations.rates[terms.fields[0]])


@pytest.mark.parametrize(
    ("axes", "plain", "spellings"),
    [
        ("x", "laplace(u)", ["u_xx", "uₓₓ", "∂²u/∂x²", "∂2u/∂x2", "d^2u/dx^2", "∂_x^2 u", "∂²/∂x² u(x, t)", "𝜕²𝑢/𝜕𝑥²"]),
        ("x", "laplace(u)", ["diff(u, x, 2)", "d2_dx2(u)", r"$\frac{\partial^{2} u}{\partial x^2}$", "u_xx = u_t"]),
        ("x", "div(u*grad(u))", ["(u*u_x)_x", "(uu_x)_x", "∂/∂x(u ∂u/∂x)", "∂_x(u ∂_x u)", "∇·u∇u", "d/dx[u du/dx]"]),
        ("x", "d_dx(u)*d_dx(v)", ["u_x v_x", "∇u·∇v", r"\frac{\partial u}{\partial x}\frac{\partial v}{\partial x}"]),
        ("x", "d_dx(u)^2", ["u_x^2", "(∂u/∂x)²", "diff(u, x)^2", r"u^2_{x}"]),
        ("x", "d_dx(u^2)", ["(u^2)_x", "∂u²/∂x", "∂(u^2)/∂x", r"\partial_x u^{2}"]),
        ("x", "(laplace(u) - a*d_dx(u))/(b*x)", ["b x u_t + a u_x = u_xx", "0 = u_xx - xb(∂u/∂t) - au_x"]),
        ("x", "(1 - u*u*v)/v", ["(uv)_t = 1", "v u_t + u v_t = 1", "∂(u v)/∂t = 1"]),
        ("x", "3*u^2 + (1 - x)^3 + v^3", ["f'(u) + f(1 - x) + f(v)", "∂f(u)/∂u + f(1 - x) + v³"]),
        ("x", "sin(a*x)^2*cos(x) + atan(u)", ["sin² ax cos x + tan⁻¹(u)", r"\sin^2(ax) \cos x + \tan^{-1} u"]),
        ("x", "where(x < a, 1, u)", [r"u_t = \begin{cases} 1 & x < a \\ u & \text{otherwise} \end{cases}"]),
        ("xy", "a*laplace(u) + u", ["a(u_xx + u_yy) + u", "a u_xx + u + a ∂²u/∂y²", r"a \nabla^{2} u + u"]),
        ("xy", "d_dy(d_dx(u))", ["u_xy", "u_yx", "∂²u/∂x∂y", "∂_xy u"]),
        (
            "xy",
            "a*d_dx(u) + b*d_dy(u)",
            ["w·∇u", "(w·∇)u", "dot(grad(u), w)", "[a, b]·∇u", r"\mathbf{w} \cdot \nabla u"],
        ),
        ("xy", "div(u*a*grad(x) + u*b*grad(y))", ["∇·(u w)", "div((a u, b u))"]),
        ("xy", "gradient_squared(u)", ["|∇u|²", "(∇u)^2", "∇u·∇u", r"\|\nabla u\|^2"]),
        ("xy", "laplace(laplace(u))", ["Δ²u", "∇⁴u", r"\nabla^4 u"]),
        ("xy", "u + laplace(u) + laplace(u + laplace(u))", ["(1 + Δ)² u", "(∇² + 1)^2 u"]),
    ],
)
def test_each_spelling_means_the_plain_form(axes, plain, spellings):
    expected = meaning(plain, axes)
    assert {spelling: meaning(spelling, axes) for spelling in spellings} == dict.fromkeys(spellings, expected)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("u_t^2 = u", "must appear linearly"),
        ("max(u_t, 0) = u", "must appear linearly"),
        ("u_t - u_xxt = u", "both space and time"),
        ("∂u/∂x^2", "orders above and below"),
        ("∂/∂x v ∂u/∂x", "ambiguous product"),
        ("∂_x u v", "ambiguous product"),
        ("sin x/a", "cannot tell where sin ends"),
        ("sin x u", "cannot tell where sin ends"),
        (r"\sin\frac{a}{b} x", "cannot tell where sin ends"),
        ("ux", "u_x for a derivative, or u*x"),
        ("u''", "ambiguous prime"),
        ("u_z", "the coordinates here are x, y"),
        ("div(∇u ∇v·w)", "three vectors"),
        ("(x + Δ)(1 + Δ)u", "varying coefficients"),
        ("(1 + Δ)", "no field after it"),
        ("w_x", "vector where a number"),
        ("f + u", "missing '(' after f"),
        (r"\oint u", r"the LaTeX \oint at"),
    ],
)
def test_what_could_be_misread_is_refused(formula, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        meaning(formula, "xy")


def test_a_wave_on_a_string():
    problem = solver.pde("u_tt = 4 u_xx; u(x, 0) = sin(pi x); u_t(x, 0) = 0; 0 < x < 1; u = 0 at x = 0, 1", n=64)
    run = solver.solve(problem, 0.4, rtol=1e-5)
    assert problem.names == ("u", "u_t")
    np.testing.assert_allclose(run.fields[-1, 0], np.sin(np.pi * problem.coords["x"]) * np.cos(0.8 * np.pi), atol=1e-3)
    assert pickle.loads(pickle.dumps(solver.pde)) is solver.pde
    with pytest.raises(ValueError, match="domain cannot be given beside"):
        solver.pde("u_t = 1" + LINE, domain=(0, 1))


@pytest.mark.parametrize(
    "walls",
    [
        "-54*T_z(0, t) = 108\nT_z(1, t) + 2T(1, t) = 4",
        "2T = 10 at z = 0\n-∂T/∂z = 2(T - 2) at z = 1",
        "T_z + 2 + (T - 5 + 2z)(2z - 1) = 0 at both ends",
        "flux of T = 108 at z = 0; T(t, 1) = 3",
    ],
)
def test_walls_as_relations_along_any_letter(walls):
    problem = solver.pde(f"2 (1 + z) T_t = 54 T_zz\n{walls}\nT(z, 0) = 0, 0 < z < 1", n=8)
    assert problem.grid.letters == "z" and r"\text{at } z = 1" in problem.conditions_latex
    np.testing.assert_allclose(solver.solve(problem, 5).fields[-1, 0], 5 - 2 * problem.coords["x"], atol=1e-4)


def test_a_hinged_beam():
    text = "w_tt + w_xxxx = 0; w = w_xx = 0 at x = 0, 1; w(x, 0) = sin πx; w_t(x, 0) = 0; 0 < x < 1"
    problem = solver.pde(text, n=32)
    exact = np.sin(np.pi * problem.coords["x"]) * np.cos(0.2 * np.pi**2)
    np.testing.assert_allclose(solver.solve(problem, 0.2, rtol=1e-4).fields[-1, 0], exact, atol=4e-3)


def test_shapes():
    ball = solver.pde("u_t = Δu + 2u_rr; u(0) = r^2; u(1, t) = 1; 0 < r < 1; sphere", n=16)
    np.testing.assert_allclose(rate_of(ball, ball.u0)[0, :-1], 6 + 2 * 2)  # Δr² is 6, and its second derivative 2
    disc = read_system("u_t = Δu; u(0) = 1; x, y in [-1, 1]; inside x^2 + y^2 < 1 and x > 0; u = 0 on the edge")
    assert disc.arguments["region"].strip() == "x^2 + y^2 < 1 and x > 0"
    assert list(disc.arguments["boundary"]["u"]) == ["edge"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "u_t = u_xx + u(1-u",
            r"^system: line 1: unclosed '\(' at position 15: add its '\)'\nit has no domain.*\nline 1",
        ),
        (
            "u_t = Du Δu + F\nv_t = Dv Δv - k, v(0) = 1" + LINE,
            "Du, F, Dv and k: add a line such as Du = 1, F = 1, Dv = 1, k",
        ),
        ("u_t = a\nv_t = 2 *, v(0) = 1" + LINE, r"^system: line 2: missing a number.*\nline 1: unknown name 'a'"),
        ("u_t = a + b\n0 = a b + u" + LINE, "line 2: cannot tell whether .* for a or b"),
        ("u_t = u_xx\n0 = Δu + u" + LINE, "line 2: an equation with no time derivative"),
        ("u_t = Δu; u(0) = 1; 0 < r < 1", "add a line sphere, cylinder or slab"),
        ("u_t = u_xx; u(x, 0) = 1 for x > 0; -1 < x < 1", "not true of the whole domain"),
        ("u_t = u_xx\nu(0, t) = 1, 0 < t < 2" + LINE, "lasts for ever"),
        ("u_t = u_xx (2.1)" + LINE, "would be read as a factor"),
        ("u_t = 1; u(0, t = 0) 1" + LINE, "needs one ="),
        ("u_t = " + "a" * 5000 + LINE, "over 400 characters"),
        ("u_t = u_xx; u(0, t) = 2u(1, t)" + LINE, "holds at one place"),
        ("u_t = u_xx; u(x, 0) = 1; -∞ < x < ∞", "must be finite"),
        ("u_t = v_t + 1; v_t + u_t = 0; v(0) = 0" + LINE, "which in turn needs"),
        ("u_tt = u_xx + u_xxt; u_t(0) = 0; u(0, t) = 0" + LINE, "u_t needs a condition on x-"),
    ],
)
def test_all_mistakes_are_named_with_their_cures(text, message):
    with pytest.raises(ValueError, match=message):
        solver.pde(text, n=8)


def test_a_text_of_an_earlier_release_keeps_its_fingerprint():
    text = "u_t = D u_xx - uv + u_x\nv_t = -v, D = 2\nu(0) = 1, v0 = x, u_x(0, t) = 2u, x in [0, 1]"
    assert read_system(text).build(n=8).fingerprint == 2597491912


@pytest.mark.slow
def test_twelve_fields_and_a_fitted_mobility():
    chain = [f"c{i}_t = Δc{i} - c{i} + c{(i - 1) % 12}; c{i}(0) = {int(i == 0)}" for i in range(12)]
    run = solver.solve(solver.pde("\n".join([*chain, "0 < x < 1"]), n=4), 1, rtol=1e-6)
    np.testing.assert_allclose(run.fields[-1, :3, 0], np.exp(-1) / np.array([1, 1, 2]), rtol=1e-4)

    fit = "({0} c + 0.2 (1 - c) + 0.3 c ln(c) + 0.4 (1 - c) ln(1 - c) + 0.5 c (1 - c) + 0.6 c (1 - c)(2c - 1) + c (2c - 1)^2)"
    mobility = f"(1 - c)^2 c*10^{fit.format(1)} + c^2 (1 - c)*10^{fit.format(2)}"
    potential = "1 + ln(c) - ln(1 - c) + (1 - 2c)/3 + c^2/4 + c^3/5 + (2c - 1)^4/6 - 0.01 Δc"
    text = f"c_t = ∇·(({mobility}) ∇({potential})); c(0) = 0.5 + 0.1 cos(pi x); 0 < x < 1"
    end = solver.solve(solver.pde(text, n=16), 0.1).fields[-1]
    assert end.mean() == pytest.approx(0.5) and np.ptp(end) < 0.1


READABLE = [entry[:2] for entry in PRINTED] + [entry for entry in TRIAL.items() if entry[0] != REFUSED]


@pytest.mark.slow
@pytest.mark.parametrize(("source", "text"), READABLE, ids=[source[:20] for source, _ in READABLE])
def test_printed_problems_are_read(source, text, monkeypatch):
    """Compiling them all would take half a minute, so this stops once the equations and walls are parsed."""

    def parse_only(system, *_, **__):
        raise StopIteration(Equations(system))

    monkeypatch.setattr(TypedProblem, "of", parse_only)
    with pytest.raises(StopIteration):
        solver.pde(text)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # the grids are coarse
@pytest.mark.parametrize("author", ["Haberman", "Elliott", "Crank", "Celia", "LeVeque", "Kobayashi", "Fogler", "North"])
def test_printed_problems_run(author):
    text, t_end = next(entry[1:] for entry in PRINTED if entry[0].startswith(author))
    problem = solver.pde(text, n=16)
    run = solver.solve(problem, t_end)
    assert np.isfinite(run.fields).all() and (run.fields[-1] != problem.u0).any()
