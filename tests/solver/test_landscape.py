"""The phases, domain and curvature of a typed potential: under a conservation law, and in any units."""

import re

import numpy as np
import pytest
from scipy.optimize import fsolve

import solver

BLEND = "u ln(u) + (1 - u)ln(1 - u) + 3u(1 - u)"


def potential(text, u0="0.5", conserved=True):
    return solver.custom(potential=text, u0=u0, conserved=conserved, n=16).potential


@pytest.mark.slow
@pytest.mark.parametrize("tilt", [1e-6, 0.1, 0.5, -40, 1e4])
@pytest.mark.parametrize(
    "text",
    ["u^2(1 - u)^2", BLEND, "u^2(u^2 - 1)^2", "min(u^2, (u - 1)^2)", "cos(pi u)", "(u^2 - 1)^2 + (u > 9)(9 - u)^3"],
)
def test_a_tilt_does_not_change_a_conserved_flow(text, tilt):
    level, tilted = potential(text), potential(f"{text} + {tilt}u")
    assert tilted.phases == pytest.approx(level.phases, abs=1e-9)
    assert tilted.curvature == pytest.approx(level.curvature)


def test_only_a_conserved_flow_takes_the_common_tangent():
    text = "c^2(1-c)^2 + 0.5c"
    assert potential(text).phases == (0, 1)
    assert potential(text, conserved=False).phases == pytest.approx((-0.162, 0.5), abs=1e-3)


@pytest.mark.parametrize("text", ["(u^2 - 1)^2/4", BLEND, "cos(pi u)", "u^2 + u", "u^3/3 - u^2/2", "0", "exp(u) - u"])
def test_level_wells_and_potentials_with_no_tangent_ignore_conservation(text):
    free, conserved = potential(text, conserved=False), potential(text)
    assert (conserved.phases, conserved.curvature) == (free.phases, free.curvature)


@pytest.mark.parametrize(("size", "chi", "guess"), [(10, 1, (0.04, 0.55)), (4, 2, (1e-3, 0.82))])
def test_binodal_of_a_polymer_solution(size, chi, guess):
    def mismatch(u):
        w = u * np.log(u) / size + (1 - u) * np.log(1 - u) + chi * u * (1 - u)
        mu = (np.log(u) + 1) / size - np.log(1 - u) - 1 + chi * (1 - 2 * u)
        return [np.diff(mu)[0], np.diff(w - mu * u)[0]]

    binodal = fsolve(mismatch, guess, xtol=1e-12)
    found = potential(f"u ln(u)/{size} + (1 - u)ln(1 - u) + {chi}u(1 - u)")
    assert found.phases == pytest.approx(binodal, rel=1e-8)
    assert found.curvature == pytest.approx(max(1 / (size * binodal) + 1 / (1 - binodal) - 2 * chi))


@pytest.mark.parametrize("size", [100, 1000])
def test_a_nearly_empty_phase_does_not_set_the_curvature(size):
    found = potential(f"u ln(u)/{size} + (1 - u)ln(1 - u) + u(1 - u)")
    dilute, rich = found.phases
    assert 0 < dilute < 1e-9
    assert np.log(1 - rich) + (1 - 1 / size) * rich + rich**2 == pytest.approx(0, abs=1e-9)  # no osmotic pressure
    assert found.curvature == pytest.approx(1 / (size * rich) + 1 / (1 - rich) - 2)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1e-12, 3.7e-7, 4.1e5, 1e12])
@pytest.mark.parametrize(
    ("text", "u0", "conserved"),
    [
        ("(u^2 - 1)^2/4", "0", False),
        ("(u - 3000)^2(u - 3001)^2", "3000.5", False),
        ("u^3/3 - u^2/2", "1e-7", False),
        ("cos(pi u)", "0.5noise", False),
        ("1/(u - 0.3)^2 + u^2", "1", False),
        ("u ln(u)", "1", False),
        ("(u - 2)^2", "2", False),
        ("0", "3 + cos(x)", False),
        ("(1 + u)ln(1 + u) + (1 - u)ln(1 - u) - u^2/2", "0.1noise", True),
        ("u^2(1 - u)^2 + 0.5u", "0.5", True),
        ("u ln(u)/4 + (1 - u)ln(1 - u) + 2u(1 - u)", "0.5", True),
    ],
)
def test_any_unit_of_u(text, u0, conserved, scale):
    plain = potential(text, u0, conserved)
    scaled = potential(re.sub("u", f"(u/{scale})", text), f"{scale}({u0})", conserved)
    assert type(scaled) is type(plain)
    assert np.divide(scaled.phases, scale) == pytest.approx(plain.phases, rel=1e-9, abs=1e-11)
    assert np.divide(scaled.domain, scale) == pytest.approx(plain.domain, rel=1e-12)
    assert scaled.curvature * scale**2 == pytest.approx(plain.curvature)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_any_unit_of_length_and_energy(scale):
    length = 1e-9 * scale
    problem = solver.custom(u0=f"cos(2pi x/{length})", length=length, a=length**2 / scale, b=1 / scale, n=16)
    plain = solver.custom(u0="cos(2pi x)", length=1, a=1, n=16)
    assert problem.interface_width / length == pytest.approx(plain.interface_width)
    assert problem.energy(problem.u0) * scale / length**2 == pytest.approx(plain.energy(plain.u0))
    with pytest.raises(ValueError, match="blow up"):
        potential(f"-(u/{scale})^4", f"{scale}", conserved=False)


def test_a_tiny_start_grows_from_the_hump():
    found = potential("u^3/3 - u^2/2", "1e-7", conserved=False)
    assert (found.phases, found.curvature) == ((0, 1), pytest.approx(1))


def test_pure_diffusion_in_si_units():
    problem = solver.custom(potential="0", b=0, a=1e-17, length=1e-5, n=32, u0="1e-12(2 + cos(2pi x/1e-5))")
    assert np.divide(problem.phases, 1e-12) == pytest.approx((1, 3))
    assert (problem.potential.curvature, problem.interface_width) == (0, np.inf)
