"""Where the cells of a sweep run: in local processes or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from typing import Any

from rdviz.commands.terminal import say

CONNECT_SECONDS = 10
FEWEST_IN_FLIGHT = 64  # keeps a cluster busy that is still growing

Pool = tuple[Executor | None, int]
"""An executor, or None to run in this process, and how many cells to hand it at once."""


class WorkersLost(Exception):
    """The workers can run no more cells. The message is for the user."""


@contextmanager
def local(count: int) -> Iterator[Pool]:
    """A pool of `count` processes, which end as soon as the block raises or this process dies."""
    if count == 1:
        yield None, 1
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the cells already fill the cores
    context = multiprocessing.get_context("spawn")
    lifeline, our_end = context.Pipe(duplex=False)
    with lifeline, our_end, ProcessPoolExecutor(count, context, _follow_parent, (lifeline,)) as executor:
        try:
            yield executor, count
        except BrokenProcessPool:
            raise WorkersLost("A worker process died, perhaps for lack of memory; try fewer --workers.") from None
        except BaseException:
            our_end.close()  # rather than wait for cells that may take hours
            raise


def _follow_parent(lifeline: Any) -> None:
    """Set up a worker to ignore Ctrl-C, and to exit once the parent's end of the pipe `lifeline` is closed."""

    def exit_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_with_parent, daemon=True).start()


@contextmanager
def cluster(address: str) -> Iterator[Pool]:
    """A pool on the Dask cluster whose scheduler is at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'rdviz[dask]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            say("The cluster has no workers yet; waiting for some.")
        try:
            # Dask itself gives the cells of a lost worker to the others.
            yield client.get_executor(pure=False), max(2 * threads, FEWEST_IN_FLIGHT)
        except OSError:
            raise
        except Exception as error:  # a worker's own, or one of Dask's many
            raise WorkersLost(
                f"The cluster could not run a cell ({type(error).__name__}: {error}). "
                "Check that it is up, and that every worker has this version of rdviz."
            ) from None
