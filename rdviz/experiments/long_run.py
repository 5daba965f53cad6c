"""The variable-coefficient equation over a long time: snapshots, energy, and adaptive steps against IMEX."""

from dataclasses import dataclass

import numpy as np

from rdviz.display.drawing import Drawing
from rdviz.experiments.figures import chart, curve, phase_picture, reference_curve, thinned
from rdviz.experiments.lab import Experiment, Lab, TimedRun
from rdviz.experiments.results import Result, ResultTable, Rows
from rdviz.run.measures import l1_distance
from solver import IMEX, PDHG, AutoPDHG
from solver.backend.problems import GradientFlow, flow_preset

# Steps in units of ε₀, the reaction's time scale.
FIXED_STEP = 0.2
FIRST_STEP = 1.0  # of the adaptive runs
LONGEST_STEP = 8.0  # of the adaptive runs
IMEX_STEPS = (0.05, 0.5, 1.0, 2.0)


@dataclass(frozen=True)
class RunSize:
    """How large the experiment is. The last of the `snapshots` is the end of the run.

    The IMEX run that gives the reference energy takes steps of `reference_step`, up to `energy_end`.
    """

    n: int
    eps0: float
    snapshots: tuple[float, ...]
    energy_end: float
    reference_step: float

    @property
    def fixed_step(self) -> float:
        return FIXED_STEP * self.eps0


FULL = RunSize(256, 0.01, (0.2, 1.0, 3.6, 10.0, 20.0), 5.0, 1e-4)
# As many points across an interface as FULL has. With fewer, the grid would pin the fronts.
QUICK = RunSize(64, 0.04, (0.08, 0.24, 0.8, 1.6, 3.2), 0.8, 8e-4)


def _compare_energies(fixed: TimedRun, reference: TimedRun, size: RunSize) -> tuple[list[Drawing], list[str]]:
    """Charts and findings on how the fixed-step run's energy differs from the reference run's."""
    times, energies = np.array(fixed.times), np.array(fixed.energies)
    shared = times < size.energy_end + size.fixed_step / 2
    gaps = np.abs(energies[shared] / np.interp(times[shared], reference.times, reference.energies) - 1)
    series = [
        thinned(curve(f"Implicit, h_t = {size.fixed_step:g}", times, energies)),
        thinned(reference_curve(f"IMEX, h_t = {size.reference_step:g}", reference.times, reference.energies)),
    ]
    gap = [thinned(curve("Implicit against IMEX", times[shared], gaps))]
    charts = [
        chart("Free energy", "t", "energy", series, log_x=True, log_y=True),
        chart("Relative difference in energy", "t", "relative difference", gap, log_x=True, log_y=True),
    ]
    findings = [
        f"At h_t = {size.fixed_step:g} the energy goes from {energies[0]:.4g} to {energies[-1]:.4g}, and rises on "
        f"{(np.diff(energies) > 1e-10 * energies[0]).sum()} of {energies.size} steps.",
        f"Its energy differs from the reference by at most {gaps.max():.1%}, at t = {times[gaps.argmax()]:.3g}, and by "
        f"{gaps[-1]:.2%} at t = {size.energy_end:g}.",
    ]
    return charts, findings


def _cost_table(problem: GradientFlow, fixed: TimedRun, runs: dict[str, TimedRun]) -> tuple[ResultTable, list[str]]:
    """A table and findings on each run's cost, and on how far it ends from the fixed-step run."""
    rows: Rows = []
    findings = []
    for label, run in runs.items():
        if run.failure or fixed.failure:
            rows.append((label, len(run.times), "", run.work, run.cost, "", ""))
            findings.append(f"{label}: {run.failure or 'finished, but the fixed-step run did not'}.")
            continue
        distance = l1_distance(problem, run.samples[-1], fixed.samples[-1])
        mean_step = float(np.mean(run.steps))
        rows.append((label, len(run.times), mean_step, run.work, run.cost, run.energies[-1], distance))
        if run is not fixed:
            findings.append(
                f"{label}: {run.seconds[-1]:.3g} s for {len(run.times)} steps, ending with an energy of "
                f"{run.energies[-1]:.4g}, {distance:.2g} in L¹ from the fixed-step run."
            )
    columns = ("method", "steps", "mean h_t", "work", "CPU time (s)", "last energy", "L¹ from the first row")
    return ResultTable("The whole run", columns, rows), findings


def measure(lab: Lab, full: bool) -> Result:
    size = FULL if full else QUICK
    problem = flow_preset("variable-coefficient", n=size.n, eps0=size.eps0)
    t_end = size.snapshots[-1]
    lab.stage(0.25, "Fixed steps")
    fixed = lab.run(problem, AutoPDHG(), h_t=size.fixed_step, t_end=t_end, sample_at=size.snapshots)
    lab.stage(0.2, "The reference energy")
    reference = lab.run(problem, IMEX(), h_t=size.reference_step, t_end=size.energy_end)
    lab.stage(0.35, "Adaptive steps")
    first, longest = FIRST_STEP * size.eps0, LONGEST_STEP * size.eps0
    adaptive = {
        label: lab.run(problem, method, h_t=first, t_end=t_end, adaptive=True, h_max=longest, sample_at=[t_end])
        for label, method in lab.each([("Adaptive PDHG", PDHG()), ("Adaptive Auto PDHG", AutoPDHG())], (3, 1))
    }
    lab.stage(0.2, "IMEX")
    imex = {
        f"IMEX, h_t = {h_t:g}": lab.run(problem, IMEX(), h_t=h_t, t_end=t_end, sample_at=[t_end])
        for h_t in lab.each([step * size.eps0 for step in IMEX_STEPS], [1 / step for step in IMEX_STEPS])
    }
    runs = {f"Auto PDHG, h_t = {size.fixed_step:g}": fixed, **adaptive, **imex}
    charts, findings = _compare_energies(fixed, reference, size)
    table, outcomes = _cost_table(problem, fixed, runs)
    steps = [curve(label, run.times, run.steps) for label, run in adaptive.items()]
    costs = [thinned(curve(label, run.times, run.seconds)) for label, run in runs.items() if not run.failure]
    pictures = [
        phase_picture(f"u at t = {t:g}", u, problem.grid.length)
        for t, u in zip((0.0, *size.snapshots), (problem.u0, *fixed.samples), strict=False)
    ]
    charts += [chart("Adaptive step", "t", "h_t", steps), chart("Accumulated cost", "t", "CPU time (s)", costs)]
    return Result(
        f"A {size.n}² grid with ε₀ = {size.eps0:g}, to t = {t_end:g}; the reference energy to t = {size.energy_end:g}.",
        [*findings, *outcomes],
        [table],
        [*pictures, *charts],
    )


EXPERIMENT = Experiment(
    "long-run",
    "A long run with a variable coefficient",
    "The implicit scheme's energy decays as a fine IMEX reference does. With adaptive steps, which average about "
    "0.04, PDHG reaches t = 20 sooner than IMEX, which is stable only up to h_t = 0.0005.",
    measure,
)
