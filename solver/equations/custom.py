"""u_t = −𝒢(a𝓛u + bW′(u)) with 𝓛 = −∇·σ∇ and 𝒢 = 1 or −Δ, where W, σ, u₀, a and b are typed as text."""

import math
from typing import TYPE_CHECKING

import numpy as np

from solver import checks
from solver.checks import Array, BadArgument
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.expressions.draws import draw
from solver.expressions.potential import potential_from
from solver.model.gradient_flow import GradientFlow
from solver.model.grid import Square

if TYPE_CHECKING:
    from solver.expressions.formula import Formula

LARGEST = 1e100  # of a coefficient or an initial value, so that their products stay finite
LINE = 56  # characters of W and σ that fit on one typeset line


def custom(
    *,
    potential: str = "(u^2 - 1)^2/4",
    sigma: str = "1",
    u0: str = "0.4*cos(2x)*cos(3y) + 0.2*sin(x + y) + 0.1*noise",
    a: str | float = "eps0^2",
    b: str | float = 1,
    conserved: bool = False,
    length: float = 2 * math.pi,
    wall_value: float = -1,
    seed: int = 0,
    n: int = 128,
    eps0: float = 0.1,
    boundary: str = "periodic",
) -> GradientFlow:
    """The gradient flow of E = ∫ a/2·σ|∇u|² + bW(u) on [0, length]², which keeps the mean of u if `conserved`.

    `potential` is an expression in u, `sigma` in x and y, and `u0` in x, y, noise (uniform in [−1, 1]), rand and
    randn, all drawn from `seed`. These, `a` and `b` may all use eps0. `wall_value` is u on "dirichlet" walls.
    """
    from solver.expressions.formula import formula  # loads SymPy, which the presets do without

    eps0 = checks.number("eps0", eps0, 1e-30, 1e30, allow_low=True)
    if not isinstance(conserved, bool | np.bool_):
        raise BadArgument("conserved", f"must be True or False, got {conserved!r}")
    grid = Square(n, checks.number("length", length, 1e-30, 1e30, allow_low=True), boundary, wall_value)
    typed_w, typed_sigma = formula("potential", potential, ("u",)), formula("sigma", sigma, ("x", "y"))
    typed_a, typed_b = formula("a", a), formula("b", b)
    start = _initial_field(formula("u0", u0, ("x", "y", "noise")), grid, eps0, checks.integer("seed", seed, 0))

    held = boundary == "dirichlet" and not conserved
    if held:
        checks.number("wall_value", wall_value, -LARGEST, LARGEST)
    w = potential_from(typed_w, eps0, np.append(start, wall_value) if held else start, bool(conserved))
    if held and not w.domain[0] <= wall_value <= w.domain[1]:
        raise BadArgument(
            "wall_value",
            f"must lie between {w.domain[0]:g} and {w.domain[1]:g}, where the potential is defined, got {wall_value:g}",
        )
    return ReactionDiffusion(
        name="custom",
        latex=_typeset(typed_w, typed_sigma, typed_a, typed_b, conserved),
        grid=grid,
        u0=start,
        eps0=eps0,
        potential=w,
        conserved=bool(conserved),
        a=checks.number("a", typed_a.value(eps0), 0, LARGEST),
        b=checks.number("b", typed_b.value(eps0), 0, LARGEST, allow_low=True),
        sigma=None if typed_sigma.tree == 1 else _coefficient(typed_sigma, grid, eps0),
    )


def _initial_field(typed: "Formula", grid: Square, eps0: float, seed: int) -> Array:
    draws = [draw(name, seed, (grid.n, grid.n)) for name in typed.variables[2:]]
    program = typed.program(eps0)
    return grid.sample(lambda x, y: _within("u0", program(x, y, *draws), x, y, -LARGEST))


def _coefficient(typed: "Formula", grid: Square, eps0: float) -> tuple[Array, Array]:
    program = typed.program(eps0)
    return grid.sample_edges(lambda x, y: _within("sigma", program(x, y), x, y, 0))


def _within(name: str, values: Array, x: Array, y: Array, low: float) -> Array:
    fine = (values > low) & (values < LARGEST)
    if not fine.all():
        at = fine.argmin()
        raise BadArgument(
            name,
            f"must be {'positive and ' if low == 0 else ''}finite (below {LARGEST:g} in size) everywhere, "
            f"but it is {values.flat[at]:g} at x = {x.flat[at]:g}, y = {y.flat[at]:g}",
        )
    return values


def _typeset(w: "Formula", sigma: "Formula", a: "Formula", b: "Formula", conserved: bool) -> str:
    """The equation, then as many of its definitions as fit on the line."""
    diffusion = _factor(a) + (r"\Delta u" if sigma.tree == 1 else r"\nabla\cdot(\sigma \nabla u)")
    reaction = _factor(b) + "W'(u)"
    parts = [rf"u_t = \Delta\left(-{diffusion} + {reaction}\right)" if conserved else f"u_t = {diffusion} - {reaction}"]
    room = LINE
    for symbol, typed in [("W", w)] if sigma.tree == 1 else [("W", w), (r"\sigma", sigma)]:
        if typed.width <= room:
            parts.append(f"{symbol} = {typed.latex}")
            room -= typed.width
    return r",\quad ".join(parts)


def _factor(typed: "Formula") -> str:
    if typed.tree == 1:
        return ""
    if typed.width > LINE // 4:
        return rf"{typed.name}\,"
    return rf"\left({typed.latex}\right)" if typed.tree.is_Add or typed.latex[0] == "-" else rf"{typed.latex}\,"
