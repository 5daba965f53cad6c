"""What a user takes away: files, and text for the clipboard.

A file is written in the background, and then travels in pieces, one with each frame.
"""

import re
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import count

from rdviz.display import captions, run_drawings
from rdviz.display.drawing import Drawing
from rdviz.display.symbols import subscripted
from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.engine.run import Run
from rdviz.files import exports, runfile
from rdviz.files.animation import animation_gif
from rdviz.files.plot_table import plot_csv
from rdviz.files.replay import replay_html
from rdviz.files.script import script_for
from rdviz.page.run.tab import RunTab
from rdviz.page.transport.screen import Screen
from rdviz.run import recipe
from rdviz.run.scenario import problem_for
from rdviz.run_plots.field import is_line
from rdviz.settings import DISPLAY_OPTIONS, Display, links
from rdviz.settings.names import in_ascii

PIECE_BYTES = 2**20
LONGEST_NAME = 100
PLOT_KINDS: tuple[str, ...] = ("svg", "pdf", "png", "csv")
FIELD_ALONE = "field alone"  # the key, among the plots' keys, of the field without axes
FIELD_KINDS = ("png", "gif", "npy")
SLOTS_OF_ONE_TIME = ("field", "profile", "residual")
MOST_WAITING = 2  # files that are written but not yet sent

_matplotlib_lock = threading.Lock()


