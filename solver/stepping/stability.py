"""BDF's stability limit, and a scheme of third order that has none.

Above second order, BDF magnifies an undamped wave whose period is a few steps. The wave grows until it fills the error
test, which shortens the step, and then shorter waves grow: the run crawls. So every so often the controller asks how
the equation moves the step's own error. If that oscillates quickly and is hardly damped, it turns to `TwoStageStep`.
"""

import math

import numpy as np

from solver.checks import Array
from solver.kernels.history import DEPTH
from solver.kernels.vectors import dot
from solver.stepping.block import State
from solver.stepping.errors import Estimator, Spread
from solver.stepping.polynomials import bdf, field_at, interpolate

STABLE_ORDER = 3  # of `TwoStageStep`
OVERSHOOT = 0.56  # its β, over BDF3's γ. It is A-stable from 0.51 on, and its error grows beyond that

LOOK_EVERY = 16  # steps
GROWING = 1.15  # over the history
FAST = 0.5  # radians a step; BDF3 magnifies slower waves by under 1% a step, and BDF5 not at all
UNDAMPED = 0.3  # a wave's decay rate over its frequency, below which BDF4 and BDF5 magnify it
DAMPED = 1.0  # and above which no order does
NEGLIGIBLE = 1e-8  # of a squared length: two vectors that are this close to parallel span no plane

WAVES = "waves"  # the key of a hint that is 1 while steps must be stable. Saved runs hold it, so it must not change


def may_be_limited(past: State) -> bool:
    """False while the steps keep growing, as they do in a dissipative run, which then saves the look."""
    times = past.times[-DEPTH:]
    return times[-1] - times[-2] < GROWING * (times[1] - times[0])


def error_eigenvalue(estimator: Estimator, past: State, t: float, u: Array, order: int, allowed: Spread) -> complex:
    """The eigenvalue of the Jacobian of ∂u/∂t that best describes the error of the step from `past` to `u`.

    Only an oscillation matters, so the result is 0 if there is none. This is two steps of Arnoldi's method, with each
    field measured in its tolerance.
    """
    error = u - field_at(past, order, t, np.empty(u.shape))
    estimator.rate(u, t)
    rate = estimator.response(error)
    acceleration = estimator.response(rate)
    units = np.hypot(allowed.mean, allowed.variation)[:, None]
    x, v, a = (vector.reshape(len(units), -1) / units for vector in (error, rate, acceleration))
    # Fit a damped oscillator, a + 2·decay·v + stiffness·x = 0, by least squares.
    xx, xv, vv, xa, va = dot(x, x), dot(x, v), dot(v, v), dot(x, a), dot(v, a)
    determinant = xx * vv - xv * xv
    if not determinant > NEGLIGIBLE * xx * vv:
        return 0j
    stiffness = (xv * va - vv * xa) / determinant
    decay = (xv * xa - xx * va) / determinant / 2
    squared_frequency = stiffness - decay * decay
    return complex(-decay, math.sqrt(squared_frequency)) if squared_frequency > 0 else 0j


def is_magnified(eigenvalue: complex, h_t: float) -> bool:
    """Whether BDF steps of this length, above second order, would magnify a mode that the equation does not."""
    return h_t * eigenvalue.imag > FAST and abs(eigenvalue.real) < UNDAMPED * eigenvalue.imag


def is_damped(eigenvalue: complex) -> bool:
    """Whether a mode is so far from an undamped wave that BDF is stable on it at any order and step."""
    return abs(eigenvalue.real) >= DAMPED * eigenvalue.imag


class TwoStageStep:
    """An A-stable step of third order to time `t`, as two backward Euler steps of the same length `gamma`.

    BDF3 is u − b₃ = γ₃·u_t. The first stage finds a second-order solution y at `t`, and the second solves

        u − b₃ = γ₃·u_t + β·(u_t − y_t),  so that γ = γ₃ + β.

    The added term is of fourth order. On a wave it cancels most of BDF3's error, and turns its growth into decay.
    """

    def __init__(self, past: State, t: float) -> None:
        times, fields = past.times[-STABLE_ORDER:], past.fields[-STABLE_ORDER:]
        parabola, b2, self._b3 = np.empty((3, *past.u.shape))
        self.gamma = (1 + OVERSHOOT) * bdf(times, fields, t, self._b3)
        interpolate(times, fields, t, parabola)
        gamma2 = bdf(times[1:], fields[1:], t, b2)
        slope = (parabola - b2) / gamma2  # BDF2 is exact on the parabola
        self.first_start = parabola - self.gamma * slope
        """The first stage solves y − first_start = γ·y_t."""

    def second_start(self, y: Array) -> Array:
        """The second stage solves u − second_start(y) = γ·u_t."""
        return self._b3 - OVERSHOOT / (1 + OVERSHOOT) * (y - self.first_start)
