"""Reads a system of equations from a text file, in whatever encoding an editor saved it."""

import re
from pathlib import Path

from solver.backend.problems import MAX_TEXT, read_system
from solver.backend.reading import encoding_of
from solver.checks import BadArgument

MAX_BYTES = 2**16
_LEGACY_SIGNS = set("²³·×–\xa0")  # the only signs beyond ASCII that the old Windows code pages agree on


def load(path: Path) -> str:
    with path.open("rb") as file:
        return loads(file.read(MAX_BYTES + 1), path.name)


def loads(data: bytes, name: str) -> str:
    """The text, with plain line ends, or ValueError with a message that starts with `name`."""
    try:
        text = decoded(data)
        read_system(text)
    except BadArgument as error:
        raise ValueError(error.calling_it(name)) from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return text


def decoded(data: bytes) -> str:
    """The file's text, without a byte order mark, a DOS end-of-file mark or trailing spaces."""
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is too large for a system, which has at most {MAX_TEXT:,} characters")
    try:
        text, legacy = data.decode(encoding_of(data)), False
    except UnicodeDecodeError:
        text, legacy = data.decode("cp1252", "replace"), True
    if "\0" in text or text.startswith(("{\\rtf", "%PDF")):
        raise ValueError("this is not plain text; save the system as a .txt file")
    lines = [line.rstrip() for line in re.split(r"\r+\n|\r|\n", text.lstrip("\ufeff").removesuffix("\x1a"))]
    for number, line in enumerate(lines, 1):
        if legacy and not all(sign.isascii() or sign in _LEGACY_SIGNS for sign in line.partition("#")[0]):
            raise ValueError(f"line {number} has a symbol in an unknown encoding; save the file as UTF-8")
    return "\n".join(lines).rstrip() + "\n"
