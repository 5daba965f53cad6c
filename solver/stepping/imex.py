"""Implicit-explicit Euler: (1 + h_t·a𝒢𝓛) uⁿ⁺¹ = uⁿ − h_t·b𝒢W′(uⁿ)."""

import math
from dataclasses import dataclass

import numpy as np

from solver.checks import Array
from solver.implicit.monitor import Monitor
from solver.implicit.system import BlockSystem
from solver.methods.base import Hints
from solver.model.gradient_flow import GradientFlow
from solver.model.problem import Problem
from solver.stepping import guesses
from solver.stepping.block import State
from solver.stepping.schemes import Scheme, Watch
from solver.stepping.semi_implicit import LinearlyImplicit, SemiImplicit


@dataclass(frozen=True, kw_only=True)
class IMEX(SemiImplicit):
    """Diffusion implicit, reaction explicit. One transform pair a step, or conjugate gradients where σ varies.

    For the sixth-order equation the implicit part is the rate linearised at the wells. For any other system it is
    every term with a derivative, at its mean coefficient. Residuals are those of the linear system.
    """

    def scheme_for(self, problem: Problem) -> Scheme:
        return LinearlyImplicit(problem, 0.0) if isinstance(problem, GradientFlow) else _FrozenDiffusion(problem)


class _FrozenDiffusion(Scheme):
    """Its linear system is one that the transforms invert exactly, which leaves nothing to iterate on."""

    memory = 1

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._level = BlockSystem(problem, problem.u0, 1.0, 1)

    def solve(self, past: State, times: Array, h_t: float, watch: Watch, hints: Hints) -> tuple[Array, Monitor]:
        level = self._level
        level.begin(past.u, h_t, times)
        monitor = watch.monitor(level)
        if not monitor.done(level.evaluate()):
            guesses.imex_inverter(level).apply(level.f, level.f)
            np.subtract(level.u, level.f, out=level.trial)
            monitor.done(0.0 if math.isfinite(level.advance()) else math.inf)
        return level.fields(), monitor
