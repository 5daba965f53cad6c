"""What solver.pde reads, typesets and refuses."""

import re

import numpy as np
import pytest

import solver
from solver.checks import BadArgument
from solver.expressions import schedule
from tests.solver.test_system_operators import rate_of

LINE = {"domain": (0, 1)}


def posed(equations="laplace(u)", **arguments):
    equations = {"u": equations} if isinstance(equations, str) else equations
    return solver.pde(equations, **{"initial": dict.fromkeys(equations, "1 + noise/9"), "n": 6} | arguments)


def doubling(text, count):
    return {"a0": "9*u"} | {f"a{i + 1}": text.replace("@", f"a{i}") for i in range(count)}


@pytest.mark.parametrize(
    ("equations", "arguments", "name", "cause"),
    [
        ("laplace(u) + q", {}, "equations['u']", "unknown name 'q' at position 14"),
        ("laplace(U)", {}, "equations['u']", "case-sensitive; did you mean u"),
        ("E*laplace(u)", {}, "equations['u']", "unknown name 'E'"),
        ("c + eps0", {}, "equations['u']", "unknown name 'c'"),
        ("laplase(u)", {}, "equations['u']", "did you mean laplace"),
        ("uxx", {}, "equations['u']", "write u_xx for a derivative"),
        ({"u": "Δuv", "v": 0}, {}, "equations['u']", "did you mean u*v"),
        ("laplace u", {}, "equations['u']", "missing '('"),
        ("u + noise", {}, "equations['u']", "only an initial field may be random"),
        ("__import__('os')", {}, "equations['u']", "unexpected character"),
        ("1 + grad(u)", {}, "equations['u']", "vector where a number is needed at position 5"),
        ("div(u)", {}, "equations['u']", "not a sum of fluxes"),
        ("div(grad(u)*grad(u))", {}, "equations['u']", "not a sum of fluxes"),
        ("div(grad(grad(u)))", {}, "equations['u']", "vector where"),
        ("J", {"define": {"J": "grad(u)"}}, "equations['u']", "vector where"),
        ("u*y", LINE, "equations['u']", "the domain is a line"),
        ("d_dy(u)", LINE, "equations['u']", "the domain is a line"),
        ("a", {"define": {"a": "b", "b": "a"}}, "define['a']", "defined later"),
        ("a", {"define": {"a": "a + 1"}}, "define['a']", "cannot use itself"),
        ("u", {"define": {"u": "1"}}, "define['u']", "same name as equations['u']"),
        ("u", {"parameters": {"a b": 1}}, "parameters['a b']", "is no name"),
        ("u", {"parameters": {"div": 1}}, "parameters['div']", "name of an operator"),
        ("u", {"parameters": {"a": np.nan}}, "parameters['a']", "finite number"),
        ({"u": "v", "v": "u"}, {"initial": {"u": 1}}, "initial['v']", "is missing"),
        ("u", {"initial": {"u": 1, "v": 1}}, "initial['v']", "is no field"),
        ("u", {"initial": {"u": "u"}}, "initial['u']", "cannot depend on a field"),
        ("u", {"initial": {"u": "t"}}, "initial['u']", "unknown name 't'"),
        ("u", {"initial": {"u": "log(x - 0.5)"}}, "initial['u']", "is nan at x = 0.0833333, y = 0.0833333"),
        ("u", {"initial": {"u": np.ones((6, 4))}, "n": (6, 4)}, "initial['u']", "must have shape (4, 6)"),
        ("u", {"boundary": {"x-": "periodic"}}, "boundary['x-']", "only x- periodic"),
        (
            {"u": 0, "v": 0},
            {"boundary": {"u": "periodic", "v": "neumann"}},
            "boundary['v']",
            "makes that axis periodic",
        ),
        ("u", {"boundary": "dirichlet"}, "boundary", "write {'value': 0}"),
        ("u", {"boundary": {"x": {"dirichlet": 1}}}, "boundary['x']", "write {'value': 0}"),
        ("u", {"boundary": {"x": 0}}, "boundary['x']", "write {'value': 0}"),
        ("u", {"boundary": {"x": {"value": 0, "derivative": 0}}}, "boundary['x']", "one condition a side"),
        ("u", {"boundary": {"w": "neumann"}}, "boundary['w']", "no side or name"),
        ("u", {"boundary": {"y": "neumann"}, **LINE}, "boundary['y']", "a line has only"),
        ("u", {"boundary": {"u": {"x+": {"value": "u"}}}}, "boundary['u']['x+']", "cannot depend on itself"),
        ("u", {"boundary": {"x": {"derivative": "laplace(u)"}}}, "boundary['x']", "cannot take derivatives"),
        ("-laplace(laplace(u))", {"boundary": {"value": 0}}, "equations['u']", "name it in define"),
        ("d_dx(laplace(u))", {}, "equations['u']", "name it in define"),
        ("d_dx(d_dx(d_dx(u)))", {}, "equations['u']", "name it in define"),
        ("-laplace(u)", {}, "equations['u']", "diffuses backwards"),
        ("laplace(laplace(u))/1e9 + laplace(u)", {}, "equations['u']", "diffuses backwards"),
        ("d_dx(d_dx(u)) - d_dy(d_dy(u))", {}, "equations['u']", "diffuses backwards"),
        ("div((1 - 2u)*grad(u))", LINE, "equations['u']", "diffuses backwards"),
        ({"u": "-laplace(laplace(u))", "v": "u - laplace(v)"}, {}, "equations['v']", "diffuses backwards"),
        ({"u": "laplace(u + 3v)", "v": "laplace(v + u/2)"}, {}, "equations['u']", "diffuses backwards"),
        ("laplace(u)/k", {"parameters": {"k": 0}}, "equations['u']", "not finite at the initial field"),
        ({"u": "u", "v": "log(u - 1)"}, {}, "equations['v']", "not finite at the initial field"),
        ("gradient_squared(u*" * 6 + "u" + ")" * 6, {}, "equations['u']", "too intricate"),
        ("u", {"boundary": {"derivative": "*".join(f"sin(u + {i})" for i in range(20))}}, "boundary", "too intricate"),
        ("m", {"define": {"m": "laplace(u)"}, "boundary": {"m": {"value": 0}}}, "boundary['m']", "would do nothing"),
        ("u", {"energy": "W"}, "energy", "unknown name 'W'"),
        ({}, {}, "equations", "at least one"),
        (dict.fromkeys("abcdfghijklmo", 0), {}, "equations", "at most 12"),
        ("u", {"n": 3}, "n", "from 4 to 1024"),
        ("u", {"n": 16385, **LINE}, "n", "from 4 to 16384"),
        ("u", {"n": (8, 8), **LINE}, "n", "one for each interval"),
        ("u", {"domain": [(1, 0)]}, "domain", "rising order"),
        ("u", {"domain": [(0, 1)] * 3}, "domain", "one interval or two"),
        ("u" + " + u" * 3000, {}, "equations['u']", "limit is 12000"),
        ("d_dx(laplace(laplace(laplace(u))))", {}, "equations['u']", "order 7"),
        ("u", {"define": doubling("sin(@) + cos(@)", 20)}, "define['a9']", "too intricate"),
    ],
)
def test_nonsense_is_refused_with_its_place_and_cause(equations, arguments, name, cause):
    with pytest.raises(BadArgument, match=re.escape(cause)) as refusal:
        posed(equations, **arguments)
    assert refusal.value.name == name


