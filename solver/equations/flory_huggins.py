"""Cahn-Hilliard with the Flory-Huggins potential, defined for −1 < u < 1: a mixture quenched to θ = 0.7 separates.

W = θ/2·[(1 + u)ln(1 + u) + (1 − u)ln(1 − u)] − u²/2, where θ is the temperature over the critical temperature.
"""

from dataclasses import replace

from solver.equations.custom import custom
from solver.model.gradient_flow import GradientFlow

THETA = 0.7


def flory_huggins(*, n: int, eps0: float, boundary: str) -> GradientFlow:
    problem = custom(
        potential=f"{THETA}/2*((1 + u)*ln(1 + u) + (1 - u)*ln(1 - u)) - u^2/2",
        u0="0.3*noise",
        n=n,
        eps0=eps0,
        boundary=boundary,
    )
    latex = rf"u_t = \Delta\left(-\varepsilon_0^2 \Delta u + {THETA / 2:g}\ln\tfrac{{1 + u}}{{1 - u}} - u\right)"
    return replace(problem, name="flory-huggins", latex=latex, conserved=True)
