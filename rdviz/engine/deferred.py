"""Keeps the compiling of typed equations off the event loop, where its seconds would stall every tab.

Code that is about to use new settings calls `require_compiled` first. Within `Compilations.active(defer=True)`, that
raises `NotCompiled` if the equations still have to be compiled. The caller then compiles them on another thread, and
tries the same action again. Anywhere else, as in a notebook, `require_compiled` does nothing.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from rdviz.settings import Settings
from solver import Problem

# With several threads, one long compilation delays no other. With many, the event loop would seldom get Python's lock.
COMPILER_THREADS = ThreadPoolExecutor(max_workers=4, thread_name_prefix="rdviz-compiler")


class NotCompiled(Exception):
    """An action cannot go on until the equations of `settings` have been compiled."""

    def __init__(self, settings: Settings) -> None:
        super().__init__("the equations have not been compiled yet")
        self.settings = settings


class Compilations:
    """The outcomes of compiling for one action. While a problem is held here, `problem_for` returns it at once."""

    def __init__(self) -> None:
        self._outcomes: dict[object, Problem | Exception] = {}
        self._defer = False

    @contextmanager
    def active(self, *, defer: bool) -> Iterator[None]:
        """Have `require_compiled` look here. What it does not find is compiled on the spot, unless `defer` is set."""
        self._defer = defer
        token = _active.set(self)
        try:
            yield
        finally:
            _active.reset(token)

    def compile(self, settings: Settings) -> None:
        """Build the problem of `settings`. An error is kept for `require`, since finding it can be just as slow."""
        outcome: Problem | Exception
        try:
            outcome = problem_for(settings)
            Record.begin(settings)  # evaluates the energy, which is compiled on first use
        except Exception as error:
            outcome = error
        self._outcomes[settings.problem_arguments] = outcome

    def require(self, settings: Settings) -> None:
        if settings.problem_arguments not in self._outcomes:
            if self._defer:
                raise NotCompiled(settings)
            self.compile(settings)
        outcome = self._outcomes[settings.problem_arguments]
        if isinstance(outcome, Exception):
            raise outcome


_active: ContextVar[Compilations | None] = ContextVar("compilations", default=None)


def require_compiled(settings: Settings) -> None:
    """Raise `NotCompiled`, or the error in the equations. Call this before any change that cannot be repeated."""
    compilations = _active.get()
    from_text = settings.system_text is not None or settings.preset == "custom"
    if compilations is not None and from_text:
        compilations.require(settings)
