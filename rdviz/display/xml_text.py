"""Text that is safe in SVG and HTML. XML forbids most control characters outright, even as escapes."""

import re

# Everything outside the production `Char` of XML 1.0.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_safe(text: str) -> str:
    """Replace each character that XML forbids: by a space if it is one, as Word's line break is, or else by U+FFFD."""
    return _FORBIDDEN.sub(lambda found: " " if found.group().isspace() else "\ufffd", text)
