"""Forty blocks at 256²: AutoPDHG against plain NumPy PDHG at the paper's values."""

import time

import numpy as np

import solver
from benchmarks.plain import PlainPDHG
from benchmarks.report import PAPER_STEPS, table

N, BLOCKS = 256, 40


def auto(name: str, h_t: float) -> tuple[float, np.ndarray]:
    problem, began = solver.preset(name, n=N), time.perf_counter()
    for block in solver.evolve(problem, solver.AutoPDHG(), h_t=h_t, t_end=BLOCKS * h_t):
        assert block.converged, block.message
    return time.perf_counter() - began, block.fields[-1]


def main() -> None:
    rows = []
    for name, h_t in PAPER_STEPS.items():
        auto(name, h_t)  # loads the kernels
        before, _ = auto(name, h_t)
        plain, began = PlainPDHG(name, N, h_t), time.perf_counter()
        for fields, residuals in plain.blocks(BLOCKS):
            u = fields[-1]
            assert residuals[-1] < 1e-6
        slow = time.perf_counter() - began
        after, field = auto(name, h_t)
        fast = (before + after) / 2
        rows.append([name, h_t, f"{slow:.1f}", f"{fast:.2f}", f"{slow / fast:.0f}", f"{np.abs(field - u).max():.0e}"])
    table(["preset", "h_t", "NumPy, s", "Auto, s", "times faster", "largest difference"], rows)
