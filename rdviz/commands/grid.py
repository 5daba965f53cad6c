"""The cells of a sweep: which they are, and how one is run."""

import hashlib
import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rdviz.commands.wording import findings_and_advice, in_flag_words
from rdviz.files import layout
from rdviz.run.clock import cpu_seconds
from rdviz.run.curves import STATISTICS
from rdviz.run.scenario import blocks_for
from rdviz.settings import OPTIONS, Settings, Value
from solver import State
from solver.backend.analysis import measured_rate
from solver.checks import Array

FORMAT_1 = frozenset(layout.SETTINGS)

Row = dict[str, object]


@dataclass(frozen=True)
class Cell:
    values: Mapping[str, Value]
    """Every setting."""
    max_blocks: int | None
    field_digest: str

    @property
    def key(self) -> str:
        """The same for two cells only if everything that decides their results is.

        A setting newer than format 1 counts only away from its default, so that an old table stays finished.
        """
        values = self.values
        if idle := [name for name in values.keys() - FORMAT_1 if values[name] == OPTIONS[name].default]:
            values = {name: value for name, value in values.items() if name not in idle}
        identity = json.dumps([values, self.max_blocks, self.field_digest], sort_keys=True)
        return "cell-" + hashlib.sha256(identity.encode()).hexdigest()[:16]

    def settings(self) -> Settings:
        return Settings.of(**self.values)


def run_cell(cell: Cell, u0: Array | None) -> tuple[Cell, Row]:
    """Runs in any process. A block that fails is a result like any other."""
    started = cpu_seconds()
    iterations = work = sweeps = solved = 0
    energy = None
    try:
        settings = cell.settings()
        blocks = blocks_for(settings, None if u0 is None else State((0.0,), (u0,)))
    except ValueError as error:
        return refused(cell, str(error))
    for block in itertools.islice(blocks, cell.max_blocks):
        iterations, work, sweeps = iterations + block.iterations, work + block.work, sweeps + block.sweeps
        if block.converged:
            solved, energy = solved + 1, None if block.energies is None else float(block.energies[-1])
    return cell, _statistics(settings.board.names if settings.board else (), block.state.u) | {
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


def statistic_columns(fields: Sequence[str]) -> list[str]:
    return [f"{name}_{statistic}" for name in layout.field_variables(fields).values() for statistic in STATISTICS]


def _statistics(fields: Sequence[str], u: Array) -> Row:
    values = (float(statistic(u[index])) for index in range(len(fields)) for statistic in STATISTICS.values())
    return dict(zip(statistic_columns(fields), values, strict=True))


def refused(cell: Cell, reason: str) -> tuple[Cell, Row]:
    return cell, {"status": "refused", "message": reason}
