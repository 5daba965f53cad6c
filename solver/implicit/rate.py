"""PDHG's contraction per iteration near the root, in closed form, and the parameters that make it least.

There the iteration is one 2 × 2 linear map for each singular value s of M⁻¹DF. With β = 1/(1 + ετ_P) and
g = τ_U·τ_P·β·s², its trace is 1 + β − (1 + ω)g and its determinant β − ωg.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array

LARGEST_STEP, SMALLEST_EPS = 10.0, 1e-3  # the ends of the sliders
NEGLIGIBLE_MOMENTUM = 0.02


def contraction(
    s_min: ArrayLike, s_max: ArrayLike, tau_u: ArrayLike, tau_p: ArrayLike, omega: ArrayLike, eps: ArrayLike
) -> Array:
    """The largest spectral radius over s in [s_min, s_max]; above 1 means divergence. Arguments broadcast."""
    beta = 1 / (1 + np.multiply(eps, tau_p))

    def radius(s: ArrayLike) -> Array:
        g = np.multiply(tau_u, tau_p) * beta * np.square(s)
        half_trace, determinant = (1 + beta - np.add(omega, 1) * g) / 2, beta - np.multiply(omega, g)
        gap = half_trace**2 - determinant
        return np.where(gap < 0, np.sqrt(np.abs(determinant)), np.abs(half_trace) + np.sqrt(np.abs(gap)))

    # The (trace, determinant) pairs within any radius form a triangle, and s moves along a line: the ends decide.
    return np.maximum(radius(s_min), radius(s_max))


def best_parameters(s_min: float, s_max: float) -> dict[str, float]:
    """The parameters that contract fastest, by (κ − 1)/(κ + 1) with κ = s_max/s_min: the heavy-ball method's.

    The steps that reach this grow without bound as κ nears 1, so below κ ≈ 1.25 it settles for a rate near 0.1.
    """
    s_max = checks.number("s_max", s_max)
    s_min = checks.number("s_min", s_min, 0.0, s_max, allow_low=True)
    gain = (2 / (s_min + s_max)) ** 2
    momentum = ((s_max - s_min) / (s_max + s_min)) ** 2
    return heavy_ball(gain, max(momentum, min(gain / LARGEST_STEP**2, NEGLIGIBLE_MOMENTUM)))


def heavy_ball(gain: float, momentum: float) -> dict[str, float]:
    """Parameters with ω = 0, β = `momentum` and τ_U·τ_P·β = `gain`. Only that product matters, so τ_U ≈ τ_P."""
    damping = 1 / momentum - 1
    tau_p = min(math.sqrt(gain / momentum), LARGEST_STEP)
    if damping > 0:
        tau_p = min(tau_p, max(damping / SMALLEST_EPS, gain / momentum / LARGEST_STEP))
    return {"tau_u": gain / momentum / tau_p, "tau_p": tau_p, "omega": 0.0, "eps": damping / tau_p}
