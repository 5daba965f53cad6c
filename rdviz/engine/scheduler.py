"""Shares the server's cores fairly between tabs."""

import os
import threading
from dataclasses import dataclass

from rdviz.run.clock import cpu_seconds, waiting
from rdviz.run.machine import usable_cores

SLICE = 0.015  # seconds that a thread computes before it lets another in
ROUND, SHORTEST_SLICE = 0.1, 0.003  # in a crowd, slices shrink so that each tab has news several times a second


@dataclass
class Account:
    """CPU seconds that a tab has had, over all its threads.

    Not elapsed time: a turn that the server held up for half a second would keep its tab waiting thirty times as long.
    """

    used: float = 0.0


class Scheduler:
    """Lets `slots` threads compute at once. A free slot goes to the waiting tab that has had least."""

    def __init__(self, slots: int) -> None:
        self._free = slots
        self._lock = threading.Lock()
        self._waiting: list[tuple[Account, threading.Event]] = []
        self._level = 0.0

    @property
    def check_interval(self) -> float:
        """Seconds between a thread's calls of `share`. Alone it still calls, or a newcomer would be owed its time."""
        return SHORTEST_SLICE if self._waiting else ROUND

    def acquire(self, account: Account) -> float:
        """Wait for a slot. Returns this thread's CPU time as the turn begins, which `release` wants back."""
        granted = threading.Event()
        with self._lock:
            account.used = max(account.used, self._level)  # idling earns no credit
            self._waiting.append((account, granted))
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
        """Queue again if the slice is over, keeping the slot if nobody waiting has had less."""
        now = cpu_seconds()
        if now - began < min(SLICE, max(ROUND / (len(self._waiting) + 1), SHORTEST_SLICE)):
            return began
        with self._lock:
            account.used += now - began
            if all(other is not account and other.used >= account.used for other, _ in self._waiting):
                self._level = max(self._level, account.used)
                return now
        self.release(account, now)
        return self.acquire(account)

    def _grant(self) -> None:
        while self._free and self._waiting:
            first = min(range(len(self._waiting)), key=lambda index: self._waiting[index][0].used)
            account, granted = self._waiting.pop(first)
            self._free -= 1
            self._level = max(self._level, account.used)
            granted.set()


def count_from_environment(variable: str, default: int, least: int = 1) -> int:
    """A number that the environment may set."""
    given = os.environ.get(variable)
    if given is not None and not (given.isdecimal() and int(given) >= least):
        raise ValueError(f"{variable} must be a whole number of at least {least}, not {given!r}")
    return default if given is None else int(given)


# One core is left to the web server. Past four, threads mostly wait for Python's lock.
SERVER = Scheduler(count_from_environment("RDVIZ_SOLVERS", min(max(usable_cores() - 1, 1), 4)))
