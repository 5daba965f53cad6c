"""Finds the assets folder: inside the package when installed from a wheel, beside it in a checkout."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"


@cache
def read_asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")
