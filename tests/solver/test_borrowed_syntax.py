"""Text pasted from NumPy, MATLAB, C or FEniCS means what it did there, or is refused."""

import pickle
import re

import numpy as np
import pytest
from scipy import special

import solver
from solver.expressions.formula import formula

X, Y = np.meshgrid(np.arange(9) / 4, np.arange(7) / 4)


def field(text):
    return formula("u0", text, ("x", "y", "noise"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sin(2*pi*x[0])*cos(pi*x[1])", np.sin(2 * np.pi * X) * np.cos(np.pi * Y)),
        ("x[1 - x] + y[0.5] + x[1]^2", X * (1 - X) + Y / 2 + Y**2),
        ("np.sin(np.pi*x) + math.exp(y) + numpy.arctan2(y, x)", np.sin(np.pi * X) + np.exp(Y) + np.arctan2(Y, X)),
        ("x.^2.*y./(1 + x) + 2.^x", X**2 * Y / (1 + X) + 2**X),
        ("pow(x - 1, 3) + np.power(y, 1.5)", (X - 1) ** 3 + Y**1.5),
        ("log10(1 + x) + log2(1 + y)", np.log10(1 + X) + np.log2(1 + Y)),
        ("scipy.special.erf(x) + sech(y) + hypot(x, y)", special.erf(X) + 1 / np.cosh(Y) + np.hypot(X, Y)),
        ("heaviside(x - 1) + np.heaviside(y - 1, 0)", np.heaviside(X - 1, 0.5) + (Y > 1)),
        ("clip(x, 0.5, 1) + mod(floor(2x) - 3, 2)", X.clip(0.5, 1) + (np.floor(2 * X) - 3) % 2),
        ("cot(1 + y) + sec(y) + csc(1 + y)", 1 / np.tan(1 + Y) + 1 / np.cos(Y) + 1 / np.sin(1 + Y)),
        ("coth(1 + x) + csch(1 + y)", 1 / np.tanh(1 + X) + 1 / np.sinh(1 + Y)),
        ("where(x < 1, 1, -1)", np.where(X < 1, 1, -1)),
        ("x[0] <= 1 ? 2 : y > 1 ? 3 : 4", np.where(X <= 1, 2, np.where(Y > 1, 3, 4))),
        ("2 if x >= 1 else y", np.where(X >= 1, 2, Y)),
        ("2(x == 1) - (y != 1) + 4(x ~= y)", 2 * (X == 1) - 1 * (Y != 1) + 4 * (X != Y)),
        ("0.5 < x ≤ 1.5", (X > 0.5) & (X <= 1.5)),
        ("(x < 1) & (y < 1) | (x > 1.5)", (X < 1) & (Y < 1) | (X > 1.5)),
        ("(x < 0.5) | (y < 0.5) | (x > 1.5)", (X < 0.5) | (Y < 0.5) | (X > 1.5)),
        ("x < 1 || y < 1 && x > 1.5", (X < 1) | (Y < 1) & (X > 1.5)),
        ("not x < 1 and y < 1 or ~(y > 0)", (X >= 1) & (Y < 1) | (Y == 0)),
        ("(x < 1)|y - 1| + (|x - 1| < 2|y|)", (X < 1) * abs(Y - 1) + (abs(X - 1) < 2 * Y)),
        ("2|where(x < 1, -1, 3)|", np.where(X < 1, 2, 6)),
        ("where(x > 1, sqrt(x - 1), 7)", np.where(X > 1, abs(X - 1) ** 0.5, 7)),
        ("x > 1 and sqrt(x - 1) < 0.6", X == 1.25),
        ("where(eps0 < 1, x, ln(-eps0)) + (2 > 1) + (1 >= 2)", X + 1),
        ("where(sqrt(x - 1) < 5, 1, 2)", np.where(X < 1, np.nan, 1)),
    ],
)
def test_has_the_value_it_has_at_home(text, expected):
    program = pickle.loads(pickle.dumps(field(text).program(0.1)))
    np.testing.assert_allclose(program(X, Y, 0 * X), 1.0 * expected, rtol=1e-13, atol=1e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *[(text, "only x[0] and x[1]") for text in ("x[2]", "x[-1]", "y[0]", "x[0][1]", "noise[1]", "x[:, 0]")],
        ("2*(x < 1) & (y < 1)", "applies only to comparisons"),
        ("x < 1 > y", "ambiguous chain"),
        ("x < 1 ? 2", "missing ':'"),
        ("np.random.rand(64, 64)", "takes no arguments"),
        ("log(x, 2)", "log takes 1 argument"),
        ("where(x = 1, 1, 0)", "compare with =="),
        ("xy", "did you mean x*y?"),
        ("sinx", "did you mean sin(x)?"),
        ("~" * 300 + "(x < 1)", "nested too deeply"),
    ],
)
def test_what_could_be_misread_is_refused_with_advice(text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        field(text)


@pytest.mark.parametrize("text", ["sinc(x)", "log3(x)", "exp2(x)", "x0", "t", "gamma(x)", "max(x, y, 1)", "(x, y)"])
def test_no_hint_changes_the_meaning(text):
    with pytest.raises(ValueError) as refusal:
        field(text)
    assert not re.search("did you mean|decimals", str(refusal.value))


def test_other_names_for_the_field():
    trees = {formula("potential", f"{name}^2(1 - {name})", ("u",)).tree for name in ("u", "eta", "Psi", "η", "ψ")}
    assert len(trees) == 1
    with pytest.raises(ValueError, match="eta and u both name the field"):
        solver.custom(potential="eta*(u^2 - 1)^2")
    with pytest.raises(ValueError, match="cannot index 'u'"):
        solver.custom(potential="u[0]^2")


def test_own_names_hide_built_in_ones():
    assert formula("rate", "c + 2erf + 4S", ("c", "erf", "S")).program(0.1)(X, Y, X) == pytest.approx(5 * X + 2 * Y)


def test_each_rand_is_a_new_seeded_draw():
    def start(text, seed=3):
        return solver.custom(u0=text, seed=seed).u0

    assert np.array_equal(start("noise + 0rand"), np.random.default_rng(3).uniform(-1, 1, (128, 128)))
    assert np.array_equal(start("rand"), start("np.random.rand()"))
    assert not np.array_equal(start("randn"), start("randn", seed=4))
    assert np.quantile(start("rand"), [0, 0.5, 1]) == pytest.approx([0, 0.5, 1], abs=0.02)
    assert np.quantile(start("randn()"), [0.159, 0.5, 0.977]) == pytest.approx([-1, 0, 2], abs=0.06)
    assert start("rand - rand + noise").var() == pytest.approx(1 / 12 + 1 / 12 + 1 / 3, rel=0.03)


def test_an_unchosen_branch_leaves_the_derivatives_and_the_domain_alone():
    text = "where(u > 1, u ln(u) + 1/(u + 2), u^2)"
    w, u = formula("potential", text, ("u",)), np.array([-2.0, 0.0, 2.0])
    assert w.derivative.program(0.1)(u) == pytest.approx([-4, 0, np.log(2) + 1 - 1 / 16])
    assert w.derivative.derivative.program(0.1)(u) == pytest.approx([2, 2, 1 / 2 + 2 / 64])
    assert solver.custom(potential=text, n=16).potential.domain == (-np.inf, np.inf)
    chosen = solver.custom(potential="where(u > 1, 1/(3.3 - u), u^2)", n=16)
    assert chosen.potential.domain == pytest.approx((-np.inf, 3.3))


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("where(x < 1, y, 0)", r"\operatorname{where}\left(x \lt 1, y, 0\right)"),
        ("0 < x <= 1", r"\left[\left[0 \lt x\right] \land \left[x \le 1\right]\right]"),
        ("log10(x)^2", r"\left(\log_{10}\left(x\right)\right)^{2}"),
        ("sech(randn)", r"\operatorname{sech}\left(\mathrm{randn}\right)"),
    ],
)
def test_typesets(text, latex):
    assert field(text).latex == latex
