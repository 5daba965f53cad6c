"""What the growth of small waves says about a pattern, in plain words."""

import math
from collections.abc import Mapping

from rdviz.engine.explainer import Growth
from rdviz.run.stability import Fate, wavenumber_limits
from solver import Problem
from solver.backend.analysis import coordinates_used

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


def obstacle(problem: Problem) -> str:
    """Why there is nothing to show at any values of the parameters."""
    used = " and ".join(coordinates_used(problem))
    return used and f"This equation depends on {used}, so it has no uniform steady state for waves to grow from."


def subject(found: Growth) -> str:
    if found.fate is Fate.NONE:
        return "No uniform steady state was found at these values."
    which = f"One of {len(found.others) + 1} uniform steady states" if found.others else "Uniform steady state"
    return f"{which}: {_state(found.state)}"


def other_states(found: Growth) -> str:
    others = "; ".join(map(_state, found.others))
    return f"This one says most about patterns. The rest: {others}." if others else "The search found no other."


def finding(found: Growth, problem: Problem) -> str:
    if found.fate is Fate.NONE:
        return ""
    k, (longest, shortest) = found.k[found.rates.real.argmax()], wavenumber_limits(problem.grid)
    text = _FINDINGS[found.fate].format(wavelength=f"{2 * math.pi / k:.3g}" if k else "∞")
    if found.fate in (Fate.TURING, Fate.BOTH):
        if k < longest:
            text += " That is longer than this domain allows."
        elif k > shortest:
            text += " That is shorter than this grid allows."
    held = any("dirichlet" in ends for field in problem.walls for ends in field)
    return text + " The walls' values are left out." * held


def _state(state: Mapping[str, float]) -> str:
    return ", ".join(f"{name}\u00a0=\u00a0{value:.3g}" for name, value in state.items()).replace("-", "−")
