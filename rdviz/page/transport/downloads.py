"""What a user takes away: files, which are written in the background, and text for the clipboard."""

import re
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count

from rdviz.display import captions, run_drawings
from rdviz.display.colours import field_index
from rdviz.display.drawing import Drawing
from rdviz.display.symbols import in_ascii, subscripted
from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.engine.run import Run
from rdviz.files import exports, runfile
from rdviz.files.animation import animation_gif
from rdviz.files.plot_table import plot_csv
from rdviz.files.replay import replay_html
from rdviz.files.script import script_for
from rdviz.page.transport.screen import Screen
from rdviz.run import recipe
from rdviz.run.record import Snapshot
from rdviz.run.scenario import problem_for
from rdviz.settings import DISPLAY_OPTIONS, Display, links

PIECE = 2**20
PLOT_KINDS = ("svg", "pdf", "png", "csv")
OF_ONE_TIME = ("field", "profile", "residual")
MOST_WAITING = 2

_matplotlib = threading.Lock()


class Downloads:
    def __init__(self, client: Client, run: Run, shown: Callable[[], Snapshot], field_name: Callable[[], str]) -> None:
        """`shown` and `field_name` say what is on show."""
        self._client, self._run, self._shown, self._field_name = client, run, shown, field_name
        self._writing, self._answers = JobSlot(client), count()
        self._outgoing: deque[tuple[str, memoryview]] = deque()
        self._screen = Screen(())
        self.actions: dict[str, Callable[..., None]] = {
            "save": self._save,
            "list_plots": self._list_plots,
            "save_plot": self._save_plot,
            "copy_link": self._copy_link,
            "copy_script": self._copy_script,
        }

    def attach(self, screen: Screen) -> None:
        self._screen, run, shown = screen, self._run, self._shown
        screen.offer("field", lambda: [run_drawings.field(run.record, shown(), self._index)])
        if len(run.problem.coords) == 1:
            screen.offer("profile", lambda: [run_drawings.profile(run.record, shown())])
        else:
            screen.offer("profile", list)

    @property
    def _index(self) -> int:
        return field_index(self._run.settings, self._run.problem, self._field_name())

    def next_piece(self) -> dict[str, object]:
        """The part of a download that goes with this frame, if any."""
        if not self._outgoing:
            return {}
        name, data = self._outgoing.popleft()
        if len(data) > PIECE:
            self._outgoing.appendleft((name, data[PIECE:]))
        return {"download": {"name": name, "last": len(data) <= PIECE}, "bytes": bytes(data[:PIECE])}

    def _write(self, name: str, write: Callable[[Job], bytes], doing: str = "") -> None:
        if self._writing.running or len(self._outgoing) >= MOST_WAITING:
            raise ValueError("The last file is still being prepared. Try again in a moment.")
        if doing:
            self._client.tell(f"{doing}…", "pending")
        self._writing.start(lambda job: self._outgoing.append((name, memoryview(write(job)))))

    def _save(self, value: str) -> None:
        record, shown, index = self._run.frozen(), self._shown(), self._index
        problem, preset = problem_for(record.settings), record.settings.preset
        stem = preset if len(problem.names) == 1 else f"{preset}-{in_ascii(problem.names[index])}"
        still = f"{stem}-t{shown.t:.4g}"
        writers: dict[str, tuple[str, Callable[[Job], bytes], str]] = {
            "nc": (preset, lambda _: runfile.dumps(record), ""),
            "html": (
                preset,
                lambda job: replay_html(record, job.checkpoint, problem.names[index]),
                "Packing the replay",
            ),
            "png": (still, lambda _: exports.snapshot_png(record, shown, index), ""),
            "npy": (still, lambda _: exports.field_npy(problem.one_field(shown.field, index)), ""),
            "gif": (stem, lambda job: animation_gif(record, job.checkpoint, index), "Drawing the animation"),
        }
        name, write, doing = writers[value]
        self._write(f"{name}.{value}", write, doing)

    def _plots(self, slots: list[str]) -> dict[str, Drawing]:
        found = {slot: self._screen.drawings(slot) for slot in dict.fromkeys(slots)}
        return {f"{slot} {i}": one for slot, drawings in found.items() for i, one in enumerate(drawings) if one.data}

    def _list_plots(self, slots: list[str]) -> None:
        """The browser says which slots are on show."""
        typed_names = self._run.settings.typed_names
        plots = [(key, subscripted(drawing.title, typed_names)) for key, drawing in self._plots(slots).items()]
        self._screen.set("plot-choice", plots=plots)

    def _save_plot(self, plot: str, kind: str) -> None:
        slot, record = plot.partition(" ")[0], self._run.frozen()
        if kind not in PLOT_KINDS or (drawing := self._plots([slot]).get(plot)) is None:
            raise ValueError("That plot has nothing to save yet.")
        until = self._shown().t if slot in OF_ONE_TIME else None
        if slot == "residual":
            drawing = replace(drawing, title=f"Residual at t = {until:.6g}")
        words = re.findall(r"[a-z0-9]+(?:\.\d+)?", in_ascii(drawing.title).lower())
        name = "-".join([record.settings.preset] * (slot != "figures") + words)[:100]
        drawing = replace(drawing, caption=drawing.caption or captions.of_run(record, until))
        drawing = replace(drawing, typed_names=record.settings.typed_names)
        self._write(f"{name}.{kind}", partial(_plot_file, drawing, kind), "Drawing the figure" * (kind != "csv"))

    def _copy_link(self, query: str) -> None:
        """`query` is the address bar's, which has the display and the present settings."""
        display = {name: value for name, value in links.parameters_in(query).items() if name in DISPLAY_OPTIONS}
        display = {"tab": "learn"} | display if display.get("lesson") else display
        record = self._run.frozen()
        query, warning = recipe.link_to(record, Display(**display))
        changes = len(recipe.turns_of(record))
        told = f" and {changes} change{'s' * (changes > 1)} in mid-run" * bool(changes)
        self._answer(query, f"Link copied. It carries the settings{told}.", warning)

    def _copy_script(self) -> None:
        script = script_for(self._run.frozen())
        told = "Python script copied. It solves this run again, from the start."
        for name, data in script.files.items():
            told = f"Python script copied. Keep the download {name}, its initial field, beside it."
            self._write(name, lambda _, data=data: data)  # type: ignore[misc]
        self._answer(script.text, told, script.warning)

    def _answer(self, text: str, told: str, warning: str) -> None:
        self._screen.set("copy-link", answer={"text": text, "told": told, "warning": warning, "n": next(self._answers)})


def _plot_file(drawing: Drawing, kind: str, _job: Job) -> bytes:
    if kind == "csv":
        return plot_csv(drawing)
    from rdviz.views.paper import figure_file  # Matplotlib is slow to load

    with _matplotlib:
        return figure_file(drawing, kind)
