"""The run behind a `Simulation`, shared by every notebook output and browser session that shows it."""

import threading
import weakref
from collections.abc import Callable
from typing import Protocol

import panel as pn

from rdviz.engine.jobs import Client
from rdviz.engine.run import Run
from rdviz.settings import Display, Settings


class Wakeable(Protocol):
    """A view of the run, which stops asking for frames while the run is at rest."""

    def wake(self) -> None:
        """Ask for frames again."""


class Feed:
    """Owns a run and its background thread, and collects the messages to show with it.

    Frames and changes may come from any thread, so both hold `lock`. `on_frame` is called before each frame.
    """

    def __init__(self, settings: Settings, display: Display, playing: bool, on_frame: Callable[[], None]) -> None:
        self.lock = threading.RLock()
        self.views: weakref.WeakSet[Wakeable] = weakref.WeakSet()
        self.closed = False
        self.notice = ""
        """A remark about the last change, such as why it was refused."""
        self._thread_error = ""
        self._on_frame = on_frame
        self._client = Client()
        self.run = Run(self._client, settings)
        if not playing:
            self.run.pause()
        self.set_display(display)
        weakref.finalize(self, self._client.close)
        self.stop_with_session()

    @property
    def failure(self) -> str:
        """Why the run cannot go on, or "" if it can."""
        failed_block = self.run.failure
        return self._thread_error if failed_block is None else str(failed_block.message)

    def set_display(self, display: Display) -> None:
        self.display = display
        self.run.configure(speed=display.speed, held=False)

    def stop_with_session(self) -> None:
        """On a Panel server, have the thread end when the present browser session does."""
        if pn.state.curdoc and pn.state.curdoc.session_context:
            client = self._client  # the callback must not keep this object alive
            pn.state.on_session_destroyed(lambda _context: client.close())

    def keep_alive(self) -> bool:
        """Let the run work for a few more seconds, since someone is watching. Return whether it is still running."""
        with self.lock:
            self._restart_thread_if_ended()
            self._client.heard()
            while self._client.notices:
                kind, text = self._client.notices.popleft()
                if kind == "error":  # the thread has ended
                    self._thread_error = text
                    self.run.pause()
                else:
                    self.notice = text
            self._on_frame()
            return self.run.active

    def wake(self) -> None:
        """Have every view ask for frames again."""
        for view in list(self.views):
            view.wake()

    def prepare_for_change(self) -> None:
        """Clear the messages about the last change. Raise ValueError if the simulation is closed."""
        if self.closed:
            raise ValueError("This simulation is closed")
        self.notice = ""
        self._thread_error = ""

    def play(self) -> None:
        """Play up to the end time. Unlike the Play button, this never moves the end time."""
        if not self.run.active:
            self.prepare_for_change()
            self.run.play()
            if self.run.finished:
                self.notice = "The run is at its end time. Raise t_end, or reset."

    def toggle(self, *, shown_finished: bool) -> None:
        """Pass a press of the Play/Pause button to the run, which decides what it means."""
        with self.lock:
            if not self.run.active:
                self.prepare_for_change()
            self.run.toggle(shown_finished=shown_finished)

    def close(self) -> None:
        with self.lock:
            self.closed = True
            self.run.pause()
            self._client.close()

    def _restart_thread_if_ended(self) -> None:
        """The thread ends with any browser session that showed the run, but other sessions may still be watching."""
        if self._client.closed and not self.closed:
            self._client.closed = False
            self.run.adopt(self.run.record)
