"""A progress bar on stderr for a study's trials."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from solver.model.problem import Problem
from solver.stepping.refinement.trials import Progress

DELAY = 2.0  # seconds; a quicker study shows nothing
BAR = "{desc} {percentage:3.0f}%|{bar}| [{elapsed}]"


@contextmanager
def progress_bar(delay: float = DELAY) -> Iterator[Progress]:
    """Give a `Progress` that names each trial and shows how much of it is done, from `delay` seconds on."""
    due = time.monotonic() + delay
    bar: Any = None

    def show(problem: Problem, rtol: float, done: float) -> None:
        nonlocal bar
        name = f"Trying {problem.space}, n = {max(problem.grid.shape)}, rtol = {rtol:.2g}"
        if bar is None and time.monotonic() >= due:
            from tqdm import tqdm  # slow to import

            interval = 0.1 if sys.stderr.isatty() else 5.0  # long where it goes to a log
            bar = stack.enter_context(tqdm(None, name, 1.0, False, bar_format=BAR, mininterval=interval, miniters=0))
        if bar is not None:
            bar.set_description_str(name, refresh=done == 0)
            bar.n = min(done, 1.0)
            bar.update(0)

    with ExitStack() as stack:
        yield show
