"""Timing and printing."""

import time
from collections.abc import Callable, Sequence

import numpy as np

PAPER_STEPS = {"allen-cahn": 0.005, "cahn-hilliard": 0.005, "variable-coefficient": 0.002, "sixth-order": 0.005}


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def alternately(rounds: int, *timers: Callable[[], float]) -> list[float]:
    """The median of each timer, over rounds in which they take turns so that all meet the same load."""
    return np.median([[timer() for timer in timers] for _ in range(rounds)], axis=0).tolist()


def table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print()
    for row in (columns, ["---"] * len(columns), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
