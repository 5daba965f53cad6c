"""Argument checks. Each raises `BadArgument`, naming the argument and its range."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class BadArgument(ValueError):
    """Reads `name` and then `complaint`. Whoever shows it may put a label or a flag in the name's place."""

    def __init__(self, name: str, complaint: str) -> None:
        super().__init__(name, complaint)
        self.name, self.complaint = name, complaint

    def __str__(self) -> str:
        return self.calling_it(self.name)

    def calling_it(self, label: str) -> str:
        return f"{label}{'' if self.complaint.startswith(':') else ' '}{self.complaint}"


def number(name: str, value: object, low: float = 0.0, high: float = math.inf, *, allow_low: bool = False) -> float:
    """A finite number in (low, high], or in [low, high] with `allow_low`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and low <= result <= high and (allow_low or result > low):
            return result
    bounds = "" if low == -math.inf else f" {'≥' if allow_low else '>'} {low:g}"
    if high < math.inf:
        bounds += f" and ≤ {high:g}"
    raise BadArgument(name, f"must be a finite number{bounds}, got {value!r}")


def integer(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    bounds = f"≥ {low}" if high == math.inf else f"from {low} to {high}"
    raise BadArgument(name, f"must be an integer {bounds}, got {value!r}")


def choice(name: str, value: object, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    raise BadArgument(name, f"must be one of {', '.join(options)}; got {value!r}")


def field(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    """A private, contiguous float64 copy of a field."""
    try:
        array = np.asarray(value).astype(np.float64, order="C", casting="same_kind")
    except (TypeError, ValueError):
        raise BadArgument(name, f"must be an array of real numbers with shape {shape}") from None
    if array.shape != shape:
        raise BadArgument(name, f"must have shape {shape}, got {array.shape}")
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0].tolist()
        raise BadArgument(name, f"must be finite, but {name}{at} is {array[*at]}")
    return array
