"""Messages, exit codes and requests to stop."""

import argparse
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path

from tqdm import tqdm

FAILED, BAD_INPUT, SIGNALLED = 1, 2, 128
Command = Callable[[argparse.Namespace], int]


def say(message: str) -> None:
    with suppress(OSError):  # the terminal has closed
        tqdm.write(message, file=sys.stderr)


def redraw_interval() -> float:
    """Seconds between drawings of a progress bar; long where it goes to a log."""
    return 0.1 if sys.stderr.isatty() else 5.0


def reporting_errors(command: Command) -> Command:
    """Turn what a user can put right into one line and an exit code."""

    @wraps(command)
    def reporting(args: argparse.Namespace) -> int:
        try:
            return command(args)
        except ValueError as error:
            say(f"rdviz: error: {error}")
        except OSError as error:
            say(f"rdviz: error: {error.filename}: {error.strerror}" if error.filename else f"rdviz: error: {error}")
        except KeyboardInterrupt:
            return SIGNALLED + signal.SIGINT
        return BAD_INPUT

    return reporting


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Errors name the user's file, not a temporary one."""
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
