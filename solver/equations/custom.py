"""`solver.custom`: a gradient flow of one field whose potential, coefficients and initial field are typed as text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from solver import checks
from solver.checks import Array, BadArgument
from solver.equations.reaction_diffusion import ReactionDiffusion
from solver.expressions.draws import draw
from solver.expressions.potential import potential_from
from solver.model.diffusion import Coefficient
from solver.model.gradient_flow import GradientFlow
from solver.model.grid import Grid, Square
from solver.model.start import Start

if TYPE_CHECKING:
    from solver.expressions.formula import Formula
    from solver.expressions.program import Program

LARGEST = 1e100  # of a coefficient or an initial value, so that their products stay finite
LINE_WIDTH = 56  # characters of W and σ that fit on one typeset line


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
    space: str = "stencil",
) -> GradientFlow:
    """Pose the gradient flow of the energy ``E = ∫ a/2·σ|∇u|² + bW(u)`` on a square.

    The equation is u_t = a∇·(σ∇u) − bW′(u), or u_t = Δ(−a∇·(σ∇u) + bW′(u)) if `conserved`. The formulas are text, which
    is parsed and never run as Python. Each may use ``eps0``. Any consistent units will do. For other equations, or
    for several fields, see `pde`.

    Parameters
    ----------
    potential : str, default "(u^2 - 1)^2/4"
        W, as a formula in u. Its derivatives, its wells and the interval on which it is defined are found for you.
    sigma : str, default "1"
        σ > 0, as a formula in x and y.
    u0 : str, default "0.4*cos(2x)*cos(3y) + 0.2*sin(x + y) + 0.1*noise"
        The initial field, as a formula in x, y, ``noise`` (uniform in [−1, 1] at each point), ``rand`` (uniform in
        [0, 1]) and ``randn`` (standard normal). Every ``noise`` is the same field, but each ``rand`` or ``randn`` is a
        new draw. The values must lie strictly inside the interval on which W is defined.
    a : str or float, default "eps0^2"
        The weight of the gradient term, a > 0.
    b : str or float, default 1
        The weight of the potential, b ≥ 0.
    conserved : bool, default False
        Whether the mean of u is kept. A conserved flow cannot have "dirichlet" walls.
    length : float, default 2π
        The side of the square [0, length]², from 1e-30 to 1e30.
    wall_value : float, default -1
        The value of u on "dirichlet" walls.
    seed : int, default 0
        The seed of ``noise``, ``rand`` and ``randn``.
    n : int, default 128
        The number of points along each side.
    eps0 : float, default 0.1
        The value of ``eps0`` in every formula, from 1e-30 to 1e30.
    boundary : {"periodic", "neumann", "dirichlet"}, default "periodic"
        The walls. "neumann" lets nothing through, and "dirichlet" holds u at `wall_value`.
    space : {"stencil", "spectral"}, default "stencil"
        How space is discretised: by second-order differences, or by Fourier, cosine or sine series. A series needs
        a smooth σ. Between "dirichlet" walls it also needs a `wall_value` of 0, and W(−u) = W(u).

    Returns
    -------
    Problem
        The gradient flow, ready for `solve` or `evolve`; it can be pickled. ``u0`` is an (n, n) array indexed [y, x],
        ``energy(u)`` gives E, ``phases`` has the two values that u separates into, and ``latex`` is the equation.

    Raises
    ------
    ValueError
        For a bad argument. The message starts with its name, as in ``potential: unclosed '(' at position 3``.

    Notes
    -----
    A formula has at most 400 characters. It may use:

    - ``+ - * /``, ``^`` or ``**``, products with no sign such as ``2u(1 - u)``, and the constants ``pi`` and ``e``;
    - comparisons, which are worth 1 or 0, with ``and``, ``or``, ``not`` and ``where(x < 1, a, b)``;
    - ``exp``, ``log`` or ``ln``, ``sqrt``, ``hypot``, the trigonometric and hyperbolic functions, ``erf``, ``abs``,
      ``sign``, ``heaviside``, ``floor``, ``ceil``, ``mod``, ``min``, ``max`` and ``clip``, also in NumPy's spellings;
    - ``c``, ``phi``, ``eta`` or ``psi`` in place of ``u``.

    ``-u^2`` is −(u²), ``2^3^2`` is 2⁹ and ``1/4(u - 1)`` is a quarter of u − 1, but ``x/2pi`` is refused as ambiguous.
    ``1/2pi`` is π/2 and ``e^-2x`` is x/e², and a run warns of either.
    MATLAB's ``.*``, ``./``, ``.^``, ``~=``, ``&&`` and ``||`` are read, as are ``x[0]`` and ``x[1]`` for x and y, and
    ``c ? a : b`` or ``a if c else b``. The branch that a choice leaves out may be undefined, and the jump of a step
    adds nothing to W′. ``heaviside`` is ½ at 0, or its second argument, and ``mod(a, b)`` has the sign of b. Brackets
    nest 16 deep, exponents are at most 100, numbers other than 0 lie between 1e-100 and 1e100 in size, and W′ may
    have 600 symbols and operations.

    Wells
        W is sampled from 1e-9 of the smallest size of u that its formula suggests to 1e9 times the largest, so a well
        narrower than about 1% of u can be missed. A potential with no well is refused if it falls to an end of its
        domain, or faster than −u². One with a well may fall without bound; a block that runs down that slope fails.
    Phases
        These are the outer two of up to four wells. With more, they are the wells on either side of the range of `u0`.
        With fewer than two, they are that range, widened to hold the well. A conserved flow takes the points of the
        common tangent, so ``c^2(1 - c)^2 + 0.5c`` has the phases 0 and 1.
    The preconditioner
        Its constant is the largest W″ at the phases and the wells between them. A point where W″ is over 1000 times
        that at another, as in the dilute phase of a long polymer, is left out.
    Domain
        This is the interval round `u0` on which W and W′ are finite. An iterate that would leave it is pulled back, so
        fields never hold NaN.

    Examples
    --------
    A polymer blend, which separates into two phases and keeps its mean:

    >>> import solver
    >>> blend = solver.custom(
    ...     potential="c ln(c) + (1 - c)ln(1 - c) + 2.5c(1 - c)", u0="0.5 + 0.1cos(x)", conserved=True, n=16, eps0=0.5
    ... )
    >>> [round(float(phase), 3) for phase in blend.phases]
    [0.145, 0.855]
    >>> block = next(solver.evolve(blend, solver.PDHG(), h_t=0.01, t_end=0.01))
    >>> print(f"{block.fields[-1].mean():.3f}")
    0.500
    """
    from solver.expressions.formula import formula  # loads SymPy, which the presets do without

    eps0 = checks.number("eps0", eps0, 1e-30, 1e30, allow_low=True)
    if not isinstance(conserved, bool | np.bool_):
        raise BadArgument("conserved", f"must be True or False, got {conserved!r}")
    grid = Square(n, checks.number("length", length, 1e-30, 1e30, allow_low=True), boundary, wall_value)
    typed_w = formula("potential", potential, ("u",))
    typed_sigma = _read("sigma", sigma)
    typed_a = formula("a", a)
    typed_b = formula("b", b)
    values, start = _initial_field(u0, grid, eps0, checks.integer("seed", seed, 0))

    has_fixed_walls = boundary == "dirichlet" and not conserved
    if has_fixed_walls:
        checks.number("wall_value", wall_value, -LARGEST, LARGEST)
    w = potential_from(typed_w, eps0, np.append(values, wall_value) if has_fixed_walls else values, bool(conserved))
    if has_fixed_walls and not w.domain[0] <= wall_value <= w.domain[1]:
        raise BadArgument(
            "wall_value",
            f"must lie between {w.domain[0]:g} and {w.domain[1]:g}, where the potential is defined, got {wall_value:g}",
        )
    formulas = (typed_w, typed_sigma, typed_a, typed_b, _read("u0", u0))
    return ReactionDiffusion(
        name="custom",
        latex=_typeset(typed_w, typed_sigma, typed_a, typed_b, conserved),
        grid=grid,
        u0=values,
        start=start,
        notes=tuple(dict.fromkeys(note for typed in formulas for note in typed.notes)),
        eps0=eps0,
        potential=w,
        conserved=bool(conserved),
        a=checks.number("a", typed_a.value(eps0), 0, LARGEST),
        b=checks.number("b", typed_b.value(eps0), 0, LARGEST, allow_low=True),
        sigma=None if typed_sigma.tree == 1 else _coefficient(sigma, grid, eps0),
    ).in_space(space)


def _initial_field(text: str, grid: Square, eps0: float, seed: int) -> tuple[Array, Start | None]:
    """Return the initial field, and its formula unless that uses random draws, which exist only on this grid."""
    typed = _read("u0", text)
    sample = partial(_sampled, text, eps0, seed)
    values = sample(grid)
    is_random = any(symbol.name in typed.variables[2:] for symbol in typed.tree.free_symbols)
    return values, None if is_random else Start(sample, values)


def _sampled(text: str, eps0: float, seed: int, grid: Grid) -> Array:
    from solver.expressions.averaging.sampling import averaged_field  # loads SymPy

    typed = _read("u0", text)
    x, y = np.meshgrid(*grid.coords.values())
    draws = {name: draw(name, seed, grid.shape) for name in typed.variables[2:]}  # those after x and y
    values = _evaluated("u0", typed.program(eps0), -LARGEST, x, y, list(draws.values()))
    averaged = averaged_field(typed.tree, grid, {"eps0": eps0}, {"x": x, "y": y, **draws})
    return values if averaged is None else averaged


@dataclass(frozen=True)
class _TypedSigma(Coefficient):
    """A σ whose formula shows where it jumps. It keeps the text, since a tree cannot be pickled."""

    text: str
    eps0: float

    def on_edges(self, grid: Square) -> tuple[Array, Array]:
        from solver.expressions.averaging.sampling import edge_conductances  # loads SymPy

        means = edge_conductances(_read("sigma", self.text).tree, grid, {"eps0": self.eps0})
        return means or super().on_edges(grid)


def _coefficient(text: str, grid: Square, eps0: float) -> Coefficient:
    """Return σ, having checked it on the edges between cells."""
    at = partial(_evaluated, "sigma", _read("sigma", text).program(eps0), 0)
    grid.sample_edges(at)
    return _TypedSigma(at, text, eps0)


def _read(name: str, text: str) -> Formula:
    """Parse the argument "u0" or "sigma"."""
    from solver.expressions.formula import formula  # loads SymPy

    return formula(name, text, ("x", "y", "noise") if name == "u0" else ("x", "y"))


def _evaluated(name: str, program: Program, low: float, x: Array, y: Array, draws: Sequence[Array] = ()) -> Array:
    """Return the program's values if all lie between `low` and LARGEST. Otherwise raise, naming the first bad point."""
    values = program(x, y, *draws)
    fine = (values > low) & (values < LARGEST)
    if not fine.all():
        at = fine.argmin()
        raise BadArgument(
            name,
            f"must be {'positive and ' if low == 0 else ''}finite (below {LARGEST:g} in size) everywhere, "
            f"but it is {values.flat[at]:g} at x = {x.flat[at]:g}, y = {y.flat[at]:g}",
        )
    return values


