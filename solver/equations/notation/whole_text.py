"""Lets `solver.pde` take a whole system as one text. The reader calls `pde` itself, so this wraps it from outside."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Any, ParamSpec

from solver.checks import BadArgument
from solver.equations.notation.reader import read_system
from solver.equations.pde import pde as pde_of_formulas

if TYPE_CHECKING:  # it loads SymPy
    from solver.equations.typed.problem import TypedProblem

_Arguments = ParamSpec("_Arguments")
_SAID_BY_THE_TEXT = ("initial", "define", "domain", "boundary", "energy", "region", "geometry", "constraints")


def _taking_whole_text(pose: Callable[_Arguments, "TypedProblem"]) -> Callable[_Arguments, "TypedProblem"]:
    signature = inspect.signature(pose)

    @wraps(pose)
    def with_text(*positional: _Arguments.args, **named: _Arguments.kwargs) -> "TypedProblem":
        given: dict[str, Any] = signature.bind(*positional, **named).arguments
        if not isinstance(given["equations"], str):
            return pose(*positional, **named)
        for name in _SAID_BY_THE_TEXT:
            if name in given:
                advice = "write it in the text, or give the equations as a dictionary such as {'u': 'laplace(u)'}"
                raise BadArgument(name, f"cannot be given beside a whole system in one text: {advice}")
        given.setdefault("n", signature.parameters["n"].default)
        return read_system(given.pop("equations")).build(name="pde", **given)

    return with_text


pde = _taking_whole_text(pde_of_formulas)
pde.__module__ = __name__  # where pickle looks for it
