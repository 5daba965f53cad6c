"""Runs whose equations have known solutions, for the error estimate. Run this file to print estimate over truth."""

import math
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import erf, j0, jn_zeros

import solver


class Known(NamedTuple):
    run: Callable
    exact: Callable
    """Of t and the coordinates."""


def solved(rate, start, t_end, *, n, domain=((0, 1),), steps=None, **posing):
    problem = solver.pde({"u": rate}, initial={"u": start}, domain=list(domain), n=n, **posing)
    steps = {"rtol": 1e-5} if steps is None else steps
    return solver.solve(problem, t_end, t_eval=[t_end / 2, t_end], **steps)


def true_errors(run, exact):
    weights = run.problem.volumes.ravel()
    inside = weights > 0
    errors = []
    for t, u in zip(run.times, run.fields, strict=True):
        truth = exact(t, *np.meshgrid(*run.problem.coords.values())).ravel()[inside]
        spread = np.sqrt(np.cov(truth, aweights=weights[inside], ddof=0))
        errors.append(np.sqrt(np.average((u.ravel()[inside] - truth) ** 2, weights=weights[inside])) / spread)
    return np.array(errors)


def cosine(t, x):
    return np.exp(-(np.pi**2) * t) * np.cos(np.pi * x)


def front(t, x):
    return 1 / (1 + np.exp(x / np.sqrt(6) - 5 * t / 6)) ** 2


def step(t, x):
    return (1 + erf((x - 0.3) / np.sqrt(4 * t))) / 2


def layers(_, x):
    resistance = np.where(x < 0.37, x, 0.37 + (x - 0.37) / 20)
    return resistance / (0.37 + 0.63 / 20)


def fisher(n, **posing):
    return solved("laplace(u) + u*(1 - u)", "1/(1 + exp(x/sqrt(6)))^2", 10, n=n, domain=[(-60, 60)], **posing)


def diffused_step(**posing):
    return solved("laplace(u)", "x > 0.3", 0.01, domain=[(-1, 2)], **posing)


def sines_given():
    problem = solver.pde({"u": "laplace(u)"}, initial={"u": 0}, domain=[(0, 1)], n=20, boundary={"value": 0})
    return solver.solve(problem, 0.1, t_eval=[0.05, 0.1], u0=np.sin(np.pi * problem.coords["x"])[None], rtol=1e-6)


HELD = {"left": {"value": 0}, "right": {"value": 1}}
FED = {"left": {"value": 1}}
ROOT = jn_zeros(0, 1)[0]
BESSEL = " + ".join(f"{(-(ROOT**2) / 4) ** k / math.factorial(k) ** 2:.17g}*(x^2 + y^2)^{k}" for k in range(9))
WIDTH = 0.004  # of a front that the reaction moves at the speed 0.2

CASES = {
    "smooth": Known(lambda: solved("laplace(u)", "cos(pi*x)", 0.1, n=16), cosine),
    "fixed steps": Known(lambda: solved("laplace(u)", "cos(pi*x)", 0.1, n=64, steps={"h_t": 0.01}), cosine),
    "IMEX": Known(lambda: fisher(200, steps={"h_t": 0.05, "method": solver.IMEX()}), front),
    "front": Known(lambda: fisher(100), front),
    "spectral front": Known(lambda: fisher(48, space="spectral"), front),
    "tight spectral": Known(
        lambda: solved("laplace(u)", "cos(pi*x)", 0.1, n=16, space="spectral", steps={"rtol": 1e-8}), cosine
    ),
    "u0 given": Known(sines_given, lambda t, x: np.exp(-(np.pi**2) * t) * np.sin(np.pi * x)),
    "rough start": Known(lambda: diffused_step(n=64), step),
    "rough spectral": Known(lambda: diffused_step(n=32, space="spectral"), step),
    "hidden wave": Known(
        lambda: solved("0.00001*laplace(u)", "cos(pi*x) + 0.1*cos(150*pi*x)", 2, n=200),
        lambda t, x: cosine(1e-5 * t, x) + 0.1 * cosine(0.225 * t, 150 * x),
    ),
    "boundary layer": Known(
        lambda: solved("0.01*laplace(u) - d_dx(u)", "x", 20, n=30, boundary=HELD),
        lambda _, x: np.expm1(100 * x) / np.expm1(100),
    ),
    "layers": Known(
        lambda: solved("div(where(x < 0.37, 1, 20)*grad(u)) + 2", "x", 10, n=25, boundary=HELD),
        lambda t, x: (
            layers(t, x) * (1 + 0.37**2 + (1 - 0.37**2) / 20)
            - np.where(x < 0.37, x**2, 0.37**2 + (x**2 - 0.37**2) / 20)
        ),
    ),
    "shock": Known(
        lambda: solved("-d_dx(u^2/2)", "x < 0.2", 0.42, n=30, boundary=FED, steps={"rtol": 1e-3}),
        lambda t, x: 1.0 * (x < 0.2 + t / 2),
    ),
    "carried jump": Known(
        lambda: solved("-d_dx(u)", "x < 0.2", 0.26, n=30, boundary=FED, steps={"rtol": 1e-3}),
        lambda t, x: 1.0 * (x < 0.2 + t),
    ),
    "stuck front": Known(
        lambda: solved(f"{WIDTH}*laplace(u) + 2*(1 - u^2)*(u - 0.1)/{WIDTH}", f"tanh((x - 0.2)/{WIDTH})", 1, n=20),
        lambda t, x: np.tanh((x - 0.2 - 0.4 * t) / WIDTH),
    ),
    "porous medium": Known(
        lambda: solved("div(2*u*grad(u))", "max(1 - x^2/12, 0)", 3, n=40, domain=[(-8, 8)]),
        lambda t, x: np.maximum(1 - x**2 / 12 / (1 + t) ** (2 / 3), 0) / (1 + t) ** (1 / 3),
    ),
    "disc": Known(
        lambda: solved(
            "laplace(u)",
            BESSEL,
            0.1,
            n=16,
            domain=[(-1.1, 1.1)] * 2,
            region="x^2 + y^2 < 1",
            boundary={"edge": {"value": 0}},
        ),
        lambda t, x, y: np.exp(-(ROOT**2) * t) * j0(ROOT * np.hypot(x, y)),
    ),
    "sphere": Known(
        lambda: solved("laplace(u)", "sin(pi*x)/x", 0.1, n=20, geometry="sphere", boundary={"right": {"value": 0}}),
        lambda t, x: np.exp(-(np.pi**2) * t) * np.sin(np.pi * x) / x,
    ),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, case in CASES.items():
        run = case.run()
        truth = true_errors(run, case.exact)
        began = time.process_time()
        ratios = run.estimate_error() / truth
        print(f"{name:16} truth {truth[-1]:.1e}  ratios {ratios.round(2)}  {time.process_time() - began:.2f} s")
