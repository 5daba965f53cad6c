"""Iterations against the grid size, with the preconditioner and without."""

import numpy as np

from rdviz.display.drawing import Series
from rdviz.experiments.figures import chart, curve
from rdviz.experiments.lab import Experiment, Lab
from rdviz.experiments.results import Result, ResultTable, TableValue
from solver import PDHG
from solver.backend.problems import PRESETS, flow_preset

# The time step h_t for each preset.
STEPS = {"allen-cahn": 0.005, "cahn-hilliard": 0.005, "variable-coefficient": 0.002, "sixth-order": 0.005}


def iterations(lab: Lab, name: str, n: int, method: PDHG) -> TableValue:
    """The iterations that the first time step takes, or a few words on why it did not converge."""
    (block,) = lab.blocks(flow_preset(name, n=n), method, h_t=STEPS[name], t_end=STEPS[name])
    if block.converged:
        return block.iterations
    return "diverged" if block.status == "diverged" else f"over {method.max_iter}"


def _first_and_last(sizes: tuple[int, ...], counts: list[TableValue]) -> str:
    """The counts on the coarsest and the finest grid that were run, in words."""
    tried = [f"{count} at n = {n}" for n, count in zip(sizes, counts, strict=True) if count != "not run"]
    return tried[0] if len(tried) == 1 else f"{tried[0]} and {tried[-1]}"


def measure(lab: Lab, full: bool) -> Result:
    sizes = (50, 100, 150, 200, 250) if full else (32, 48, 64, 96)
    cap = 50_000 if full else 6000
    methods = {"with": PDHG(), "without": PDHG(max_iter=cap, preconditioner="none")}
    rows, findings = [], []
    curves: dict[str, list[Series]] = {kind: [] for kind in methods}
    lab.stage(1.0, "Four equations")
    for name in lab.each(list(STEPS)):
        title = PRESETS[name].title
        counts = {}
        for kind in lab.each(list(methods), (1, 20)):
            found: list[TableValue] = []
            for n in lab.each(sizes, [n**2 for n in sizes]):
                hopeless = kind == "without" and f"over {cap}" in found  # a finer grid is only stiffer
                found.append("not run" if hopeless else iterations(lab, name, n, methods[kind]))
            rows.append((title, STEPS[name], kind, *found))
            curves[kind].append(curve(title, sizes, [np.nan if isinstance(k, str) else k for k in found], "joined"))
            counts[kind] = _first_and_last(sizes, found)
        findings.append(f"{title}: iterations are {counts['with']}; without the preconditioner, {counts['without']}.")
    columns = ("equation", "h_t", "preconditioner", *(f"n = {n}" for n in sizes))
    figures = [
        chart(f"{kind.capitalize()} the preconditioner", "n", "iterations", series, log_y=kind == "without")
        for kind, series in curves.items()
    ]
    size = f"The first step on grids from {sizes[0]}² to {sizes[-1]}², giving up after {cap} iterations."
    return Result(size, findings, [ResultTable("Iterations to a residual of 10⁻⁶", columns, rows)], figures)


EXPERIMENT = Experiment(
    "grid",
    "Iterations against grid size",
    "Thanks to the preconditioner, the number of iterations does not depend on the grid, for all four equations.",
    measure,
)
