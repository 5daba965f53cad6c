"""The three rules for the time step as one choice, which the settings hold as `adaptive` and `rtol`."""

from rdviz.settings import SYSTEMS, Settings

STEP_MODES = {"fixed": "Fixed", "adaptive": "Adaptive", "accuracy": "To an accuracy"}
USUAL_RTOL = 1e-4


def step_mode(settings: Settings) -> str:
    return (
        "accuracy"
        if settings.controlled
        else "adaptive"
        if settings.adaptive and settings.uses("adaptive")
        else "fixed"
    )


def with_step_mode(settings: Settings, mode: object, rtol: float = 0.0) -> Settings:
    """Without an `rtol`, error control takes one that suits the equation."""
    if mode not in STEP_MODES:
        raise ValueError(f"The time steps must be one of {', '.join(STEP_MODES)}.")
    if mode != "fixed" and not settings.uses("rtol"):
        settings = settings.changed(method="pdhg", auto=True)  # only an iterative method can choose its steps
    usual = SYSTEMS[settings.preset].rtol if settings.preset in SYSTEMS else USUAL_RTOL
    return settings.changed(adaptive=mode == "adaptive", rtol=(rtol or usual) if mode == "accuracy" else 0)
