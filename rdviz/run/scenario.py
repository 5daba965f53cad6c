"""From settings to the solver's own objects: a problem, a method, and the blocks of time steps that make up a run."""

import dataclasses
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

import solver
from rdviz.settings import PDHG_PARAMETERS, SYSTEMS, Settings
from rdviz.settings.data import PAINTED
from rdviz.settings.limits import largest_n
from rdviz.settings.overrides import as_dict
from solver import Problem
from solver.backend.problems import GradientFlow, Start, flow_preset, read_system, with_painted_walls, without_gaps
from solver.backend.reading import resample
from solver.backend.solving import METHODS, Method, Observer
from solver.checks import Array

# The built-in initial fields, with the phases at −1 and 1, on the unit square.
NOISE_AMPLITUDE = 0.05
CIRCLE_RADIUS = 0.18
EDGE_WIDTH = 0.015

EVOLVE_DEFAULTS = {"n_t": 1, "adaptive": False, "order": 1, "h_max": 0}

# Every frame asks for its run's problem, so a problem stays here for as long as anything else holds it.
_in_use: WeakValueDictionary[tuple[object, ...], Problem] = WeakValueDictionary()


def problem_for(settings: Settings) -> Problem:
    """The problem that these settings pose. Settings that pose the same problem share one object."""
    key = settings.problem_arguments
    problem = _in_use.get(key)
    if problem is None:
        problem = _build(**dict(key))
        _in_use[key] = problem
    return problem


@lru_cache(maxsize=2)  # keeps a problem alive between the check of its settings and the start of its run
def _build(preset: str, **arguments: Any) -> Problem:
    return _system(preset, **arguments) if preset in SYSTEMS else _flow(preset, **arguments)


def _system(preset: str, parameters: str, space: str, system: str | None = None, **arguments: Any) -> Problem:
    parsed = read_system(SYSTEMS[preset].text if system is None else system)
    data = dict(arguments.pop("data", {}))
    drawn, erased = (data.pop(name, None) for name in PAINTED)
    problem = parsed.build(parameters=as_dict(parameters), name=preset, data=data, **arguments)
    if drawn or erased:
        problem = with_painted_walls(problem, drawn, erased)
    return problem.in_space(space)


def _flow(preset: str, initial: str, space: str, mean: float = 0.0, seed: int = 0, **arguments: Any) -> GradientFlow:
    problem = solver.custom(seed=seed, **arguments) if preset == "custom" else flow_preset(preset, **arguments)
    if initial == "preset":
        return problem.in_space(space)
    if initial == "noise":
        noise = np.random.default_rng(seed).uniform(-1, 1, problem.shape)
        shape = mean + min(NOISE_AMPLITUDE, (1 - abs(mean)) / 2) * (noise - noise.mean())
        return dataclasses.replace(problem.in_space(space), u0=_between(problem.phases, shape))
    start = Start.of_formula(problem.grid, partial(_built_in_field, initial, problem.grid.length, problem.phases))
    return dataclasses.replace(problem, u0=start.u0, start=start).in_space(space)


def _built_in_field(name: str, length: float, phases: tuple[float, float], x: Array, y: Array) -> Array:
    """Stripes or two circles, on a square of this length."""
    x, y = x / length, y / length
    # The depth is roughly the distance into the upper phase, and is negative in the lower phase.
    if name == "stripes":  # four wavy ones, since straight stripes would never move
        depth = np.sin(8 * np.pi * x + 0.8 * np.sin(4 * np.pi * y)) / (8 * np.pi)
    else:
        depth = CIRCLE_RADIUS - np.hypot(np.abs(x - 0.5) - CIRCLE_RADIUS, y - 0.5)  # they touch in the middle
    return _between(phases, np.tanh(depth / EDGE_WIDTH))


def _between(phases: tuple[float, float], shape: Array) -> Array:
    """Stretch values from −1 to 1 so that they run from one phase to the other."""
    low, high = phases
    return low + (high - low) * (1 + shape) / 2


def fills(problem: Problem, u: Array) -> bool:
    """Whether `u` is on the problem's grid, and has values at just the points of its region."""
    return u.shape == problem.shape and bool((np.isnan(u) != problem.cells.inside).all())


def state_for(settings: Settings, t: float, u: Array) -> solver.State:
    """The state to solve from, for a stored field. Walls may have been drawn or erased since its time."""
    return solver.State((t,), (fitted(problem_for(settings), u),))


def fitted(problem: Problem, u: Array) -> Array:
    """Resample a gradient flow's field, or a system's stack of fields, to the problem's grid and region."""
    if fills(problem, u):
        return u
    fields = [fitted_field(problem, field) for field in (u if problem.has_field_axis else [u])]
    return np.reshape(fields, problem.shape)


def fitted_field(problem: Problem, field: Array) -> Array:
    """Resample one field. Where it is NaN, as outside another region, it takes the nearest value that it has."""
    whole, shape = without_gaps(field, field.shape), problem.grid.shape
    return problem.cells.blanked(whole if whole.shape == shape else resample(whole, shape))


def method_for(settings: Settings) -> Method:
    """The method that solves each block."""
    arguments: dict[str, Any] = settings.values("tol", "max_iter")
    if settings.preconditioner != "default" and settings.uses("preconditioner"):
        arguments["preconditioner"] = settings.preconditioner
    if settings.method == "pdhg" and not settings.auto:
        arguments |= settings.values(*PDHG_PARAMETERS, "start")
        return solver.PDHG(**arguments)
    return METHODS["auto" if settings.method == "pdhg" else settings.method].build(**arguments)


def steps_for(settings: Settings) -> dict[str, Any]:
    """The arguments of `solver.evolve` about time steps and the end time, less any that are at its defaults."""
    names = ["rtol", "h_max"] if settings.controlled else filter(settings.uses, ("h_t", *EVOLVE_DEFAULTS))
    values = settings.values(*names, "t_end")
    return {name: value for name, value in values.items() if value != EVOLVE_DEFAULTS.get(name)}


def blocks_for(
    settings: Settings, state: solver.State | None = None, observer: Observer | None = None
) -> Iterator[solver.Block]:
    """Iterate over the run's blocks from `state`, or from t = 0. Settings that clash raise ValueError at once."""
    problem, method = problem_for(settings), method_for(settings)
    blocks = solver.evolve(problem, method, resume=state, observer=observer, warn=False, **steps_for(settings))
    return (_with_advice_in_reach(block, settings) for block in blocks)


def _with_advice_in_reach(block: solver.Block, settings: Settings) -> solver.Block:
    """Keep the grid that a warning advises within our size limit, which for many fields is below the solver's."""
    if not any(warning.advised_n for warning in block.warnings):
        return block
    most_n = largest_n(settings.parsed_system)
    warnings = tuple(warning.within_size_limit(settings.n, most_n) for warning in block.warnings)
    return dataclasses.replace(block, warnings=warnings)


def checked(settings: Settings) -> Settings:
    """Return the settings if a run can start from them, and otherwise raise ValueError."""
    blocks_for(settings)
    return settings