@pytest.mark.parametrize(
    "equations",
    [
        "laplace(u^3 - 9u - laplace(u)/1e9)",
        "u/10 - u - 2*laplace(u) - laplace(laplace(u)) - u^3",
        "div(max(u - 5, 0)*grad(u))",
        "-d_dx(u)",
        {"u": "laplace(u) - div(40u/(1 + u^2)*grad(v)) + u*(1 - u)", "v": "laplace(v) + u - v/10"},
        {"u": "laplace(u) - div(u*grad(v))", "v": "u - v"},
        {"u": "-laplace(v)", "v": "laplace(u)"},
        {"u": "v", "v": "laplace(u)"},
    ],
)
def test_well_posed_equations_are_not_taken_for_backward_diffusion(equations):
    problem = posed(equations)
    assert next(solver.evolve(problem, solver.FixedPoint(anderson=10), h_t=1e-6, t_end=1)).converged


def test_powers_of_powers_are_never_worked_out_exactly():
    problem = posed("a9", define=doubling("@^100", 9), initial={"u": 0.1})
    assert not rate_of(problem, problem.u0).any()


def test_a_users_name_hides_a_built_in_one():
    values = {"e": 2.0, "pi": 3.0, "gamma": 5.0, "sin": 7.0, "I": 11.0, "i": 13.0, "t": 17.0, "hx": 19.0}
    problem = posed(
        {"x": "e^x + pi*gamma + sin*(I - i) + t*hx + cos(0)", "S": "S"}, parameters=values, initial={"x": "x", "S": 0}
    )
    assert np.allclose(rate_of(problem, problem.u0)[0], 2 ** problem.coords["x"] + 15 - 14 + 17 * 19 + 1)


