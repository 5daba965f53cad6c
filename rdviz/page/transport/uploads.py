"""Uploads of a saved run, a system's text, its data or an initial field.

An upload arrives in pieces, and a job reads it. The job leaves behind a function that changes the run, which
`Uploads.apply` calls from the event loop.
"""

import base64
import binascii
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from rdviz.display.colours import field_index
from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.engine.run import Run
from rdviz.files import own_fields, runfile, system_text
from rdviz.files.kinds import kind_of
from rdviz.page.run.data_files import Unposed
from rdviz.page.run.tab import RunTab
from rdviz.page.transport.screen import Screen
from rdviz.run.record import Record
from rdviz.run.scenario import checked, problem_for
from rdviz.settings import shorten
from solver import Problem
from solver.backend.problems import FaultySystem, checked_data
from solver.backend.reading import MAX_BYTES, ChoiceNeeded, parse_data, size_limit, size_text
from solver.checks import Array, BadArgument

UPLOAD_LIMITS = {"open": runfile.MAX_BYTES, "data": MAX_BYTES}


@dataclass(frozen=True, eq=False)
class _AmbiguousUpload:
    """A file with several arrays, kept until the user chooses one. `arrays` gives each one's size in words."""

    data: bytes
    name: str
    arrays: dict[str, str]


