"""Lists a teacher's folder of lessons or examples."""

import os
import re
from pathlib import Path


def files_in(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """A folder's files with these suffixes by name, with 2 before 10, less the hidden files of macOS and editors."""
    paths = [path for path in folder.iterdir() if path.suffix.lower() in suffixes and path.name[0] not in ".~"]
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name.lower()))


def readable_stem(path: Path) -> str:
    """A file's name without its suffix, as text that can be sent to a browser even if the name is not UTF-8."""
    return os.fsencode(path.stem).decode(errors="replace")
