"""Writes a Python script that repeats a run, with the public interface of `solver` alone.

Whatever the user typed goes in as a string literal. A run whose settings changed on the way becomes a series of
*stages*, each of which advances to the next change.
"""

import hashlib
import io
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from rdviz.files.exports import field_npy
from rdviz.run import recipe
from rdviz.run.record import Record
from rdviz.run.scenario import NOISE_AMPLITUDE, method_for, problem_for, steps_for
from rdviz.settings import OPTIONS, TITLES, NamedData, Role, Settings
from rdviz.settings.schedule import ScheduledChange, forgets
from solver.backend.problems import Table, without_gaps

WIDTH = 110  # of the script's lines

# The rest of these constants are pieces of the script.
PATTERNS = {
    "noise": """noise = np.random.default_rng({seed}).uniform(-1, 1, problem.u0.shape)
pattern = {mean} + {amplitude} * (noise - noise.mean())""",
    "stripes": "pattern = np.tanh(np.sin(8 * np.pi * x + 0.8 * np.sin(4 * np.pi * y)) / (8 * np.pi) / 0.015)",
    "circles": "pattern = np.tanh((0.18 - np.hypot(np.abs(x - 0.5) - 0.18, y - 0.5)) / 0.015)",
}
"""The initial patterns of `rdviz.run.scenario`. A test checks that the two agree."""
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
REGION_ENDING = """u = state.u  # NaN outside the region
inside = u[:, problem.volumes > 0]
print(f"t = {state.t:g}: from {inside.min():.6g} to {inside.max():.6g}")"""


class Script(NamedTuple):
    text: str
    files: dict[str, bytes]
    """The files that the script reads, by name."""
    warning: str
    """Why the script stops before the run did, or "" if it goes all the way."""


def script_for(record: Record) -> Script:
    first = record.changes[0].settings
    changes = recipe.changes_of(record)
    end, warning = None, ""
    unrepeatable = recipe.first_gap(record)
    if unrepeatable and unrepeatable.t == 0:
        warning = f"{unrepeatable.cause}, which a script cannot repeat, so it solves the system without them."
    elif unrepeatable:
        end, reason = unrepeatable
        warning = f"{reason}, which a script cannot repeat, so it stops there."
        changes = [change for change in changes if change.t < end]

    start, files = _start_code(record)
    data_lines: list[str] = []
    if named := first.data_in_use.without_walls():
        data_lines, data_files = _data_code(named)
        files |= data_files
    body = [*data_lines, _problem_code(first), _method_code(first), *start]
    helper = ""
    if changes or end:
        stage_settings = recipe.settings_along(first, changes)
        helper = _advance_code(stage_settings, stops_early=bool(end))
        body.append(f"state = solver.State((0.0,), ({'u0' if start else 'problem.u0'},))")
        body += _stages(stage_settings, changes, end)
    else:
        arguments = ["problem", "method", *_arguments(steps_for(first))]
        if start:
            arguments.append("u0=u0")
        body.append(LOOP.format(evolve=f"solver.evolve({', '.join(arguments)})"))
    if warning:
        body.append(f"# {warning}")

    imports = []
    if any(line.startswith("state = replace") for line in body):
        imports.append("from dataclasses import replace\n")
    if any("np." in line for line in (*start, *data_lines)):
        imports.append("import numpy as np")
    if CUT in helper:
        imports.append("from scipy.interpolate import barycentric_interpolate")
    imports.append("import solver")
    heading = f'"""{TITLES[first.preset]}, as it ran in rdviz."""\n'
    has_region = problem_for(first).cells.region is not None
    ending = REGION_ENDING if has_region else ENDING
    return Script("\n".join([heading, *imports, helper, *body, "", ending, ""]), files, warning)


def _start_code(record: Record) -> tuple[list[str], dict[str, bytes]]:
    """The lines that set `u0`, and the files that they read. There are none if the problem's own start is used."""
    first = record.changes[0].settings
    is_pattern = first.uses("initial") and first.initial in ("stripes", "circles")
    is_projected = is_pattern and problem_for(first).discretisation.is_series
    if record.has_own_start or is_projected:
        data = field_npy(without_gaps(record.snapshots[0].field, problem_for(first).grid.shape))
        name = f"initial-{hashlib.sha256(data).hexdigest()[:8]}.npy"  # no other field has this name
        origin = "uploaded, painted, or made with earlier settings" if record.has_own_start else "projected"
        return [f'u0 = np.load("{name}")  # {origin}'], {name: data}
    if not first.uses("initial") or first.initial == "preset":
        return [], {}
    amplitude = min(NOISE_AMPLITUDE, (1 - abs(first.mean)) / 2)
    pattern = PATTERNS[first.initial].format(seed=first.seed, mean=first.mean, amplitude=amplitude)
    if first.initial == "noise":
        return [pattern, BETWEEN_PHASES], {}
    return [UNIT_SQUARE, pattern, BETWEEN_PHASES], {}


