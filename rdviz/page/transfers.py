"""Files in and out. The work on them is done in the background."""

import base64
import binascii
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from rdviz.engine.jobs import Job, JobSlot, Seat
from rdviz.engine.run import Run
from rdviz.files import exports, runfile
from rdviz.page.screen import Screen
from rdviz.record import Record, Snapshot
from rdviz.scenario import problem_for
from rdviz.settings import shorten
from solver import fields
from solver.fields.request import size_text
from solver.model.grid import MAX_N

UPLOAD_LIMITS = {"run": runfile.MAX_BYTES, "field": fields.MAX_BYTES, "saved_field": fields.size_limit(".nc")}
PIECE = 2**20


@dataclass(frozen=True, eq=False)
class _Undecided:
    data: bytes
    name: str
    arrays: dict[str, str]


class Transfers:
    def __init__(self, seat: Seat, run: Run, shown: Callable[[], Snapshot], opened: Callable[[], None]) -> None:
        """`shown` gives the field on show; `opened` is called once a file has replaced the run."""
        self._seat, self._run, self._shown, self._opened = seat, run, shown, opened
        self._writing, self._reading = JobSlot(seat), JobSlot(seat)
        self._incoming: bytearray | None = None
        self._outgoing: deque[tuple[str, memoryview]] = deque(maxlen=2)
        self._read: deque[Callable[[], None]] = deque(maxlen=1)
        self._undecided: _Undecided | None = None
        self.actions: dict[str, Callable[..., None]] = {
            "save": self._save,
            "upload": self._receive,
            "choose_array": self._choose_array,
        }

    def draw(self, screen: Screen) -> None:
        """The menu of arrays, for as long as an upload waits for a choice."""
        waiting = self._undecided
        if screen.changed("arrays", waiting):
            if waiting:
                screen.set("array-question", text=f"{waiting.name} holds several arrays. Which is the initial field?")
                screen.set("array-menu", choices=[(name, f"{name} ({size})") for name, size in waiting.arrays.items()])
            screen.set("array-chooser", hidden=waiting is None)

    def next_piece(self) -> dict[str, object]:
        """The part of a download that goes with this frame, if any."""
        if not self._outgoing:
            return {}
        name, data = self._outgoing.popleft()
        if len(data) > PIECE:
            self._outgoing.appendleft((name, data[PIECE:]))
        return {"download": {"name": name, "last": len(data) <= PIECE}, "bytes": bytes(data[:PIECE])}

    def apply_upload(self) -> None:
        """Let a file that has been read replace the run."""
        if self._read:
            try:
                self._read.pop()()
                self._opened()
            except ValueError as error:
                self._seat.tell(str(error), "error")

    def _save(self, value: str) -> None:
        record, shown = self._run.frozen(), self._shown()
        stem, moment = record.settings.preset, f"-t{shown.t:.4g}"
        writers: dict[str, tuple[str, Callable[[Job], bytes]]] = {
            "nc": (stem, lambda _: runfile.dumps(record)),
            "csv": (stem, lambda _: exports.curves_csv(record)),
            "png": (stem + moment, lambda _: exports.field_png(shown.field, problem_for(record.settings).phases)),
            "npy": (stem + moment, lambda _: exports.field_npy(shown.field)),
            "gif": (stem, lambda job: exports.animation_gif(record, job.checkpoint)),
        }
        if self._writing.running or len(self._outgoing) == self._outgoing.maxlen:
            raise ValueError("The last file is still being prepared. Try again in a moment.")
        name, write = writers[value]
        if value == "gif":
            self._seat.tell("Drawing the animation…", "pending")
        self._writing.start(lambda job: self._outgoing.append((f"{name}.{value}", memoryview(write(job)))))

    def _receive(self, kind: str, name: str, size: int, offset: int, data: str) -> None:
        """One piece of an upload. After a refusal, the rest of that file is ignored."""
        limit = fields.size_limit(str(name)) if kind == "field" else UPLOAD_LIMITS[kind]
        name, self._undecided = shorten(str(name), 80), None
        incoming, self._incoming = (bytearray() if offset == 0 else self._incoming), None
        if incoming is None:
            return
        if max(size, len(incoming) + len(data) * 3 // 4 - 2) > limit:
            raise ValueError(f"{name} is too large: the limit is {limit // 2**20} MB.")
        try:
            incoming += base64.b64decode(data, validate=True)
        except binascii.Error:
            raise ValueError(f"{name} was damaged on its way here. Try again.") from None
        if len(incoming) < size:
            self._incoming = incoming
        else:
            self._reading.start(partial(self._read_run if kind == "run" else self._read_field, bytes(incoming), name))

    def _read_run(self, data: bytes, name: str, _job: Job) -> None:
        self._read.append(partial(self._open_run, runfile.loads(data, name), name))

    def _open_run(self, record: Record, name: str) -> None:
        first = record.snapshots[0].field
        self._run.pause()
        self._run.adopt(record, None if (first == problem_for(record.changes[0].settings).u0).all() else first)
        self._seat.tell(f"Opened {name} at t = {record.state.t:.4g}.")

    def _choose_array(self, values: dict[str, object] | None = None) -> None:
        """With no values, the upload is dropped."""
        waiting, self._undecided = self._undecided, None
        if waiting and values:
            self._reading.start(partial(self._read_field, waiting.data, waiting.name, array=str(values["array"])))

    def _read_field(self, data: bytes, name: str, job: Job, array: str | None = None) -> None:
        problem = self._run.problem
        notices: list[str] = []
        try:
            field = fields.parse_field(
                data, name, problem.phases, array=array, grid=problem.u0.shape, notify=notices.append
            )
        except fields.ChoiceNeeded as choice:
            job.stop_if_cancelled()
            self._undecided = _Undecided(data, name, choice.arrays)
            return
        shape, label = field.shape, name if array is None else f"{shorten(array, 40)} in {name}"
        if field.ndim == 2 and max(shape) > MAX_N:  # no grid needs more, and the field is kept for restarts
            field = fields.resample(field, MAX_N)

        def start() -> None:
            self._run.restart(self._run.settings, field)
            self._run.pause()
            grid = self._run.problem.u0.shape
            sizes = size_text(shape[::-1]), size_text(grid[::-1])
            fitted = "" if shape == grid else ", resampled from {} to the {} grid".format(*sizes)
            for notice in notices:
                self._seat.tell(notice, "caution")
            self._seat.tell(f"The initial field is now {label}{fitted}. Press Play.")

        self._read.append(start)
