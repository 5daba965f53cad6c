"""What a reader is asked for, and how it answers other than with a field."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

MAX_ARRAYS = 1000
_LISTED = 12

Shape = tuple[int, ...]


def size_text(shape: Shape) -> str:
    return f"a line of {shape[0]}" if len(shape) == 1 else " × ".join(map(str, shape)) or "one number"


def _listing(arrays: Mapping[str, str]) -> str:
    entries = [f"{name[:40]} ({about})" for name, about in arrays.items()]
    more = f" and {len(entries) - _LISTED} more" if len(entries) > _LISTED else ""
    return ", ".join(entries[:_LISTED]) + more


class ChoiceNeeded(ValueError):
    """The file holds several fields, or not the one that was named. `arrays` gives the size of each."""

    def __init__(self, complaint: str, arrays: dict[str, str]) -> None:
        super().__init__(complaint, arrays)
        self.complaint, self.arrays = complaint, arrays

    def __str__(self) -> str:
        return self.advising(f"array={next(iter(self.arrays))!r}")

    def advising(self, example: str) -> str:
        return f"{self.complaint}: {_listing(self.arrays)}. Choose one, as in {example}"


@dataclass(frozen=True)
class Request:
    phases: tuple[float, float]
    array: str | None
    grid: Shape | None
    notify: Callable[[str], None]
    """Takes a sentence on what the reader had to assume."""

    def choose(self, contents: Mapping[str, Shape | str]) -> str:
        """The name of the array to read, given the shape of each, or else a word for what it is."""
        if len(contents) > MAX_ARRAYS:
            raise ValueError(f"it holds more than the limit of {MAX_ARRAYS} arrays")
        about = {name: kind if isinstance(kind, str) else size_text(kind) for name, kind in contents.items()}
        axes = {name: len(kind) for name, kind in contents.items() if not isinstance(kind, str)}
        if self.array is not None and axes.get(self.array) in (1, 2):
            return self.array
        # Lines beside anything larger are its coordinates.
        wanted = 2 if any(count > 1 for count in axes.values()) else 1
        fields = {name: about[name] for name, count in axes.items() if count == wanted}
        if not fields:
            raise ValueError(f"it holds no 2-D array of real numbers{', only ' if about else ''}{_listing(about)}")
        if self.array is not None:
            raise ChoiceNeeded(f"it has no field called {self.array[:40]!r}, only", fields)
        if len(fields) > 1:
            raise ChoiceNeeded("it holds several arrays", fields)
        (name,) = fields
        if others := {other: about[other] for other in contents if axes.get(other, 3) > 2}:
            self.notify(f"read {name[:40]}, and left out {_listing(others)}.")
        return name

    def expect_no_name(self) -> None:
        if self.array is not None:
            raise ValueError(f"it holds one field, with no name, so there is no {self.array[:40]!r} to choose")


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """For calls into a library's parser, which may raise anything at all on a damaged file."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"{what} is damaged ({str(error)[:100] or type(error).__name__})") from None
