"""Notes on how a doubtful text was read.

A text that a release has accepted must stay accepted, since links and saved runs hold it. So where its author may have
meant something else, the reader calls `note` and goes on. The notes end in `Problem.notes`, and a run warns of them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LONGEST_QUOTE = 40  # characters

_notes: ContextVar[list[str]] = ContextVar("notes")


def note(typed: str, reading: str, advice: str) -> None:
    """Record that `typed` is read as `reading`. The `advice` says how to write what else may be meant."""
    quote = typed.strip()[:LONGEST_QUOTE]
    sentence = f"“{quote}” is read as {reading}: {advice}.".replace("`", "'")  # a warning's backticks mark a setting
    notes = _notes.get([])
    if sentence not in notes:
        notes.append(sentence)


@contextmanager
def taking_notes() -> Iterator[list[str]]:
    """Yield a list that gains each note made meanwhile. A cached reader must keep it with its result."""
    notes: list[str] = []
    outer = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(outer)
