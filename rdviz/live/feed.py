"""One run, shared by every place where it is on show."""

import threading
import weakref
from collections.abc import Callable
from typing import Protocol

import panel as pn

from rdviz.engine.jobs import Client
from rdviz.engine.run import Run
from rdviz.settings import Display, Settings


class Audience(Protocol):
    def wake(self) -> None:
        """Ask for frames again."""


class Feed:
    """Frames and changes may come from any thread, so both hold `lock`."""

    def __init__(self, settings: Settings, display: Display, playing: bool, on_frame: Callable[[], None]) -> None:
        self.lock = threading.RLock()
        self.audience: weakref.WeakSet[Audience] = weakref.WeakSet()
        self.closed = False
        self.notice = ""
        """About the last change."""
        self._error, self._on_frame = "", on_frame
        self._client = client = Client()
        self.run = Run(client, settings)
        if not playing:
            self.run.pause()
        self.show(display)
        weakref.finalize(self, client.close)
        self.stop_with_session()

    @property
    def failure(self) -> str:
        return self._error if (block := self.run.failure) is None else str(block.message)

    def show(self, display: Display) -> None:
        self.display = display
        self.run.configure(speed=display.speed, held=False)

    def stop_with_session(self) -> None:
        """On a server, end the thread with the present session."""
        if pn.state.curdoc and pn.state.curdoc.session_context:
            client = self._client
            pn.state.on_session_destroyed(lambda _context: client.close())

    def attend(self) -> bool:
        """Keep the run going, since someone is watching. Returns whether it is still under way."""
        with self.lock:
            self._revive()
            self._client.heard()
            while self._client.notices:
                kind, text = self._client.notices.popleft()
                if kind == "error":  # the thread has ended
                    self._error = text
                    self.run.pause()
                else:
                    self.notice = text
            self._on_frame()
            return self.run.active

    def wake(self) -> None:
        for member in list(self.audience):
            member.wake()

    def prepare_for_change(self) -> None:
        if self.closed:
            raise ValueError("This simulation is closed")
        self.notice = self._error = ""

    def play(self) -> None:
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

    def _revive(self) -> None:
        """A run that several sessions share outlives the first of them to end."""
        if self._client.closed and not self.closed:
            self._client.closed = False
            self.run.adopt(self.run.record)
