"""Tells whether Numba is compiling, which happens once after installing and takes a few seconds."""

from numba.core import event


class _CompileCounter(event.Listener):
    depth = 0

    def on_start(self, _event: object) -> None:
        self.depth += 1

    def on_end(self, _event: object) -> None:
        self.depth -= 1


_counter = _CompileCounter()


def track_compiler() -> None:
    """Until this is called, `compiling` says no."""
    event.register("numba:compile", _counter)


def compiling() -> bool:
    return _counter.depth > 0
