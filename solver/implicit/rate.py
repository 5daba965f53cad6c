"""How fast PDHG converges near the solution, in closed form, and the parameters that make it fastest.

PDHG has the step sizes τ_U and τ_P, the extrapolation ω and the damping ε. Near the solution it acts as one 2 × 2
linear map for each singular value s of the preconditioned Jacobian M⁻¹DF. With β = 1/(1 + ετ_P) and g = τ_U·τ_P·β·s²,
that map has the trace 1 + β − (1 + ω)g and the determinant β − ωg.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import Array

# Where there is a choice, parameters stay within the range of the page's sliders.
LARGEST_STEP = 10.0
SMALLEST_EPS = 1e-3
NEGLIGIBLE_MOMENTUM = 0.02  # raising β to this costs almost no speed, and keeps the steps in range


def contraction(
    s_min: ArrayLike, s_max: ArrayLike, tau_u: ArrayLike, tau_p: ArrayLike, omega: ArrayLike, eps: ArrayLike
) -> Array:
    """The factor by which an iteration shrinks the error, at worst, for singular values in [s_min, s_max].

    A factor above 1 means divergence. The arguments broadcast against one another.
    """
    beta = 1 / (1 + np.multiply(eps, tau_p))

    def spectral_radius(s: ArrayLike) -> Array:
        g = np.multiply(tau_u, tau_p) * beta * np.square(s)
        half_trace = (1 + beta - np.add(omega, 1) * g) / 2
        determinant = beta - np.multiply(omega, g)
        discriminant = half_trace**2 - determinant
        if_complex = np.sqrt(np.abs(determinant))
        if_real = np.abs(half_trace) + np.sqrt(np.abs(discriminant))
        return np.where(discriminant < 0, if_complex, if_real)

    # The pairs (trace, determinant) within any spectral radius form a triangle, which is convex. As s varies, the pair
    # moves along a line, so the worst case is at one end of the interval.
    return np.maximum(spectral_radius(s_min), spectral_radius(s_max))


def best_parameters(s_min: float, s_max: float) -> dict[str, float]:
    """The fastest parameters for singular values in [s_min, s_max]. They make PDHG the heavy-ball method.

    The rate is then (κ − 1)/(κ + 1), with κ = s_max/s_min. The steps that reach this rate grow without bound as κ nears
    1, so below κ ≈ 1.25 the result settles for a rate near 0.1.
    """
    s_max = checks.number("s_max", s_max)
    s_min = checks.number("s_min", s_min, 0.0, s_max, allow_low=True)
    gain = (2 / (s_min + s_max)) ** 2
    momentum = ((s_max - s_min) / (s_max + s_min)) ** 2
    least_momentum = min(gain / LARGEST_STEP**2, NEGLIGIBLE_MOMENTUM)
    return heavy_ball(gain, max(momentum, least_momentum))


def heavy_ball(gain: float, momentum: float) -> dict[str, float]:
    """The parameters with ω = 0, β = `momentum` and τ_U·τ_P·β = `gain`.

    That leaves τ_P free. It is made equal to τ_U, unless that would put a step or ε out of range.
    """
    step_product = gain / momentum  # τ_U·τ_P
    damping = 1 / momentum - 1  # ε·τ_P
    tau_p = min(math.sqrt(step_product), LARGEST_STEP)
    if damping > 0:
        tau_p = min(tau_p, max(damping / SMALLEST_EPS, step_product / LARGEST_STEP))
    return {"tau_u": step_product / tau_p, "tau_p": tau_p, "omega": 0.0, "eps": damping / tau_p}
