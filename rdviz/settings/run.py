"""`Settings`: everything that decides the result of a run.

A preset is either a gradient flow, which is one field on a square with a free energy, or a system, which is given as a
text of equations for any number of fields. A block is a group of time steps that are solved together.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

from rdviz.settings.data import PAINTED, Data, NamedData
from rdviz.settings.frozen import Frozen, setting
from rdviz.settings.kinds import ANY_SCALE, HUGE, Boolean, Integer, Number, Role, Selector, String, Value
from rdviz.settings.limits import check_size
from rdviz.settings.overrides import Overrides, as_dict, differing_from, merged
from rdviz.settings.presets import OWN_SYSTEM, SYSTEMS, TITLES, suggested_by, typed_example
from solver.backend.analysis import PARAMETERS
from solver.backend.problems import MAX_LINE, MAX_TEXT, MIN_N, ParsedSystem, mentions, read_system, statements
from solver.backend.solving import LOOSEST, METHODS

PDHG_PARAMETERS = PARAMETERS
"""The names of PDHG's four parameters."""
PRECONDITIONER_TITLES = {"transform": "Transform", "factored": "Factored", "none": "None"}

NEW_PROBLEM = Role.PROBLEM | Role.RESTARTS
"""The roles of a setting whose change poses another problem, to be solved from t = 0."""
TYPED_EQUATION = NEW_PROBLEM | Role.KEPT | Role.LINKED
"""The roles of a part of an equation that the user types."""


# The conditions under which a setting has an effect.


def _is_system(settings: "Settings") -> bool:
    return settings.preset in SYSTEMS


def _is_flow(settings: "Settings") -> bool:
    return not _is_system(settings)


def _is_custom(settings: "Settings") -> bool:
    """Whether the equation is a gradient flow that the user has typed."""
    return settings.preset == "custom"


def _is_pdhg(settings: "Settings") -> bool:
    return settings.method == "pdhg"


def _tuned_by_hand(settings: "Settings") -> bool:
    return _is_pdhg(settings) and not settings.auto


@cache  # each frame of the page asks about the method many times
def default_method(name: str) -> Any:
    """The method of this name at its defaults, to ask what it can do."""
    return METHODS[name].build()


def _has_preconditioner(settings: "Settings") -> bool:
    return hasattr(default_method(settings.method), "preconditioner")


def _iterates(settings: "Settings") -> bool:
    return bool(default_method(settings.method).iterative)


def _may_choose_steps(settings: "Settings") -> bool:
    return _iterates(settings) and not settings.has_noise


def _has_no_error_control(settings: "Settings") -> bool:
    return not settings.controlled


def _iterates_without_error_control(settings: "Settings") -> bool:
    return _may_choose_steps(settings) and not settings.controlled


def _chooses_steps(settings: "Settings") -> bool:
    return settings.controlled or (settings.adaptive and _may_choose_steps(settings))


def _has_interface_width(settings: "Settings") -> bool:
    if not _is_custom(settings):
        return _is_flow(settings)
    formulas = (settings.potential, settings.sigma, settings.u0, settings.a, settings.b)
    return any(mentions(formula, "eps0") for formula in formulas)


def _may_use_noise(settings: "Settings") -> bool:
    starts_from_typed_formula = _is_custom(settings) and settings.initial == "preset"
    return settings.initial == "noise" or starts_from_typed_formula or _is_system(settings)


