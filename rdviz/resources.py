"""Finds the assets folder: inside the package when installed from a wheel, beside it in a checkout."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"


@cache
def read_asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def assets_in(folder: str, first: tuple[str, ...]) -> list[str]:
    """The names of a folder's files: those that the rest build on, and then the rest."""
    rest = sorted(path.name for path in (ASSETS / folder).glob("*.*") if path.name not in first)
    return [f"{folder}/{name}" for name in (*first, *rest)]
