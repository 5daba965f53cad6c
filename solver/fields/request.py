"""What the caller asks of a file's reader, and how the reader chooses among arrays and reports problems."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

MAX_ARRAYS = 1000  # in one file
_LISTED = 12  # arrays that one message names

Shape = tuple[int, ...]


def size_text(shape: Shape) -> str:
    """Describe a shape for a message, as in "6 × 8"."""
    if len(shape) == 0:
        return "one number"
    if len(shape) == 1:
        return f"a line of {shape[0]}"
    return " × ".join(map(str, shape))


def check_array_count(count: int) -> None:
    if count > MAX_ARRAYS:
        raise ValueError(f"it holds more than the limit of {MAX_ARRAYS} arrays")


def _listing(arrays: Mapping[str, str]) -> str:
    entries = [f"{name[:40]} ({about})" for name, about in arrays.items()]
    more = f" and {len(entries) - _LISTED} more" if len(entries) > _LISTED else ""
    return ", ".join(entries[:_LISTED]) + more


class ChoiceNeeded(ValueError):
    """The file holds several fields, or not the one that was named. `arrays` gives the size of each."""

    def __init__(self, complaint: str, arrays: dict[str, str]) -> None:
        super().__init__(complaint, arrays)
        self.complaint = complaint
        self.arrays = arrays

    def __str__(self) -> str:
        return self.advising(f"array={next(iter(self.arrays))!r}")

    def advising(self, example: str) -> str:
        """Return the message, ending with an `example` of how to choose in the caller's own interface."""
        return f"{self.complaint}: {_listing(self.arrays)}. Choose one, as in {example}"


@dataclass(frozen=True)
class Request:
    """The caller's options for reading one file."""

    phases: tuple[float, float]
    """The values that a picture's black and white stand for."""
    array: str | None
    """The name of the array to read, if the user chose one."""
    grid: Shape | None
    """The shape that the field is meant for, if that is known."""
    notify: Callable[[str], None]
    """Called with a sentence for the user about anything that the reader had to assume."""
    gaps: bool = False
    """Whether points may lack a value, as those outside a region do in what rdviz exports. They become NaN."""

    def choose(self, contents: Mapping[str, Shape | str]) -> str:
        """Return the name of the array to read, or raise `ChoiceNeeded` if the user must decide.

        `contents` gives the shape of each array of real numbers, and a word such as "struct" for anything else.
        """
        descriptions = {name: kind if isinstance(kind, str) else size_text(kind) for name, kind in contents.items()}
        ndims = {name: len(kind) for name, kind in contents.items() if not isinstance(kind, str)}
        if self.array is not None and ndims.get(self.array) in (1, 2):
            return self.array

        # A 1-D array beside a larger one is taken for its coordinates.
        wanted_ndim = 2 if any(ndim > 1 for ndim in ndims.values()) else 1
        fields = {name: descriptions[name] for name, ndim in ndims.items() if ndim == wanted_ndim}
        check_array_count(len(fields))
        if not fields:
            only = f", only {_listing(descriptions)}" if descriptions else ""
            raise ValueError(f"it holds no 2-D array of real numbers{only}")
        if self.array is not None:
            raise ChoiceNeeded(f"it has no field called {self.array[:40]!r}, only", fields)
        if len(fields) > 1:
            raise ChoiceNeeded("it holds several arrays", fields)

        (chosen,) = fields
        unreadable = {name: descriptions[name] for name in contents if name not in ndims or ndims[name] > 2}
        if unreadable:
            self.notify(f"read {chosen[:40]}, and left out {_listing(unreadable)}.")
        return chosen

    def expect_no_name(self) -> None:
        """Raise if the user named an array. This is for formats that hold a single field with no name."""
        if self.array is not None:
            raise ValueError(f"it holds one field, with no name, so there is no {self.array[:40]!r} to choose")


@contextmanager
def naming_the_file(name: str, notify: Callable[[str], object]) -> Iterator[Callable[[str], None]]:
    """Start errors with the file's name. Gives a function for notices, which are passed on only if all goes well."""
    notices: list[str] = []
    try:
        yield notices.append
    except ChoiceNeeded as error:
        raise ChoiceNeeded(f"{name}: {error.complaint}", error.arrays) from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    for notice in notices:
        notify(f"{name}: {notice}")


@contextmanager
def reporting_damage(what: str) -> Iterator[None]:
    """Report any error inside as damage to `what`. A library's parser may raise anything on a damaged file."""
    try:
        yield
    except Exception as error:
        raise ValueError(f"{what} is damaged ({str(error)[:100] or type(error).__name__})") from None
