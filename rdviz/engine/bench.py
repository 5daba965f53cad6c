"""The Tune tab's test bench: one block of a run is frozen, and solved again at whatever PDHG parameters are asked for.

A trial is one such solve. A pin is a trial that the user keeps, to compare others with. A measurement solves the block
on a grid of cells over two parameters, for a map of the rate of convergence.
"""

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
from rdviz.run.scenario import checked, method_for, problem_for, state_for
from rdviz.settings import MAX_UNKNOWNS, OPTIONS, PDHG_PARAMETERS, Settings
from solver.backend.analysis import Guarantees, SweepResult, first_block, guarantees, largest_move, singular_range
from solver.backend.solving import Method, Observer
from solver.checks import Array

KNOBS = ("h_t", "n_t", *PDHG_PARAMETERS)  # the settings that have a slider on the bench
BENCH_SETTINGS = (*KNOBS, "preconditioner")  # all that have a control there
MAX_PINS = 6
SHORTEST_USEFUL_STEP = 1e-6  # of the step on the bench; a guarantee that needs a shorter one is of no use
NEGLIGIBLE_MOVE = 1e-6  # of a field's size, in one block
CELLS_PER_SIDE = 12
MOST_STEPS_ON_MAP = 8  # the end of the n_t axis
CELL_ITERATIONS = 500  # enough to measure a rate; a slower cell is not run to its end
OTHER_PRECONDITIONER = "The paper's theorems cover only its own preconditioner, the transform."


@dataclass(frozen=True, eq=False)
class BenchTrial:
    """One solve of the frozen block."""

    settings: Settings
    residuals: Sequence[float] = ()
    """The residual at each iteration. The sequence grows while the solve goes on."""
    status: solver.Status | None = None
    """None until the solve ends."""
    message: str = "Solving…"
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Measurement:
    """The cells of a map that have been solved so far, out of `total`."""

    total: int
    cells: tuple[SweepResult, ...] = ()


