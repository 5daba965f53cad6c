"""PDHG against other ways to solve the same implicit steps."""

from typing import NamedTuple

import numpy as np

from rdviz.display.drawing import Drawing
from rdviz.experiments.figures import chart, curve
from rdviz.experiments.lab import Experiment, Lab, TimedRun
from rdviz.experiments.results import Result, ResultTable, Rows
from solver import PDHG
from solver.backend.problems import PRESETS, flow_preset
from solver.backend.solving import METHODS

SOLVERS = ("pdhg", "auto", "sor", "fixed-point", "anderson", "newton")
NEWTON_STEPS = (0.005, 0.001, 0.0005, 0.00025)


class Case(NamedTuple):
    """One of the paper's comparisons: a preset with its settings, and the method that PDHG is set against."""

    name: str
    eps0: float
    n: int
    h_t: float
    tau_u: float
    rival: str


CASES = (
    Case("allen-cahn", 0.1, 128, 0.005, 0.55, "sor"),
    Case("variable-coefficient", 0.1, 256, 0.01, 0.5, "fixed-point"),
    Case("sixth-order", 0.18, 256, 0.001, 0.5, "newton"),
    Case("sixth-order", 0.18, 256, 0.005, 0.5, "newton"),
    Case("sixth-order", 0.18, 256, 0.01, 0.5, "newton"),
)


def _time_solvers(lab: Lab, case: Case, n: int, steps: int, repeats: int) -> tuple[Drawing, str, Rows]:
    """Time every solver that suits the case, by the median of `repeats` runs: a chart, a finding and table rows."""
    problem = flow_preset(case.name, n=n, eps0=case.eps0)
    t_end = steps * case.h_t
    methods = {key: PDHG(case.tau_u) if key == "pdhg" else METHODS[key].build() for key in SOLVERS}
    attempts: dict[str, list[TimedRun]] = {
        key: [] for key, method in methods.items() if not method.unsupported(problem)
    }
    for _ in lab.each(range(repeats)):  # interleaved, so that a busy machine slows every method alike
        for key in lab.each(list(attempts), [5 if key == "pdhg" else 1 for key in attempts]):
            attempts[key].append(lab.run(problem, methods[key], h_t=case.h_t, t_end=t_end, sample_at=[t_end]))

    title = f"{PRESETS[case.name].title}, {n}², h_t = {case.h_t:g}"
    rows: Rows = []
    series = []
    costs = {}
    first_field = None  # where the first method that finished ended
    for key, runs in attempts.items():
        run, label = runs[0], METHODS[key].title
        seconds = np.median([attempt.seconds for attempt in runs], axis=0)
        series.append(curve(label, run.times, seconds))
        if run.failure:
            rows.append((title, label, "", run.failure, ""))
            continue
        costs[key] = float(seconds[-1])
        if first_field is None:
            first_field = run.samples[-1]
        rows.append((title, label, run.work / steps, costs[key], float(np.abs(run.samples[-1] - first_field).max())))
    finding = f"{title}: " + _verdict(costs, case.rival)
    return chart(title, "t", "accumulated CPU time (s)", series, log_y=True), finding, rows


def _verdict(costs: dict[str, float], rival: str) -> str:
    """A sentence on which method is fastest. `costs` has the CPU seconds of each method that finished."""
    if not costs:
        return "no method finishes."
    fastest = f"{METHODS[min(costs, key=costs.__getitem__)].title} is fastest."
    if rival not in costs:
        return f"{fastest} {METHODS[rival].title} fails."
    ours = []
    for key in ("pdhg", "auto"):
        outcome = f"takes {costs[key] / costs[rival]:.2g} times as long" if key in costs else "fails"
        ours.append(f"{METHODS[key].title} {outcome}")
    return f"{fastest} Beside the paper's rival ({METHODS[rival].title}), {' and '.join(ours)}."


def _shorter_newton_steps(lab: Lab, n: int, t_end: float) -> ResultTable:
    problem = flow_preset("sixth-order", n=n)
    rows = []
    for h_t in lab.each(NEWTON_STEPS, [h_t**-0.5 for h_t in NEWTON_STEPS]):
        run = lab.run(problem, METHODS["newton"].build(), h_t=h_t, t_end=t_end)
        rows.append((h_t, len(run.times), run.cost))
    return ResultTable(
        f"Newton at shorter steps: sixth order, {n}², to t = {t_end:g}", ("h_t", "steps", "CPU time (s)"), rows
    )


def measure(lab: Lab, full: bool) -> Result:
    steps, repeats = (50, 3) if full else (10, 1)
    sizes = [case.n if full else 64 for case in CASES]
    lab.stage(0.8, "The same steps by each solver")
    plan = list(zip(CASES, sizes, strict=True))
    parts = [_time_solvers(lab, case, n, steps, repeats) for case, n in lab.each(plan, (0.1, 1, 2, 3, 4))]
    lab.stage(0.2, "Newton at shorter steps")
    newton = _shorter_newton_steps(lab, sizes[-1], steps * CASES[-1].h_t)
    figures, findings, rows = zip(*parts, strict=True)
    columns = ("case", "method", "work a step", "CPU time (s)", "max difference from the first")
    tables = [ResultTable(f"Cost of {steps} steps", columns, [row for part in rows for row in part]), newton]
    timing = f"the median of {repeats} runs" if repeats > 1 else "one run"
    grids = " and ".join(f"{n}²" for n in sorted(set(sizes)))
    return Result(f"{steps} steps on {grids} to a residual of 10⁻⁶, timed by {timing}.", findings, tables, figures)


EXPERIMENT = Experiment(
    "solvers",
    "Cost against SOR, fixed point and Newton",
    "PDHG solves implicit steps faster than nonlinear SOR and the fixed-point method. On the sixth-order equation "
    "Newton is faster up to h_t = 0.005, and PDHG beyond.",
    measure,
)
