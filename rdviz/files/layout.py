"""The names, dimensions and limits of a saved run's NetCDF variables.

docs/files.md promises these to users, so nothing here may change its meaning.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rdviz.run.curves import STATISTICS, statistic_columns
from rdviz.settings.names import in_ascii
from solver import Problem

VERSION = 3
PLAIN_VERSION = 2
"""A run with no named data and no region is still saved in this version, which programs already read."""
MARK = "rdviz_format"
"""The global attribute that holds the version of the format."""
RELEASE = "rdviz_version"
"""The global attribute that says which release of rdviz wrote the file. Older files lack it, and nothing reads it."""


class Variable(NamedTuple):
    """The description of a NetCDF variable, all of which are float64."""

    dimensions: tuple[str, ...]
    long_name: str
    column: str | None = None
    """The column of the record's curves that it holds."""


def _curve(column: str, long_name: str) -> Variable:
    return Variable(("step_time",), long_name, column)


# The variables whose names do not depend on the names of the fields.
_FIXED_VARIABLES = {
    "time": Variable(("time",), "time of the snapshot"),
    "y": Variable(("y",), "y"),
    "x": Variable(("x",), "x"),
    "block": Variable(("time",), "blocks solved so far"),
    "residual_count": Variable(("time",), "length of the snapshot's residual curve"),
    "residual_curves": Variable(("iterate",), "residual curves of the snapshots, end to end"),
    "step_time": _curve("t", "time of the step"),
    "energy": _curve("energy", "free energy"),
    "iterations": _curve("iterations", "iterations of the block"),
    "work": _curve("work", "iterations and other sweeps of the block"),
    "residual": _curve("residual", "final residual of the block"),
    "h_t": _curve("h_t", "time step"),
    "piece": _curve("piece", "jumps so far, from paint or a new parameter"),
    "order": _curve("order", "order of the scheme"),
    "error": _curve("error", "estimated root-mean-square error of the step"),
    "state_time": Variable(("state_time",), "time of a field that the run continues from"),
}
PICKS = "auto_picks"
PICKS_VARIABLE = Variable(("time", "pdhg_parameter"), "tau_u, tau_p, omega and eps as Auto picked them, or NaN")
"""Only in files of runs that used Auto, and not in all of those."""
BLOCK_COLUMNS = ("iterations", "work", "residual", "h_t")
"""These describe a solve, so they are NaN in rows that no solve made: at t = 0, and where the fields jump."""
LATER_COLUMNS = ("order", "error")
"""Version 1 lacks these, so they are NaN for the steps that such a file held."""

# fmt: off
SETTINGS = (
    "preset", "eps0", "h_t", "n_t", "tau_u", "tau_p", "omega", "eps", "auto", "n", "boundary", "t_end", "method",
    "start", "tol", "max_iter", "adaptive", "initial", "mean", "seed", "potential", "sigma", "u0", "a", "b", "length",
    "wall_value", "conserved",
)
"""Every file names these. A setting added since takes its default where a file lacks it."""
# fmt: on

MAX_STATE_FIELDS = 8
MAX_RESIDUALS = 1_000_000
"""In one block's curve; a longer one loses its start."""
MAX_WARNINGS = 16
MAX_JSON = 200_000
"""Characters in one JSON object: room for every text at its longest, with each character escaped."""


def variables(problem: Problem, version: int = VERSION) -> dict[str, Variable]:
    """Every variable, by name, that a run of this problem has in this version of the format, other than `PICKS`."""
    axes = tuple(reversed(problem.coords))
    names = field_variables(problem.names)
    absent: set[str] = set()
    if "y" not in axes:
        absent.add("y")
    if version == 1:
        absent.update(LATER_COLUMNS)
    if problem.energies(problem.u0[np.newaxis], np.zeros(1)) is None:
        absent.add("energy")
    found = {name: variable for name, variable in _FIXED_VARIABLES.items() if name not in absent}
    for field, name in names.items():
        found[name] = Variable(("time", *axes), f"field {field}")
        found[f"state_{name}"] = Variable(("state_time", *axes), f"values of {field} that the run continues from")
    for column, (field, statistic) in statistic_columns(problem).items():
        found[f"{names[field]}_{statistic}"] = _curve(column, f"{statistic} of {field}")
    return found


def field_variables(fields: Sequence[str]) -> dict[str, str]:
    """Each field's variable: its name in ASCII, with underscores added while it or its companions would clash.

    Readers of NetCDF 3 disagree on how any other name is encoded.
    """
    taken = {*_FIXED_VARIABLES, "iterate", PICKS, *PICKS_VARIABLE.dimensions}
    names = {}
    for field in sorted(fields, key=lambda field: (not field.isascii(), len(field))):
        name = in_ascii(field)
        while taken & _with_companions(name):
            name += "_"
        taken |= _with_companions(name)
        names[field] = name
    return {field: names[field] for field in fields}


def _with_companions(name: str) -> set[str]:
    """The names of all the variables that a field called `name` brings."""
    return {name, f"state_{name}", *(f"{name}_{statistic}" for statistic in STATISTICS)}
