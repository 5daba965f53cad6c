"""Sentences that name arguments, so that a page or a command can call them by its own words."""

import re
from collections.abc import Callable
from typing import Self

_MARK = re.compile(r"`(\w+)`")


class Sentence(str):
    """Made from text with each argument's name between backticks. As a string it has the bare names."""

    marked: str

    def __new__(cls, marked: str) -> Self:
        sentence = super().__new__(cls, _MARK.sub(r"\1", marked))
        sentence.marked = marked
        return sentence

    def worded(self, word_for: Callable[[str], str]) -> str:
        return _MARK.sub(lambda mark: word_for(mark[1]), self.marked)
