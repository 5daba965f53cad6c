"""Tells how a text file is encoded."""

# UTF-32 first, as its little-endian mark starts with UTF-16's.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def encoding_of(data: bytes) -> str:
    """Return the name of the codec for `data`, by default UTF-8. Decoding with it keeps a byte-order mark as U+FEFF."""
    for name in _WIDE_ENCODINGS:
        if data.startswith("\ufeff".encode(name)):
            return name
    # With no mark, UTF-16 shows in the zero byte of a first character that is ASCII.
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
