"""Texts that 4562e0d accepted are accepted, with its reading and a note if that is doubtful. Its saved runs open."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import netcdf_file

import solver
from rdviz.files.reading import read
from solver.equations.notation import read_system
from solver.equations.typed.problem import TypedProblem
from solver.equations.typed.system import equations_of

SAVED = Path(__file__).parent / "4562e0d"
LINE = "u(0) = x; 1 < x < 2"
HEAT = f"u_t = u_xx; {LINE}"


@pytest.fixture
def parsed(monkeypatch):
    """Gives a text's equations, which are not compiled."""

    def stop(text, *_, **__):
        raise StopIteration(equations_of(text))

    def parse(text):
        with pytest.raises(StopIteration) as stopped:
            solver.pde(text, n=8)
        return stopped.value.value

    monkeypatch.setattr(TypedProblem, "of", stop)
    return parse


def written_out(terms, tree):
    tree = terms.expanded(tree)
    operators = {s: f"{terms[s].kind}({written_out(terms, terms[s].operand)})" for s in tree.free_symbols if s in terms}
    return str(tree.subs({symbol: type(symbol)(text) for symbol, text in operators.items()}))


@pytest.mark.parametrize(
    ("doubtful", "plain", "quoted"),
    [
        ("e^-2t", "e^-2*t", "e^-2t"),
        ("1/2π", "1/2*π", "1/2π"),
        ("u(x - 1)", "u (x - 1)", "u(…)"),
        ("u²(x)", "u²*x", "u(…)"),
        ("u_x(2)", "2u_x", "u_x(…)"),
        ("∂/∂x (1 - x²) ∂u/∂x", "(1 - x²)_x u_x", "∂/∂x (…) b"),
        ("∇·vu; v = ∇(x²)", "(∇·v) u; v = ∇(x²)", "∇· a b"),
        ("∇u × ∇(x²)", "∇u·∇(x²)", "×"),
        ("u^{m}_{xx}; m = 2", "u^((m)_xx); m = 2", "u^{m}_x"),
        ("∂u/∂X; X = x/2", "0", "∂/∂X"),
        ("1½ u", "½ u", "1½"),
        ("tau; a = 1", "t a u; a = 1", "tau"),
        ("ξ(t)", "t ξ", "ξ(t)"),
        ("∫_0^2π u dx", "∫_0^2 π u dx", "∫_0^2π"),
        ("a u_xx (2a)\na = 1", "a u_xx; a = 1", "(2a)"),
        ("a; K = 5 W/m·K; a = 300 K", "300*K; K = 5", "K"),
        ("u in Ω_1", "u", "in Ω_1"),
    ],
)
def test_a_doubtful_rate_keeps_its_reading(parsed, doubtful, plain, quoted):
    readings = []
    for rate, expected in ((doubtful, [f"“{quoted}”"]), (plain, [])):
        text = f"u_t = {rate}; {LINE}"
        equations = parsed(text)
        readings.append([written_out(equations.terms, tree) for tree in equations.rates.values()])
        assert [note.partition(" is read")[0] for note in {*read_system(text).notes, *equations.notes}] == expected
    assert readings[0] == readings[1]


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        (f"{HEAT}; t = 5", "not as the time"),
        (f"Sphere: {HEAT}", "the domain is flat"),
        (f"{HEAT}; not periodic", "as periodic"),
        (f"{HEAT}; Inlet: absorbing", "every wall"),
        (f"{HEAT}; w obeys no flux", "every field"),
        (f"{HEAT}; insulated, x = 1", "a parameter"),
        (f"{HEAT}; at x = 1, u = 1; v_t = u; v(0) = 0; v = 2, x = 2", "a parameter"),
        (f"{HEAT}\n- r = 2", "minus r"),
        (f"{HEAT}; periodic in x; zero Dirichlet", "as nothing"),
        (f"{HEAT}; a = 0.1\nu(1, t) = 1, 0 < t < a", "all times"),
        (f"{HEAT}; f = χ_[0, 1](2x)", "times the bracket"),
        (f"u_t = ∫_0^t u(s) ds; {LINE}", "along x"),
        (f"u_tt = u_xx; u_t(0) = 0; {LINE}; absorbing ends", "reflects"),
        (f"u_t = Δu - (x^2 u)_x/x^2; {LINE}; sphere; no flux at x = 1", "both ends"),
        ("u_t = u_xx; 0 < x < 1; Dirichlet conditions subject to u(x, 0) = x", "a mere label"),
        ("u_t = Δu; u(0) = r; cylinder; 0 < r < 1; 0 < θ < 2π", "no angle"),
        ("u_t = Δu; u(0) = r; cylinder; 0 < x < 1; -1 < r < 1", "the radius"),
    ],
)
def test_a_doubtful_statement_is_accepted_with_a_note(parsed, text, reading):
    (note,) = {*read_system(text).notes, *parsed(text).notes}
    assert reading in note


def test_plain_products_get_no_note(parsed):
    assert parsed(f"u_t = u(1 - u) + u(x - u) + 1/2u^2 + 4/3 π + 1/4(u - 1) + e^-t u; {LINE}").notes == ()


def test_notes_outlast_a_change_and_warn():
    problem = solver.pde("Sphere: u_t = -k u; k = 1; u(0) = 1/2π; 0 < x < 1", n=4).with_parameters({"k": 2})
    with pytest.warns(solver.AccuracyWarning, match="“Sphere:” is read as .* “1/2π” is read as"):
        run = solver.solve(problem, 0.01, h_t=0.01)
    assert [warning.kind for warning in run.warnings] == ["reading"]


def test_custom_keeps_its_reading():
    problem = solver.custom(u0="e^-2x", n=16)
    np.testing.assert_allclose(problem.u0[1, 1:], problem.coords["x"][1:] / np.e**2)
    assert problem.notes == ("“e^-2x” is read as exp(-2)*x: write exp(…) round the whole power.",)


@pytest.mark.parametrize(("name", "axes"), [("cylinder", (0, 2, 1)), ("slider_for_t", (0, 1))])
def test_a_run_opens_whole_though_its_reading_was_corrected(name, axes):
    record = read((SAVED / f"{name}.nc").read_bytes())
    with netcdf_file(SAVED / f"{name}.nc", mmap=False) as stored:
        fields = stored.variables["u"].data.transpose(axes)
    np.testing.assert_array_equal([snapshot.field[0] for snapshot in record.snapshots], fields)
