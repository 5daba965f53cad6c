"""The cells of a sweep: which they are, and how one is run."""

import hashlib
import itertools
import json
import math
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rdviz.files import layout
from rdviz.scenario import blocks_for
from rdviz.settings import OPTIONS, Option, Settings, Value, shorten
from solver import State
from solver.analysis.rate import measured_rate
from solver.checks import Array

MAX_CELLS = 100_000
RESULTS = ("status", "blocks", "t", "iterations", "work", "residual", "rate", "energy", "seconds", "message")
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


def parse_axes(specs: Sequence[str]) -> dict[str, list[Value]]:
    """The values of each NAME=VALUES."""
    axes: dict[str, list[Value]] = {}
    for spec in specs:
        name, _, text = spec.partition("=")
        name = name.strip().replace("-", "_")
        if name not in OPTIONS or not text:
            raise ValueError(f"--vary takes a setting and its values, such as tau_u=0.1,0.5, not “{shorten(spec)}”")
        if name in axes:
            raise ValueError(f"{name} is varied twice; list all its values in one --vary")
        values = (value for item in _items(text) for value in _expand(OPTIONS[name], item.strip()))
        axes[name] = list(dict.fromkeys(values))
    if (size := math.prod(map(len, axes.values()))) > MAX_CELLS:
        raise ValueError(f"the grid has {size:,} cells, over the limit of {MAX_CELLS:,}")
    return axes


def _items(text: str) -> list[str]:
    """Split at commas, other than those between a function's arguments."""
    items: list[str] = []
    for part in text.split(","):
        if items and items[-1].count("(") > items[-1].count(")"):
            items[-1] += "," + part
        else:
            items.append(part)
    return items


def _expand(option: Option, item: str) -> list[Value]:
    if ":" not in item or isinstance(option.default, str | bool):
        return [option.parse(item)]
    parts = re.fullmatch(r"([^:]+):([^:]+):([0-9]{1,9})(:log)?", item)
    if parts is None or not 2 <= int(parts[3]) <= MAX_CELLS:
        raise ValueError(
            f"a range of {option.name} is FIRST:LAST:COUNT or FIRST:LAST:COUNT:log, with COUNT from 2 to "
            f"{MAX_CELLS:,}, not “{shorten(item)}”"
        )
    first, last, count = float(option.parse(parts[1])), float(option.parse(parts[2])), int(parts[3])
    if parts[4] and min(first, last) <= 0:
        raise ValueError(f"a log range of {option.name} needs positive ends, not “{shorten(item)}”")
    points = np.geomspace(first, last, count) if parts[4] else np.linspace(first, last, count)
    if isinstance(option.default, int):
        return [round(point) for point in points.tolist()]
    # Rounded, so that 0.3 in a range is the 0.3 of a list, on any machine.
    if not parts[4]:
        points[np.abs(points) < 1e-15 * abs(last - first)] = 0
    return [first, *(float(f"{point:.12g}") for point in points[1:-1]), last]


def combinations(base: Mapping[str, Value], axes: Mapping[str, Sequence[Value]]) -> list[dict[str, Value]]:
    """Every setting of every cell, with the last axis changing fastest. They may not fit together."""
    presets = axes.get("preset", [base.get("preset", Settings.preset)])
    defaults = {preset: Settings.of(preset=preset).values() for preset in presets}
    given = ({**base, **dict(zip(axes, point, strict=True))} for point in itertools.product(*axes.values()))
    return [defaults[values.get("preset", Settings.preset)] | values for values in given]


def run_cell(cell: Cell, u0: Array | None) -> tuple[Cell, Row]:
    """Runs in any process. A block that fails is a result like any other."""
    started = time.thread_time()
    iterations = work = solved = 0
    energy = None
    try:
        blocks = blocks_for(cell.settings(), None if u0 is None else State((0.0,), (u0,)))
    except ValueError as error:
        return refused(cell, str(error))
    for block in itertools.islice(blocks, cell.max_blocks):
        iterations, work = iterations + block.iterations, work + block.work
        if block.converged:
            solved, energy = solved + 1, None if block.energies is None else float(block.energies[-1])
    return cell, {
        "status": str(block.status),
        "blocks": solved,
        "t": block.state.t,
        "iterations": iterations,
        "work": work,
        "residual": float(block.residuals[-1]),
        "rate": measured_rate(block.residuals),
        "energy": energy,
        "seconds": round(time.thread_time() - started, 4),
        "message": "" if block.converged else block.message,
    }


def refused(cell: Cell, reason: str) -> tuple[Cell, Row]:
    return cell, {"status": "refused", "message": reason}
