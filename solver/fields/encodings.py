"""Tells how a text file is encoded."""

# UTF-32 first, as its little-endian mark starts with UTF-16's.
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def encoding_of(data: bytes) -> str:
    """From the byte-order mark, which decoding keeps as U+FEFF, or from the first character. By default, UTF-8."""
    unmarked = ("utf-16-be" if data[0] == 0 else "utf-16-le") if b"\0" in data[:2] else "utf-8"
    return next((name for name in _WIDE if data.startswith("\ufeff".encode(name))), unmarked)
