"""The Tune tab's test bench: one frozen block, solved again at whatever parameters are asked for."""

import dataclasses
import math
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import solver
from rdviz.engine.jobs import Client, Job, JobSlot
from rdviz.engine.memory import working_bytes
from rdviz.run.clock import cpu_seconds
from rdviz.run.scenario import method_for, problem_for
from rdviz.settings import MAX_UNKNOWNS, OPTIONS, PDHG_PARAMETERS, Settings
from solver.backend.analysis import Cell, Guarantees, first_block, guarantees, largest_move, singular_range
from solver.backend.solving import Method, Observer
from solver.checks import Array

KNOBS = ("h_t", "n_t", *PDHG_PARAMETERS)
MAX_PINS = 6
SHORTEST_SHARE = 1e-6  # of the step on the bench; a guarantee that needs a shorter one is of no use
STILL = 1e-6  # of a field's size, in one block
CELLS_A_SIDE = 12
CELL_ITERATIONS = 500  # enough to measure a rate; a slower cell is not run to its end


@dataclass(frozen=True, eq=False)
class Trial:
    settings: Settings
    residuals: Sequence[float] = ()
    """Grows while the solve goes on."""
    status: solver.Status | None = None
    message: str = "Solving…"
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Measurement:
    total: int
    cells: tuple[Cell, ...] = ()


