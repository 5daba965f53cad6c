"""A run as a script on the public interface of `solver`. Whatever the user typed goes in as a string literal."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

from rdviz.files.exports import field_npy
from rdviz.run import recipe
from rdviz.run.record import Record
from rdviz.run.scenario import NOISE_AMPLITUDE, method_for, steps_for
from rdviz.settings import TITLES, Role, Settings
from rdviz.settings.schedule import ScheduledChange, forgets

WIDTH = 110

PATTERNS = {
    "noise": """noise = np.random.default_rng({seed}).uniform(-1, 1, problem.u0.shape)
pattern = {mean} + {amplitude} * (noise - noise.mean())""",
    "stripes": "pattern = np.tanh(np.sin(8 * np.pi * x + 0.8 * np.sin(4 * np.pi * y)) / (8 * np.pi) / 0.015)",
    "circles": "pattern = np.tanh((0.18 - np.hypot(np.abs(x - 0.5) - 0.18, y - 0.5)) / 0.015)",
}
"""Those of `scenario`, which the tests hold them to."""
UNIT_SQUARE = 'x, y = np.meshgrid(*(problem.coords[axis] / problem.grid.length for axis in "xy"))'
BETWEEN_PHASES = "low, high = problem.phases\nu0 = low + (high - low) * (1 + pattern) / 2"
LOOP = """for block in {evolve}:
    if not block.converged:
        raise RuntimeError(block.message)
