"""The methods that the page and the command line offer, by the key that links and flags use."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from solver.methods.auto import AutoPDHG
from solver.methods.base import Method
from solver.methods.fixed_point import FixedPoint
from solver.methods.newton import Newton
from solver.methods.pdhg import PDHG
from solver.methods.sor import NonlinearSOR
from solver.stepping.convex_splitting import ConvexSplitting
from solver.stepping.imex import IMEX


@dataclass(frozen=True)
class MethodEntry:
    """A method's title for display, and how to make it."""

    title: str
    build: Callable[..., Method]
    """Takes the keywords `tol` and `max_iter`, both optional."""


METHODS: dict[str, MethodEntry] = {
    "pdhg": MethodEntry("PDHG", PDHG),
    "auto": MethodEntry("Auto PDHG", AutoPDHG),
    "imex": MethodEntry("IMEX", IMEX),
    "convex-a": MethodEntry("Convex splitting A", partial(ConvexSplitting, "A")),
    "convex-b": MethodEntry("Convex splitting B", partial(ConvexSplitting, "B")),
    "sor": MethodEntry("Nonlinear SOR", NonlinearSOR),
    "fixed-point": MethodEntry("Fixed point", FixedPoint),
    "anderson": MethodEntry("Anderson fixed point", partial(FixedPoint, anderson=5)),
    "newton": MethodEntry("Newton", Newton),
}
