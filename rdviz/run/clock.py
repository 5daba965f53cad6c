"""The clock behind every timing in rdviz: the seconds for which the calling thread has been computing.

That is the thread's CPU time wherever the system counts it finely. Windows counts it in ticks of 15.6 ms, which would
give most solves a time of 0. There the clock is elapsed time, less the waits that the thread declares with `waiting`.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

COARSEST_TICK = 1e-4  # seconds; a CPU clock with longer ticks cannot time a small solve
READINGS = 1000  # a fine clock ticks many times while it is read this often


class _Waits(threading.local):
    seconds = 0.0  # for which this thread has been inside `waiting`


_waits = _Waits()


def cpu_seconds() -> float:
    """Read the clock. Only the difference between two readings on the same thread has a meaning."""
    if _cpu_clock_is_fine():
        return time.thread_time()
    return time.perf_counter() - _waits.seconds


@contextmanager
def waiting() -> Iterator[None]:
    """Mark a block in which the thread sleeps, so that `cpu_seconds` leaves it out on every system."""
    began = time.perf_counter()
    try:
        yield
    finally:
        _waits.seconds += time.perf_counter() - began


@cache
def _cpu_clock_is_fine() -> bool:
    """Watch the CPU clock tick. `time.get_clock_info` is no guide, since Windows reports a resolution of 100 ns."""
    previous = time.thread_time()
    for _ in range(READINGS):
        reading = time.thread_time()
        if 0 < reading - previous <= COARSEST_TICK:
            return True
        previous = reading
    return False
