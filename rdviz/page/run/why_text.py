"""The sentences of the "Why this pattern?" panel, which explain a linear stability analysis in plain words.

A uniform steady state's fate is what small disturbances do to it: they die out, form a Turing pattern, and so on.
"""

import math
from collections.abc import Mapping

from rdviz.engine.explainer import Growth
from rdviz.run.stability import Fate, wavenumber_limits
from solver import Problem

LEGEND = {
    Fate.TURING: ("#e69f00", "Turing pattern"),
    Fate.BOTH: ("#f0e442", "Turing and oscillating"),
    Fate.OSCILLATES: ("#009e73", "oscillates"),
    Fate.ONE_OF_SEVERAL: ("#56b4e9", "several stable states"),
    Fate.STABLE: ("#cfe3f2", "stable"),
    Fate.RUNS_AWAY: ("#cc79a7", "runs away"),
    Fate.NONE: ("#5b6675", "no steady state"),
}
_FINDINGS = {
    Fate.TURING: "A uniform change does not grow, but a band of waves does. The fastest has wavelength {wavelength}.",
    Fate.BOTH: "It oscillates as a whole, but standing waves of wavelength {wavelength} grow faster.",
    Fate.OSCILLATES: "Disturbances grow into oscillations.",
    Fate.ONE_OF_SEVERAL: "No small wave grows, but a large push can tip it into another stable state.",
    Fate.STABLE: "No small wave grows, so any pattern comes from a large disturbance.",
    Fate.RUNS_AWAY: "Even a uniform change grows, so the field leaves this state.",
}
_DRIVEN_BY_WALLS = "No small wave grows, so any pattern comes from the walls or from a large disturbance."


def obstacle(problem: Problem) -> str:
    """Say why this equation cannot be analysed at any values of its parameters, or return "" if it can."""
    used = " and ".join(problem.uniform_model.coordinates_used)
    if not used:
        return ""
    return f"This equation depends on {used}, so it has no uniform steady state for waves to grow from."


def subject(analysis: Growth) -> str:
    """Name the steady state that was analysed."""
    if analysis.fate is Fate.NONE:
        return "No uniform steady state was found at these values."
    which = f"One of {len(analysis.others) + 1} uniform steady states" if analysis.others else "Uniform steady state"
    return f"{which}: {_state_text(analysis.state)}"


def other_states(analysis: Growth) -> str:
    """List the steady states that were found but not analysed."""
    others = "; ".join(map(_state_text, analysis.others))
    return f"This one says most about patterns. The rest: {others}." if others else "The search found no other."


def finding(analysis: Growth, problem: Problem) -> str:
    """Say what small waves do to the steady state, and whether the grid can show the fastest of them."""
    if analysis.fate is Fate.NONE:
        return ""
    k = analysis.k[analysis.rates.real.argmax()]
    k_min, k_max = wavenumber_limits(problem.grid)
    text = _FINDINGS[analysis.fate].format(wavelength=f"{2 * math.pi / k:.3g}" if k else "∞")
    if analysis.fate in (Fate.TURING, Fate.BOTH):
        if k < k_min:
            text += " That is longer than this domain allows."
        elif k > k_max:
            text += " That is shorter than this grid allows."
    if any("dirichlet" in ends for field_walls in problem.walls for ends in field_walls):
        text = _DRIVEN_BY_WALLS if analysis.fate is Fate.STABLE else text
        text += " The walls' values are left out."
    return text


def _state_text(state: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.3g}" for name, value in state.items()).replace("-", "−")