def _data_code(data: NamedData) -> tuple[list[str], dict[str, bytes]]:
    """The lines that set `data`, and the one file that they read. An array from a file fits any grid."""
    file_name = f"data-{hashlib.sha256(repr(data).encode()).hexdigest()[:8]}.npz"
    lines = ["data = {"]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:  # `np.savez` reserves some names
        for name, datum in data.items():
            is_table = isinstance(datum, Table)
            archive.writestr(f"{name}.npy", field_npy(np.array(datum.arrays) if is_table else datum.arrays[0]))
            source = f'tuple(np.load("{file_name}")[{_literal(name)}])' if is_table else f'"{file_name}"'
            lines.append(f"    {_literal(name)}: {source},  # {datum}")
    return [*lines, "}"], {file_name: content.getvalue()}


def _advance_code(stage_settings: list[Settings], stops_early: bool) -> str:
    """The script's function `advance`, with only the parts that these stages need."""
    # A step chosen by error control may overshoot the end of its stage, unless that is t_end.
    interrupted = stage_settings if stops_early else stage_settings[:-1]
    may_overshoot = any(settings.controlled for settings in interrupted)
    has_fixed_steps = any(not settings.controlled for settings in stage_settings)
    return ADVANCE.format(cut=CUT if may_overshoot else "", slack=SLACK if has_fixed_steps else "")


def _stages(stage_settings: list[Settings], changes: list[ScheduledChange], end: float | None) -> Iterator[str]:
    """The lines that run each stage and make the change after it. They must do what `Record.change` does."""
    for old, new, change in zip(stage_settings, [*stage_settings[1:], None], [*changes, None], strict=True):
        until = change.t if change else end or old.t_end
        exact = repr(until if old.controlled else float(f"{until:.13g}"))
        yield f"state = advance({', '.join(['state', exact, 'problem', 'method', *_arguments(steps_for(old))])})"
        if new is None or change is None:
            return
        yield ""
        if new.alters(Role.PROBLEM, old):
            values = {name: x for name, x in new.parameter_values.items() if x != old.parameter_values[name]}
            yield f"problem = problem.with_parameters({_literal(values)})" if new.parsed_system else _problem_code(new)
        if _method_code(new) != _method_code(old):
            yield _method_code(new)
        if change.afresh or forgets(old, new):
            yield "state = solver.State((state.t,), (state.u,))  # without the earlier steps"
        elif new.alters(Role.STEP, old) and any(settings.adaptive or settings.rtol for settings in stage_settings):
            yield "state = replace(state, h_t=None)  # without the adapted step"


def _problem_code(settings: Settings) -> str:
    system = settings.parsed_system
    space = {} if settings.space == OPTIONS["space"].default else {"space": settings.space}
    if system:
        arguments = {name: value for name, value in system.arguments.items() if value}
        equations = _literal(arguments.pop("equations"), 4)
        arguments |= {"parameters": settings.parameter_values | dict(system.constants)}
        arguments |= {"n": system.shape(settings.n)[::-1], "seed": settings.seed, **space}
        data = ["data=data"] if settings.data_in_use.without_walls() else []
        return _call("problem = solver.pde", [equations, *_arguments(arguments), *data])
    arguments = {k: v for k, v in settings.problem_arguments if k not in ("preset", "initial", "mean", "space")} | space
    if settings.preset == "custom":
        return _call("problem = solver.custom", _arguments(arguments))
    arguments.pop("seed", None)
    return _call("problem = solver.preset", [_literal(settings.preset), *_arguments(arguments)])


def _method_code(settings: Settings) -> str:
    method: Any = method_for(settings)
    names = sorted((field.name for field in fields(method) if field.init), key=lambda name: name in ("tol", "max_iter"))
    if settings.preconditioner == "default" and "preconditioner" in names:
        names.remove("preconditioner")
    return _call(f"method = solver.{type(method).__name__}", _arguments({n: getattr(method, n) for n in names}))


def _call(opening: str, arguments: list[str]) -> str:
    """A call on one line if that fits, or else with a line for each argument."""
    line = f"{opening}({', '.join(arguments)})"
    if len(line) <= WIDTH and "\n" not in line:
        return line
    return "\n".join([f"{opening}(", *(f"    {argument}," for argument in arguments), ")"])


def _arguments(values: Mapping[str, object]) -> list[str]:
    return [f"{name}={_literal(value, 4)}" for name, value in values.items()]


def _literal(value: object, indent: int = 0) -> str:
    """Python source for a string, a number, or a mapping of them, for a line that is indented by `indent`."""
    if isinstance(value, str):
        quoted = repr(value.strip())
        return quoted if '"' in quoted else f'"{quoted[1:-1]}"'
    if not isinstance(value, Mapping):
        return repr(value)
    entries = [f"{_literal(key)}: {_literal(entry, indent + 4)}" for key, entry in value.items()]
    line = "{" + ", ".join(entries) + "}"
    if len(line) <= WIDTH - 15 - indent:  # leaves room for the argument's name
        return line
    return "\n".join(["{", *(f"{' ' * indent}    {entry}," for entry in entries), f"{' ' * indent}}}"])
