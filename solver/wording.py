"""Messages in which the names of arguments can be replaced: by labels on the page, and by flags in a command."""

import re
from collections.abc import Callable
from typing import Self

_QUOTED_NAME = re.compile(r"`(\w+)`")


class Sentence(str):
    """A message made from text that has each argument's name between backticks, such as "Raise `max_iter`.".

    As a string it reads "Raise max_iter.", without the backticks.
    """

    marked: str
    """The original text, with its backticks."""

    def __new__(cls, marked: str) -> Self:
        sentence = super().__new__(cls, _QUOTED_NAME.sub(r"\1", marked))
        sentence.marked = marked
        return sentence

    def worded(self, word_for: Callable[[str], str]) -> str:
        """The message, with each argument's name replaced by `word_for(name)`."""
        return _QUOTED_NAME.sub(lambda match: word_for(match[1]), self.marked)
