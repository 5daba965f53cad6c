"""A tab's background threads: each takes turns, waits while nobody is watching, and can be stopped at any sweep."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rdviz.engine.memory import Memory
from rdviz.engine.scheduler import SERVER, Account, Scheduler
from rdviz.run.clock import waiting

PATIENCE = 3.0  # seconds without word from the browser before its work is put on hold

log = logging.getLogger(__name__)


class Stopped(Exception):
    """Unwinds a cancelled job."""


class Client:
    """One tab's place at the server."""

    def __init__(self, scheduler: Scheduler = SERVER, memory: Memory | None = None) -> None:
        self.scheduler, self.account, self._memory = scheduler, Account(), memory or Memory()
        self.closed = False
        self.generation = 0
        """Jobs last for one generation."""
        self.notices: deque[tuple[str, str]] = deque(maxlen=5)
        """Kind and text, to be shown. Kinds: "info", "caution", "error", and "pending", which a download ends."""
        self.changed = threading.Condition()
        self._present_until = 0.0

    @property
    def present(self) -> bool:
        return time.monotonic() < self._present_until

    def heard(self) -> None:
        """The browser is still there."""
        was_present, self._present_until = self.present, time.monotonic() + PATIENCE
        if not was_present:
            self.wake()

    def tell(self, text: str, kind: str = "info") -> None:
        self.notices.append((kind, text))

    def wake(self) -> None:
        """Have waiting jobs look again at what they wait for."""
        with self.changed:
            self.changed.notify_all()

    def reserve(self, purpose: object, size: int) -> None:
        """Bytes of the server's memory, in place of what that purpose had. Raises `Full`."""
        if not self.closed:
            self._memory.reserve(self, purpose, size)

    def stop_jobs(self) -> None:
        self.generation += 1
        self.wake()

    def close(self) -> None:
        self.closed = True
        self._memory.release(self)
        self.wake()


class Job:
    """Runs `work(job)` on a thread of its own. The work passes `job.checkpoint` to the solver as its observer."""

    def __init__(self, client: Client, work: Callable[["Job"], None]) -> None:
        self._client, self._generation = client, client.generation
        self._cancelled = self._ended = False
        self._ending = threading.Lock()
        self._began = 0.0  # when its present turn did
        self._looked_at = 0.0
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
        """Bytes of the server's memory, until the job ends. Raises `Full`."""
        self._client.reserve(self, size)

    def checkpoint(self, _residuals: object = None) -> None:
        self.wait_until(lambda: self._client.present)
        # Reading a thread's CPU clock invites the system to suspend it while it holds Python's lock, so that is rare.
        if time.perf_counter() - self._looked_at > self._client.scheduler.check_interval:
            self._began = self._client.scheduler.share(self._client.account, self._began)
            self._looked_at = time.perf_counter()
        self.stop_if_cancelled()

    def wait_until(self, ready: Callable[[], bool], timeout: float | None = None) -> None:
        """Give up the core meanwhile. Whoever makes `ready` true must wake the client."""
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

    def _run(self, work: Callable[["Job"], None]) -> None:
        client, mishap = self._client, None
        self._began = client.scheduler.acquire(client.account)
        try:
            self.stop_if_cancelled()
            work(self)
        except Stopped:
            pass
        except ValueError as error:
            mishap = str(error)
        except MemoryError:
            mishap = "The server ran out of memory. Try a smaller grid or fewer steps a block."
        except Exception as error:
            log.exception("A background job failed")
            mishap = f"Something went wrong on the server: {error}"
        finally:
            self.reserve(0)
            with self._ending:  # whoever sees the error may start another job, and whoever sees the end has the error
                if mishap is not None:
                    client.tell(mishap, "error")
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
