"""One cell of a sweep, which is one combination of the varied settings: how it is identified, and how it is run."""

import hashlib
import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rdviz.commands.wording import findings_and_advice, in_flag_words
from rdviz.files import layout
from rdviz.files.sweep_table import VERSION
from rdviz.run.clock import cpu_seconds
from rdviz.run.curves import STATISTICS, statistics
from rdviz.run.scenario import blocks_for, problem_for
from rdviz.settings import OPTIONS, Settings, Value
from rdviz.version import __version__
from solver import Problem, State
from solver.backend.analysis import measured_rate
from solver.checks import Array

Row = dict[str, object]


@dataclass(frozen=True)
class SweepCell:
    values: Mapping[str, Value]
    """Every setting."""
    max_blocks: int | None
    field_digest: str
    """A hash of the initial field's file, or "" without one."""

    @property
    def key(self) -> str:
        """A hash of everything that decides the result, which marks the cell as done in the table.

        A setting newer than format 1 counts only away from its default, so that an old table stays finished.
        """
        values = {
            name: value
            for name, value in self.values.items()
            if name in layout.SETTINGS or value != OPTIONS[name].default
        }
        identity = json.dumps([values, self.max_blocks, self.field_digest], sort_keys=True, default=repr)
        return "cell-" + hashlib.sha256(identity.encode()).hexdigest()[:16]

    def settings(self) -> Settings:
        return Settings.of(**self.values)


def run_cell(cell: SweepCell, u0: Array | None) -> tuple[SweepCell, Row]:
    """Solve one cell, in any process, and return it with its results. A block that fails is a result too."""
    started = cpu_seconds()
    iterations = work = sweeps = solved = 0
    energy = None
    try:
        settings = cell.settings()
        blocks = blocks_for(settings, None if u0 is None else State((0.0,), (u0,)))
    except ValueError as error:
        return refused(cell, str(error))
    for block in itertools.islice(blocks, cell.max_blocks):
        iterations += block.iterations
        work += block.work
        sweeps += block.sweeps
        if block.converged:
            solved += 1
            energy = None if block.energies is None else float(block.energies[-1])
    return cell, _statistics(problem_for(settings), block.state.u) | {
        VERSION: __version__,  # here, since a cluster's workers have their own installation
        "status": str(block.status),
        "blocks": solved,
        "t": block.state.t,
        "iterations": iterations,
        "work": work,
        "sweeps": sweeps,
        "residual": float(block.residuals[-1]),
        "rate": measured_rate(block.residuals),
        "energy": energy,
        "seconds": round(cpu_seconds() - started, 4),
        "message": "" if block.converged else in_flag_words(block.message),
        "warnings": " ".join(itertools.chain(*findings_and_advice(block.warnings))),
    }


def statistic_headings(fields: Sequence[str]) -> list[str]:
    """The columns for the mean, minimum and maximum of each of a system's fields."""
    return [f"{name}_{statistic}" for name in layout.field_variables(fields).values() for statistic in STATISTICS]


def _statistics(problem: Problem, u: Array) -> Row:
    if not problem.has_field_axis:
        return {}
    return dict(zip(statistic_headings(problem.names), statistics(problem, u).ravel().tolist(), strict=True))


def refused(cell: SweepCell, reason: str) -> tuple[SweepCell, Row]:
    """The result for a cell whose settings cannot be run."""
    return cell, {"status": "refused", "message": reason, VERSION: __version__}
