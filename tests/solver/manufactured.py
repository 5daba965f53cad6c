"""Builds random systems whose exact solution is known, from every operator, wall, spelling and scale that `pde` takes.

A seed chooses terms from the tables below, a solution and walls. SymPy, which shares no code with the solver, then
finds the source and the walls' data that make that solution exact. To cover more, add a row to a table.

To search further than the test does: `python tests/solver/manufactured.py 0 500`.
"""

import random
import re
import sys
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Rational, cos, pi, sin

import solver

# The solution is made on the unit square, in X, Y and the time s. The parameters L, speed and U then stretch it.
X, Y, S = sympy.symbols("X Y s")
END = 0.2
RADIAL_POWERS = {"flat": 0, "cylinder": 1, "sphere": 2}


def calculus(geometry):
    """Return what each name in a term means on the unit square."""

    def grad(e):
        return sympy.Matrix([e.diff(X), e.diff(Y)])

    def div(flux):
        return flux[0].diff(X) + flux[1].diff(Y) + RADIAL_POWERS[geometry] * flux[0] / (X + Rational(1, 2))

    return {
        "grad": grad,
        "div": div,
        "laplace": lambda e: div(grad(e)),
        "d_dx": lambda e: e.diff(X),
        "d_dy": lambda e: e.diff(Y),
        "gradient_squared": lambda e: grad(e).dot(grad(e)),
        **{"x": X, "y": Y, "L": 1, "U": 1},
    }


class Term(NamedTuple):
    """A term in the rate of {u}. {v} is the other field, {k} a positive coefficient, and {V} any smooth function."""

    text: str
    flux: str | None = "0*grad(x)"
    """What it carries through a wall. None if a closed wall means only that the fields are level there."""
    plane: bool = False
    """Whether it needs two dimensions."""


def divergence(flux):
    return Term(f"L^2*div({flux})", flux)


def by_axes(along_x, along_y):
    return Term(f"L^2*(d_dx({along_x}) + d_dy({along_y}))", f"({along_x})*grad(x) + ({along_y})*grad(y)", plane=True)


ANISOTROPIC = "grad({u}) + %s*(d_dy({u})*grad(x) + d_dx({u})*grad(y))"
DIFFUSIONS = [
    Term("L^2*laplace({u})", "grad({u})"),
    Term("L^2*laplace({u}^2/U)/4", "grad({u}^2)/4"),
    Term("L^2*laplace({k}*{u})", "grad({k}*{u})"),
    Term("L^2*{k}*laplace({u})", None),
    Term("L^2*d_dx(d_dx({u}))", "d_dx({u})*grad(x)"),
    Term("L^2*d_dx({k}*d_dx({u}))", "{k}*d_dx({u})*grad(x)"),
    divergence("{k}*grad({u})"),
    divergence("{u}/U*grad({u})/2"),
    divergence("{k}*grad({u}) + {u}*grad({V})"),
    by_axes("{k}*d_dx({u})", "d_dy({u})/2"),
    by_axes("d_dx({u}) + 0.4*d_dy({u})", "0.4*d_dx({u}) + {k}*d_dy({u})"),
    by_axes("d_dx({u}) + 0.5*d_dy({u})", "d_dy({u}) - 0.5*d_dx({u})"),
    Term("L^2*(laplace({u}) + 1.2*d_dx(d_dy({u})))", ANISOTROPIC % 0.6, plane=True),
    Term("L^2*(laplace({u}) - 0.5*d_dx(d_dy({u})) - 0.5*d_dy(d_dx({u})))", ANISOTROPIC % -0.5, plane=True),
    Term("L^2*(laplace({u}) + {k}*d_dy(d_dx({u}))/2)", ANISOTROPIC % "{k}/4", plane=True),
    Term("L^2*(laplace({u}) + d_dx({k}*d_dy({u}))/3)", "grad({u}) + {k}*d_dy({u})*grad(x)/3", plane=True),
    divergence(ANISOTROPIC % 0.3)._replace(plane=True),
]
FOURTH_ORDER = [  # these get only periodic and closed walls
    Term("-L^4*laplace(laplace({u}))/50", None),
    Term("L^2*laplace({u}^3/U^2/9 - L^2*laplace({u})/50)", None),
    Term("-L^4*div({u}/U*grad(laplace({u})))/50", None),
    Term("-L^4*d_dx(d_dx(d_dx(d_dx({u}))))/50 + L^2*laplace({u})", None),
]
TRANSPORTS = [
    Term("L*{V}*d_dx({u})"),
    Term("-L*d_dx({V}*{u})"),
    Term("-L*{u}/U*d_dx({u})"),
    Term("-L*d_dy({u}^2/U/2)", plane=True),
    Term("L^2*gradient_squared({u})/U/4"),
    Term("-L^2*d_dx({u})^2/U/4"),
    Term("L^2*d_dx({u})*d_dy({v})/U/4", plane=True),
    Term("L*d_dx({v})"),
    Term("L^2*laplace({v})/5", "grad({v})/5"),
    divergence("{u}*grad({V})"),
    divergence("{u}/U*grad({v})/9"),
    Term("L^2*d_dx({V}*{u}*d_dx({V}))", "{V}*{u}*d_dx({V})*grad(x)"),
]
REACTIONS = [Term("{u} - {u}^3/U^2/4"), Term("-{k}*{u}*{v}/U"), Term("U*exp(-{v}/U)"), Term("U*sqrt({u}/U)*{V}")]
# Each of these is periodic in X and Y.
COEFFICIENTS = ["0.8", "(1 + sin(2*pi*X)/3)", "(1 + cos(2*pi*Y)/3)", "(1 + s)", "exp(sin(2*pi*(X + Y))/4)"]
FUNCTIONS = ["sin(2*pi*X + 1)/2", "cos(2*pi*(X - Y))/3", "(s + sin(2*pi*Y))/2"]
CAPACITIES = ["1", "1", "1", "(2 + sin(2*pi*X))", "(1 + {u}/U/4)"]
WALLS = {  # each takes the field's name, and its exact value, outward slope and inflow
    "held": lambda u, value, slope, inflow: {"value": f"U*({value})"},
    "sloped": lambda u, value, slope, inflow: {"derivative": f"U/L*({slope})"},
    "robin": lambda u, value, slope, inflow: {"derivative": f"(U*({slope + 3 * value}) - 3*{u})/L"},
    "radiating": lambda u, value, slope, inflow: {"derivative": f"(U*({slope + value**2}) - {u}^2/U)/L"},
    "fed": lambda u, value, slope, inflow: {"flux": f"speed*U*L*({inflow})"},
    "cooled": lambda u, value, slope, inflow: {"flux": f"speed*L*(U*({inflow} + {value}) - {u})"},
    "closed": lambda u, value, slope, inflow: "neumann",
}


