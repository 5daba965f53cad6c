"""`Noise`: the random part of a stochastic equation du = −N(u)·dt + g(u)·dW, which is read in Itô's sense."""

from abc import ABC, abstractmethod

import numpy as np

from solver.checks import Array

KEYS_IN_A_STEP = 1024


class Noise(ABC):
    """Draws the noise of one time step. It holds scratch arrays, so it serves one thread."""

    @abstractmethod
    def increment(self, u: Array, t: float, h_t: float) -> Array:
        """Return g(u)·ΔW for the step of length `h_t` that begins at `t`, as a new array of the shape of `u`."""

    @abstractmethod
    def sample(self, u: Array, t: float) -> Array:
        """Like `increment` for a step of length 1, but with the same draws at every `t`, so that only g changes."""


def draw_normals(seed: int, t: float, h_t: float, out: Array) -> None:
    """Fill `out`, which is contiguous, with independent standard normal numbers, for the step that begins at `t`.

    The generator is keyed by the seed and by the step's number and length, so a resumed run needs no state to draw the
    same. Both are rounded, so that it does not matter how t was summed.
    """
    number = round(KEYS_IN_A_STEP * t / h_t)
    length = int(np.float64(f"{h_t:.6e}").view(np.uint64))
    pairs = (out.size + 1) // 2
    bits = np.random.SFC64([seed, number % 2**64, length]).random_raw(pairs)
    # The Box-Muller transform in single precision runs in vector registers, and takes a third of the time of NumPy's
    # own normals. Its tails reach 6.7 standard deviations.
    radius, angle = bits.view(np.uint32).astype(np.float32).reshape(2, pairs)
    radius += 0.5
    radius *= 2.0**-32
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    angle *= 2 * np.pi * 2.0**-32
    flat = out.reshape(-1)
    flat[:pairs] = radius * np.cos(angle)
    flat[pairs:] = (radius * np.sin(angle))[: out.size - pairs]
