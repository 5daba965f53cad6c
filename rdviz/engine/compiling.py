"""Tells whether Numba is compiling, which happens once after installing and takes a few seconds."""

from numba.core import event


class _CompileCounter(event.Listener):
    """Counts the compilations under way. They nest, since a kernel compiles the kernels that it calls."""

    depth = 0

    def on_start(self, _event: object) -> None:
        self.depth += 1

    def on_end(self, _event: object) -> None:
        self.depth -= 1


_counter = _CompileCounter()


def track_compiler() -> None:
    """Start listening to Numba. Until this is called, `compiling` returns False."""
    event.register("numba:compile", _counter)


def compiling() -> bool:
    return _counter.depth > 0
