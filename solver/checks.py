"""Checks of arguments. Each returns the checked value, or raises `BadArgument` with the argument's name and range."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


class BadArgument(ValueError):
    """An error about one argument. Its message is the `name` and then the `complaint`, as in "n must be even".

    The two parts are kept apart so that the page can show a control's label in place of the name, and a command a flag.
    """

    def __init__(self, name: str, complaint: str) -> None:
        super().__init__(name, complaint)
        self.name = name
        self.complaint = complaint

    def __str__(self) -> str:
        return self.calling_it(self.name)

    def calling_it(self, label: str) -> str:
        """The message, with `label` in place of the argument's name."""
        separator = "" if self.complaint.startswith(":") else " "
        return f"{label}{separator}{self.complaint}"


def number(name: str, value: object, low: float = 0.0, high: float = math.inf, *, allow_low: bool = False) -> float:
    """Check for a finite number in (low, high], or in [low, high] with `allow_low`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        high_enough = result >= low if allow_low else result > low
        if math.isfinite(result) and high_enough and result <= high:
            return result
    bounds = ""
    if low != -math.inf:
        bounds += f" ≥ {low:g}" if allow_low else f" > {low:g}"
    if high < math.inf:
        bounds += f" and ≤ {high:g}"
    raise BadArgument(name, f"must be a finite number{bounds}, got {value!r}")


def integer(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """Check for an integer in [low, high]. True and False do not count as integers."""
    if isinstance(value, Integral) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    bounds = f"≥ {low}" if high == math.inf else f"from {low} to {high}"
    raise BadArgument(name, f"must be an integer {bounds}, got {value!r}")


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Check for a string that is among the `options`."""
    if isinstance(value, str) and value in options:
        return value
    raise BadArgument(name, f"must be one of {', '.join(options)}; got {value!r}")


def field(name: str, value: ArrayLike, shape: tuple[int, ...], where: ArrayLike = True) -> Array:
    """Check for a real array of this shape that is finite `where` it must be, and return a contiguous float64 copy."""
    try:
        array = np.asarray(value).astype(np.float64, order="C", casting="same_kind")
    except (TypeError, ValueError):
        raise BadArgument(name, f"must be an array of real numbers with shape {shape}") from None
    if array.shape != shape:
        raise BadArgument(name, f"must have shape {shape}, got {array.shape}")
    wrong = np.logical_and(~np.isfinite(array), where)
    if wrong.any():
        index = np.argwhere(wrong)[0].tolist()
        raise BadArgument(name, f"must be finite, but {name}{index} is {array[*index]}")
    return array
