import math
import re
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver.expressions.formula import formula
from solver.expressions.functions import ARITY

FUZZ = settings(derandomize=True, database=None, deadline=None, max_examples=300)
U = np.linspace(0.1, 0.9, 9)


def typed(text):
    return formula("potential", text, ("u",))


def values(text, u=U):
    return typed(text).program(0.25)(u)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(u^2 - 1)^2/4", (U**2 - 1) ** 2 / 4),
        ("(c**2 − 1)**2 / 4", (U**2 - 1) ** 2 / 4),
        ("1/4(phi² – 1)²", (U**2 - 1) ** 2 / 4),
        ("2u(1-u)", 2 * U * (1 - U)),
        ("u^2(1-u)^2", U**2 * (1 - U) ** 2),
        ("2·π×φ ÷ pi", 2 * U),
        ("2πu", 2 * np.pi * U),
        ("ε₀ + ε0 u + eps0²", 0.25 + U / 4 + 1 / 16),
        ("u ln(u) - Log(U)", (U - 1) * np.log(U)),
        ("-u^2", -(U**2)),
        ("2^3^2", 512),
        ("u^-2 + u⁻¹", U**-2 + 1 / U),
        ("e^-u", np.exp(-U)),
        ("2^u + u^u + u^1.5", 2**U + U**U + U**1.5),
        ("1e-3 + .5E+1 - 2.", 3.001),
        ("2|u - 0.5| + ||u| - 1|", 2 * abs(U - 0.5) + abs(U - 1)),
        ("√2 + √(u) + [u + {u}]", 2**0.5 + U**0.5 + 2 * U),
        ("max(u, 0.5) - min(2u, 1)", np.maximum(U, 0.5) - np.minimum(2 * U, 1)),
        ("\u00a0 u/2/4*3 - - u\n", 11 * U / 8),
        (0.125, 0.125),
    ],
)
def test_reads_what_people_type(text, expected):
    np.testing.assert_allclose(values(text), expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "missing a number, name or '(' at position 1"),
        ("u^2 +", "missing a number, name or '(' at position 6"),
        ("2*(u - 1", "unclosed '(' at position 3"),
        ("(u - 1]", "unexpected ']' at position 7"),
        ("u)", "unexpected ')' at position 2"),
        ("u + x", "unknown name 'x' at position 5"),
        ("tanhh(u)", "did you mean tanh?"),
        ("sin u", "missing '(' after sin at position 5"),
        ("max(u)", "missing ',' at position 6"),
        ("0,5*u", "unexpected ',' at position 2: decimals take a point"),
        ("u 2", "missing operator before '2' at position 3"),
        ("u/2pi", "ambiguous product after '/' at position 4"),
        ("W = u", "unexpected character '=' at position 3"),
        ("u/(1 - 1)", "division by zero at position 2"),
        ("u + ln(-1)", "'ln' gives no finite real number at position 5"),
        ("__import__('os')", "unexpected character '_' at position 1"),
        ("u.real", "unexpected character '.' at position 2"),
        ("9^9^9", "exponent too large at position 2"),
        ("((u^50)^50)^50", "exponent too large at position 8"),
        ("(u - u + 9)^(u - u + 9)^9", "exponent too large"),
        ("exp(exp(exp(9)))", "no finite real number"),
        ("1e999", "number too large at position 1"),
        ("(1e90 u)^90", "number too large or too small at position 9"),
        ("(" * 30 + "u" + ")" * 30, "nested too deeply at position 17"),
        ("u+" * 300, "the limit is 400 characters"),
        (None, "must be an expression in a string"),
    ],
)
def test_names_the_mistake_and_its_position(text, message):
    with pytest.raises(ValueError, match=f"^potential.*{re.escape(message)}"):
        typed(text)


@pytest.mark.parametrize(
    "text", ["exp(u + 1e50*log(9))", "tanh(((u + 1)^99 + 1)^99)", "|((u + 2)^99 + u)^99|^0.5", "sin(1e99)^99 u"]
)
def test_sympy_is_given_no_chance_to_expand(text):
    assert len(typed(text).derivative.derivative.latex) < 2000


def test_a_huge_derivative_is_refused():
    slope = typed("".join(f"(u+{k})" for k in range(1, 50))).derivative
    with pytest.raises(ValueError, match="potential is too intricate"):
        _ = slope.derivative


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [f"{name}(0.95 - u^2{', u' * (arity - 1)})" for name, arity in ARITY.items() if name != "acosh"]
    + [
        "acosh(1 + u)",
        "heaviside(u - 0.45)u^3",
        "(0.25 < u < 0.65)u^3",
        "u^u",
        "2^u",
        "u ln(u) + (1 - u)ln(1 - u)",
        "eps0(ln(u) - ln(1 + u) + ln(2 - u))u",
    ],
)
def test_derivatives_match_finite_differences(text):
    w = typed(text)
    for function, derivative in ((w, w.derivative.with_fewer_logs), (w.derivative, w.derivative.derivative)):
        program = function.program(0.25)
        slope = (program(U + 1e-6) - program(U - 1e-6)) / 2e-6
        np.testing.assert_allclose(derivative.program(0.25)(U), slope, rtol=1e-6, atol=1e-8)