state = block.state"""
ADVANCE = '''

def advance(state, until, problem, method, **steps):
    """Carry on from `state` to the time of the next change."""
    for block in solver.evolve(problem, method, resume=state, **steps):
        if not block.converged:
            raise RuntimeError(block.message)
        state = block.state{cut}
        if state.t >= until{slack}:
            break
    return state

'''
CUT = """
        if "rtol" in steps and state.t > until:  # within a step, so go back along its polynomial
            last = slice(-block.order - 1, None)
            return solver.State((until,), (barycentric_interpolate(state.times[last], state.fields[last], until),))"""
SLACK = ' - 1e-6 * steps.get("h_t", 0)'
ENDING = 'u = state.u\nprint(f"t = {state.t:g}: from {u.min():.6g} to {u.max():.6g}")'


class Script(NamedTuple):
    text: str
    files: dict[str, bytes]
    """What it reads, by name."""
    warning: str
    """Why it stops before the run did, if it does."""


def script_for(record: Record) -> Script:
    first, turns, files, warning = record.changes[0].settings, recipe.turns_of(record), {}, ""
    end = None
    if gap := recipe.untold(record):
        end, warning = gap[0], f"{gap[1]}, which a script cannot repeat, so it stops there."
        turns = [turn for turn in turns if turn.t < end]
    body = [_problem(first), _method(first)]
    if record.has_own_start:
        data = field_npy(record.snapshots[0].field)
        files[name := f"initial-{hashlib.sha256(data).hexdigest()[:8]}.npy"] = data  # no other field has this name
        body.append(f'u0 = np.load("{name}")  # uploaded, painted, or made with earlier settings')
    elif first.uses("initial") and first.initial != "preset":
        amplitude = min(NOISE_AMPLITUDE, (1 - abs(first.mean)) / 2)
        body += [UNIT_SQUARE] * (first.initial != "noise")
        body += [PATTERNS[first.initial].format(seed=first.seed, mean=first.mean, amplitude=amplitude), BETWEEN_PHASES]
    own_start, helper = len(body) > 2, ""
    if turns or end:
        along = recipe.settings_along(first, turns)
        cuts = any(settings.controlled for settings in (along if end else along[:-1]))
        helper = ADVANCE.format(cut=CUT * cuts, slack=SLACK * any(not settings.controlled for settings in along))
        body += [f"state = solver.State((0.0,), ({'u0' if own_start else 'problem.u0'},))", *_stages(along, turns, end)]
    else:
        steps = _arguments(steps_for(first)) + ["u0=u0"] * own_start
        body.append(LOOP.format(evolve=f"solver.evolve({', '.join(['problem', 'method', *steps])})"))
    body += [f"# {warning}"] * bool(warning)
    imports = [
        *["from dataclasses import replace\n"] * any(line.startswith("state = replace") for line in body),
        *["import numpy as np"] * own_start,
        *["from scipy.interpolate import barycentric_interpolate"] * (CUT in helper),
        "import solver",
    ]
    heading = f'"""{TITLES[first.preset]}, as it ran in rdviz."""\n'
    return Script("\n".join([heading, *imports, helper, *body, "", ENDING, ""]), files, warning)


def _stages(along: list[Settings], turns: list[ScheduledChange], end: float | None) -> Iterator[str]:
    """Mirrors `Record.change`."""
    for old, new, turn in zip(along, [*along[1:], None], [*turns, None], strict=True):
        until = turn.t if turn else end or old.t_end
        exact = repr(until if old.controlled else float(f"{until:.13g}"))
        yield f"state = advance({', '.join(['state', exact, 'problem', 'method', *_arguments(steps_for(old))])})"
        if new is None or turn is None:
            return
        yield ""
        if new.alters(Role.PROBLEM, old):
            values = {name: x for name, x in new.parameter_values.items() if x != old.parameter_values[name]}
            yield f"problem = problem.with_parameters({_literal(values)})" if new.board else _problem(new)
        if _method(new) != _method(old):
            yield _method(new)
        if turn.afresh or forgets(old, new):
            yield "state = solver.State((state.t,), (state.u,))  # without the earlier steps"
        elif new.alters(Role.STEP, old) and any(settings.adaptive or settings.rtol for settings in along):
            yield "state = replace(state, h_t=None)  # without the adapted step"


def _problem(settings: Settings) -> str:
    if board := settings.board:
        arguments = {name: value for name, value in board.arguments.items() if value}
        equations = _literal(arguments.pop("equations"), 4)
        arguments |= {"parameters": settings.parameter_values | dict(board.constants)}
        arguments |= {"n": board.shape(settings.n)[::-1], "seed": settings.seed}
        return _call("problem = solver.pde", [equations, *_arguments(arguments)])
    arguments = {k: v for k, v in settings.problem_arguments if k not in ("preset", "initial", "mean")}
    if settings.preset == "custom":
        return _call("problem = solver.custom", _arguments(arguments))
    arguments.pop("seed", None)
    return _call("problem = solver.preset", [_literal(settings.preset), *_arguments(arguments)])


def _method(settings: Settings) -> str:
    method: Any = method_for(settings)
    names = sorted((field.name for field in fields(method) if field.init), key=lambda name: name in ("tol", "max_iter"))
    return _call(f"method = solver.{type(method).__name__}", _arguments({n: getattr(method, n) for n in names}))


def _call(opening: str, arguments: list[str]) -> str:
    line = f"{opening}({', '.join(arguments)})"
    if len(line) <= WIDTH and "\n" not in line:
        return line
    return "\n".join([f"{opening}(", *(f"    {argument}," for argument in arguments), ")"])


def _arguments(values: Mapping[str, object]) -> list[str]:
    return [f"{name}={_literal(value, 4)}" for name, value in values.items()]


def _literal(value: object, indent: int = 0) -> str:
    if isinstance(value, str):
        quoted = repr(value.strip())
        return quoted if '"' in quoted else f'"{quoted[1:-1]}"'
    if not isinstance(value, Mapping):
        return repr(value)
    entries = [f"{_literal(key)}: {_literal(entry, indent + 4)}" for key, entry in value.items()]
    if len(line := f"{{{', '.join(entries)}}}") <= WIDTH - 15 - indent:
        return line
    return "\n".join(["{", *(f"{' ' * indent}    {entry}," for entry in entries), f"{' ' * indent}}}"])
