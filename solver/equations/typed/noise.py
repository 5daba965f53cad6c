"""Compiles and draws the white noise of a typed system.

Over one step, a noise is an independent normal number at each cell, with the variance h_t over the cell's volume. So
its integral over any part of the domain has the same statistics on every grid. Under a divergence it lies on the faces
between cells instead, and none crosses a wall.
"""

import math
from functools import lru_cache

import numpy as np
import sympy
from sympy import Expr, Symbol

from solver.checks import Array
from solver.equations.typed.differences import Differences
from solver.equations.typed.equations import Equations
from solver.equations.typed.text import SystemText, blaming
from solver.expressions.given import Binding
from solver.expressions.graph import Graph, Level
from solver.expressions.noises import is_noise, is_noisy, place_of
from solver.expressions.schedule import Schedule
from solver.expressions.terms import T, in_order, substituted
from solver.expressions.workspace import Workspace
from solver.model.noise import Noise, draw_normals


class CompiledNoise:
    """The noise of every field's rate, as the one goal of `schedule`. Its inputs are `fields`, t and `draws`."""

    def __init__(self, text: SystemText) -> None:
        equations = Equations(text)
        terms = equations.terms
        differences = Differences(terms, equations.walls)
        self.fields = terms.fields
        trees = [terms.expanded(equations.noises.get(field, sympy.S.Zero)) for field in self.fields]
        used = set().union(*map(terms.reached, trees))
        self.draws = in_order(symbol for symbol in used if is_noise(symbol) and symbol not in terms)
        """The symbols that stand for arrays of normal numbers."""
        self.has_fluxes = any(terms.kind(symbol) == "div" and is_noisy(terms, symbol) for symbol in used)
        self.is_additive = used.isdisjoint(self.fields)

        def discretised(symbol: Symbol) -> Expr:
            is_flux = terms.kind(symbol) == "div" and is_noisy(terms, symbol)
            return differences.closed_divergence(symbol) if is_flux else differences.on_cells(symbol)

        with blaming("equations"):
            results = [differences.stages.inside(substituted(tree, discretised)) for tree in trees]
            inputs = {T: Level.TIME} | dict.fromkeys([*self.fields, *self.draws], Level.POINT)
            self.schedule = Schedule(Graph(differences.stages, inputs, text.axes), {"noise": results})
        self.conserves = tuple(map(differences.conserves, results))
        """For each field, whether the noise leaves its total as it is."""


compiled_noise = lru_cache(maxsize=16)(CompiledNoise)


class TypedNoise(Noise):
    """The `Noise` of a typed system."""

    def __init__(self, compiled: CompiledNoise, binding: Binding, seed: int) -> None:
        self._compiled = compiled
        self._seed = seed
        self._work = Workspace(compiled.schedule, binding, 1)
        self._draws = np.empty((len(compiled.draws), *binding.plane_shape))
        self._deviations = [_deviation(binding, place_of(draw)) for draw in compiled.draws]

    def increment(self, u: Array, t: float, h_t: float) -> Array:
        draw_normals(self._seed, t, h_t, self._draws)
        return self._from_draws(u, t, h_t)

    def sample(self, u: Array, t: float) -> Array:
        draw_normals(self._seed, 0.0, 1.0, self._draws)
        return self._from_draws(u, t, 1.0)

    def _from_draws(self, u: Array, t: float, h_t: float) -> Array:
        compiled, work = self._compiled, self._work
        for draw, deviation in zip(self._draws, self._deviations, strict=True):
            draw *= math.sqrt(h_t) * deviation
        work.set_times(np.array([t]))
        if not compiled.is_additive:
            work.write(compiled.fields, u.reshape(1, -1, u.shape[-1]))
        work.write(compiled.draws, self._draws.reshape(1, -1, u.shape[-1]))
        return np.array(work.run("noise")).reshape(u.shape)


def _deviation(binding: Binding, place: str) -> Array:
    """Return 1/√volume for each cell or face, and 0 outside the region."""
    volumes = binding.geometry.share(place) * binding.geometry.widening(place) * binding.grid.cell
    return np.asarray(np.where(volumes > 0, volumes, np.inf) ** -0.5)
