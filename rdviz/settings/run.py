"""Everything that decides a run."""

from collections.abc import Mapping
from functools import cache, cached_property
from typing import Any, Self

from rdviz.settings.frozen import Frozen
from rdviz.settings.kinds import ANY_SCALE, HUGE, Boolean, Integer, Number, Role, Selector, String, Value
from rdviz.settings.limits import check_size
from rdviz.settings.overrides import Overrides, as_dict, departures, merged
from rdviz.settings.presets import OWN_SYSTEM, SYSTEMS, TITLES, suggested_by
from solver.backend.analysis import PARAMETERS as SWEEP_PARAMETERS
from solver.backend.problems import MAX_LINE, MAX_TEXT, MIN_N, ParsedSystem, mentions, read_system
from solver.backend.solving import LOOSEST, METHODS

PDHG_PARAMETERS = SWEEP_PARAMETERS

NEW_RUN = Role.PROBLEM | Role.RESTARTS
EQUATION = NEW_RUN | Role.KEPT | Role.LINKED


def _is_custom(settings: "Settings") -> bool:
    return settings.preset == "custom"


def _is_flow(settings: "Settings") -> bool:
    return settings.preset not in SYSTEMS


def _tuned_by_hand(settings: "Settings") -> bool:
    return settings.method == "pdhg" and not settings.auto


def _iterates(settings: "Settings") -> bool:
    return METHODS[settings.method].build().iterative


def _sets_steps(settings: "Settings") -> bool:
    return not settings.controlled


def _sets_scheme(settings: "Settings") -> bool:
    return _iterates(settings) and not settings.controlled


def _has_width(settings: "Settings") -> bool:
    formulas = (getattr(settings, name) for name in ("potential", "sigma", "u0", "a", "b"))
    return any(mentions(text, "eps0") for text in formulas) if _is_custom(settings) else _is_flow(settings)


def _has_noise(settings: "Settings") -> bool:
    return settings.initial == "noise" or (_is_custom(settings) and settings.initial == "preset")


