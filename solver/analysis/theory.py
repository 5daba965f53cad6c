"""What the paper proves about a block: that it has one root, and that PDHG reaches it.

Split W′(u) = cu + R(u), where c is the preconditioner's constant. Then M⁻¹DF is within
θ = b·N_t·h_t·Lip(R)·ζ of the identity, where ζ is the largest eigenvalue of 𝒢/(1 + h_t·S).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver import checks
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem, check_problem

THETA_LIMIT = math.sqrt(2) - 1
SHORTEST_STEP, LONGEST_STEP = 1e-30, 1e30
MOST_LEVELS = 10**9

NO_FLOW = (
    "The theorems cover gradient flows of one field, so they promise nothing here, though the iteration needs no "
    "energy and may well converge."
)
OTHER_FORM = (
    "The theorems cover u_t = −𝒢(a𝓛u + bW′(u)) with fixed operators 𝒢 and 𝓛. In this equation 𝒢 depends on u, so "
    "they promise nothing, though the iteration may well converge."
)
VARIABLE_COEFFICIENT = (
    "The convergence theorem needs the preconditioner to hold the diffusion exactly. Here σ varies and the "
    "preconditioner uses its mean, so θ covers the reaction alone and guarantees nothing. Uniqueness still applies."
)
STEEP_POTENTIAL = "The convergence theorem needs W″ to be bounded between the two phases, and here it is not."


@dataclass(frozen=True, kw_only=True)
class Guarantees:
    """All of it assumes, as the paper does, that u stays between the potential's two phases."""

    caveat: str | None
    """Why the convergence theorem does not apply to this problem at any step, or None if it does."""
    zeta: float
    theta: float
    """Infinite where the theory gives no bound."""
    unique: bool = False
    """Whether each step provably has exactly one solution."""
    guaranteed: bool = False
    """Whether PDHG provably converges with `parameters`, which needs θ < √2 − 1."""
    max_h_t: float = 0.0
    """The bound on h_t for a guarantee at this N_t: 0 if there is none, infinite if any will do."""
    max_n_t: int = 0
    """The largest N_t with a guarantee at this h_t, or 0."""
    phi: float | None = None
    """The paper's rate Φ. The bound on ‖U − U*‖² falls by about Φ/2 an iteration."""
    parameters: dict[str, float] | None = None
    """The corollary's tau_u, tau_p, omega and eps."""


def guarantees(problem: Problem, *, h_t: float, n_t: int = 1, closed_form: bool = False) -> Guarantees:
    """The paper's theorems, applied to one block.

    ζ comes from the grid's own eigenvalues. With `closed_form` it is the looser bound for any grid that the paper's
    corollary and its Table 1 use.
    """
    check_problem(problem)
    h_t, n_t = checks.number("h_t", h_t), checks.integer("n_t", n_t)
    if not isinstance(problem, GradientFlow):
        return Guarantees(caveat=NO_FLOW, zeta=math.nan, theta=math.inf)
    lam = problem.grid.eigenvalues()
    transport, symbol = problem.transport_symbol(lam), problem.symbol(lam)
    moving = transport > 0
    inverse_transport, stiffness = 1 / transport[moving], symbol[moving] / transport[moving]

    def zeta(step: float) -> float:
        if not (closed_form and isinstance(problem, ReactionDiffusion)):
            with np.errstate(over="ignore"):
                return 1 / float((inverse_transport + step * stiffness).min())
        if not problem.conserved:
            return 1.0
        return 1 / (2 * math.sqrt(problem.a * step / problem.mobility) + problem.b * problem.potential.curvature * step)

    if not isinstance(problem, ReactionDiffusion):
        return Guarantees(caveat=OTHER_FORM, zeta=zeta(h_t), theta=math.inf)

    bends = problem.potential.bends(problem.b)
    lipschitz = float(np.abs(bends - problem.b * problem.potential.curvature).max())  # b·Lip(R)
    # The paper's uniqueness theorem with the best split of W′: each step minimises a strictly convex function.
    least_sigma = 1.0 if problem.sigma is None else min(float(edges.min()) for edges in problem.sigma)
    with np.errstate(over="ignore"):
        unique = bool((inverse_transport / h_t + problem.a * least_sigma * lam[moving]).min() + bends.min() > 0)
    if not math.isfinite(lipschitz):
        return Guarantees(caveat=STEEP_POTENTIAL, zeta=zeta(h_t), theta=math.inf, unique=unique)

    def theta_a_level(step: float) -> float:
        return lipschitz * (step * zeta(step))

    theta = n_t * theta_a_level(h_t)
    if problem.sigma is not None and not math.isclose(least_sigma, problem.mean_sigma):
        return Guarantees(caveat=VARIABLE_COEFFICIENT, zeta=zeta(h_t), theta=theta, unique=unique)
    guaranteed = theta < THETA_LIMIT
    parameters, phi = corollary(theta) if guaranteed else (None, None)
    return Guarantees(
        caveat=None,
        zeta=zeta(h_t),
        theta=theta,
        unique=unique,
        guaranteed=guaranteed,
        max_h_t=_longest_step(lambda step: n_t * theta_a_level(step) < THETA_LIMIT),
        max_n_t=math.ceil(THETA_LIMIT / max(theta_a_level(h_t), THETA_LIMIT / MOST_LEVELS)) - 1,
        phi=phi,
        parameters=parameters,
    )


def corollary(theta: float, *, printed_omega: bool = False) -> tuple[dict[str, float], float]:
    """The corollary's parameters and Φ, for θ < √2 − 1.

    Its free number u must lie between θ²/(1 − 2θ) and 1. This takes Table 1's ½ until that nears the lower end.
    The theorem needs ω = √(u(1 − u))/τ_P; `printed_omega` divides by τ_U, as the corollary and Table 1 do.
    """
    theta = checks.number("theta", theta, 0.0, math.nextafter(THETA_LIMIT, 0), allow_low=True)
    lowest = theta**2 / (1 - 2 * theta)
    u = 0.5 if lowest < 1 / 3 else lowest + (1 - lowest) / 4
    margin, gamma = u * (1 - 2 * theta) - theta**2, math.sqrt(u * (1 - u))
    scale = 8 * (1 + theta) ** 2 * max(u * (1 + theta) ** 2, 1 - u)
    tau_p = margin / (gamma * scale)
    tau_u = tau_p / (1 - u)
    omega = gamma / (tau_u if printed_omega else tau_p)
    return {"tau_u": tau_u, "tau_p": tau_p, "omega": omega, "eps": math.sqrt(u / (1 - u))}, margin**2 / (u * scale)


def _longest_step(allowed: Callable[[float], bool]) -> float:
    """Bisects in the logarithm; θ rises with h_t."""
    low, high = SHORTEST_STEP, LONGEST_STEP
    if allowed(high):
        return math.inf
    while high > low * (1 + 1e-9):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if allowed(middle) else (low, middle)
    return low