class Case(NamedTuple):
    arguments: dict
    """For `solver.pde`, all but n."""
    exact: list
    summary: str


def case(seed):
    choose = random.Random(seed)
    axes = choose.choice(["x", "xy"])
    fields = choose.choice(["u", "u", "uv"])
    periodic = [axis for axis in axes if choose.random() < 0.25]
    geometry = "flat" if "x" in periodic else choose.choice(["flat", "flat", "cylinder", "sphere"][: 5 - len(axes)])
    is_fourth_order = geometry == "flat" and choose.random() < 0.15
    chosen = {u: _terms(choose, u, fields, axes, is_fourth_order) for u in fields}
    sides = [axis + end for axis in axes if axis not in periodic for end in "-+"]
    kinds = ["closed"] if is_fourth_order else [*WALLS, "closed", "closed"]
    walls = {u: {side: choose.choice(kinds) for side in sides} for u in fields}
    must_be_level = any(term.flux is None for terms in chosen.values() for term in terms)
    is_level = must_be_level or choose.random() < 0.3
    exact = {u: _solution(choose, axes, periodic, is_level) for u in fields}

    def truth(text):
        return sympy.sympify(text, {**calculus(geometry), **exact}, rational=True)

    define = {"X": "x/L - 0.5", "Y": "y/L + 1" if "y" in axes else "0", "s": "speed*t"}
    equations, boundary = {}, dict.fromkeys(periodic, "periodic")
    for u, terms in chosen.items():
        texts = [term.text for term in terms]
        source = -sum(map(truth, texts))
        flux = sum((truth(term.flux) for term in terms if term.flux is not None), sympy.zeros(2, 1))
        for index, axis in enumerate(axes):
            if "closed" in (walls[u].get(axis + "-"), walls[u].get(axis + "+")):
                leak = _leak(flux[index], (X, Y)[index])
                if leak != 0 and must_be_level:
                    return case(f"{seed} again")
                if leak != 0:  # a given flux cancels it at the walls, so that the total is 0 there
                    texts.append(f"-U*L*div({_defined(leak, define)}*grad({axis}))")
                    cancelling = -leak * truth(f"grad({axis})")
                    source -= calculus(geometry)["div"](cancelling)
                    flux += cancelling
        capacity = choose.choice(CAPACITIES).format(u=u)
        source += truth(capacity) * exact[u].diff(S)
        equations[u] = f"speed*({' + '.join(texts)} + U*{_defined(source, define)})/{capacity}"
        boundary[u] = {side: _wall(kind, u, exact[u], flux, side, define) for side, kind in walls[u].items()}

    is_scaled = choose.random() < 0.5
    length, speed, size = (10.0 ** choose.randint(-7, 5) if is_scaled else 1.0 for _ in range(3))
    arguments = {
        "equations": equations,
        "initial": {u: f"U*({exact[u].subs(S, 0)})" for u in fields},
        "define": define,
        "parameters": {"L": length, "speed": speed, "U": size},
        "geometry": geometry,
        "domain": [(0.5 * length, 1.5 * length), (-length, 0)][: len(axes)],
        "boundary": {key: rule for key, rule in boundary.items() if rule},
    }
    summary = f"{equations}, {walls}, {geometry}, periodic {periodic}, level {is_level}, {arguments['parameters']}"
    return Case(arguments, list(exact.values()), summary)


