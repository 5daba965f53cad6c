"""What an idiom is, and the regular expressions that the idioms are built from."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from solver.expressions.parsing.system_tokens import GROUP

START = r"(?:^|(?<=[,;:\f])) *"
"""The start of a statement."""
END = r"(?= *(?:[,;\f]|\.(?!\d)|$|(?:and|with|where) ))"
"""Looks ahead for the end of a statement."""
PIECE = rf"(?:[^,;\n\f=()\[\]]|{GROUP})"
"""One step through a formula: a character, or a whole bracket."""
LIMIT = r"(?:[^,;\n=()\[\]]|\([^(),]*\))++"
"""One end of an interval."""
RANGE = rf"[\[(]{LIMIT},{LIMIT}[\])]"
IN = r" *(?:∈|\bin\b) *"
SQUARED = r" *(?:²|\^ *2)"


@dataclass(frozen=True)
class Idiom:
    """One way of printing something, and its plain form. The last two attributes are arguments of `re.sub`."""

    example: str
    pattern: str
    replacement: str | Callable[[re.Match[str]], str]

    def applied(self, text: str) -> str:
        """Return `text` with the plain form wherever one line has the idiom."""

        def plain_form(match: re.Match[str]) -> str:
            if "\n" in match[0]:
                return match[0]
            return self.replacement(match) if callable(self.replacement) else match.expand(self.replacement)

        return re.sub(self.pattern, plain_form, text, flags=re.MULTILINE)

    @cached_property
    def words(self) -> set[str]:
        """The words in the pattern, in lower case, with and without a final s."""
        undotted = self.pattern.replace(r"\.?", "")  # as in I.C.
        words = re.findall(r"[a-z]{2,}", re.sub(r"\\\w|\[[^\]]*\]", " ", undotted).lower())
        return {*words, *(word.removesuffix("s") for word in words if len(word) > 2)}
