"""Turns settings into a problem, a method and a run."""

import dataclasses
from collections.abc import Iterator
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

import solver
from rdviz.settings import PDHG_PARAMETERS, SYSTEMS, Settings
from rdviz.settings.overrides import as_dict
from solver import Problem
from solver.backend.problems import GradientFlow, flow_preset, read_system
from solver.backend.reading import resample
from solver.backend.solving import METHODS, Method, Observer
from solver.checks import Array

NOISE_AMPLITUDE = 0.05


# Every frame asks for its problem, so one stays here for as long as any run holds it.
_in_use: WeakValueDictionary[tuple[object, ...], Problem] = WeakValueDictionary()


def problem_for(settings: Settings) -> Problem:
    key = settings.problem_arguments
    problem = _in_use[key] = _in_use.get(key) or _build(**dict(key))
    return problem


@lru_cache(maxsize=2)  # carries a problem from being checked to being held
def _build(preset: str, **arguments: Any) -> Problem:
    return _system(preset, **arguments) if preset in SYSTEMS else _flow(preset, **arguments)


def _system(preset: str, n: int, seed: int, parameters: str, system: str | None = None) -> Problem:
    board = read_system(SYSTEMS[preset].text if system is None else system)
    return board.build(n=n, seed=seed, parameters=as_dict(parameters), name=preset)


def _flow(preset: str, initial: str, mean: float = 0.0, seed: int = 0, **arguments: Any) -> GradientFlow:
    problem = solver.custom(seed=seed, **arguments) if preset == "custom" else flow_preset(preset, **arguments)
    if initial == "preset":
        return problem
    low, high = problem.phases
    return dataclasses.replace(problem, u0=low + (high - low) * (1 + _pattern(problem, initial, mean, seed)) / 2)


def _pattern(problem: GradientFlow, name: str, mean: float, seed: int) -> Array:
    """An initial field on the scale −1 to 1."""
    grid = problem.grid
    if name == "noise":
        noise = np.random.default_rng(seed).uniform(-1, 1, (grid.n, grid.n))
        return mean + min(NOISE_AMPLITUDE, (1 - abs(mean)) / 2) * (noise - noise.mean())

    def depth(x: Array, y: Array) -> Array:
        """Distance into the upper phase, on the unit square."""
        if name == "stripes":  # with a wave, or they would never move
            return np.sin(8 * np.pi * x + 0.8 * np.sin(4 * np.pi * y)) / (8 * np.pi)
        return 0.18 - np.hypot(np.abs(x - 0.5) - 0.18, y - 0.5)

    return np.tanh(grid.sample(lambda x, y: depth(x / grid.length, y / grid.length)) / 0.015)


def fitted(problem: Problem, u: Array) -> Array:
    """A flow's field, or a stack of a system's, resampled to the problem's grid."""
    shape = problem.grid.shape
    return np.array([resample(one, shape) for one in u]) if problem.has_field_axis else resample(u, shape)


def method_for(settings: Settings) -> Method:
    if settings.uses("start"):
        arguments: dict[str, Any] = settings.values(*PDHG_PARAMETERS, "start", "tol", "max_iter")
        return solver.PDHG(**arguments)
    name = "auto" if settings.method == "pdhg" else settings.method
    return METHODS[name].build(tol=settings.tol, max_iter=settings.max_iter)


def steps_for(settings: Settings) -> dict[str, Any]:
    """The arguments of `solver.evolve` about time, less those that it would take anyway."""
    usual = {"n_t": 1, "adaptive": False, "order": 1}
    names = ["rtol"] if settings.controlled else filter(settings.uses, ("h_t", *usual))
    return {name: value for name, value in settings.values(*names, "t_end").items() if value != usual.get(name)}


def blocks_for(
    settings: Settings, state: solver.State | None = None, observer: Observer | None = None
) -> Iterator[solver.Block]:
    """The run from `state`, or from the start. Raises ValueError at once if the settings do not fit together."""
    problem, method = problem_for(settings), method_for(settings)
    return solver.evolve(problem, method, resume=state, observer=observer, warn=False, **steps_for(settings))


def checked(settings: Settings) -> Settings:
    """`settings`, if a run can start from them."""
    blocks_for(settings)
    return settings
