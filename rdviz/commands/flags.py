"""What `rdviz run` and `rdviz sweep` share: the settings as flags or a link, and an own initial field."""

import argparse
import hashlib
import math
import os
import shlex
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from rdviz.commands.terminal import say
from rdviz.settings import OPTIONS, Settings
from rdviz.settings.flags import add_flags
from solver import fields
from solver.checks import Array
from solver.fields.request import size_text
from solver.model.gradient_flow import GradientFlow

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
    parser.add_argument("--quiet", action="store_true", help="show no progress bar")
    add_flags(parser)


def warn_of_unused(names: Iterable[str], runs: Iterable[Settings]) -> None:
    unused = list(names)
    for settings in runs:
        if not (unused := [name for name in unused if not settings.uses(name)]):
            break
    for name in unused:
        cure = "; it needs --preset custom" if OPTIONS[name].group == "custom" else ""
        say(f"Warning: {name} has no effect with these settings{cure}.")


class OwnField:
    """The field in a file, fitted to whichever problem asks for it."""

    def __init__(self, path: Path, array: str | None = None) -> None:
        self.path, self.array = path, array
        self._fitted = cache(self._fit)
        self._say_once = cache(say)

    @classmethod
    def given(cls, args: argparse.Namespace) -> "OwnField | None":
        if args.field is None and args.field_array is not None:
            raise ValueError("--field-array chooses among the arrays of a file, so it needs --field")
        return cls(args.field, args.field_array) if args.field else None

    @property
    def label(self) -> str:
        return self.path.name if self.array is None else f"{self.array} in {self.path.name}"

    def fingerprint(self) -> str:
        return hashlib.sha256(fields.content_of(self.path) + os.fsencode(self.array or "")).hexdigest()

    def on(self, problem: GradientFlow) -> Array:
        field = problem.check_field(f"the field in {self.path.name}", self._fitted(problem.u0.shape, problem.phases))
        if not math.isfinite(problem.energy(field)):
            raise ValueError(f"the field in {self.path.name} is so large that its energy overflows")
        return field

    def _fit(self, grid: tuple[int, ...], phases: tuple[float, float]) -> Array:
        data, name = fields.content_of(self.path), self.path.name
        try:
            field = fields.parse_field(data, name, phases, array=self.array, grid=grid, notify=self._say_once)
        except fields.ChoiceNeeded as choice:
            raise ValueError(choice.advising(f"--field-array {shlex.quote(next(iter(choice.arrays)))}")) from None
        if field.shape == grid:
            return field
        fitted = fields.resample(field, grid)
        self._say_once(f"Resampled {name} from {size_text(field.shape)} to {size_text(grid)}.")
        return fitted
