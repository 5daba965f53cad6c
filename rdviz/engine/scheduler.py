"""Shares the server's cores fairly between tabs.

A thread must hold one of a few slots in order to compute. After a short slice of time it gives the slot up, if a tab
that has had less CPU time is waiting. Nothing is interrupted: threads call `Scheduler.share` between iterations.
"""

import os
import threading
from dataclasses import dataclass
from typing import NamedTuple

from rdviz.run.clock import cpu_seconds, waiting
from rdviz.run.machine import usable_cores

SLICE = 0.015  # seconds that a thread computes before it lets another in
ROUND = 0.1  # seconds in which every waiting thread should get a slice, so in a crowd the slices shrink
SHORTEST_SLICE = 0.003
MOST_SLOTS = 4  # by default; more threads would mostly wait for Python's lock


@dataclass
class Account:
    """The CPU seconds that a tab has had, over all its threads.

    Elapsed time would be unfair: a slice that the system delayed by half a second would cost its tab thirty slices.
    """

    used: float = 0.0


class _Waiter(NamedTuple):
    account: Account
    granted: threading.Event


class Scheduler:
    """Lets `slots` threads compute at once. A free slot goes to the waiting tab that has had the least CPU time."""

    def __init__(self, slots: int) -> None:
        self._free = slots
        self._lock = threading.Lock()
        self._waiting: list[_Waiter] = []
        self._busy_level = 0.0  # what the busy tabs have used, to which an idle tab's account is raised

    @property
    def check_interval(self) -> float:
        """The seconds between a thread's calls of `share`. A lone thread calls too, to keep its account up to date."""
        return SHORTEST_SLICE if self._waiting else ROUND

    def acquire(self, account: Account) -> float:
        """Wait for a slot. Returns this thread's CPU time, which `share` and `release` take as `began`."""
        granted = threading.Event()
        with self._lock:
            account.used = max(account.used, self._busy_level)  # idling earns no credit
            self._waiting.append(_Waiter(account, granted))
            self._grant()
        with waiting():
            granted.wait()
        return cpu_seconds()

    def release(self, account: Account, began: float) -> None:
        with self._lock:
            account.used += cpu_seconds() - began
            self._free += 1
            self._grant()

    def share(self, account: Account, began: float) -> float:
        """If the slice is over and another thread has a better claim, queue again. Returns the new `began`."""
        now = cpu_seconds()
        slice_length = min(SLICE, max(ROUND / (len(self._waiting) + 1), SHORTEST_SLICE))
        if now - began < slice_length:
            return began
        with self._lock:
            account.used += now - began
            if not any(other is account or other.used < account.used for other, _ in self._waiting):
                self._busy_level = max(self._busy_level, account.used)
                return now
        self.release(account, now)
        return self.acquire(account)

    def _grant(self) -> None:
        while self._free and self._waiting:
            first = min(range(len(self._waiting)), key=lambda index: self._waiting[index].account.used)
            account, granted = self._waiting.pop(first)
            self._free -= 1
            self._busy_level = max(self._busy_level, account.used)
            granted.set()


def count_from_environment(variable: str, default: int, least: int = 1) -> int:
    """The whole number in an environment variable, or `default` if the variable is not set."""
    given = os.environ.get(variable)
    if given is None:
        return default
    if not given.isdecimal() or int(given) < least:
        raise ValueError(f"{variable} must be a whole number of at least {least}, not {given!r}")
    return int(given)


_spare_cores = max(usable_cores() - 1, 1)  # one core is left to the web server
SHARED_SCHEDULER = Scheduler(count_from_environment("RDVIZ_SOLVERS", min(_spare_cores, MOST_SLOTS)))