# fmt: off
class Settings(Frozen):
    """Build one with `Settings.of`, and alter it with `changed`: both check names, ranges and limits."""

    preset: str = Selector(
        "cahn-hilliard", "Equation", "The equation to solve; choosing one loads values that suit it.", "preset",
        choices=TITLES, roles=NEW_RUN | Role.FIELD | Role.LINKED)
    eps0: float = Number(
        0.1, "Interface width", "Smaller values make the boundary between the phases thinner and the equation stiffer.",
        "model", symbol="ε₀", bounds=ANY_SCALE, softbounds=(0.002, 2), log=True,
        roles=Role.PROBLEM | Role.SUGGESTED, used_when=_has_width)
    h_t: float = Number(
        0.005, "Time step", "Longer steps cover more time but are less accurate and harder to solve.",
        "step", symbol="h_t", bounds=ANY_SCALE, softbounds=(1e-4, 1), log=True, roles=Role.STEP | Role.SUGGESTED,
        used_when=_sets_steps)
    n_t: int = Integer(
        1, "Steps a block", "How many time steps are solved together as one system.",
        "step", symbol="N_t", bounds=(1, 100), softbounds=(1, 30), used_when=_sets_steps)
    rtol: float = Number(
        0.0, "Accuracy", "Choose each step's length and order to keep its error within this share of the field's "
        "variation.", "accuracy", symbol="rtol", bounds=(0, LOOSEST), softbounds=(1e-8, 1e-2), log=True,
        roles=Role.STEP, used_when=_iterates)
    tau_u: float = Number(
        0.5, "Primal step", "How far each iteration moves the field; too large and it diverges.",
        "pdhg", symbol="τ_U", bounds=ANY_SCALE, softbounds=(0.01, 10), log=True, used_when=_tuned_by_hand)
    tau_p: float = Number(
        0.95, "Dual step", "How strongly each iteration feeds the residual into the dual variable.",
        "pdhg", symbol="τ_P", bounds=ANY_SCALE, softbounds=(0.01, 10), log=True, used_when=_tuned_by_hand)
    omega: float = Number(
        1.0, "Extrapolation", "How far the dual variable is pushed ahead; at 0, PDHG is the heavy-ball method.",
        "pdhg", symbol="ω", bounds=(0, HUGE), softbounds=(0, 5), used_when=_tuned_by_hand)
    eps: float = Number(
        0.1, "Damping", "How quickly the dual variable forgets: too little oscillates, too much crawls.",
        "pdhg", symbol="ε", bounds=(0, HUGE), softbounds=(0.001, 100), log=True, used_when=_tuned_by_hand)
    auto: bool = Boolean(
        False, "Auto", "Let PDHG pick its four parameters and its first guess for every block.", "auto",
        roles=Role.KEPT, used_when=lambda settings: settings.method == "pdhg")

    n: int = Integer(
        128, "Grid size", "Points along the longer side; changing it restarts the run.",
        "grid", symbol="n", bounds=(MIN_N, MAX_LINE), roles=NEW_RUN | Role.SUGGESTED)
    boundary: str = Selector(
        "periodic", "Walls", "What happens at the edge of the square; changing it restarts the run.", "grid",
        choices={"periodic": "Periodic", "neumann": "No flux", "dirichlet": "Fixed value"},
        roles=NEW_RUN | Role.SUGGESTED, used_when=_is_flow)
    t_end: float = Number(
        20.0, "End time", "The run stops here; raise it to carry on.", "grid", bounds=ANY_SCALE, roles=Role.SUGGESTED)

    method: str = Selector(
        "pdhg", "Method", "How each block is solved.", "solver",
        choices={name: entry.title for name, entry in METHODS.items() if name != "auto"})
    start: str = Selector(
        "previous", "First guess", "Where PDHG starts each block.", "solver",
        choices={"previous": "Previous field", "imex": "IMEX step", "extrapolate": "Extrapolation"},
        used_when=_tuned_by_hand)
    tol: float = Number(
        1e-6, "Tolerance", "A block is solved once its residual falls below this.", "solver", bounds=ANY_SCALE)
    max_iter: int = Integer(
        2000, "Iteration cap", "A block that needs more iterations than this has failed.", "solver",
        bounds=(1, 100_000))
    adaptive: bool = Boolean(
        False, "Adaptive step", "Grow the time step after easy blocks, up to 16 times the slider's, and halve it "
        "after hard ones.", "solver", used_when=_sets_scheme)
    order: int = Integer(
        1, "Order", "1 is the paper's backward Euler; 2 is BDF2, which is more accurate at the same step.", "solver",
        bounds=(1, 2), used_when=_sets_scheme)

    initial: str = Selector(
        "preset", "Start from", "The field at t = 0; changing it restarts the run.", "initial",
        choices={"preset": "Built in", "noise": "Noise", "stripes": "Stripes", "circles": "Two circles"},
        roles=NEW_RUN | Role.FIELD, used_when=_is_flow)
    mean: float = Number(
        0.0, "Noise mean", "The mix of the noise, from −1 (all lower phase) to 1 (all upper phase).", "initial",
        bounds=(-1, 1), roles=NEW_RUN, used_when=lambda settings: _is_flow(settings) and settings.initial == "noise")
    seed: int = Integer(
        0, "Seed", "The same seed gives the same noise.", "initial", bounds=(0, 2**31 - 1),
        roles=NEW_RUN | Role.LINKED, used_when=lambda settings: _has_noise(settings) or not _is_flow(settings))

    potential: str = String(
        "(u^2 - 1)^2/4", "Potential W(u)", "The local free energy, in terms of u.", "custom",
        roles=EQUATION, used_when=_is_custom)
    sigma: str = String(
        "1", "Coefficient σ(x, y)", "A positive factor on diffusion, in terms of x and y.", "custom",
        roles=EQUATION, used_when=_is_custom)
    u0: str = String(
        "0.4*cos(2x)*cos(3y) + 0.2*sin(x + y) + 0.1*noise", "Initial field u₀(x, y)",
        "The field at t = 0, in terms of x, y and noise.", "custom", roles=EQUATION | Role.FIELD, used_when=_is_custom)
    a: str = String(
        "eps0^2", "Diffusion a", "The weight of diffusion: a number, or a formula in eps0.", "custom",
        roles=EQUATION, used_when=_is_custom)
    b: str = String(
        "1", "Reaction b", "The weight of the potential: a number, or a formula in eps0.", "custom",
        roles=EQUATION, used_when=_is_custom)
    length: float = Number(
        6.283185307179586, "Domain size", "The side of the square.", "custom", bounds=ANY_SCALE,
        roles=EQUATION, used_when=_is_custom)
    wall_value: float = Number(
        -1.0, "Wall value", "The value of u on fixed-value walls.", "custom", bounds=(-HUGE, HUGE),
        roles=EQUATION, used_when=_is_custom)
    conserved: bool = Boolean(
        False, "Conserved", "Keep the total of u fixed, as Cahn-Hilliard does.", "custom",
        roles=EQUATION, used_when=_is_custom)

    system: str = String(
        OWN_SYSTEM.text, "System", "Equations, parameters, initial values, domain and walls, as on a board.", "system",
        longest=MAX_TEXT, roles=EQUATION | Role.FIELD, used_when=lambda settings: settings.preset == "system")
    parameters: str = Overrides(
        "", "Parameters", "Values that take the place of those in a system's text, as in F=0.03,k=0.062.",
        "parameters", roles=Role.PROBLEM, used_when=lambda settings: not _is_flow(settings))
    # fmt: on

    @classmethod
    def of(cls, /, **values: object) -> Self:
        """A preset's own values, overridden by `values`, which may be given as text."""
        return cls._suggested_by(cls.preset_in(values)).changed(**values)

    @classmethod
    def preset_in(cls, values: Mapping[str, object]) -> str:
        """A system's text needs no preset beside it."""
        return str(OPTIONS["preset"].parse(values.get("preset", "system" if "system" in values else cls.preset)))

    @classmethod
    @cache
    def _suggested_by(cls, preset: str) -> Self:
        return cls(preset=preset, **suggested_by(preset))

    def changed(self, /, **values: object) -> Self:
        """Another system starts with its own parameters, unless these are given too."""
        settings = super().changed(**values)
        if self.parameters and "parameters" not in values and settings.system_text != self.system_text:
            settings = Frozen.changed(settings, parameters="")
        elif settings.parameters and settings.board:
            settings = Frozen.changed(settings, parameters=departures(settings.parameters, settings.board.parameters))
        check_size(settings.board, settings.n, settings.levels)
        return settings

    def with_preset(self, preset: object, /, **values: object) -> Self:
        """As `of`, but keeping what the user chose for any equation, such as a typed one."""
        suggested = {*suggested_by(self.preset), *suggested_by(OPTIONS["preset"].parse(preset))}
        kept = {name: self._values[name] for name in self.named(Role.KEPT) if name not in suggested}
        return self.of(**{**kept, **values, "preset": preset})

    def with_parameters(self, values: Mapping[str, object]) -> Self:
        """With some of the system's parameters changed."""
        return self.changed(parameters=merged(self.parameters, OPTIONS["parameters"].parse(values)))

    @property
    def system_text(self) -> str | None:
        """The pattern's or the typed one; None for a gradient flow."""
        if _is_flow(self):
            return None
        return self.system if self.preset == "system" else SYSTEMS[self.preset].text

    @property
    def board(self) -> ParsedSystem | None:
        """`system_text` as read."""
        return None if (text := self.system_text) is None else read_system(text)

    @property
    def parameter_values(self) -> dict[str, float]:
        """Every parameter of the system, in the order written."""
        return {**self.board.parameters, **as_dict(self.parameters)} if self.board else {}

    @property
    def controlled(self) -> bool:
        """Whether error control chooses the steps, in place of h_t, n_t, adaptive and order."""
        return self.rtol > 0 and _iterates(self)

    @property
    def levels(self) -> int:
        """The time levels in a block."""
        return 1 if self.controlled else self.n_t

    def alters(self, role: Role, earlier: Self) -> bool:
        """Whether a setting that has this role, and has an effect, differs from `earlier`."""
        return any(self._values[name] != earlier._values[name] and self.uses(name) for name in self.named(role))

    def restarts(self, earlier: Self) -> bool:
        return self.alters(Role.RESTARTS, earlier)

    @cached_property
    def problem_arguments(self) -> tuple[tuple[str, Any], ...]:
        """Equal for any two settings that pose the same problem."""
        return tuple(self.values(*filter(self.uses, self.named(Role.PROBLEM))).items())


OPTIONS = Settings.options()


def describe(values: dict[str, Value]) -> str:
    return ", ".join(OPTIONS[name].show(value) for name, value in values.items())