def test_signs_from_the_board_and_named_fluxes_mean_the_same():
    plain = posed("9*laplace(u) - div(u*grad(u^2))")
    for problem in (
        posed("αΔu − ∇·(u∇(u²))", parameters={"α": 9}),
        posed("9∇²u + div(J)", define={"J": "-u*grad(u^2)"}),
    ):
        assert np.allclose(rate_of(problem, plain.u0), rate_of(plain, plain.u0))


def test_initial_fields_and_coordinates():
    given = np.arange(24).reshape(4, 6)
    arguments = {"domain": [(-1, 2), (3, 5)], "n": (6, 4), "boundary": {"x": "periodic"}, "parameters": {"k": 2}}
    arguments |= {"initial": {"a": "k*r", "b": 3, "c": given, "d": "noise", "f": "noise"}, "define": {"r": "x + 10y"}}
    problem = posed(dict.fromkeys("abcdf", 0), **arguments)
    x, y = problem.coords.values()
    assert np.allclose(x, np.arange(6) / 2 - 1) and np.allclose(y, 3.25 + np.arange(4) / 2)
    a, b, c, d, f = problem.u0
    assert np.allclose(a, 2 * (x + 10 * y[:, None])) and (b == 3).all() and (c == given).all() and (d != f).all()
    assert (posed(dict.fromkeys("abcdf", 0), **arguments).u0 == problem.u0).all()
    assert (posed(dict.fromkeys("abcdf", 0), **arguments, seed=1).u0[3:] != problem.u0[3:]).all()
    assert posed(n=16384, **LINE).u0.shape == (1, 16384)


def test_a_parameter_changes_without_compiling(monkeypatch):
    arguments = {"initial": {"u": "k + x"}, "boundary": {"value": "k^2"}}
    first = posed("k*laplace(u) + exp(k)", parameters={"k": 1}, **arguments)
    before = rate_of(first, first.u0)
    monkeypatch.setattr(schedule, "compile_loops", None)
    changed, again = first.with_parameters({"k": 3}), posed("k*laplace(u) + exp(k)", parameters={"k": 3}, **arguments)
    after = rate_of(changed, changed.u0)
    monkeypatch.undo()
    literal = posed("3*laplace(u) + exp(3)", initial={"u": "3 + x"}, boundary={"value": 9})
    assert np.allclose(after, rate_of(literal, literal.u0)) and (rate_of(first, first.u0) == before).all()
    assert changed.fingerprint == again.fingerprint != first.fingerprint
    with pytest.raises(BadArgument, match="backwards"):
        first.with_parameters({"k": -1})
    with pytest.raises(BadArgument, match="the parameters are k"):
        first.with_parameters({"K": 1})


def test_the_fingerprint_covers_what_the_typeset_form_leaves_out():
    problems = [posed(), posed("1.0000001*laplace(u)"), posed(boundary={"value": 0}), posed(boundary={"value": 1})]
    problems += [posed(boundary="periodic"), posed(domain=[(0, 2), (0, 1)]), posed(energy="u")]
    assert len({problem.fingerprint for problem in problems}) == len(problems)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("Du*laplace(u) - u*v**2 + F*(1 - u)", r"D_{u}\,\Delta u - u\,{v}^{2} + F\,\left(1 - u\right)"),
        ("v - u^3/3 + laplace(u)*eps0^2", r"v - \frac{{u}^{3}}{3} + {\varepsilon_{0}}^{2}\,\Delta u"),
        ("-div(χ*u/(1 + u^2)*grad(v))", r"-\nabla\cdot \left(\frac{\chi\,u}{1 + {u}^{2}}\,\nabla v\right)"),
        ("gradient_squared(u) - laplace(laplace(u))", r"\left|\nabla u\right|^{2} - \Delta^{2} u"),
        ("2e-5*d_dx(u)^2 + k_on_", r"2 \cdot 10^{-5}\,{\left(\partial_x u\right)}^{2} + \mathrm{k\_on\_}"),
        ("(v - u)*(u < 1)", r"\left(v - u\right)\,\left[u \lt 1\right]"),
    ],
)
def test_equations_are_typeset_as_they_were_typed(text, shown):
    parameters = dict.fromkeys(["Du", "F", "eps0", "χ", "k_on_"], 1)
    problem = posed({"u": text, "v": "-mu"}, parameters=parameters, define={"mu": "u"})
    lines = rf"\partial_t u &= {shown} \\ \partial_t v &= -\mu \\ \mu &= u"
    assert problem.latex == rf"\begin{{aligned}}{lines}\end{{aligned}}"
