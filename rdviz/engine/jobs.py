"""A tab's background threads, called jobs.

A job calls `checkpoint` after every iteration of the solver. There it lets other tabs have their share of the cores,
waits while its browser is silent, and stops if it has been cancelled.
"""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from weakref import WeakKeyDictionary

from rdviz.engine.memory import Memory
from rdviz.engine.scheduler import SHARED_SCHEDULER, Account, Scheduler
from rdviz.run.clock import waiting
from solver.backend.solving import memory_guard

PATIENCE = 3.0  # seconds without word from the browser before its work is put on hold

log = logging.getLogger(__name__)


class Stopped(Exception):
    """Raised inside a cancelled job, to unwind its thread."""


class Client:
    """The server's resources as one tab sees them: its CPU account, its memory, and its notices for the user."""

    def __init__(self, scheduler: Scheduler = SHARED_SCHEDULER, memory: Memory | None = None) -> None:
        self.scheduler = scheduler
        self.account = Account()
        self._memory = memory or Memory()
        self.closed = False
        self.generation = 0
        """A count that `stop_jobs` raises. A job that was started at a lower count is cancelled."""
        self.notices: deque[tuple[str, str]] = deque(maxlen=5)
        """The kind and text of each notice. Kinds are "info", "caution", "error", and "pending" (until a download)."""
        self.changed = threading.Condition()
        self._present_until = 0.0

    @property
    def present(self) -> bool:
        """Whether the browser has been heard from lately."""
        return time.monotonic() < self._present_until

    def heard(self) -> None:
        """Note that the browser is still there."""
        was_present = self.present
        self._present_until = time.monotonic() + PATIENCE
        if not was_present:
            self.wake()

    def tell(self, text: str, kind: str = "info") -> None:
        """Queue a notice for the user."""
        self.notices.append((kind, text))

    def wake(self) -> None:
        """Have this tab's waiting jobs test their conditions again."""
        with self.changed:
            self.changed.notify_all()

    def reserve(self, purpose: object, size: int) -> None:
        """Reserve `size` bytes in place of whatever `purpose` had. Raises `Full` if the server has no room."""
        if not self.closed:
            self._memory.reserve(self, purpose, size)

    def stop_jobs(self) -> None:
        """Cancel every job that has been started so far."""
        self.generation += 1
        self.wake()

    def close(self) -> None:
        """Cancel all jobs, and give back all memory."""
        self.closed = True
        self._memory.release(self)
        self.wake()


class Job:
    """Runs `work(job)` on a thread of its own. The work passes `job.checkpoint` to the solver as its observer."""

    def __init__(self, client: Client, work: Callable[["Job"], None]) -> None:
        self._client = client
        self._generation = client.generation
        self._cancelled = self._ended = False
        self._ending = threading.Lock()
        self._began = 0.0  # the thread's CPU time when it last got a slot
        self._last_shared = 0.0
        self._extra_bytes: WeakKeyDictionary[object, int] = WeakKeyDictionary()  # by the solver that holds them
        threading.Thread(target=self._run, args=(work,), name="rdviz-job", daemon=True).start()

    @property
    def cancelled(self) -> bool:
        return self._cancelled or self._client.closed or self._generation != self._client.generation

    @property
    def running(self) -> bool:
        with self._ending:
            return not (self._ended or self.cancelled)

    def cancel(self) -> None:
        self._cancelled = True
        self._client.wake()

    def reserve(self, size: int) -> None:
        """Reserve `size` bytes until the job ends. Raises `Full` if the server has no room."""
        self._client.reserve(self, size)

    def checkpoint(self, _residuals: object = None) -> None:
        """Wait while the browser is silent or other tabs are due. Raises `Stopped` if the job was cancelled."""
        self.wait_until(lambda: self._client.present)
        # `share` is called seldom: reading the CPU clock invites the system to suspend us while we hold Python's lock.
        if time.perf_counter() - self._last_shared > self._client.scheduler.check_interval:
            self._began = self._client.scheduler.share(self._client.account, self._began)
            self._last_shared = time.perf_counter()
        self.stop_if_cancelled()

    def wait_until(self, ready: Callable[[], bool], timeout: float | None = None) -> None:
        """Wait for a condition without holding a slot. Whoever makes `ready` true must call `Client.wake`."""
        if not ready() and (timeout is None or timeout > 0):
            changed = self._client.changed
            with self.outside_slot(), waiting(), changed:
                changed.wait_for(lambda: self.cancelled or ready(), timeout)
        self.stop_if_cancelled()

    @contextmanager
    def outside_slot(self) -> Iterator[None]:
        """Let other jobs have this one's slot, during a wait or a step that has no checkpoints, such as compiling."""
        client = self._client
        client.scheduler.release(client.account, self._began)
        try:
            yield
        finally:
            self._began = client.scheduler.acquire(client.account)

    def stop_if_cancelled(self) -> None:
        if self.cancelled:
            raise Stopped

    def _reserve_extra(self, owner: object, size: int) -> None:
        """Reserve memory that few runs need, as for a solver's factors, beside any such that is still in use."""
        self._extra_bytes[owner] = size
        self._client.reserve((self, "extra"), sum(self._extra_bytes.values()))

    def _run(self, work: Callable[["Job"], None]) -> None:
        """The thread's body. An error in the work becomes a notice for the user."""
        client = self._client
        message = None
        memory_guard.set(self._reserve_extra)
        self._began = client.scheduler.acquire(client.account)
        try:
            self.stop_if_cancelled()
            work(self)
        except Stopped:
            pass
        except ValueError as error:
            message = str(error)
        except MemoryError:
            message = "The server ran out of memory. Try a smaller grid or fewer steps at once."
        except Exception as error:
            log.exception("A background job failed")
            message = f"Something went wrong on the server: {error}"
        finally:
            self.reserve(0)
            client.reserve((self, "extra"), 0)
            with self._ending:  # so that the error and the end of the job become visible together
                if message is not None:
                    client.tell(message, "error")
                self._ended = True
            client.scheduler.release(client.account, self._began)


class JobSlot:
    """Holds at most one job: starting another cancels the last."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._job: Job | None = None

    @property
    def running(self) -> bool:
        return self._job is not None and self._job.running

    def start(self, work: Callable[[Job], None]) -> None:
        self.cancel()
        self._job = Job(self._client, work)

    def cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()
