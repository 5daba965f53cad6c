"""rdviz, exponax and rkstiff, each as a set of variants that one number makes more accurate and slower.

The peers get every advantage that their libraries offer: the state stays in Fourier space, nothing is dealiased unless
that pays, and building and compiling a stepper are not timed. Ours is a plain call of `solver.solve`, timed whole.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import fft

import solver
from solver.checks import Array

Solve = Callable[[], Array]

# Rounding gives the modes a part that belongs to no real field, so no nonlinear term holds it back, and Cahn-Hilliard's
# linear terms make it overflow. A trip through real space after this many steps removes it.
STEPS_AS_MODES = 200


@dataclass(frozen=True)
class Variant:
    family: str
    prepare: Callable[[solver.Problem, float, float], Solve]
    """Takes the problem, the end time and the setting. Gives the part to time."""
    takes_steps: bool = False
    """Whether the setting is a number of steps. If not, it is a tolerance."""
    space: str = "spectral"


def _ours(problem: solver.Problem, t_end: float, rtol: float) -> Solve:
    return lambda: solver.solve(problem, t_end, t_eval=[t_end], rtol=rtol).fields[-1]


def _exponax(order: int, dealiasing: float, problem: solver.Problem, t_end: float, steps: float) -> Solve:
    import equinox
    import exponax
    import jax

    span, values = problem.grid.spans[0], problem.parameters
    shared = len(problem.grid.spans), span.high - span.low, span.n, t_end / steps
    options = {"order": order, "dealiasing_fraction": dealiasing}
    if problem.name == "cahn-hilliard":
        stepper = exponax.stepper.reaction.CahnHilliard(*shared, diffusivity=1.0, gamma=values["eps0"] ** 2, **options)
    elif problem.name == "gray-scott":
        names = {"diffusivity_1": "D_u", "diffusivity_2": "D_v", "feed_rate": "F", "kill_rate": "k"}
        stepper = exponax.stepper.reaction.GrayScott(*shared, **{k: values[own] for k, own in names.items()}, **options)
    else:
        stepper = exponax.stepper.KuramotoSivashinskyConservative(*shared, **options)
    # The step's length is only in the stepper's arrays, so one compiled loop serves every number of steps.
    arrays, rest = equinox.partition(stepper._integrator, equinox.is_array)
    loop = _exponax_loops().setdefault((problem.name, span.n, order, dealiasing), jax.jit(partial(_repeated, rest)))
    u0 = jax.numpy.asarray(problem.u0.reshape(-1, *problem.grid.shape))
    loop(arrays, u0, 1)
    return lambda: np.asarray(loop(arrays, u0, int(steps))).reshape(problem.shape)


@cache
def _exponax_loops() -> dict[tuple[Any, ...], Any]:
    return {}


def _repeated(rest: Any, arrays: Any, u0: Any, steps: int) -> Any:
    """What exponax's `RepeatedStepper` does, for a number of steps that is not known when compiling."""
    import equinox
    import exponax
    import jax

    integrator = equinox.combine(arrays, rest)

    def stretch(number: Any, u: Any) -> Any:
        count = jax.numpy.minimum(steps - number * STEPS_AS_MODES, STEPS_AS_MODES)
        modes = jax.lax.fori_loop(0, count, lambda _, modes: integrator.step_fourier(modes), exponax.fft(u))
        return exponax.ifft(modes, num_spatial_dims=u.ndim - 1, num_points=u.shape[-1])

    return jax.lax.fori_loop(0, (steps - 1) // STEPS_AS_MODES + 1, stretch, u0)


def _rkstiff(name: str, problem: solver.Problem, t_end: float, setting: float) -> Solve:
    """For Cahn-Hilliard, up to a whole number `t_end`."""
    import importlib

    from rkstiff.solveras import SolverConfig

    n = problem.shape[-1]
    squares = fft.fftfreq(n, 1 / n)[:, None] ** 2 + fft.rfftfreq(n, 1 / n) ** 2
    linear = (squares - problem.parameters["eps0"] ** 2 * squares**2).ravel()
    scheme = getattr(importlib.import_module(f"rkstiff.{name.lower()}"), name)

    def field(modes: Any) -> Array:
        return np.asarray(fft.irfft2(modes.reshape(squares.shape), (n, n)))

    def nonlinear(modes: Any) -> Any:
        u = field(modes)
        return (-squares * fft.rfft2(u * u * u)).ravel()

    def solve() -> Array:
        modes = fft.rfft2(problem.u0).ravel()
        try:
            if VARIANTS[name].takes_steps:
                stepper = scheme(linear, nonlinear)
                for step in range(1, int(setting) + 1):
                    modes = stepper.step(modes, t_end / setting)
                    if step % (STEPS_AS_MODES // 4) == 0:  # its steps are longer
                        modes = fft.rfft2(field(modes)).ravel()
            else:
                stepper = scheme(linear, nonlinear, SolverConfig(setting))
                for t in range(int(t_end)):
                    modes = fft.rfft2(field(stepper.evolve(modes, t, t + 1, store_data=False))).ravel()
        except RuntimeError:  # no step was short enough
            return np.full(problem.shape, np.nan)
        return field(modes)

    return solve


VARIANTS = {
    "spectral": Variant("rdviz", _ours),
    "stencil": Variant("rdviz stencil", _ours, space="stencil"),
    **{f"order {order}": Variant("exponax", partial(_exponax, order, 1.0), True) for order in (3, 2, 1, 4)},
    **{f"order {order}, 2/3 rule": Variant("exponax", partial(_exponax, order, 2 / 3), True) for order in (2, 4)},
    **{name: Variant("rkstiff", partial(_rkstiff, name), True) for name in ("ETD5", "ETD4")},
    "ETD35": Variant("rkstiff", partial(_rkstiff, "ETD35")),
}
