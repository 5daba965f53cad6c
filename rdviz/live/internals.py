"""The two Panel components that `Simulation` needs. They use Panel's private names, so they are kept together here."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent
from panel.layout import Column

from rdviz.resources import read_asset


class Heartbeat(JSComponent):
    """An invisible component through which the browser asks for each frame. `answer` is called for each request."""

    _esm = read_asset("heartbeat.js")

    beat = param.Integer(0, doc="Its size counts the frames. It is positive if the browser should ask for another.")

    def __init__(self, answer: Callable[[], None]) -> None:
        super().__init__(width=0, height=0, margin=0)
        self.answer = answer
        self.on_msg(lambda _event: answer())

    def end_frame(self, *, ask_again: bool) -> None:
        """Tell the browser that the frame is complete. In a notebook, this change is what sends the frame."""
        frames = abs(self.beat) + 1
        self.beat = frames if ask_again else -frames

    def resume(self) -> None:
        """Have the browser ask for frames again, if it was told to stop."""
        if self.beat < 0:
            self.end_frame(ask_again=True)


class BuiltPerView(Column):
    """Calls `build` for each session or notebook output that shows it, since a Bokeh figure can be in only one."""

    def __init__(self, build: Callable[[], Any], **params: Any) -> None:
        super().__init__(**params)
        self._build = build
        self._built: list[tuple[Any, Any]] = []  # each view's root model, and the content that was built for it

    def select(self, selector: Any = None) -> list[Any]:
        found = list(super().select(selector))
        for _root, content in self._built:
            found += content.select(selector)
        return found

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        model = super()._get_model(doc, root, parent, comm)
        content = self._build()
        model.children = [content._get_model(doc, root or model, model, comm)]
        self._built.append((root or model, content))
        return model

    def _cleanup(self, root: Any = None) -> None:
        super()._cleanup(root)
        for view_root, content in list(self._built):
            if view_root is root:
                self._built.remove((view_root, content))
                content._cleanup(root)