class Bench:
    """Solves the frozen block in the background. Call `freeze` before anything else."""

    trial: BenchTrial
    began: float
    """When the trial began, by `time.monotonic`."""
    spectrum: tuple[float, float] | None
    """The least and greatest singular value of the preconditioned Jacobian, once they are known."""
    measurement: Measurement | None
    theory: Guarantees | None
    safe: dict[str, float]
    """The nearest settings with a guarantee: the parameters that theory gives, and a shorter step if need be."""

    def __init__(self, client: Client) -> None:
        self._solving = JobSlot(client)
        self._estimating = JobSlot(client)
        self._measuring = JobSlot(client)
        self._solving_pins = JobSlot(client)
        self._client = client
        self._pins_lock = threading.Lock()
        self.axes = ("tau_u", "tau_p")

    def freeze(self, settings: Settings, state: solver.State, pinned: Sequence[Settings] = ()) -> None:
        """Put the backward Euler block that follows `state` on the bench. Solve it for `settings` and for each pin."""
        self._solving_pins.cancel()
        self.t = state.t
        self.u = state.u
        self._frozen_step = settings.h_t
        self._start = state_for(settings, 0.0 if problem_for(settings).autonomous else state.t, state.u)
        self.settings = settings.changed(method="pdhg", auto=False, adaptive=False, rtol=0, order=1, start="previous")
        with self._pins_lock:
            self.pins = tuple(map(BenchTrial, pinned))
        self.theory = None
        self.safe = {}
        self.forget_measurement()
        self._solve()
        self._estimate_spectrum()
        if pinned:
            self._solving_pins.start(self._solve_pins)

    def resume(self) -> None:
        """Start again any work that was stopped from outside, as happens when the page reloads."""
        if self.trial.status is None and not self._solving.running:
            self._solve()
        if self.spectrum is None and not self._estimating.running:
            self._estimate_spectrum()
        if any(pin.status is None for pin in self.pins):
            self._solving_pins.start(self._solve_pins)

    @property
    def at_rest(self) -> bool:
        """Whether the block all but solves itself, so that any parameters seem perfect."""
        trial = self.trial
        return self._barely_moves or (trial.status is not None and trial.status.solved and len(trial.residuals) == 1)

    @property
    def solving(self) -> bool:
        """Whether the trial is under way. The client is woken when it ends."""
        return self._solving.running and self.trial.status is None

    @property
    def measuring(self) -> bool:
        return self._measuring.running

    def tune(self, **values: object) -> None:
        """Change some settings, and redo whatever depends on them."""
        old = self.settings
        self.settings = checked(old.changed(**values))
        changed = self.settings.differences(old).keys()
        if changed:
            self._solve()
        if changed & {"h_t", "n_t", "preconditioner"}:
            self._estimate_spectrum()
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

    def unpin(self, pin: BenchTrial) -> None:
        with self._pins_lock:
            self.pins = tuple(other for other in self.pins if other is not pin)

    def measure(self) -> None:
        """Start solving the block at every cell of the map."""
        if self.at_rest:
            raise ValueError("This field is at rest, so there is nothing to measure. Test a block that moves.")
        settings = self.settings
        x, y = self.axes
        cells = [{x: along, y: up} for up in self._cell_centres(y) for along in self._cell_centres(x)]
        # The cells nearest to the sliders' values are the interesting ones, so they go first.
        cells.sort(key=lambda cell: sum(self._cells_away(name, cell[name]) ** 2 for name in self.axes))
        self.measurement = start = Measurement(len(cells))
        method = method_for(settings.changed(max_iter=min(settings.max_iter, CELL_ITERATIONS)))
        block: dict[str, Any] = settings.values("h_t", "n_t") | {"t": self._start.t}
        sweep = partial(solver.sweep, problem_for(settings), method, cells, u=self._start.u, **block)

        def work(job: Job) -> None:
            job.reserve(working_bytes(settings.changed(n_t=max(cell.get("n_t", settings.n_t) for cell in cells))))
            done: list[SweepResult] = []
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
        """The ends of a parameter's axis, in the units of `position`."""
        if name == "n_t":
            return 0.5, min(MOST_STEPS_ON_MAP, MAX_UNKNOWNS // self.u.size) + 0.5
        low, high = OPTIONS[name].softbounds or OPTIONS[name].bounds
        low = position(name, low)
        high = position(name, high)
        if name != "h_t":
            return low, high
        # An equation's time may be in any units, so the axis moves by whole decades until it holds the run's step.
        step = position("h_t", self._frozen_step)
        shift = max(math.ceil(step - high), 0) + min(math.floor(step - low), 0)
        return low + shift, high + shift

    def cell_size(self, name: str) -> float:
        low, high = self.span(name)
        return 1.0 if name == "n_t" else (high - low) / CELLS_PER_SIDE

    def _cells_away(self, name: str, value: float) -> float:
        """How many cells lie between a value and the slider's value."""
        return (position(name, value) - position(name, getattr(self.settings, name))) / self.cell_size(name)

    def _cell_centres(self, name: str) -> list[float]:
        low, high = self.span(name)
        size = self.cell_size(name)
        centres = value_at(name, np.arange(low + size / 2, high, size))
        return (centres.round().astype(int) if name == "n_t" else centres).tolist()

    def _block(self, settings: Settings, method: Method, observer: Observer) -> solver.Block:
        return first_block(problem_for(settings), method, self._start, settings.h_t, settings.n_t, observer)

    def _run_trial(self, settings: Settings, observer: Observer) -> BenchTrial:
        began = cpu_seconds()
        block = self._block(settings, method_for(settings), observer)
        return BenchTrial(settings, block.residuals.tolist(), block.status, block.message, cpu_seconds() - began)

    def _solve_pins(self, job: Job) -> None:
        for pin in self.pins:
            job.reserve(working_bytes(pin.settings))
            solved = self._run_trial(pin.settings, job.checkpoint)
            with self._pins_lock:
                self.pins = tuple(solved if other is pin else other for other in self.pins)

    def _solve(self) -> None:
        """Start a trial at the present settings."""
        settings = self.settings

        def work(job: Job) -> None:
            def observe(residuals: Sequence[float]) -> None:
                job.checkpoint()
                if self.trial.residuals is not residuals:
                    self.trial = BenchTrial(settings, residuals)

            job.reserve(working_bytes(settings))
            trial = self._run_trial(settings, observe)
            job.stop_if_cancelled()
            self.trial = trial
            self._client.wake()

        self._solving.cancel()
        self.trial = BenchTrial(settings)
        self.began = time.monotonic()
        self._solving.start(work)

    def _estimate_spectrum(self) -> None:
        """Start finding the guarantees and the spectrum.

        The final rate of a solve depends on the Jacobian at the block's solution, so the spectrum is taken there if
        Auto can find that solution.
        """
        settings = self.settings

        def work(job: Job) -> None:
            job.reserve(working_bytes(settings))
            proved = _guarantees_for(settings)
            job.stop_if_cancelled()
            self.theory, self.safe = proved
            root = self._block(settings, solver.AutoPDHG(tol=1e-3, max_iter=300), job.checkpoint)
            near = root.fields if root.converged else self._start.u
            found = singular_range(
                problem_for(settings),
                near,
                h_t=settings.h_t,
                n_t=settings.n_t,
                t=self._start.t,
                preconditioner=settings.pdhg_preconditioner,
                before=self._start.u,
                observer=job.checkpoint,
            )
            job.stop_if_cancelled()
            self._barely_moves = root.converged and barely_moves(
                self._start.u, largest_move(self._start, root), settings.h_t, settings.tol
            )
            self.spectrum = found

        self._estimating.cancel()
        self.spectrum = None
        self._barely_moves = False
        self._estimating.start(work)


def barely_moves(u: Array, move: float, h_t: float, tol: float) -> bool:
    """Whether a block that changes `u` by `move` meets the tolerance at once, and not merely because `u` is small."""
    return move <= min(tol * h_t, NEGLIGIBLE_MOVE * float(np.nanmax(np.abs(u))))


def _guarantees_for(settings: Settings) -> tuple[Guarantees, dict[str, float]]:
    """What theory guarantees at these settings, and the nearest settings with a guarantee (empty if there are none)."""
    problem = problem_for(settings)
    h_t = settings.h_t
    theory = at_safe_step = guarantees(problem, h_t=h_t, n_t=settings.n_t)
    if settings.pdhg_preconditioner != "transform":
        return dataclasses.replace(theory, caveat=OTHER_PRECONDITIONER, theta=math.inf), {}
    if not theory.guaranteed and theory.max_h_t > 2 * max(SHORTEST_USEFUL_STEP * h_t, OPTIONS["h_t"].bounds[0]):
        h_t = float(f"{theory.max_h_t / 2:.2g}")
        at_safe_step = guarantees(problem, h_t=h_t, n_t=settings.n_t)
    if not at_safe_step.parameters:
        return theory, {}
    return theory, {"h_t": h_t, **at_safe_step.parameters}


def position(name: str, value: float) -> float:
    """Where a value lies on its axis, which is logarithmic if the setting's slider is."""
    return float(np.log10(max(value, 1e-30))) if OPTIONS[name].log else float(value)


def value_at(name: str, positions: Array) -> Array:
    """The inverse of `position`."""
    return 10.0**positions if OPTIONS[name].log else positions