def test_own_logarithm_and_sines_match_numpy():
    special = [0.0, -1.0, np.nan, 5e-324, 1.0]
    u = np.concatenate([np.geomspace(1e-320, 1e308, 20_000), np.linspace(0.5, 2, 20_000), special])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(values("log(u)", u), np.log(u), rtol=1e-15)
    assert values("log(exp(u))", np.array([800.0]))[0] == np.inf
    u = np.concatenate([np.linspace(-10, 10, 20_001), np.geomspace(1e-9, 1e7, 5000), [np.nan]])
    np.testing.assert_allclose(values("sin(u)", u), np.sin(u), rtol=0, atol=1e-15)
    np.testing.assert_allclose(values("cos(u)", u), np.cos(u), rtol=0, atol=1e-15)
    assert abs(values("sin(u)", np.geomspace(1e7, 1e308, 5000))).max() <= 1 + 1e-15
    assert np.isnan(values("sin(exp(u))", np.array([800.0]))[0])


def test_filling_allocates_no_array():
    w = typed("u^3 tanh(u) + ln(1 + u^2)")
    program, u, out = w.program(0.1, w.derivative), np.linspace(-1, 1, 100_000)[None], np.empty((2, 100_000))
    program.fill(u, out)
    tracemalloc.start()
    program.fill(u, out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000
    np.testing.assert_allclose(out[0], u[0] ** 3 * np.tanh(u[0]) + np.log(1 + u[0] ** 2), atol=1e-14)


@pytest.mark.parametrize("text", ["u^3 - u", "exp(u^2) - u exp(u^2)"])
@pytest.mark.parametrize("size", [1, 15, 16, 17, 16_960, 16_961, 40_007])
def test_filling_writes_every_column_and_no_other(text, size):
    u, out = np.linspace(-1, 1, size), np.full((1, size + 40), 7.0)
    typed(text).program(0.1).fill(u[None], out[:, 20:-20])
    np.testing.assert_allclose(out[0, 20:-20], u**3 - u if "exp" not in text else (1 - u) * np.exp(u**2), atol=1e-14)
    assert (out[0, :20] == 7).all() and (out[0, -20:] == 7).all()


def test_arrays_that_the_machine_code_would_overrun_are_refused():
    program, u = typed("u^5").program(0.1), np.zeros((1, 64))
    for inputs, outputs in [(u, u[:, :32]), (u[:0], u), (u.astype(np.float32), u), (u[:, ::2], u[:, :32])]:
        with pytest.raises(ValueError):
            program.fill(inputs, outputs)


def test_threads_share_a_program():
    program = typed("tanh(u) + u^3").program(0.1)
    fields = np.random.default_rng(0).uniform(-1, 1, (16, 50_000))
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_allclose(list(pool.map(program, fields)), np.tanh(fields) + fields**3, atol=1e-14)


PIECES = [*"u9205.e+-*/^()|, ²π−√", "**", "1e99", "99", "eps0", "ln(", "exp(", "max(", "tan(", "(u-u)", "^.5"]
PIECES += [*"<&~?:[]", "==", " if ", " else ", " not ", "where(", "(u<1)", "sech(", "np.", "eta"]


@pytest.mark.slow
@FUZZ
@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(PIECES), max_size=12).map("".join)))
def test_any_text_is_evaluated_or_refused_with_a_position(text):
    try:
        w = typed(text)
    except ValueError as error:
        assert 1 <= int(re.search(r"at position (\d+)", str(error))[1]) <= len(text) + 1
    else:
        assert w.program(0.1, w.derivative.derivative)(U).shape == U.shape
        assert w.latex.count("{") == w.latex.count("}")


def _compound(parts):
    """Pairs of a text and the value it must have at u = 0.7, worked out without the parser."""
    unary = {
        "sin(%s)": math.sin,
        "cos(%s)^3": lambda v: math.cos(v) ** 3,
        "-(%s)": lambda v: -v,
        "tanh(%s)": math.tanh,
        "ln(2 + (%s)²)": lambda v: math.log(2 + v * v),
        "(1 + |%s|)^-1.5": lambda v: (1 + abs(v)) ** -1.5,
    }
    binary = {
        "%s + %s": lambda v, w: v + w,
        "%s − (%s)": lambda v, w: v - w,
        "(%s)(%s)": lambda v, w: v * w,
        "(%s)/(1 + (%s)**2)": lambda v, w: v / (1 + w * w),
        "min(%s, %s)": min,
    }
    return st.one_of(
        st.builds(lambda f, p: (f % f"({p[0]})", unary[f](p[1])), st.sampled_from(list(unary)), parts),
        st.builds(
            lambda f, p, q: (f % (p[0], q[0]), binary[f](p[1], q[1])), st.sampled_from(list(binary)), parts, parts
        ),
    )


LEAVES = st.sampled_from([("u", 0.7), ("2u", 1.4), ("3", 3), ("0.1", 0.1), ("π", math.pi), ("eps0", 0.25)])


@pytest.mark.slow
@FUZZ
@given(st.recursive(LEAVES, _compound, max_leaves=8))
def test_random_expressions_have_their_value(case):
    text, expected = case
    assert values(text, np.array([0.7]))[0] == pytest.approx(expected, rel=1e-10, abs=1e-12)
