"""Messages, exit codes and requests to stop."""

import argparse
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path

from tqdm import tqdm

from solver.backend.problems import FaultySystem

# Exit codes.
FAILED = 1
BAD_INPUT = 2
SIGNALLED = 128  # plus the number of the signal
Command = Callable[[argparse.Namespace], int]


def say(message: str) -> None:
    """Print a message on stderr, without disturbing a progress bar."""
    with suppress(OSError):  # the terminal has closed
        tqdm.write(message, file=sys.stderr)


def redraw_interval() -> float:
    """Seconds between drawings of a progress bar; long where it goes to a log."""
    return 0.1 if sys.stderr.isatty() else 5.0


def reporting_errors(command: Command) -> Command:
    """Decorate a command, so that an error that the user can put right gives one line and an exit code."""

    @wraps(command)
    def reporting(args: argparse.Namespace) -> int:
        try:
            return command(args)
        except ValueError as error:
            say(f"rdviz: error: {error}")
            if isinstance(error, FaultySystem) and error.undefined:
                say(f"A picture, an array or a table is given as --data {error.undefined[0]}=FILE.")
        except OSError as error:
            say(f"rdviz: error: {error.filename}: {error.strerror}" if error.filename else f"rdviz: error: {error}")
        except KeyboardInterrupt:
            return SIGNALLED + signal.SIGINT
        return BAD_INPUT

    return reporting


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Reword an OSError within the block to name `path`, and not some temporary file."""
    try:
        yield
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def on_stop(handler: Callable[[int], object]) -> Iterator[None]:
    """Call `handler(signal number)` on Ctrl-C, on SIGTERM, and when the terminal closes other than under nohup."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    earlier = {number: signal.signal(number, lambda caught, _: handler(caught)) for number in numbers}
    try:
        yield
    finally:
        for number, action in earlier.items():
            signal.signal(number, action)