class Downloads:
    """Handles the actions that save and copy. What is saved of one time or one field is that on show in `tab`."""

    def __init__(self, client: Client, run: Run, screen: Screen, tab: RunTab) -> None:
        self._client = client
        self._run = run
        self._screen = screen
        self._tab = tab
        self._writing = JobSlot(client)
        self._copy_numbers = count()
        self._outgoing: deque[tuple[str, memoryview]] = deque()
        self.actions: dict[str, Callable[..., None]] = {
            "save": self._save,
            "list_plots": self._list_plots,
            "save_plot": self._save_plot,
            "copy_link": self._copy_link,
            "copy_script": self._copy_script,
        }
        # The plots have the field only to one byte a point.
        screen.offer("field", lambda: run_drawings.field_views(run.record, tab.shown, tab.field_index))
        screen.offer("profile", lambda: [run_drawings.profile(run.record, tab.shown)] if is_line(run.problem) else [])

    def next_piece(self) -> dict[str, object]:
        """The piece of a download that goes with this frame, as items of the frame. It is empty if there is none."""
        if not self._outgoing:
            return {}
        name, data = self._outgoing.popleft()
        if len(data) > PIECE_BYTES:
            self._outgoing.appendleft((name, data[PIECE_BYTES:]))
        return {"download": {"name": name, "last": len(data) <= PIECE_BYTES}, "bytes": bytes(data[:PIECE_BYTES])}

    def _write(self, name: str, write: Callable[[Job], bytes], progress_text: str = "") -> None:
        """Have a job call `write`, and queue the result as a download."""
        if self._writing.running or len(self._outgoing) >= MOST_WAITING:
            raise ValueError("The last file is still being prepared. Try again in a moment.")
        if progress_text:
            self._client.tell(f"{progress_text}…", "pending")
        self._writing.start(lambda job: self._outgoing.append((name, memoryview(write(job)))))

    def _save(self, value: str) -> None:
        """Save the run, or the field on show, as a file whose extension is `value`."""
        record = self._run.frozen()
        shown = self._tab.shown
        index = self._tab.field_index
        problem = problem_for(record.settings)
        preset = record.settings.preset
        stem = preset if len(problem.names) == 1 else f"{preset}-{in_ascii(problem.names[index])}"
        still = f"{stem}-t{shown.t:.4g}"
        if value == "nc":
            self._write(f"{preset}.nc", lambda _: runfile.dumps(record))
        elif value == "html":
            field = problem.names[index]
            self._write(f"{preset}.html", lambda job: replay_html(record, job.checkpoint, field), "Packing the replay")
        elif value == "png":
            self._write(f"{still}.png", lambda _: exports.snapshot_png(record, shown, index))
        elif value == "npy":
            self._write(f"{still}.npy", lambda _: exports.field_npy(problem.one_field(shown.field, index)))
        elif value == "gif":
            self._write(
                f"{stem}.gif", lambda job: animation_gif(record, job.checkpoint, index), "Drawing the animation"
            )
        else:
            raise ValueError("A run cannot be saved as that kind of file.")

    def _plots(self, slots: list[str]) -> dict[str, Drawing]:
        """The plots in these slots that have data, under keys such as "energy 0"."""
        plots = {}
        for slot in dict.fromkeys(slots):
            for index, drawing in enumerate(self._screen.drawings(slot)):
                if drawing.data:
                    plots[f"{slot} {index}"] = drawing
        return plots

    def _list_plots(self, slots: list[str]) -> None:
        """Fill the menu of plots that can be saved. The browser says which slots are on show."""
        typed_names = self._run.settings.typed_names
        plots = [(key, subscripted(plot.title, typed_names), PLOT_KINDS) for key, plot in self._plots(slots).items()]
        if "field" in slots:
            plots.insert(1, (FIELD_ALONE, "Field alone, or animated", FIELD_KINDS))
        self._screen.set("plot-choice", plots=plots)

    def _save_plot(self, plot: str, kind: str, captioned: bool = True) -> None:
        if plot == FIELD_ALONE:
            self._save(kind)
            return
        slot = plot.partition(" ")[0]
        record = self._run.frozen()
        drawing = self._plots([slot]).get(plot)
        if kind not in PLOT_KINDS or drawing is None:
            raise ValueError("That plot has nothing to save yet.")
        until = self._tab.shown.t if slot in SLOTS_OF_ONE_TIME else None
        if slot == "residual":
            drawing = replace(drawing, title=f"Residual at t = {until:.6g}")
        words = re.findall(r"[a-z0-9]+(?:\.\d+)?", in_ascii(drawing.title).lower())
        if slot != "figures":  # the experiments' figures do not depend on the run
            words.insert(0, record.settings.preset)
        name = "-".join(words)[:LONGEST_NAME]
        drawing = replace(drawing, caption=drawing.caption or captions.of_run(record, until))
        drawing = replace(drawing, typed_names=record.settings.typed_names)
        if not captioned and kind != "csv":
            drawing = replace(drawing, title="", caption="")
        self._write(f"{name}.{kind}", partial(_plot_file, drawing, kind), "" if kind == "csv" else "Drawing the figure")

    def _copy_link(self, query: str) -> None:
        """Copy a link that repeats the run. `query` is the address bar's, from which the display options are taken."""
        display = {name: value for name, value in links.parameters_in(query).items() if name in DISPLAY_OPTIONS}
        if display.get("lesson"):
            display.setdefault("tab", "learn")
        record = self._run.frozen()
        query, warning = recipe.link_to(record, Display().changed(**display))
        changes = len(recipe.changes_of(record))
        carried = "the settings"
        if changes:
            carried += f" and {changes} {'change' if changes == 1 else 'changes'} in mid-run"
        self._send_to_clipboard(query, f"Link copied. It carries {carried}.", warning)

    def _copy_script(self) -> None:
        script = script_for(self._run.frozen())
        told = "Python script copied. It solves this run again, from the start."
        if script.files:
            if len(self._outgoing) >= MOST_WAITING:
                raise ValueError("The last file is still being sent. Try again in a moment.")
            told = f"Python script copied. Keep the download {' and '.join(script.files)} beside it, for it to read."
            self._outgoing.extend((name, memoryview(data)) for name, data in script.files.items())
        self._send_to_clipboard(script.text, told, script.warning)

    def _send_to_clipboard(self, text: str, told: str, warning: str) -> None:
        """Have the browser copy `text`, and then show the notice `told` and any warning."""
        # The number makes each answer differ from the last, so that copying the same text twice sends it twice.
        self._screen.set(
            "copy-link", answer={"text": text, "told": told, "warning": warning, "n": next(self._copy_numbers)}
        )


def _plot_file(drawing: Drawing, kind: str, _job: Job) -> bytes:
    if kind == "csv":
        return plot_csv(drawing)
    from rdviz.views.paper import figure_file  # Matplotlib is slow to load

    with _matplotlib_lock:
        return figure_file(drawing, kind)
