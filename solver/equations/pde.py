"""`solver.pde`: any system of up to twelve fields, u_t = f(u, its derivatives, x, y, t), typed as text."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from solver import checks
from solver.checks import BadArgument
from solver.equations.typed.boundary import DomainBounds, read_boundary
from solver.equations.typed.data import checked_data, entries_used, mask_named
from solver.equations.typed.text import ARRAY_REGION, Entry, SystemText, entry_name, keyed
from solver.expressions.parsing.system_tokens import LETTER
from solver.expressions.parsing.tokens import text_of
from solver.model.grid import Grid, Span, point_counts
from solver.shapes.geometry import SURFACES
from solver.shapes.mask import Mask

if TYPE_CHECKING:
    from solver.equations.typed.problem import TypedProblem

MAX_FIELDS = 12
MAX_DEFINITIONS = 96
MAX_PARAMETERS = 96
LONGEST = 1e12  # the largest coordinate, and the reciprocal of the shortest side

Formulas = Mapping[str, str | float]
InitialFields = Mapping[str, str | ArrayLike]
Domain = Sequence[Sequence[float]] | Sequence[float] | Mapping[str, Sequence[float]]
Boundary = str | Mapping[str, Any]
Numbers = Mapping[str, float]
Counts = int | Sequence[int]
Region = str | ArrayLike
Data = Mapping[str, Any]


def pde(
    equations: Formulas | str,
    *,
    constraints: Formulas | None = None,
    initial: InitialFields | None = None,
    parameters: Numbers | None = None,
    define: Formulas | None = None,
    domain: Domain = ((0, 1), (0, 1)),
    n: Counts = 128,
    boundary: Boundary = "neumann",
    region: Region | None = None,
    geometry: str = "flat",
    data: Data | None = None,
    energy: str | None = None,
    seed: int = 0,
    space: str = "stencil",
) -> TypedProblem:
    """Pose a system ∂u/∂t = f(u, its derivatives, x, y, t) of one to twelve fields, on a line or a rectangle.

    The formulas are text, which is parsed and never run as Python.

    Parameters
    ----------
    equations : dict of str to str or float, or str
        Each field's ∂/∂t, as in ``{"u": "D*laplace(u) - u^3"}``. A formula may use the fields, x, y, t, the names in
        `parameters` and `define`, and the operators under Notes. It may be LaTeX, or an equation that is linear in that
        derivative, as in ``{"T": "rho*c*T_t = k*T_xx"}``.

        Or the whole system as one text, as in the page's editor: ``"u_tt = u_xx; u(x, 0) = sin(pi x); u_t(x, 0) = 0;
        0 < x < 1"``. Only `n`, `seed`, `space`, `data` and new values for its `parameters` may then be given beside it,
        and one `n` is for the longer side.
    constraints : dict of str to str, optional
        Fields with no ∂/∂t, each with an equation or a formula that is always 0: ``{"phi": "laplace(phi) + u"}``.
        They follow the others in ``names``, and take walls as those do. Their starts are found, and an `initial` value
        is only a first guess. One that is fixed only up to a constant has mean zero, and its source must then add up
        to 0: to within 2/n² of its size, or 1e-4. By default there are none.
    initial : dict of str to str, float or array_like
        The start of every field: a number, an array of shape (ny, nx) or (nx,), or a formula in x, y, the parameters,
        ``noise`` (uniform in [−1, 1] at each point), ``rand`` (uniform in [0, 1]) and ``randn`` (standard normal).
    parameters : dict of str to float, optional
        Up to 96 named numbers. By default there are none.
    define : dict of str to str or float, optional
        Up to 96 named expressions, such as ``{"mu": "c^3 - c - laplace(c)"}`` or the flux ``{"J": "-D*grad(c)"}``.
        Each may use earlier ones. By default there are none.
    domain : sequence of (low, high), default ((0, 1), (0, 1))
        The interval of x and then that of y, in the equations' unit of length. One interval makes a line.
        A dictionary such as ``{"r": (0, 1), "z": (0, 2)}`` gives the coordinates other letters, in formulas and on
        plots. In `boundary` and ``coords`` the first axis is still x and the second y.
    n : int or (int, int), default 128
        The number of points along x and then y; one number serves both. From 4 to 1,024, or to 16,384 on a line.
    boundary : str or dict, default "neumann"
        The walls, which by default let nothing through. All are second-order accurate.

        - ``"periodic"`` joins the two ends of an axis, for every field.
        - ``"neumann"`` is the same as giving no condition. Only a drift outside any ``div``, as in ``d_dx(a*u)``,
          gets through.
        - ``"no-flux"`` stops that drift too. One whose speed varies and stands outside, as in ``u*d_dx(u)``, is no
          flux: the field then has no slope at the wall, and a run warns.
        - ``{"value": "sin(t)"}`` holds a value. Like the next two, it may use x, y, t, the parameters, and the other
          fields and their ``d_dx`` and ``d_dy`` at the wall.
        - ``{"derivative": "1 - 2*u"}`` sets the outward derivative. It may use its own field too, which gives Robin
          walls and contact angles.
        - ``{"flux": "h*(20 - T)"}`` sets what enters, for each unit of area and time. That is D·∂u/∂n for
          ``D*laplace(u)``, with any drift included. In ``div(k*grad(T))/C`` it is k·∂T/∂n, and C is a capacity.
        - ``{"x": …, "y-": …, "*": …}`` gives one of those for an axis, a side, or all other sides. The sides are
          ``x-``, ``x+``, ``y-`` and ``y+``, or ``left``, ``right``, ``bottom`` and ``top``. A region's
          own boundary is the side ``edge``.
        - ``{"u": …, "mu": …}`` gives any of the above for one field or defined name. What is given for no name holds
          for every field. A name takes one condition a side.
    region : str or array_like, optional
        The part of the domain to solve in: a condition on x, y and the parameters, such as ``"0.4 < hypot(x, y) < 1"``,
        or a boolean array of the grid's shape. A formula gives second-order accuracy, and an array is taken as whole
        cells. Fields are NaN outside. By default it is the whole domain.
    geometry : {"flat", "cylinder", "sphere"}, default "flat"
        In a cylinder or sphere x is the radius, and ``laplace`` and ``div`` are the curved ones. A sphere needs a line.
        A cylinder may have y along its axis. If x starts from 0, that is the centre, and no wall.
    data : dict of str to array_like, (points, values) or path, optional
        Up to 24 named arrays and tables, which any formula may use. By default there are none.

        - An array has the grid's shape, and each value fills its cell, on any other grid too. Its name alone may be
          the `region`, for where it is above ½.
        - A table is used as ``g(t)``, ``g(x)``, ``g(u)`` or with any other argument, and ``g'(u)`` is its slope. It is
          linear between its points, constant beyond them, and jumps at a point that comes twice. Steps that the solver
          chooses land on its times.
        - A file holds a table if it has two columns, or a header that names the data. Otherwise it is read as by
          `read_field`, with black as 0 and white as 1, and is stretched over the domain whatever its size.
    energy : str, optional
        A density, whose integral over the domain is reported as `energies`. By default there is no energy.
    seed : int, default 0
        The seed of the random draws, which are independent for each field, and of `white_noise`.
    space : {"stencil", "spectral"}, default "stencil"
        How space is discretised: by second-order differences, or by Fourier, cosine or sine series. A series needs
        far fewer points for a smooth solution. Its coefficients must be smooth, each wall must be closed or hold 0, and
        the equation must be the same in a mirror at each wall. The start is projected onto the grid's modes.

    Returns
    -------
    Problem
        The system, ready for `solve` or `evolve`. Among its attributes:

        - ``names`` has the fields in order, and ``u0`` their start, of shape (fields, ny, nx) or (fields, nx).
        - ``coords`` has the points along each axis: low + j·h if it is periodic, and cell centres between walls.
        - ``volumes`` has the length, area or volume that each point stands for, which is 0 outside the region.
        - ``parameters`` has the values, and ``with_parameters({"F": 0.03})`` gives the same system with others,
          without compiling anything again.
        - ``latex`` has the equations and definitions, typeset.

    Raises
    ------
    ValueError
        For a bad argument, with its entry and position, as in ``equations['u']: unknown name 'q' at position 14``.
        Also if a rate is not finite at the initial field, if a field diffuses backwards there, or if a wall could be
        read in two ways. Also if a constraint has no solution, or does not determine its field.

    Notes
    -----
    The operators nest, up to derivatives of order 6:

    - ``laplace(e)``, ``Δu`` or ``∇²u`` is the five-point Laplacian, or three-point on a line.
    - ``div(c*grad(e) + …)`` or ``∇·(c∇u)`` takes fluxes across the edges between cells, and so conserves exactly.
    - ``d_dx(e)`` and ``d_dy(e)`` are central differences. ``d_dx(c*d_dx(e))`` is a flux, on three points.
    - ``gradient_squared(e)`` is the mean of the squared slopes across a cell's edges.
    - ``integral(e)`` or ``∫ e dx`` is over the whole domain or region, by volume.
    - ``convolve(K, e)`` takes a kernel in the displacement x, y, and averages it over each cell. Nothing lies beyond a
      wall, and along a periodic axis the displacement is the shortest one. ``W∗u`` does the same, given W(x) = ….
    - ``white_noise`` is Itô's, white in space and time, and independent in each formula. It may be multiplied by
      anything, stand under one ``div`` or be convolved. A root in its factor is 0 where a field has fallen below 0.
      ``ξ``, ``ξ_1`` and ``dW/dt`` are noises too unless they are defined, and each is the same in all formulas.

    Numbers, functions and comparisons are those of `custom`. Names are case-sensitive, may be Greek letters, and hide
    built-in ones such as ``e`` or ``pi``. One formula has at most 12,000 characters. A derivative may
    also be written ``u_xx``, ``(u*u_x)_x``, ``∂²u/∂x∂y`` or ``du/dx``, and a vector ``(a, b)``, as in ``v·∇u``.

    Fluxes
        A mobility is taken at the mean of each field over an edge's two cells, so a front enters a region where it is
        zero. Where one flux gives a field its highest derivative, it stops wherever its diffusivity is negative. The
        flux limiter leaves alone linear waves, and equations with third or higher derivatives.
    Walls that could mean several things
        - A field with no condition has no total flux. A bare ``d_dx(d_dy(u))`` counts half along each axis.
        - A ``derivative``, even 0, sets the slope, and a drift under ``div`` then crosses the wall.
        - At a held ``value``, ``laplace(f(u))`` and ``div(c(u)*grad(u))`` see f and c of that value.
        - A field that does not diffuse needs no wall, and is extrapolated where a derivative reads it.
        - In ``laplace(mu)`` the inner operator has the field's wall, and the outer one that of the name ``mu``. If
          that has none, the whole flux is zero.
        - Operators that nest round a held field, or to a third or fifth derivative, are refused unless the inner
          expression has a name and a wall of its own.
    Thin parts
        What the grid resolves is taken at its points. The rest is found by interval arithmetic and averaged, even if
        it is multiplied by a function of t and the fields. A wide curved patch in a start keeps its point values if
        they give its integral to 1%. A run warns where the points miss 5% of a part that cannot be averaged.
    Regions
        A run that is resumed in a larger region fills the new cells from the nearest.
    Size
        With its definitions written out, a formula may have 3,000 parts, nested 48 deep, and about 30,000 in its
        derivative, or 400 on a wall. The system with its walls and derivatives may take 20,000 operations.

    Examples
    --------
    Heat on a line between two cold walls decays as exp(−Dπ²t):

    >>> import solver
    >>> heat = solver.pde(
    ...     {"u": "D*laplace(u)"},
    ...     initial={"u": "sin(pi*x)"},
    ...     parameters={"D": 0.1},
    ...     domain=[(0, 1)],
    ...     n=32,
    ...     boundary={"value": 0},
    ... )
    >>> heat.names, heat.u0.shape
    (('u',), (1, 32))
    >>> print(f"{solver.solve(heat, t_end=1).fields[-1].max():.2f}")
    0.37
    """
    from solver.equations.typed.problem import TypedProblem  # loads SymPy, which the presets do without

    rates = _entries("equations", equations, MAX_FIELDS)
    definitions = _entries("define", define, MAX_DEFINITIONS)
    if not rates:
        raise BadArgument("equations", "must give the rate of at least one field, as in {'u': 'laplace(u)'}")
    constrained = _entries("constraints", constraints, MAX_FIELDS - len(rates))
    rates += constrained
    values = keyed("parameters", parameters, MAX_PARAMETERS)
    intervals = _intervals(list(domain.values()) if isinstance(domain, Mapping) else domain)
    axes = "xy"[: len(intervals)]
    letters = _letters(domain, [*values, *(entry.key for entry in rates + definitions)], axes)
    fields = [entry.key for entry in rates]
    is_radial = checks.choice("geometry", geometry, SURFACES) != "flat"
    outline = DomainBounds(axes, has_region=region is not None, has_centre=is_radial and intervals[0][0] == 0)
    periodic, walls, closed = read_boundary(boundary, outline, fields, [entry.key for entry in definitions])
    density = None if energy is None else text_of("energy", energy)
    spans = zip(axes, intervals, point_counts(n, len(axes)), strict=True)
    is_named_like_a_radius = not {"r", "z"}.isdisjoint(fields)
    labels = letters or ("rz" if is_radial and not is_named_like_a_radius else "xy")
    grid = Grid(tuple(Span(low, high, count, axis in periodic) for axis, (low, high), count in spans), letters=labels)
    if is_radial:
        _check_radial(geometry, grid)
    named_data = checked_data(data, grid.shape)
    mask = mask_named(region, named_data, grid) if isinstance(region, str) else None
    if mask is not None:
        region = ARRAY_REGION
    elif region is not None and not isinstance(region, str):
        mask, region = Mask.of(grid, region), ARRAY_REGION
    elif region == ARRAY_REGION:
        raise BadArgument("region", "must be a formula such as 'x^2 + y^2 < 1', or an array of True and False")
    text = SystemText(rates, definitions, tuple(values), axes, periodic, walls, density, region, geometry, letters)
    text = text._replace(constraints=len(constrained), closed=closed)
    starts = {entry.key: 0.0 for entry in constrained} | keyed("initial", initial)
    return TypedProblem.of(
        text._replace(data=entries_used(named_data, text, starts.values(), grid)),
        grid,
        values,
        starts,
        checks.integer("seed", seed, 0),
        mask=mask,
    ).in_space(space)


def _check_radial(geometry: str, grid: Grid) -> None:
    radius = grid.spans[0]
    if geometry == "sphere" and len(grid.spans) > 1:
        raise BadArgument("geometry", "can be a sphere only on a line: give one interval, of the radius, as the domain")
    if radius.low < 0:
        raise BadArgument("domain", f"must not go below x = 0, since x is the radius of the {geometry}")
    if radius.periodic:
        raise BadArgument("boundary", f"cannot make x periodic, since x is the radius of the {geometry}")


def _entries(argument: str, given: object, most: int) -> tuple[Entry, ...]:
    """Check a dictionary of at most `most` formulas, and return each with the name that messages give it."""
    entries = []
    for key, formula in keyed(argument, given, most).items():
        name = entry_name(argument, key)
        entries.append(Entry(name, key, text_of(name, formula)))
    return tuple(entries)


def _letters(domain: Domain, names: Sequence[str], axes: str) -> str:
    """Return the coordinates that `domain` names, or "" if they are the usual `axes`."""
    if not isinstance(domain, Mapping) or list(domain) == list(axes):
        return ""
    for letter in domain:
        if not isinstance(letter, str) or not re.fullmatch(LETTER, letter) or letter in ("t", "n", "e", "π", *names):
            raise BadArgument("domain", f"cannot call a coordinate {letter!r}: use one letter that means nothing else")
    return "".join(domain)


def _intervals(domain: Any) -> list[tuple[float, float]]:
    """Check `domain`, and return the (low, high) of each axis."""
    try:
        ends = np.atleast_2d(np.asarray(domain).astype(float, casting="same_kind"))
    except (TypeError, ValueError):
        ends = np.empty(0)
    if ends.shape not in ((1, 2), (2, 2)):
        raise BadArgument("domain", f"must be one interval or two, as in [(0, 2), (-1, 1)], got {domain!r}")
    for axis, (low, high) in zip("xy", ends.tolist(), strict=False):
        size = max(abs(low), abs(high))
        if not (size <= LONGEST and high - low >= max(1 / LONGEST, 1e-9 * size)):
            limits = f"within ±{LONGEST:g}, and at least {1 / LONGEST:g} and a billionth of their size apart"
            raise BadArgument("domain", f"needs the ends of {axis} in rising order, {limits}; got {low:g} and {high:g}")
    return [(low, high) for low, high in ends.tolist()]