class Uploads:
    """Handles the actions that bring a file. A lone field replaces the one on show in `tab`."""

    def __init__(self, client: Client, run: Run, screen: Screen, tab: RunTab) -> None:
        self._client = client
        self._run = run
        self._screen = screen
        self._tab = tab
        self._data_files = tab.data_files
        self._reading = JobSlot(client)
        self._incoming: bytearray | None = None
        self._ready_to_apply: deque[Callable[[], None]] = deque(maxlen=1)
        self._ambiguous: _AmbiguousUpload | None = None
        self.actions: dict[str, Callable[..., None]] = {
            "upload": self._receive_piece,
            "choose_array": self._choose_array,
        }

    @property
    def working(self) -> str:
        """A notice for as long as an upload is being read, and otherwise ""."""
        return "Reading the file…" if self._reading.running else ""

    @property
    def ready(self) -> bool:
        """Whether a file has been read, and waits for `apply`."""
        return bool(self._ready_to_apply)

    def draw(self) -> None:
        """Show the menu of arrays for as long as an upload waits for a choice."""
        screen, waiting = self._screen, self._ambiguous
        if screen.changed("arrays", waiting):
            if waiting:
                screen.set("array-question", text=f"{waiting.name} holds several arrays. Which is the initial field?")
                screen.set("array-menu", choices=[(name, f"{name} ({size})") for name, size in waiting.arrays.items()])
            screen.set("array-chooser", hidden=waiting is None)

    def apply(self) -> None:
        """Let the file that is `ready` replace the run. Raises ValueError if it cannot."""
        self._ready_to_apply.pop()()

    def _receive_piece(
        self, name: str, size: int, offset: int, data: str, target: str = "", as_field: bool = False
    ) -> None:
        """Take one piece of an upload, in base64. After a refusal, the rest of that file is ignored.

        `target` is the name in a system's text that a file of data is for. Without one, the file is opened.
        With `as_field` it is the initial field, even if it is a saved run.
        """
        limit = MAX_BYTES if target else size_limit(str(name))
        name = shorten(str(name), 80)
        self._ambiguous = None
        incoming = bytearray() if offset == 0 else self._incoming
        self._incoming = None
        if incoming is None:
            return
        least_decoded = len(data) * 3 // 4 - 2  # four characters of base64 hold three bytes, less any padding
        if max(size, len(incoming) + least_decoded) > limit:
            raise ValueError(f"{name} is too large: the limit is {limit // 2**20} MB.")
        try:
            incoming += base64.b64decode(data, validate=True)
        except binascii.Error:
            raise ValueError(f"{name} was damaged on its way here. Try again.") from None
        if len(incoming) < size:
            self._incoming = incoming
        elif target:
            self._reading.start(partial(self._read_data, bytes(incoming), name, str(target)))
        elif as_field:
            self._reading.start(partial(self._read_field, bytes(incoming), name))
        else:
            self._reading.start(partial(self._read, bytes(incoming), name))

    def _read(self, data: bytes, name: str, job: Job) -> None:
        readers = {"run": self._read_run, "system": self._read_system, "field": self._read_field}
        readers[kind_of(data, name)](data, name, job)

    def _read_data(self, data: bytes, name: str, target: str, job: Job) -> None:
        datum = parse_data(data, name, target, lambda notice: self._client.tell(notice, "caution"))
        checked_data({**self._data_files.given, target: datum})
        job.stop_if_cancelled()
        self._data_files.add(target, datum)

    def _read_system(self, data: bytes, name: str, job: Job) -> None:
        """Read and compile a system's text. As in the editor, it keeps the grid and steps of the system before it."""
        text = system_text.loads(data, name)
        now = self._run.settings
        settings = now if now.system_text is not None else now.with_preset("system")
        try:
            with job.outside_slot():
                settings = settings.changed(preset="system", system=text, parameters="")
                problem = problem_for(checked(settings))
                record = Record.begin(settings)
        except BadArgument as error:
            if isinstance(error, FaultySystem) and error.undefined:
                self._data_files.offer(Unposed(settings, error.undefined))
            raise ValueError(error.calling_it(name) if error.name == "system" else f"{name}: {error}") from None
        self._ready_to_apply.append(partial(self._open_system, record, name, problem))

    def _open_system(self, record: Record, name: str, _compiled: Problem) -> None:
        """Start an uploaded system. Its problem is passed only to keep it alive, so that nothing is compiled again."""
        self._run.adopt(record)
        self._run.play()
        self._client.tell(f"Opened the system in {name}.")

    def _read_run(self, data: bytes, name: str, job: Job) -> None:
        with job.outside_slot():
            record = runfile.loads(data, name)
            problem = problem_for(record.settings)
        self._ready_to_apply.append(partial(self._open_run, record, name, problem))

    def _open_run(self, record: Record, name: str, _compiled: Problem) -> None:
        self._run.pause()
        self._run.adopt(record, record.snapshots[0].field if record.has_own_start else None)
        self._client.tell(f"Opened {name} at t = {record.state.t:.4g}.")

    def _choose_array(self, values: dict[str, object] | None = None) -> None:
        """Read the array that the user chose. With no `values`, the upload is dropped."""
        waiting = self._ambiguous
        self._ambiguous = None
        if waiting and values:
            self._reading.start(partial(self._read_field, waiting.data, waiting.name, array=str(values["array"])))

    def _read_field(self, data: bytes, name: str, job: Job, array: str | None = None) -> None:
        """Read every field of the equation if the file has them all, and otherwise the field on show."""
        problem = self._run.problem
        into = problem.names[field_index(self._run.settings, problem, self._tab.field_name)]
        notices: list[str] = []
        try:
            found = None if array else own_fields.read_all(data, name, problem, notices.append)
            if not found:
                found = own_fields.read(data, name, problem, into, array=array, notify=notices.append)
        except ChoiceNeeded as choice:
            job.stop_if_cancelled()
            self._ambiguous = _AmbiguousUpload(data, name, choice.arrays)
            return
        label = name if array is None else f"{shorten(array, 40)} in {name}"
        self._ready_to_apply.append(partial(self._start_from, found, label, notices))

    def _start_from(self, found: dict[str, Array], label: str, notices: list[str]) -> None:
        """Restart the run, paused, from the uploaded fields."""
        run = self._run
        problem = self._run.problem
        if not found.keys() <= set(problem.names):
            raise ValueError(f"The equation changed while {label} was being read. Open it again.")
        shape = next(iter(found.values())).shape
        grid = problem.grid.shape
        field = own_fields.to_keep(problem, found, run.own_field)
        run.pause()  # first, or a block could be solved in between
        run.restart(run.settings, field)
        fitted = ""
        if shape != grid:
            fitted = f", resampled from {size_text(shape[::-1])} to the {size_text(grid[::-1])} grid"
        *others, last = found if len(problem.names) > 1 else ["field"]
        subject = f"{', '.join(others)} and {last}" if others else last
        for notice in notices:
            self._client.tell(notice, "caution")
        self._client.tell(
            f"The initial {subject} {'is' if len(found) == 1 else 'are'} now {label}{fitted}. Press Play."
        )
