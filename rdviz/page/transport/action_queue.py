"""Carries out a browser's actions in order. An action that needs equations compiled waits while a thread does that."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from rdviz.engine.deferred import COMPILER_THREADS, Compilations, NotCompiled


class ActionQueue:
    """The actions of one page that have not been carried out yet.

    `act` carries out an action. `on_compiled` is called from a compiler thread when `run` can get further.
    `compiled` holds whatever is ready for the first action.
    """

    def __init__(
        self, act: Callable[[dict[str, Any]], None], on_compiled: Callable[[], None], compiled: Compilations
    ) -> None:
        self._act = act
        self._on_compiled = on_compiled
        self._compiled = compiled
        self._compilation: Future[None] | None = None
        self.waiting: deque[dict[str, Any]] = deque()
        self.done = 0
        """How many actions have been carried out. The browser numbers its actions, and is told this count."""

    def run(self) -> None:
        """Carry out the waiting actions, up to the first whose equations are not compiled yet."""
        while self.waiting and (self._compilation is None or self._compilation.done()):
            action = self.waiting[0]
            try:
                with self._compiled.active(defer=True):
                    self._act(dict(action))
            except NotCompiled as needed:
                self._compilation = COMPILER_THREADS.submit(self._compiled.compile, needed.settings)
                self._compilation.add_done_callback(lambda _: self._on_compiled())
                return
            except Exception:  # a faulty action must not block those behind it
                self._finish_action()
                raise
            self._finish_action()

    def _finish_action(self) -> None:
        self.waiting.popleft()
        self.done += 1
        self._compiled = Compilations()
