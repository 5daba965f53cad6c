"""What the PDHG paper's theorems guarantee for one block of time steps, as sentences for the Tune tab."""

import math
import re

from solver.backend.analysis import THETA_LIMIT, Guarantees


def sentences(theory: Guarantees) -> list[str]:
    """Return the sentences, with no-break spaces so that a relation such as "θ < 1" stays on one line."""
    return [re.sub(r" ([=<≤]) ", "\u00a0\\1\u00a0", line) for line in _sentences(theory)]


def _sentences(theory: Guarantees) -> list[str]:
    lines = []
    if math.isfinite(theory.theta):
        lines.append(
            f"θ = {theory.theta:.3g} bounds what the preconditioner misses; 0 is perfect. It grows with the block's "
            f"length, and with ζ = {theory.zeta:.3g}, the most that the preconditioner can magnify the reaction."
        )
        lines.append(
            "Each step has exactly one solution." if theory.unique else "A step this long may have several solutions."
        )
    if theory.caveat is not None:
        return [*lines, theory.caveat]
    if theory.phi is None:
        lines.append(
            f"Convergence is not guaranteed, which needs θ < {THETA_LIMIT:.3f}. It often happens all the same."
        )
    else:
        lines.append(
            f"Convergence is guaranteed with the “Guaranteed” values, as θ < {THETA_LIMIT:.3f}. Its rate is "
            f"Φ = {theory.phi:.3g}: the bound on the squared error falls by about {50 * theory.phi:.2g}% an iteration."
        )
    step = "any h_t" if math.isinf(theory.max_h_t) else f"h_t < {theory.max_h_t:.3g}"
    levels = f"it covers N_t ≤ {theory.max_n_t}" if theory.max_n_t else "even N_t = 1 is too long"
    return [*lines, f"At this N_t the guarantee covers {step}. At this h_t {levels}."]
