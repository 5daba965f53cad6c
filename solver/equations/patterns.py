"""The ready-made systems that form patterns. Each is a text that a user could have typed into the page's editor."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from textwrap import dedent


@dataclass(frozen=True)
class Pattern:
    """A ready-made system, with settings at which `AutoPDHG` shows its pattern by a quarter of `t_end`."""

    title: str
    text: str
    t_end: float
    h_t: float
    """A fixed step that is short enough to trust."""
    n: int = 128
    rtol: float = 3e-3
    """The accuracy to ask for when the steps are chosen automatically."""
    shown: str = "u"
    """The field that is displayed first."""
    regimes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Named sets of parameter values, each of which gives a different pattern."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", dedent(self.text).strip() + "\n")


PATTERNS = {
    "gray-scott": Pattern(
        "Gray-Scott",
        """
        u_t = D_u Δu - u v^2 + F (1 - u)
        v_t = D_v Δv + u v^2 - (F + k) v
        F = 0.037 in [0.01, 0.09]
        k = 0.06 in [0.04, 0.07]
        D_u = 2e-5, D_v = 1e-5
        u(0) = 1 - 0.5 (sin(14x + 3sin(9y)) sin(13y + 2sin(8x)) > 0.6)
        v(0) = 0.3 (sin(14x + 3sin(9y)) sin(13y + 2sin(8x)) > 0.6)
        x in [0, 1], y in [0, 1], periodic
        """,
        t_end=8000,
        h_t=0.5,
        shown="v",
        regimes={
            "Mazes": {"F": 0.037, "k": 0.06},
            "Spots": {"F": 0.03, "k": 0.062},
            "Worms": {"F": 0.078, "k": 0.061},
            "Holes": {"F": 0.039, "k": 0.058},
            "Chaos": {"F": 0.026, "k": 0.051},
        },
    ),
    "schnakenberg": Pattern(
        "Schnakenberg",
        """
        u_t = Δu + a - u + u^2 v
        v_t = d Δv + b - u^2 v
        d = 100 in [1, 150]  # 100 gives spots, 30 stripes
        b = 2 in [0.1, 4]
        a = 0.01 in [0, 1]
        u(0) = a + b + 0.05 noise
        v(0) = b/(a + b)^2
        x in [0, 100], y in [0, 100], periodic
        """,
        t_end=160,
        h_t=0.05,
        regimes={"Spots": {"d": 100}, "Stripes": {"d": 30}},
    ),
    "brusselator": Pattern(
        "Brusselator",
        """
        u_t = Δu + a - (b + 1) u + u^2 v
        v_t = d Δv + b u - u^2 v
        b = 3 in [1, 7]
        d = 8 in [1, 20]
        a = 2 in [0.5, 4]
        u(0) = a + 0.3 noise
        v(0) = b/a
        x in [0, 70], y in [0, 70], periodic
        """,
        t_end=800,
        h_t=0.25,
    ),
    "fitzhugh-nagumo": Pattern(
        "FitzHugh-Nagumo spirals",
        """
        u_t = Δu + u - u^3/3 - v
        v_t = ε^2 Δv + ε (u + a - b v)
        ε = 0.035 in [0.005, 0.08]
        a = 0.5 in [0, 1]
        b = 0.6 in [0, 1]
        # A wave with a free end, which curls
        u(0) = -1.1 + 3 (|x - 70| < 8) (y < 70)
        v(0) = -0.66 + 1.5 (x < 64) (y < 70)
        x in [0, 140], y in [0, 140], no flux
        """,
        t_end=600,
        h_t=0.1,
        rtol=1e-2,
    ),
    "ginzburg-landau": Pattern(
        "Ginzburg-Landau",
        """
        # The real and imaginary parts of A_t = ΔA + A - (1 + ic) A |A|²
        u_t = Δu + u - (u - c v)(u^2 + v^2)
        v_t = Δv + v - (v + c u)(u^2 + v^2)
        c = 1.5 in [0, 3]
        u(0) = 0.3 noise
        v(0) = 0.3 noise
        x in [0, 100], y in [0, 100], periodic
        """,
        t_end=120,
        h_t=0.01,
        rtol=1e-2,
    ),
    "swift-hohenberg": Pattern(
        "Swift-Hohenberg",
        """
        u_t = r u - (u + 2Δu + ΔΔu) + g u^2 - u^3
        r = 0.1 in [-0.2, 0.6]
        g = 0 in [0, 2]  # 0 gives stripes, 1 hexagons
        u(0) = 0.3 noise
        energy = (u + Δu)^2/2 - r u^2/2 - g u^3/3 + u^4/4
        x in [0, 50], y in [0, 50], periodic
        """,
        t_end=400,
        h_t=0.25,
        regimes={"Stripes": {"g": 0}, "Hexagons": {"g": 1}},
    ),
    "keller-segel": Pattern(
        "Keller-Segel",
        """
        # Cells u climb the gradient of a signal v that they make
        u_t = Δu - ∇·(χ u ∇v/(1 + u^2)) + u (1 - u)
        v_t = Δv + u - a v
        χ = 4 in [0, 8]
        a = 0.1 in [0.02, 0.5]
        u(0) = 1 + 0.5 noise
        v(0) = 1/a
        x in [0, 50], y in [0, 50], periodic
        """,
        t_end=240,
        h_t=0.1,
    ),
    "heat": Pattern(
        "Heat, on a line",
        """
        u_t = D u_xx
        D = 0.01 in [0, 0.05]
        u(0) = (0.2 < x < 0.4) + 0.5 exp(-((x - 0.7)/0.05)^2)
        u(0, t) = 0, u(1, t) = 0
        x in [0, 1]
        """,
        t_end=5,
        h_t=0.005,
        n=256,
        rtol=1e-3,
    ),
    "porous-medium": Pattern(
        "Porous medium, on a line",
        """
        # Diffusion stops where u is 0, so the front moves at a finite speed
        u_t = ∇·(D u ∇u)
        D = 1 in [0, 3]
        u(0) = max(1 - x^2/6, 0)
        x in [-10, 10], no flux
        """,
        t_end=40,
        h_t=0.005,
        n=256,
        rtol=1e-3,
    ),
}
