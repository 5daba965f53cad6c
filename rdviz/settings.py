"""Everything that decides a run, and how the page shows it."""

import dataclasses
from dataclasses import dataclass
from typing import Self

from rdviz.options import Value, option, options_of, parse_all
from solver.analysis import sweeps
from solver.equations import PRESETS
from solver.expressions.tokens import mentions
from solver.model.grid import MAX_N, MIN_N
from solver.stepping.catalog import METHODS

MAX_UNKNOWNS = 2**23
"""The limit on n²·N_t: eight levels at 1024², or the paper's longest block, a hundred at 256²."""

PDHG_PARAMETERS = sweeps.PARAMETERS
FROM_PRESET = ("eps0", "h_t", "t_end", "n", "boundary")


# fmt: off
@dataclass(frozen=True)
class Settings:
    """Build one with `Settings.of`, and alter it with `changed`: both check names, ranges and limits."""

    preset: str = option(
        "cahn-hilliard", "Equation", "The equation to solve; choosing one loads values that suit it.", "preset",
        choices={name: entry.title for name, entry in PRESETS.items()})
    eps0: float = option(
        0.1, "Interface width", "Smaller values make the boundary between the phases thinner and the equation stiffer.",
        "model", symbol="ε₀", bounds=(1e-4, 100), slider=(0.002, 2), log=True)
    h_t: float = option(
        0.005, "Time step", "Longer steps cover more time but are less accurate and harder to solve.",
        "step", symbol="h_t", bounds=(1e-8, 100), slider=(1e-4, 1), log=True)
    n_t: int = option(
        1, "Steps a block", "How many time steps are solved together as one system.",
        "step", symbol="N_t", bounds=(1, 100), slider=(1, 30))
    tau_u: float = option(
        0.5, "Primal step", "How far each iteration moves the field; too large and it diverges.",
        "pdhg", symbol="τ_U", bounds=(1e-6, 1000), slider=(0.01, 10), log=True)
    tau_p: float = option(
        0.95, "Dual step", "How strongly each iteration feeds the residual into the dual variable.",
        "pdhg", symbol="τ_P", bounds=(1e-6, 1000), slider=(0.01, 10), log=True)
    omega: float = option(
        1.0, "Extrapolation", "How far the dual variable is pushed ahead; at 0, PDHG is the heavy-ball method.",
        "pdhg", symbol="ω", bounds=(0, 1e6), slider=(0, 5))
    eps: float = option(
        0.1, "Damping", "How quickly the dual variable forgets: too little oscillates, too much crawls.",
        "pdhg", symbol="ε", bounds=(0, 1e6), slider=(0.001, 100), log=True)
    auto: bool = option(
        False, "Auto", "Let PDHG pick its four parameters and its first guess for every block.", "auto")

    n: int = option(
        128, "Grid size", "Points along each side; changing it restarts the run.",
        "grid", symbol="n", bounds=(MIN_N, MAX_N))
    boundary: str = option(
        "periodic", "Walls", "What happens at the edge of the square; changing it restarts the run.", "grid",
        choices={"periodic": "Periodic", "neumann": "No flux", "dirichlet": "Fixed value"})
    t_end: float = option(
        20.0, "End time", "The run stops here; raise it to carry on.", "grid", bounds=(1e-8, 1e9))

    method: str = option(
        "pdhg", "Method", "How each block is solved.", "solver",
        choices={name: entry.title for name, entry in METHODS.items() if name != "auto"})
    start: str = option(
        "previous", "First guess", "Where PDHG starts each block.", "solver",
        choices={"previous": "Previous field", "imex": "IMEX step", "extrapolate": "Extrapolation"})
    tol: float = option(
        1e-6, "Tolerance", "A block is solved once its residual falls below this.", "solver", bounds=(1e-14, 1))
    max_iter: int = option(
        2000, "Iteration cap", "A block that needs more iterations than this has failed.", "solver",
        bounds=(1, 100_000))
    adaptive: bool = option(
        False, "Adaptive step", "Grow the time step after easy blocks, up to 16 times the slider's, and halve it "
        "after hard ones.", "solver")

    initial: str = option(
        "preset", "Start from", "The field at t = 0; changing it restarts the run.", "initial",
        choices={"preset": "Built in", "noise": "Noise", "stripes": "Stripes", "circles": "Two circles"})
    mean: float = option(
        0.0, "Noise mean", "The mix of the noise, from −1 (all lower phase) to 1 (all upper phase).", "initial",
        bounds=(-1, 1))
    seed: int = option(
        0, "Seed", "The same seed gives the same noise.", "initial", bounds=(0, 2**31 - 1))

    potential: str = option("(u^2 - 1)^2/4", "Potential W(u)", "The local free energy, in terms of u.", "custom")
    sigma: str = option("1", "Coefficient σ(x, y)", "A positive factor on diffusion, in terms of x and y.", "custom")
    u0: str = option(
        "0.4*cos(2x)*cos(3y) + 0.2*sin(x + y) + 0.1*noise", "Initial field u₀(x, y)",
        "The field at t = 0, in terms of x, y and noise.", "custom")
    a: str = option("eps0^2", "Diffusion a", "The weight of diffusion: a number, or a formula in eps0.", "custom")
    b: str = option("1", "Reaction b", "The weight of the potential: a number, or a formula in eps0.", "custom")
    length: float = option(
        6.283185307179586, "Domain size", "The side of the square.", "custom", bounds=(1e-3, 1e6))
    wall_value: float = option(
        -1.0, "Wall value", "The value of u on fixed-value walls.", "custom", bounds=(-1e6, 1e6))
    conserved: bool = option(
        False, "Conserved", "Keep the total of u fixed, as Cahn-Hilliard does.", "custom")
    # fmt: on

    @classmethod
    def of(cls, **values: object) -> Self:
        """A preset's own values, overridden by `values`, which may be given as text."""
        name = str(OPTIONS["preset"].parse(values.get("preset", cls.preset)))
        suggested = {key: getattr(PRESETS[name], key) for key in FROM_PRESET}
        return cls().changed(**suggested | values)

    def changed(self, **values: object) -> Self:
        settings = dataclasses.replace(self, **parse_all(OPTIONS, values))
        if settings.n**2 * settings.n_t > MAX_UNKNOWNS:
            raise ValueError(
                f"n_t must be at most {MAX_UNKNOWNS // settings.n**2} when n is {settings.n}: "
                f"a block is limited to n²·N_t ≤ {MAX_UNKNOWNS:,} unknowns"
            )
        return settings

    def values(self, *names: str) -> dict[str, Value]:
        """The named settings, or all of them."""
        return {name: getattr(self, name) for name in names or OPTIONS}

    def differences(self, earlier: Self) -> dict[str, Value]:
        return {name: value for name, value in self.values().items() if value != getattr(earlier, name)}

    def restarts(self, earlier: Self) -> bool:
        """Whether the change from `earlier` leaves no field to carry on from."""
        return any(
            name in ("preset", "n", "boundary") or (OPTIONS[name].group in ("initial", "custom") and self.uses(name))
            for name in self.differences(earlier)
        )

    def uses(self, name: str) -> bool:
        """Whether a setting has any effect, given the others."""
        if OPTIONS[name].group == "custom":
            return self.preset == "custom"
        if name in PDHG_PARAMETERS or name == "start":
            return self.method == "pdhg" and not self.auto
        if name == "adaptive":
            return METHODS[self.method].build().iterative
        if name == "eps0" and self.preset == "custom":
            return any(mentions(text, name) for text in (self.potential, self.sigma, self.u0, self.a, self.b))
        if name == "seed":
            return self.initial == "noise" or (self.preset == "custom" and self.initial == "preset")
        return {"mean": self.initial == "noise", "auto": self.method == "pdhg"}.get(name, True)


# fmt: off
@dataclass(frozen=True)
class Display:
    """How a run is shown. Links carry it; saved runs do not."""

    speed: str = option(
        "normal", "Speed", "How fast the run plays; the slowest draws each residual curve as you watch.", "display",
        choices={"iterations": "One iteration at a time", "slow": "1 block a second", "medium": "5 blocks a second",
                 "normal": "30 blocks a second", "full": "As fast as possible"})
    contour: bool = option(False, "Contour", "Outline the level midway between the two phases.", "display")
    loglog: bool = option(False, "Log-log", "Use log axes, on which a power law is a straight line.", "display")
    dark: bool = option(False, "Dark theme", "Light on dark.", "display")
    projector: bool = option(False, "Projector mode", "Large type and thick lines, with the controls tucked away.",
                             "display")
# fmt: on


OPTIONS = options_of(Settings)
DISPLAY_OPTIONS = options_of(Display)


def describe(values: dict[str, Value]) -> str:
    return ", ".join(OPTIONS[name].show(value) for name, value in values.items())