class Bench:
    """Call `freeze` before anything else."""

    trial: Trial
    began: float
    """When the trial did."""
    spectrum: tuple[float, float] | None
    """s_min and s_max, once they are known."""
    measurement: Measurement | None
    theory: Guarantees | None
    safe: dict[str, float]
    """The nearest settings with a guarantee: the corollary's parameters, and a shorter step if need be."""

    def __init__(self, client: Client) -> None:
        self._solving, self._estimating, self._measuring, self._repinning = (JobSlot(client) for _ in range(4))
        self._client, self._pins_lock = client, threading.Lock()
        self.axes = ("tau_u", "tau_p")

    def freeze(self, settings: Settings, state: solver.State, pinned: Sequence[Settings] = ()) -> None:
        """Take the backward Euler block that follows `state`, and solve it for some pins too."""
        self._repinning.cancel()
        self.t, self.u, self._frozen_step = state.t, state.u, settings.h_t
        self._start = solver.State((0.0 if problem_for(settings).autonomous else state.t,), (state.u,))
        self.settings = settings.changed(method="pdhg", auto=False, adaptive=False, rtol=0, order=1, start="previous")
        with self._pins_lock:
            self.pins = tuple(map(Trial, pinned))
        self.theory, self.safe = None, {}
        self.forget_measurement()
        self._solve()
        self._estimate()
        if pinned:
            self._repinning.start(self._solve_pins)

    def resume(self) -> None:
        """Take up work that was stopped from outside, as it is when the page reloads."""
        if self.trial.status is None and not self._solving.running:
            self._solve()
        if self.spectrum is None and not self._estimating.running:
            self._estimate()
        if any(pin.status is None for pin in self.pins):
            self._repinning.start(self._solve_pins)

    @property
    def at_rest(self) -> bool:
        """Whether the block all but solves itself, so that any parameters seem perfect."""
        trial = self.trial
        return self._still or (trial.status is not None and trial.status.solved and len(trial.residuals) == 1)

    @property
    def solving(self) -> bool:
        """The client is woken when the trial ends."""
        return self._solving.running and self.trial.status is None

    @property
    def measuring(self) -> bool:
        return self._measuring.running

    def tune(self, **values: object) -> None:
        old, self.settings = self.settings, self.settings.changed(**values)
        changed = self.settings.differences(old).keys()
        if changed:
            self._solve()
        if changed & {"h_t", "n_t"}:
            self._estimate()
        if changed - set(self.axes):
            self.forget_measurement()

    def set_axes(self, x: str, y: str) -> None:
        self.axes = (x, y)
        self.forget_measurement()

    def pin(self) -> None:
        if self.trial.status is None:
            raise ValueError("Wait for this solve to end before pinning it.")
        if len(self.pins) >= MAX_PINS:
            raise ValueError(f"At most {MAX_PINS} curves can be pinned. Remove one first.")
        if all(pin.settings != self.trial.settings for pin in self.pins):
            with self._pins_lock:
                self.pins = (*self.pins, self.trial)

    def unpin(self, pin: Trial) -> None:
        with self._pins_lock:
            self.pins = tuple(other for other in self.pins if other is not pin)

    def measure(self) -> None:
        if self.at_rest:
            raise ValueError("This field is at rest, so there is nothing to measure. Test a block that moves.")
        settings, (x, y) = self.settings, self.axes
        cells = [{x: along, y: up} for up in self._values(y) for along in self._values(x)]
        cells.sort(key=lambda cell: sum(self._cells_away(name, cell[name]) ** 2 for name in self.axes))
        self.measurement = start = Measurement(len(cells))
        method = method_for(settings.changed(max_iter=min(settings.max_iter, CELL_ITERATIONS)))
        block: dict[str, Any] = settings.values("h_t", "n_t") | {"t": self._start.t}
        sweep = partial(solver.sweep, problem_for(settings), method, cells, u=self.u, **block)

        def work(job: Job) -> None:
            job.reserve(working_bytes(settings.changed(n_t=max(cell.get("n_t", settings.n_t) for cell in cells))))
            done: list[Cell] = []
            for cell in sweep(observer=job.checkpoint):
                done.append(cell)
                job.stop_if_cancelled()
                self.measurement = dataclasses.replace(start, cells=tuple(done))

        self._measuring.start(work)

    def stop_measuring(self) -> None:
        self._measuring.cancel()

    def forget_measurement(self) -> None:
        self.stop_measuring()
        self.measurement = None

    def span(self, name: str) -> tuple[float, float]:
        """The ends of an axis, as positions."""
        if name == "n_t":
            return 0.5, min(8, MAX_UNKNOWNS // self.u.size) + 0.5
        low, high = OPTIONS[name].softbounds or OPTIONS[name].bounds
        low, high = position(name, low), position(name, high)
        step = position("h_t", self._frozen_step)  # an equation's time may be in any units
        shift = max(math.ceil(step - high), 0) + min(math.floor(step - low), 0) if name == "h_t" else 0
        return low + shift, high + shift

    def cell_size(self, name: str) -> float:
        low, high = self.span(name)
        return 1.0 if name == "n_t" else (high - low) / CELLS_A_SIDE

    def _cells_away(self, name: str, value: float) -> float:
        """How far a value is from the slider's. The nearest cells are the interesting ones, so they go first."""
        return (position(name, value) - position(name, getattr(self.settings, name))) / self.cell_size(name)

    def _values(self, name: str) -> list[float]:
        (low, high), size = self.span(name), self.cell_size(name)
        centres = value_at(name, np.arange(low + size / 2, high, size))
        return (centres.round().astype(int) if name == "n_t" else centres).tolist()

    def _block(self, settings: Settings, method: Method, observer: Observer) -> solver.Block:
        return first_block(problem_for(settings), method, self._start, settings.h_t, settings.n_t, observer)

    def _tried(self, settings: Settings, observer: Observer) -> Trial:
        began = cpu_seconds()
        block = self._block(settings, method_for(settings), observer)
        return Trial(settings, block.residuals.tolist(), block.status, block.message, cpu_seconds() - began)

    def _solve_pins(self, job: Job) -> None:
        for pin in self.pins:
            job.reserve(working_bytes(pin.settings))
            solved = self._tried(pin.settings, job.checkpoint)
            with self._pins_lock:
                self.pins = tuple(solved if other is pin else other for other in self.pins)

    def _solve(self) -> None:
        settings = self.settings

        def work(job: Job) -> None:
            def observe(residuals: Sequence[float]) -> None:
                job.checkpoint()
                if self.trial.residuals is not residuals:
                    self.trial = Trial(settings, residuals)

            job.reserve(working_bytes(settings))
            trial = self._tried(settings, observe)
            job.stop_if_cancelled()
            self.trial = trial
            self._client.wake()

        self._solving.cancel()
        self.trial, self.began = Trial(settings), time.monotonic()
        self._solving.start(work)

    def _estimate(self) -> None:
        """A solve ends at the rate of its root, so the spectrum is taken there if Auto can find it."""
        settings = self.settings

        def work(job: Job) -> None:
            job.reserve(working_bytes(settings))
            proved = _proved(settings)
            job.stop_if_cancelled()
            self.theory, self.safe = proved
            root = self._block(settings, solver.AutoPDHG(tol=1e-3, max_iter=300), job.checkpoint)
            near = root.fields if root.converged else self.u
            found = singular_range(
                problem_for(settings),
                near,
                h_t=settings.h_t,
                n_t=settings.n_t,
                t=self._start.t,
                observer=job.checkpoint,
            )
            job.stop_if_cancelled()
            self._still = root.converged and barely_moves(
                self.u, largest_move(self._start, root), settings.h_t, settings.tol
            )
            self.spectrum = found

        self._estimating.cancel()
        self.spectrum, self._still = None, False
        self._estimating.start(work)


def barely_moves(u: Array, move: float, h_t: float, tol: float) -> bool:
    """Whether a block that changes `u` by `move` meets the tolerance as it starts, and not for reasons of units."""
    return move <= min(tol * h_t, STILL * float(np.abs(u).max()))


def _proved(settings: Settings) -> tuple[Guarantees, dict[str, float]]:
    problem, h_t = problem_for(settings), settings.h_t
    theory = sure = guarantees(problem, h_t=h_t, n_t=settings.n_t)
    if not theory.guaranteed and theory.max_h_t > 2 * max(SHORTEST_SHARE * h_t, OPTIONS["h_t"].bounds[0]):
        h_t = float(f"{theory.max_h_t / 2:.2g}")
        sure = guarantees(problem, h_t=h_t, n_t=settings.n_t)
    return theory, {"h_t": h_t, **sure.parameters} if sure.parameters else {}


def position(name: str, value: float) -> float:
    """Where a value lies on its axis, which is logarithmic where its slider is."""
    return float(np.log10(max(value, 1e-30))) if OPTIONS[name].log else float(value)


def value_at(name: str, positions: Array) -> Array:
    return 10.0**positions if OPTIONS[name].log else positions
