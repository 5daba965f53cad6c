import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import solver
from solver.model.potentials import Quartic

BLEND = {"potential": "u ln(u) + (1 - u)ln(1 - u) + 3u(1 - u)", "u0": "0.5 + 0.2cos(x)cos(2y)"}


def final(problem, h_t, t_end, n_t=1):
    blocks = list(solver.evolve(problem, solver.PDHG(tol=1e-9), h_t=h_t, n_t=n_t, t_end=t_end))
    assert blocks[-1].converged, blocks[-1].message
    return blocks[-1].fields[-1]


def test_retyping_a_preset_gives_the_same_run():
    preset = solver.preset("variable-coefficient", n=32)
    retyped = solver.custom(
        sigma="1 + 5/2(sin(x)² + sin(y)²)", u0="(cos(4x) + cos(4y))/2", a="ε₀", b="1/ε₀", eps0=0.01, n=32
    )
    assert isinstance(retyped.potential, Quartic)
    assert retyped.energy(retyped.u0) == pytest.approx(preset.energy(preset.u0), rel=1e-13)
    np.testing.assert_allclose(final(retyped, 0.002, 0.01), final(preset, 0.002, 0.01), atol=1e-10)


@pytest.mark.parametrize("conserved", [False, True])
def test_a_compiled_potential_runs_like_the_same_quartic(conserved):
    quartic, disguised = (
        solver.custom(potential=w, b=2, n=32, conserved=conserved) for w in ("(u²-1)²/4", "(|u|²-1)²/4")
    )
    assert not isinstance(disguised.potential, Quartic)
    np.testing.assert_allclose(final(disguised, 0.002, 0.012, 3), final(quartic, 0.002, 0.012, 3), atol=1e-10)


@pytest.mark.parametrize(
    ("boundary", "mode"), [("periodic", "cos(2πx)"), ("neumann", "cos(2πx)"), ("dirichlet", "sin(2πx)sin(2πy)")]
)
def test_heat_equation_decays_at_the_exact_rate(boundary, mode):
    problem = solver.custom(potential="0", u0=f"3 + {mode}", a=0.5, length=1, wall_value=3, boundary=boundary, n=32)
    eigenvalue = (2 * 32 * np.sin(np.pi / 32)) ** 2 * (2 if boundary == "dirichlet" else 1)
    decay = (1 + 0.01 * 0.5 * eigenvalue) ** -5
    np.testing.assert_allclose(final(problem, 0.01, 0.05) - 3, decay * (problem.u0 - 3), atol=1e-9)


@pytest.mark.parametrize(
    ("potential", "u0", "phases", "curvature"),
    [
        ("(u^2 - 1)^2/4", "0.1noise", (-1, 1), 2),
        ("5(c - 0.3)^2(0.7 - c)^2", "0.5", (0.3, 0.7), 1.6),
        ("(u - 3000)^2(u - 3001)^2", "3000.5", (3000, 3001), 2),
        ("(u^2 - eps0^2)^2", "0", (-0.1, 0.1), 0.08),
        ("u^2(u^2 - 1)^2", "0.1noise", (-1, 1), 8),
        ("cos(pi u)", "0.5noise", (-1, 1), np.pi**2),
        ("u^3/3 - u^2/2", "max(cos(x), 0)/2", (0, 1), 1),
        ("u^2", "0", (-1, 1), 2),
        ("-u", "cos(x)", (-1, 1), 0),
    ],
)
def test_wells_give_phases_and_curvature(potential, u0, phases, curvature):
    problem = solver.custom(potential=potential, u0=u0, n=16)
    assert problem.phases == pytest.approx(phases, abs=1e-9)
    assert problem.potential.curvature == pytest.approx(curvature)
    assert np.isfinite(final(problem, 0.01, 0.02)).all()


@pytest.mark.parametrize("theta", [0.9, 0.3, 0.1])
def test_wells_close_to_the_edge_of_the_domain(theta):
    w = solver.custom(potential=f"{theta}/2((1 + u)ln(1 + u) + (1 - u)ln(1 - u)) - u²/2", n=16).potential
    well = brentq(lambda u: np.tanh(u / theta) - u, 0.1, 1, xtol=1e-15)
    assert w.domain == (-1, 1)
    assert w.phases == pytest.approx((-well, well), abs=1e-11)
    assert w.curvature == pytest.approx(theta / (1 - well**2) - 1, rel=1e-5)