# fmt: off
@dataclass(frozen=True, kw_only=True)
class Settings(Frozen):
    """The settings of a run. Their names are also those in links, flags and saved runs, and must not change.

    Build an instance with `Settings.of`, and alter it with `changed`. Both check the size of the run, which the
    constructor does not.
    """

    preset: str = setting(Selector(
        "cahn-hilliard", "Equation", "The equation to solve; choosing one loads values that suit it.", "preset",
        choices=TITLES, roles=NEW_PROBLEM | Role.FIELD | Role.LINKED))
    eps0: float = setting(Number(
        0.1, "Interface width", "Smaller values make the boundary between the phases thinner, and harder to compute.",
        "model", symbol="ε₀", bounds=ANY_SCALE, softbounds=(0.002, 2), log=True,
        roles=Role.PROBLEM | Role.SUGGESTED, used_when=_has_interface_width))
    h_t: float = setting(Number(
        0.005, "Time step", "Longer steps cover more time but are less accurate and harder to solve.",
        "step", symbol="h_t", bounds=ANY_SCALE, softbounds=(1e-4, 1), log=True, roles=Role.STEP | Role.SUGGESTED,
        used_when=_has_no_error_control))
    n_t: int = setting(Integer(
        1, "Steps at once", "How many time steps are solved together; such a group is called a block.",
        "step", symbol="N_t", bounds=(1, 100), softbounds=(1, 30), used_when=_has_no_error_control))
    rtol: float = setting(Number(
        0.0, "Accuracy", "Choose each step's length and order to keep its error within this share of the field's "
        "variation.", "accuracy", symbol="rtol", bounds=(0, LOOSEST), softbounds=(1e-8, 1e-2), log=True,
        roles=Role.STEP, used_when=_may_choose_steps))
    tau_u: float = setting(Number(
        0.5, "Primal step", "How far each iteration moves the field; too large and it diverges.",
        "pdhg", symbol="τ_U", bounds=ANY_SCALE, softbounds=(0.01, 10), log=True, used_when=_tuned_by_hand))
    tau_p: float = setting(Number(
        0.95, "Dual step", "How strongly each iteration adds the residual to the solver's memory of it, the dual.",
        "pdhg", symbol="τ_P", bounds=ANY_SCALE, softbounds=(0.01, 10), log=True, used_when=_tuned_by_hand))
    omega: float = setting(Number(
        1.0, "Extrapolation", "How far the solver looks ahead, which brakes its overshooting.",
        "pdhg", symbol="ω", bounds=(0, HUGE), softbounds=(0, 5), used_when=_tuned_by_hand))
    eps: float = setting(Number(
        0.1, "Damping", "How quickly the solver forgets earlier residuals: too little oscillates, too much crawls.",
        "pdhg", symbol="ε", bounds=(0, HUGE), softbounds=(0.001, 100), log=True, used_when=_tuned_by_hand))
    auto: bool = setting(Boolean(
        False, "Auto", "Let PDHG pick its four parameters and its first guess for every block.", "auto",
        roles=Role.KEPT, used_when=_is_pdhg))

    n: int = setting(Integer(
        128, "Grid size", "Points along the longer side; changing it restarts the run.",
        "grid", symbol="n", bounds=(MIN_N, MAX_LINE), roles=NEW_PROBLEM | Role.SUGGESTED))
    space: str = setting(Selector(
        "stencil", "Derivatives", "Take them from neighbouring points, as the paper does, or from a series of waves, "
        "which needs far fewer points for a smooth field; changing it restarts the run.", "grid",
        choices={"stencil": "Differences", "spectral": "Spectral"}, roles=NEW_PROBLEM))
    boundary: str = setting(Selector(
        "periodic", "Walls", "What happens at the edge of the square; changing it restarts the run.", "grid",
        choices={"periodic": "Periodic", "neumann": "No flux", "dirichlet": "Fixed value"},
        roles=NEW_PROBLEM | Role.SUGGESTED, used_when=_is_flow))
    t_end: float = setting(Number(
        20.0, "End time", "The run stops here; raise it to carry on.", "grid", bounds=ANY_SCALE, roles=Role.SUGGESTED))

    method: str = setting(Selector(
        "pdhg", "Method", "How each block is solved.", "solver",
        choices={name: entry.title for name, entry in METHODS.items() if name != "auto"}))
    preconditioner: str = setting(Selector(
        "default", "Preconditioner", "A rough solve that speeds up each iteration; by default PDHG has the paper's "
        "Fourier transform, and Auto chooses.", "solver",
        choices={"default": "Default", **PRECONDITIONER_TITLES}, used_when=_has_preconditioner))
    start: str = setting(Selector(
        "previous", "First guess", "The guess that PDHG improves on, in each block.", "solver",
        choices={"previous": "Previous field", "imex": "A cheap step", "extrapolate": "The trend"},
        used_when=_tuned_by_hand))
    tol: float = setting(Number(
        1e-6, "Tolerance", "A block is solved once its residual falls below this.", "solver", bounds=ANY_SCALE))
    max_iter: int = setting(Integer(
        2000, "Iteration cap", "A block that needs more iterations than this has failed.", "solver",
        bounds=(1, 100_000)))
    adaptive: bool = setting(Boolean(
        False, "Adaptive step", "Grow the time step after easy blocks, up to 16 times the slider's, and halve it "
        "after hard ones.", "solver", used_when=_iterates_without_error_control))
    order: int = setting(Integer(
        1, "Order", "2 (BDF2) is more accurate than the paper's 1 (backward Euler) at the same step.", "solver",
        bounds=(1, 2), used_when=_iterates_without_error_control))
    h_max: float = setting(Number(
        0.0, "Longest step", "A limit on the steps that the solver chooses; at 0 it chooses the limit too.", "solver",
        bounds=(0, HUGE), used_when=_chooses_steps))

    initial: str = setting(Selector(
        "preset", "Start from", "The field at t = 0; changing it restarts the run.", "initial",
        choices={"preset": "Built in", "noise": "Noise", "stripes": "Stripes", "circles": "Two circles"},
        roles=NEW_PROBLEM | Role.FIELD, used_when=_is_flow))
    mean: float = setting(Number(
        0.0, "Noise mean", "The mix of the noise, from −1 (all lower phase) to 1 (all upper phase).", "initial",
        bounds=(-1, 1), roles=NEW_PROBLEM,
        used_when=lambda settings: _is_flow(settings) and settings.initial == "noise"))
    seed: int = setting(Integer(
        0, "Seed", "The same seed gives the same noise.", "initial", bounds=(0, 2**31 - 1),
        roles=NEW_PROBLEM | Role.LINKED, used_when=_may_use_noise))

    potential: str = setting(String(
        "(u^2 - 1)^2/4", "Potential W(u)", "The local free energy, in terms of u.", "custom",
        roles=TYPED_EQUATION, used_when=_is_custom))
    sigma: str = setting(String(
        "1", "Coefficient σ(x, y)", "A positive factor on diffusion, in terms of x and y.", "custom",
        roles=TYPED_EQUATION, used_when=_is_custom))
    u0: str = setting(String(
        "0.4*cos(2x)*cos(3y) + 0.2*sin(x + y) + 0.1*noise", "Initial field u₀(x, y)",
        "The field at t = 0, in terms of x, y and noise.", "custom", roles=TYPED_EQUATION | Role.FIELD,
        used_when=_is_custom))
    a: str = setting(String(
        "eps0^2", "Diffusion a", "The weight of diffusion: a number, or a formula in eps0.", "custom",
        roles=TYPED_EQUATION, used_when=_is_custom))
    b: str = setting(String(
        "1", "Reaction b", "The weight of the potential: a number, or a formula in eps0.", "custom",
        roles=TYPED_EQUATION, used_when=_is_custom))
    length: float = setting(Number(
        6.283185307179586, "Domain size", "The side of the square.", "custom", bounds=ANY_SCALE,
        roles=TYPED_EQUATION, used_when=_is_custom))
    wall_value: float = setting(Number(
        -1.0, "Wall value", "The value of u on fixed-value walls.", "custom", bounds=(-HUGE, HUGE),
        roles=TYPED_EQUATION, used_when=_is_custom))
    conserved: bool = setting(Boolean(
        False, "Conserved", "Keep the total of u fixed, as Cahn-Hilliard does.", "custom",
        roles=TYPED_EQUATION, used_when=_is_custom))

    system: str = setting(String(
        OWN_SYSTEM.text, "System", "Equations, parameters, initial values, domain and walls, as on a board.", "system",
        longest=MAX_TEXT, roles=TYPED_EQUATION | Role.FIELD, used_when=lambda settings: settings.preset == "system"))
    parameters: str = setting(Overrides(
        "", "Parameters", "Values that take the place of those in a system's text, as in F=0.03,k=0.062.",
        "parameters", roles=Role.PROBLEM, used_when=_is_system))
    data: NamedData = setting(Data(  # noqa: RUF009 - it is immutable
        NamedData(), "Data", "Arrays, pictures and tables for the names that a system's text leaves undefined.", "data",
        roles=Role.PROBLEM | Role.KEPT, used_when=lambda settings: bool(settings.data_in_use)))
    # fmt: on

    @classmethod
    def of(cls, /, **values: object) -> Self:
        """The settings that the preset in `values` suggests, overridden by `values`, which may be given as text."""
        return cls._suggested_by(cls.preset_in(values)).changed(**cls.with_stated(values))

    @classmethod
    def with_stated(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """These values, over any that their typed system states in a comment, as in "# Settings: n = 64"."""
        if "system" not in values or cls.preset_in(values) != "system":
            return dict(values)
        return {**typed_example(OPTIONS["system"].parse(values["system"])).stated, **values}

    @classmethod
    def preset_in(cls, values: Mapping[str, object]) -> str:
        """The preset that these values name. If they name none but give a system's text, the preset is "system"."""
        implied = "system" if "system" in values else OPTIONS["preset"].default
        return str(OPTIONS["preset"].parse(values.get("preset", implied)))

    @classmethod
    @cache
    def _suggested_by(cls, preset: str) -> Self:
        values: dict[str, Any] = {"preset": preset, **suggested_by(preset)}
        return cls(**values)

    def changed(self, /, **values: object) -> Self:
        """A copy with some values replaced. Raises ValueError for a bad value, or a run that would be too large.

        A change of system drops the old system's `parameters` and painted walls, unless new ones are given with it.
        """
        new = super().changed(**values)
        system = new.parsed_system
        if self.parameters and "parameters" not in values and new.system_text != self.system_text:
            new = Frozen.changed(new, parameters="")
        elif new.parameters and system is not None:
            overrides = differing_from(system.parameters, new.parameters, ignored=system.draft.repeated_places)
            new = Frozen.changed(new, parameters=overrides)
        if self.data and "data" not in values and new.system_text != self.system_text:
            new = Frozen.changed(new, data=self.data.without_walls())
        check_size(system, new.n, new.levels)
        return new

    def with_preset(self, preset: object, /, **values: object) -> Self:
        """The settings that another preset suggests, but with the user's typed equations and choice of Auto kept.

        A setting that either preset suggests is not kept.
        """
        suggested = {*suggested_by(self.preset), *suggested_by(OPTIONS["preset"].parse(preset))}
        kept = {name: getattr(self, name) for name in self.named(Role.KEPT) if name not in suggested}
        kept["data"] = self.data.without_walls()
        return self.of(**{**kept, **values, "preset": preset})

    def with_parameters(self, values: Mapping[str, object]) -> Self:
        """A copy with some of the system's parameters changed, and the others as they are."""
        return self.changed(parameters=merged(self.parameters, OPTIONS["parameters"].parse(values)))

    @cached_property
    def data_in_use(self) -> NamedData:
        """The data whose names the typed system mentions and does not define, and any painted walls.

        Others are left from an earlier text.
        """
        system = self.parsed_system if self.data else None
        if system is None:
            return NamedData()
        painted = set(PAINTED if system.dimensions == 2 else ())
        if self.preset != "system":
            return self.data.only(painted)
        text = " ".join(statement.text for statement in statements(self.system))
        mentioned = {name for name in self.data if re.search(rf"(?<![A-Za-z]){re.escape(name)}(?![A-Za-z\d])", text)}
        return self.data.only((mentioned - self.typed_names) | painted)

    @property
    def system_text(self) -> str | None:
        """The text of the system, whether built in or typed. It is None for a gradient flow."""
        if _is_flow(self):
            return None
        return self.system if self.preset == "system" else SYSTEMS[self.preset].text

    @property
    def parsed_system(self) -> ParsedSystem | None:
        """What `system_text` says, or None for a gradient flow."""
        text = self.system_text
        return None if text is None else read_system(text)

    @property
    def parameter_values(self) -> dict[str, float]:
        """The value in force of every parameter of the system, in the order written. A gradient flow has none."""
        system = self.parsed_system
        return {} if system is None else {**system.parameters, **as_dict(self.parameters)}

    @property
    def typed_names(self) -> set[str]:
        """The names that the system's text gives to its fields, parameters and definitions."""
        system = self.parsed_system
        if system is None:
            return set()
        return {*system.names, *system.parameters, *system.constants, *system.arguments["define"]}

    @property
    def has_noise(self) -> bool:
        """Whether the system has white noise, and so takes fixed steps whatever `rtol`, `adaptive` and `order` say."""
        try:
            system = self.parsed_system
        except ValueError:  # which is reported when the problem is posed
            return False
        return system is not None and system.has_noise

    @property
    def controlled(self) -> bool:
        """Whether error control chooses the steps, in place of h_t, n_t, adaptive and order."""
        return self.rtol > 0 and _may_choose_steps(self)

    @property
    def pdhg_preconditioner(self) -> str:
        """The preconditioner that PDHG has at fixed parameters."""
        return "transform" if self.preconditioner == "default" else self.preconditioner

    @property
    def levels(self) -> int:
        """The number of time levels in a block."""
        return 1 if self.controlled else self.n_t

    def alters(self, role: Role, earlier: Self) -> bool:
        """Whether any setting that has this role, and has an effect, differs from its value in `earlier`."""
        return any(getattr(self, name) != getattr(earlier, name) and self.uses(name) for name in self.named(role))

    def restarts(self, earlier: Self) -> bool:
        """Whether a run must start again at t = 0 when its settings change from `earlier` to these."""
        return self.alters(Role.RESTARTS, earlier)

    @cached_property
    def problem_arguments(self) -> tuple[tuple[str, Any], ...]:
        """The names and values that define the problem. They are equal for any settings that pose the same problem."""
        values = self.values(*filter(self.uses, self.named(Role.PROBLEM)))
        if "data" in values:
            values["data"] = self.data_in_use
        return tuple(values.items())


OPTIONS = Settings.options()


def data_bytes(along: Iterable[Settings]) -> int:
    """The memory that the named data of some settings take. What several of them hold counts once."""
    return sum(datum.nbytes for datum in {datum for settings in along for datum in settings.data.values()})


def describe(values: dict[str, Value]) -> str:
    """Some settings and their values as a phrase, such as "h_t = 0.01, Auto on"."""
    return ", ".join(OPTIONS[name].show(value) for name, value in values.items())
