"""The files of data under the system's editor: those in use, and an offer for each name that the text leaves undefined.

A file waits here until the text is run with it. The browser runs the text as soon as a file has been read.
"""

from typing import NamedTuple

from rdviz.page.transport.screen import Screen
from rdviz.settings import NamedData, Settings
from rdviz.settings.schedule import ScheduledChange
from solver.backend.problems import Datum

MOST_OFFERS = 6  # a text with more undefined names than this lacks parameters, and not files


class Unposed(NamedTuple):
    """A run from a link or a file that cannot start, because its text has `undefined` names."""

    settings: Settings
    undefined: tuple[str, ...]
    plan: tuple[ScheduledChange, ...] = ()


class DataFiles:
    """What the editor knows of data for a text that has not run yet. A job's thread may call `add` and `offer`."""

    def __init__(self, screen: Screen) -> None:
        self._screen = screen
        self._received = 0  # how many files have been read, so that the browser notices each
        self.clear()

    def clear(self) -> None:
        self.given = NamedData()
        self.undefined: tuple[str, ...] = ()
        self.unposed: Unposed | None = None
        self._text_to_show = ""

    def add(self, name: str, datum: Datum) -> None:
        self.given = NamedData({**self.given, name: datum})
        self._received += 1

    def offer(self, unposed: Unposed) -> None:
        """Put a text into the editor, to be run with its own settings once its names have files."""
        self.unposed = unposed
        self.undefined = unposed.undefined
        self._text_to_show = unposed.settings.system

    def draw(self, settings: Settings) -> None:
        inputs = settings.data_in_use, self.given, self.undefined, self._received, self._text_to_show
        if not self._screen.changed("data files", *inputs):
            return
        data = {**settings.data_in_use.without_walls(), **self.given}
        rows = [(name, ", ".join(filter(None, [datum.source, str(datum)]))) for name, datum in data.items()]
        rows += [(name, "") for name in self.undefined[:MOST_OFFERS] if name not in data]
        text, self._text_to_show = self._text_to_show, ""
        self._screen.set("data-files", files=rows, received=self._received, draft=text)