def _terms(choose, u, fields, axes, is_fourth_order):
    def pick(table):
        term = choose.choice([term for term in table if "y" in axes or not term.plane])
        words = {"u": u, "v": fields.replace(u, "") or u, "k": choose.choice(COEFFICIENTS)}
        words["V"] = f"({choose.choice(FUNCTIONS)})"
        filled = [text and text.format(**words) for text in term[:2]]
        return Term(*(text if "y" in axes else text and re.sub(r"\bY\b", "0", text) for text in filled))

    terms = [pick(FOURTH_ORDER if is_fourth_order else DIFFUSIONS)]
    if "y" in axes and not re.search("laplace|div|d_dy", terms[0].text):
        terms.append(Term(f"L^2*d_dy(d_dy({u}))", f"d_dy({u})*grad(y)"))
    tables = [DIFFUSIONS, TRANSPORTS, TRANSPORTS, REACTIONS]
    return terms + [pick(table) for table in choose.sample(tables, choose.randint(0, 2))]


def _solution(choose, axes, periodic, is_level):
    """Return a solution near 2. It is linear in time, so that the grid makes all of the error."""
    shape = 1
    for axis, coordinate in zip(axes, (X, Y), strict=False):
        if axis in periodic:
            shape *= sin(2 * pi * coordinate + choose.randint(0, 3))
        else:
            shape *= cos(pi * coordinate) if is_level else sin(choose.randint(2, 3) * coordinate + choose.randint(1, 2))
    return 2 + (choose.choice([1, -1]) + S) * shape * Rational(1, 2)


def _leak(flux, coordinate):
    """Return the function that is linear in the coordinate, and equals `flux` on both of its walls."""
    low, high = (sympy.sympify(flux).subs(coordinate, end) for end in (0, 1))
    return low * (1 - coordinate) + high * coordinate


def _wall(kind, u, exact, flux, side, define):
    coordinate, end = (X, Y)["xy".index(side[0])], "-+".index(side[1])
    slope = (2 * end - 1) * exact.diff(coordinate)
    inflow = (2 * end - 1) * flux["xy".index(side[0])].subs(coordinate, end)
    inflow = _defined(inflow, define) if len(str(inflow)) > 200 else inflow
    return WALLS[kind](u, exact.subs(coordinate, end), slope.subs(coordinate, end), inflow)


def _defined(tree, define):
    """Return a name for `tree`, adding to `define` as many formulas as it takes to keep each one short."""
    if len(str(tree)) > 300:
        half = len(tree.args) // 2
        parts = [tree.func(*tree.args[:half]), tree.func(*tree.args[half:])] if tree.is_Add else tree.args
        tree = tree.func(*(sympy.Symbol(_defined(part, define)) if len(str(part)) > 60 else part for part in parts))
    name = f"f{len(define)}"
    define[name] = str(tree)
    return name


def error(chosen, n):
    """Return the largest error at the end, in units of U, and the run's warnings."""
    scales = chosen.arguments["parameters"]
    is_line = len(chosen.arguments["domain"]) == 1
    problem = solver.pde(**chosen.arguments, n=2 * n if is_line else (n, 3 * n // 4))
    with warnings.catch_warnings(action="ignore", category=solver.AccuracyWarning):
        run = solver.solve(problem, END / scales["speed"], rtol=1e-5)
    x, y = (*np.meshgrid(*problem.coords.values()), 0)[:2]
    points = x / scales["L"] - 0.5, y / scales["L"] + 1, END
    truth = [sympy.lambdify([X, Y, S], solution)(*points) for solution in chosen.exact]
    return np.abs(run.fields[-1] / scales["U"] - truth).max(), run.warnings


def verdict(seed):
    """Return "converges", "warns", "refused", "fails" or "WRONG", and the details. Only the last is a silent fault."""
    chosen = case(seed)
    errors = []
    for n in (16, 32, 64):  # the third is for cases that the first is too coarse for
        try:
            size, found = error(chosen, n)
        except (ValueError, solver.SolveError) as problem:
            return "refused" if isinstance(problem, ValueError) else "fails", f"{problem} in {chosen.summary}"
        errors.append(size)
        if len(errors) > 1 and errors[-1] < errors[-2] / 2**1.75:
            return "converges", ""
    return "warns" if found else "WRONG", f"errors {np.array(errors)} {found} in {chosen.summary}"


if __name__ == "__main__":
    tally = Counter()
    for number in range(*map(int, sys.argv[1:])):
        outcome, details = verdict(number)
        tally[outcome] += 1
        if details:
            print(number, outcome, details, flush=True)
    print(dict(tally))
