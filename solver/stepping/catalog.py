"""The table of methods."""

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
class Entry:
    title: str
    build: Callable[..., Method]
    """Takes the keywords `tol` and `max_iter`, both optional."""


METHODS: dict[str, Entry] = {
    "pdhg": Entry("PDHG", PDHG),
    "auto": Entry("Auto PDHG", AutoPDHG),
    "imex": Entry("IMEX", IMEX),
    "convex-a": Entry("Convex splitting A", partial(ConvexSplitting, "A")),
    "convex-b": Entry("Convex splitting B", partial(ConvexSplitting, "B")),
    "sor": Entry("Nonlinear SOR", NonlinearSOR),
    "fixed-point": Entry("Fixed point", FixedPoint),
    "anderson": Entry("Anderson fixed point", partial(FixedPoint, anderson=5)),
    "newton": Entry("Newton", Newton),
}
