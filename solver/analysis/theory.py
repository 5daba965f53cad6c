"""What the paper proves about a block of N_t implicit steps: that it has one root, and that PDHG reaches it.

The theorems cover u_t = −𝒢(a𝓛u + bW′(u)). The block's equations are F = 0, with Jacobian DF and preconditioner M.
Split W′(u) = cu + R(u), where c is the preconditioner's constant. Then M⁻¹DF is within θ = b·N_t·h_t·Lip(R)·ζ of the
identity, where ζ is the largest eigenvalue of 𝒢/(1 + h_t·S), and S = 𝒢(a𝓛 + bc).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from solver import checks
from solver.model.problem import Problem, check_problem

THETA_LIMIT = math.sqrt(2) - 1  # the convergence theorem needs θ below this
SHORTEST_STEP = 1e-30  # the search for the longest guaranteed step runs from here
LONGEST_STEP = 1e30  # to here
MOST_LEVELS = 10**9  # a cap on the reported N_t, where θ is almost 0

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
    """What the theorems promise for one block, assuming as the paper does that u stays between the two phases."""

    caveat: str | None
    """Why the convergence theorem does not apply to this problem at any step, or None if it does."""
    zeta: float
    theta: float
    """The bound θ on how far M⁻¹DF is from the identity. It is infinite where the theory gives none."""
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
    """Apply the paper's theorems to a block of `n_t` steps of length `h_t`.

    ζ comes from the grid's own eigenvalues. With `closed_form` it is the looser bound for any grid that the paper's
    corollary and its Table 1 use.
    """
    check_problem(problem)
    h_t = checks.number("h_t", h_t)
    n_t = checks.integer("n_t", n_t)
    operators = problem.flow_operators
    terms = problem.energy_terms
    if operators is None:
        return Guarantees(caveat=NO_FLOW, zeta=math.nan, theta=math.inf)
    lam = operators.eigenvalues()
    transport = operators.transport_symbol(lam)
    moving = transport > 0  # every mode but the mean of a conserved field
    inverse_transport = 1 / transport[moving]
    stiffness = operators.well_symbol(lam)[moving] / transport[moving]

    def zeta(step: float) -> float:
        if not closed_form or terms is None:
            with np.errstate(over="ignore"):
                return 1 / float((inverse_transport + step * stiffness).min())
        if operators.transport is None:
            return 1.0
        a, mobility = terms.diffusion.coefficient, operators.transport.coefficient
        return 1 / (2 * math.sqrt(a * step / mobility) + terms.b * terms.potential.curvature * step)

    if terms is None:
        return Guarantees(caveat=OTHER_FORM, zeta=zeta(h_t), theta=math.inf)

    bends = terms.potential.bends(terms.b)  # b·W″ between the phases
    lipschitz = float(np.abs(bends - terms.b * terms.potential.curvature).max())  # b·Lip(R)
    # The paper's uniqueness theorem with the best split of W′: each step minimises a strictly convex function.
    sigma = terms.diffusion.sigma
    least_sigma = 1.0 if sigma is None else min(float(edges.min()) for edges in sigma)
    with np.errstate(over="ignore"):
        convexity = inverse_transport / h_t + terms.diffusion.coefficient * least_sigma * lam[moving]
        unique = bool(convexity.min() + bends.min() > 0)
    if not math.isfinite(lipschitz):
        return Guarantees(caveat=STEEP_POTENTIAL, zeta=zeta(h_t), theta=math.inf, unique=unique)

    def theta_per_level(step: float) -> float:
        return lipschitz * (step * zeta(step))

    theta = n_t * theta_per_level(h_t)
    if not math.isclose(least_sigma, terms.mean_sigma):
        return Guarantees(caveat=VARIABLE_COEFFICIENT, zeta=zeta(h_t), theta=theta, unique=unique)
    guaranteed = theta < THETA_LIMIT
    parameters, phi = corollary(theta) if guaranteed else (None, None)
    return Guarantees(
        caveat=None,
        zeta=zeta(h_t),
        theta=theta,
        unique=unique,
        guaranteed=guaranteed,
        max_h_t=_longest_step(lambda step: n_t * theta_per_level(step) < THETA_LIMIT),
        max_n_t=math.ceil(THETA_LIMIT / max(theta_per_level(h_t), THETA_LIMIT / MOST_LEVELS)) - 1,
        phi=phi,
        parameters=parameters,
    )


def corollary(theta: float, *, printed_omega: bool = False) -> tuple[dict[str, float], float]:
    """Return the PDHG parameters of the paper's corollary, and its rate Φ, for θ < √2 − 1.

    The corollary has a free number u between θ²/(1 − 2θ) and 1. Table 1's ½ is used until it nears the lower end.
    The theorem needs ω = √(u(1 − u))/τ_P; `printed_omega` divides by τ_U, as the corollary and Table 1 do.
    """
    theta = checks.number("theta", theta, 0.0, math.nextafter(THETA_LIMIT, 0), allow_low=True)
    lowest = theta**2 / (1 - 2 * theta)
    u = 0.5 if lowest < 1 / 3 else lowest + (1 - lowest) / 4
    margin = u * (1 - 2 * theta) - theta**2
    gamma = math.sqrt(u * (1 - u))
    scale = 8 * (1 + theta) ** 2 * max(u * (1 + theta) ** 2, 1 - u)
    tau_p = margin / (gamma * scale)
    tau_u = tau_p / (1 - u)
    omega = gamma / (tau_u if printed_omega else tau_p)
    parameters = {"tau_u": tau_u, "tau_p": tau_p, "omega": omega, "eps": math.sqrt(u / (1 - u))}
    phi = margin**2 / (u * scale)
    return parameters, phi


def _longest_step(allowed: Callable[[float], bool]) -> float:
    """Find the longest allowed step, by bisection in its logarithm. Every shorter step must be allowed too."""
    low, high = SHORTEST_STEP, LONGEST_STEP
    if allowed(high):
        return math.inf
    while high > low * (1 + 1e-9):
        middle = math.sqrt(low * high)
        if allowed(middle):
            low = middle
        else:
            high = middle
    return low