@pytest.mark.parametrize(
    ("potential", "domain"),
    [
        ("u^2.5 - u", (0, np.inf)),
        ("1/(u - 0.3)^2 + u^2", (0.3, np.inf)),
        ("-ln(2 - u^2)", (-(2**0.5), 2**0.5)),
        ("tan(u)^2", (-np.pi / 2, np.pi / 2)),
    ],
)
def test_the_slope_is_nan_outside_the_domain(potential, domain):
    w = solver.custom(potential=potential, u0="1", n=16).potential
    assert w.domain == pytest.approx(domain, abs=1e-14)
    (_, slope), _ = w.differentiator(1.0, (2,))(np.array([1.0, domain[0] - 0.1]))
    assert np.isfinite(slope[0]) and np.isnan(slope[1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"potential": "-u^4"}, "potential has no well.*blow up"),
        ({"potential": "ln(u)", "u0": "1"}, "potential has no well.*u = 0,"),
        ({"potential": "sqrt(-1 - u^2)"}, "potential is not a finite real number"),
        ({"potential": "u^2/(eps0 - 0.1)"}, "potential is not a finite real number"),
        ({"potential": "u*x"}, "potential: unknown name 'x' at position 3"),
        ({"sigma": "cos(x)"}, "sigma must be positive.* at x = "),
        ({"sigma": "1 + u"}, "sigma: unknown name 'u'"),
        ({"u0": "1/x"}, "u0 must be finite.*inf at x = 0, y = 0"),
        ({**BLEND, "u0": "cos(x)"}, "u0 must lie between 0 and 1"),
        ({**BLEND, "boundary": "dirichlet"}, "wall_value must lie between 0 and 1"),
        ({"conserved": True, "boundary": "dirichlet"}, "boundary must be"),
        ({"conserved": "no"}, "conserved must be"),
        ({"a": "eps0 - 1"}, "a must be a finite number > 0"),
        ({"a": float("nan")}, "a must be a finite number"),
        ({"b": -1}, "b must be a finite number ≥ 0"),
        ({"length": 0}, "length must be"),
        ({"seed": -1}, "seed must be"),
        ({"eps0": 0}, "eps0 must be"),
    ],
)
def test_refusals_name_the_argument(arguments, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        solver.custom(n=16, **arguments)


def test_noise_is_seeded_and_uniform():
    first, again, other = (solver.custom(u0="noise", seed=seed).u0 for seed in (0, 0, 1))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert np.quantile(first, [0, 0.25, 0.5, 0.75, 1]) == pytest.approx([-1, -0.5, 0, 0.5, 1], abs=0.03)


def test_typesets_the_equation_on_one_line():
    assert solver.custom(n=16, potential="c**4", sigma="2 + y", a="ε₀", b=0.5, conserved=True).latex == (
        r"u_t = \Delta\left(-\varepsilon_0\,\nabla\cdot(\sigma \nabla u) + 0.5\,W'(u)\right)"
        r",\quad W = u^{4},\quad \sigma = y + 2"
    )
    long = " + ".join(f"u^{k}" for k in range(2, 60, 2))
    assert solver.custom(n=16, potential=long, a=1).latex == r"u_t = \Delta u - W'(u)"


@pytest.mark.slow
def test_presets_and_unpickled_problems_run_without_sympy():
    problem = solver.custom(n=16, **BLEND)  # a typed sigma needs its formula, to look for layers
    script = """
import pickle, sys, solver
for name in ("allen-cahn", "cahn-hilliard", "variable-coefficient", "sixth-order"):
    solver.preset(name, n=16)
(block,) = solver.evolve(pickle.load(sys.stdin.buffer), solver.PDHG(tol=1e-9), h_t=0.01, n_t=1, t_end=0.01)
print("sympy" in sys.modules, block.fields[0, 3, 5])
"""
    root = Path(solver.__file__).parents[1]
    child = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(problem), capture_output=True, cwd=root)
    assert child.stdout.decode().split() == ["False", str(final(problem, 0.01, 0.01)[3, 5])], child.stderr
