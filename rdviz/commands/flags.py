"""What `rdviz run` and `rdviz sweep` share: settings given as flags or as a link, and an initial field from a file."""

import argparse
import hashlib
import math
import os
import shlex
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from rdviz.commands.terminal import say
from rdviz.files import own_fields, system_text
from rdviz.settings import OPTIONS, NamedData, Settings, shorten
from rdviz.settings.flags import add_flags
from rdviz.settings.frozen import Frozen
from rdviz.settings.names import in_ascii, name_among
from solver import Problem
from solver.backend.problems import checked_data
from solver.backend.reading import ChoiceNeeded, content_of, parse_data, resample, size_text
from solver.checks import Array

EPILOG = "Flags take - or _ between words. Join a value that starts with a minus to its flag: --potential=-u^2."


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("link", nargs="?", metavar="LINK", help="a link copied from the page; flags override it")
    parser.add_argument(
        "--field",
        type=Path,
        metavar="FILE",
        help="start from the field in a .npy, .npz, .mat, .nc, CSV, text, PNG, JPEG or TIFF file",
    )
    parser.add_argument("--field-array", metavar="NAME", help="which array of --field, if it holds several")
    parser.add_argument(
        "--field-into", metavar="NAME", help="which field of a system --field gives, unless it gives them all"
    )
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")
    add_flags(parser)


def read_files(args: argparse.Namespace) -> None:
    """Replace the files that `--system` and `--data` name, in `args`, by what they hold."""
    if args.system is not None:
        args.system = system_in(args.system)
    if args.data is not None:
        args.data = data_in(*args.data)


def data_in(*assignments: str) -> NamedData:
    """Read the file of each NAME=FILE."""
    data = {}
    for assignment in assignments:
        name, _, file = (part.strip() for part in assignment.partition("="))
        if not name or not file:
            raise ValueError(f"data are given as NAME=FILE, such as k=wall.png, not “{shorten(assignment)}”")
        if name in data:
            raise ValueError(f"--data gives {name} twice")
        path = Path(file).expanduser()  # a shell leaves ~ alone after =
        data[name] = parse_data(content_of(path), path.name, name, say)
    return NamedData(checked_data(data))


def warn_of_unused_data(data: NamedData | None, settings: Settings) -> None:
    """Warn of each name in `data` that has no effect, unless none has any, which `warn_of_unused` tells."""
    if data and settings.data_in_use:
        for name in sorted(data.keys() - settings.data_in_use.keys()):
            say(f"Warning: --data {name} has no effect, since the system defines that name or does not use it.")


def system_in(given: str) -> str:
    """The text of a system, from that text or from the name of its file."""
    return given if "=" in given and not os.path.isfile(given) else system_text.load(Path(given))  # noqa: PTH113


def warn_of_unused(names: Iterable[str], runs: Iterable[Settings]) -> None:
    """Warn of each setting in `names` that has no effect in any of the `runs`."""
    unused = list(names)
    for settings in runs:
        unused = [name for name in unused if not settings.uses(name)]
        if not unused:
            break
    for name in unused:
        cure = ""
        if OPTIONS[name].group == "custom":
            cure = "; it needs --preset custom"
        elif name == "data":
            cure = "; it needs a --system that uses those names and does not define them"
        elif name in ("rtol", "h_max", "adaptive", "order") and settings.has_noise:
            cure = "; white noise takes fixed steps of first order, whose length is --h-t"
        elif Frozen.changed(settings, rtol=0).uses(name):  # unchecked, as a sweep may have cells that are refused
            cure = "; it needs --rtol 0"
        say(f"Warning: {name} has no effect with these settings{cure}.")


class OwnField:
    """The initial field that `--field` names, fitted to whichever problem asks for it.

    `array` chooses among the file's arrays, and `into` says which field of a system the file gives.
    """

    def __init__(self, path: Path, array: str | None = None, into: str | None = None) -> None:
        self.path, self.array, self.into = path, array, into
        self._say_once = cache(say)
        self._data = content_of(path)
        self._found: dict[object, dict[str, Array]] = {}

    @classmethod
    def given(cls, args: argparse.Namespace) -> "OwnField | None":
        """The field that the flags ask for, or None without `--field`."""
        if args.field is None and args.field_array is not None:
            raise ValueError("--field-array chooses among the arrays of a file, so it needs --field")
        if args.field is None and args.field_into is not None:
            raise ValueError("--field-into says where a file's field goes, so it needs --field")
        return cls(args.field, args.field_array, args.field_into) if args.field else None

    @property
    def label(self) -> str:
        source = self.path.name if self.array is None else f"{self.array} in {self.path.name}"
        return source if self.into is None else f"{source} as {self.into}"

    def fingerprint(self) -> str:
        """A hash of the file and of the choices made in it, by which a sweep recognises runs that it has done."""
        choices = (self.array or "") + (f" into {self.into}" if self.into else "")
        return hashlib.sha256(self._data + os.fsencode(choices)).hexdigest()

    def on(self, problem: Problem) -> Array:
        """The problem's initial fields, with those from the file in their places."""
        key = problem.names, problem.shape, *(own_fields.shades(problem, name) for name in problem.names)
        if key not in self._found:
            self._found[key] = self._read(problem)
        u = problem.check_field(f"the field in {self.path.name}", own_fields.start_from(problem, self._found[key]))
        energies = problem.energies(u[np.newaxis], np.zeros(1))
        if energies is not None and not math.isfinite(energies[0]):
            raise ValueError(f"the field in {self.path.name} is so large that its energy overflows")
        return u

    def _read(self, problem: Problem) -> dict[str, Array]:
        """The file's fields by name, resampled to the problem's grid."""
        name = self.path.name
        grid = problem.grid.shape
        found = None
        if self.array is None and self.into is None:
            found = own_fields.read_all(self._data, name, problem, self._say_once)
        try:
            found = found or own_fields.read(
                self._data, name, problem, self._target(problem), array=self.array, notify=self._say_once
            )
        except ChoiceNeeded as choice:
            raise ValueError(choice.advising(f"--field-array {shlex.quote(next(iter(choice.arrays)))}")) from None
        fitted = {key: field if field.shape == grid else resample(field, grid) for key, field in found.items()}
        for shape in {field.shape for field in found.values()} - {grid}:
            self._say_once(f"Resampled {name} from {size_text(shape)} to {size_text(grid)}.")
        return fitted

    def _target(self, problem: Problem) -> str:
        """The name of the problem's field that the file gives."""
        names = problem.names
        implied = names[0] if len(names) == 1 else self.array
        wanted = name_among(self.into or implied or "", names)
        if wanted in names:
            return wanted
        if self.into:
            raise ValueError(f"--field-into must be one of the fields {', '.join(names)}, not “{shorten(self.into)}”")
        raise ValueError(
            f"{self.path.name} does not give all of the fields {', '.join(names)}. "
            f"Say which it gives, as in --field-into {in_ascii(names[0])}"
        )
