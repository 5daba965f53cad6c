"""The rule for the time step as the one choice that the page offers. `Settings` holds it as `adaptive` and `rtol`."""

from rdviz.settings.presets import suggested_by
from rdviz.settings.run import Settings

STEP_MODES = {"fixed": "Fixed", "adaptive": "Adaptive", "accuracy": "To an accuracy"}
"""The modes and their titles. Adaptive steps follow the iteration count, and "accuracy" is error control."""
FLOW_RTOL = 1e-4  # the first accuracy offered for a gradient flow; each system suggests its own


def step_mode(settings: Settings) -> str:
    """The key in `STEP_MODES` that these settings amount to."""
    if settings.controlled:
        return "accuracy"
    if settings.adaptive and settings.uses("adaptive"):
        return "adaptive"
    return "fixed"


def with_step_mode(settings: Settings, mode: object, rtol: float = 0.0) -> Settings:
    """The settings in another mode. If no `rtol` is given, error control takes one that suits the equation."""
    if mode not in STEP_MODES:
        raise ValueError(f"The time steps must be one of {', '.join(STEP_MODES)}.")
    if mode != "fixed" and settings.has_noise:
        raise ValueError("An equation with white noise takes fixed steps.")
    if mode != "fixed" and not settings.uses("rtol"):
        settings = settings.changed(method="pdhg", auto=True)  # only an iterative method can choose its steps
    if mode != "accuracy":
        rtol = 0.0
    elif not rtol:
        return settings.changed(adaptive=False, rtol=suggested_by(settings.preset).get("rtol") or FLOW_RTOL)
    return settings.changed(adaptive=mode == "adaptive", rtol=rtol)