def _typeset(w: Formula, sigma: Formula, a: Formula, b: Formula, conserved: bool) -> str:
    """Return LaTeX for the equation, followed by the definitions of W and σ if they fit on the line."""
    definitions = {"W": w}
    if sigma.tree == 1:
        diffusion = _factor(a) + r"\Delta u"
    else:
        diffusion = _factor(a) + r"\nabla\cdot(\sigma \nabla u)"
        definitions[r"\sigma"] = sigma
    reaction = _factor(b) + "W'(u)"
    parts = [rf"u_t = \Delta\left(-{diffusion} + {reaction}\right)" if conserved else f"u_t = {diffusion} - {reaction}"]
    room = LINE_WIDTH
    for symbol, typed in definitions.items():
        if typed.width <= room:
            parts.append(f"{symbol} = {typed.latex}")
            room -= typed.width
    return r",\quad ".join(parts)


def _factor(typed: Formula) -> str:
    """Return LaTeX for a or b as a leading factor: nothing for 1, and only its name if the formula is long."""
    if typed.tree == 1:
        return ""
    if typed.width > LINE_WIDTH // 4:
        return rf"{typed.name}\,"
    return rf"\left({typed.latex}\right)" if typed.tree.is_Add or typed.latex[0] == "-" else rf"{typed.latex}\,"
