"""Backward Euler against IMEX and convex splitting at large steps."""

import numpy as np

from rdviz.display.drawing import Drawing
from rdviz.experiments.figures import chart, curve, reference_curve
from rdviz.experiments.lab import Experiment, Lab, TimedRun
from rdviz.experiments.results import Result, ResultTable, Rows
from rdviz.run.measures import exact_radius, front_radius, l1_distance
from solver import IMEX, AutoPDHG
from solver.backend.problems import PRESETS, GradientFlow, flow_preset
from solver.backend.solving import METHODS
from solver.checks import Array

SCHEMES = {"auto": "Implicit", **{key: METHODS[key].title for key in ("imex", "convex-a", "convex-b")}}
BENCHMARK_STEP = 0.001  # of the IMEX run that errors are measured from
FRONT_STEP = 0.005  # of the runs that follow the shrinking disc
SAMPLES = 25  # times at which runs are compared


def _sample_times(h_t: float, t_end: float) -> Array:
    """Up to `SAMPLES` evenly spread times, each at the end of a step."""
    return h_t * np.unique(np.linspace(0, t_end / h_t, SAMPLES + 1).round())[1:]


def _compare_errors(lab: Lab, problem: GradientFlow, h_t: float, t_end: float) -> tuple[Drawing, str, Rows]:
    """Each scheme's distance from the benchmark at the step `h_t`, as a chart, a finding and table rows."""
    name = PRESETS[problem.name].title
    times = _sample_times(h_t, t_end)
    keys = [key for key in SCHEMES if not METHODS[key].build().unsupported(problem)]
    # The second run checks the benchmark, by solving implicitly at the benchmark's own step.
    plan = [(IMEX(), BENCHMARK_STEP), (AutoPDHG(), BENCHMARK_STEP), *((METHODS[key].build(), h_t) for key in keys)]
    benchmark, check, *runs = (
        lab.run(problem, method, h_t=step, t_end=t_end, sample_at=times) for method, step in lab.each(plan)
    )

    def distances(run: TimedRun) -> list[float]:
        return [l1_distance(problem, *pair) for pair in zip(run.samples, benchmark.samples, strict=False)]

    series, outcomes = [], []
    rows: Rows = [(name, "IMEX (benchmark)", BENCHMARK_STEP, "", benchmark.cost)]
    for key, run in zip(keys, runs, strict=True):
        errors = distances(run)
        series.append(curve(SCHEMES[key], times[: len(errors)], errors))
        rows.append((name, SCHEMES[key], h_t, "" if run.failure else float(np.mean(errors)), run.cost))
        outcomes.append(f"{SCHEMES[key]} {run.failure or format(np.mean(errors), '.2g')}")
    title = f"{name}, h_t = {h_t:g}"
    finding = f"{title}, mean L¹ distance: {'; '.join(outcomes)}."
    implicit = runs[0]
    if not (implicit.failure or benchmark.failure):
        ratio = implicit.seconds[-1] / benchmark.seconds[-1]
        finding += f" The implicit run took {ratio:.2g} times the benchmark's CPU."
    if not check.failure:
        check_errors = distances(check)
        rows.append((name, "Implicit", BENCHMARK_STEP, float(np.mean(check_errors)), check.cost))
        series.append(reference_curve(f"Implicit, h_t = {BENCHMARK_STEP:g}", times[: len(check_errors)], check_errors))
        finding += f" At the benchmark's own step, the implicit scheme is {np.mean(check_errors):.2g} from it."
    return chart(title, "t", "L¹ distance from the benchmark", series, log_y=True), finding, rows


def _compare_fronts(lab: Lab, problem: GradientFlow, t_end: float) -> tuple[Drawing, str, Rows]:
    """Each scheme's radius of the shrinking disc beside the exact one, as a chart, a finding and table rows."""
    times = _sample_times(FRONT_STEP, t_end)
    exact = exact_radius(problem, times)
    series, outcomes = [], []
    rows: Rows = []
    for key in lab.each(list(SCHEMES), (10, 1, 1, 10)):
        run = lab.run(problem, METHODS[key].build(), h_t=FRONT_STEP, t_end=t_end, sample_at=times)
        radii = [front_radius(problem, u) for u in run.samples]
        series.append(curve(SCHEMES[key], times[: len(radii)], radii))
        if run.failure:
            rows.append((SCHEMES[key], run.failure, run.failure))
            outcomes.append(f"{SCHEMES[key]} {run.failure}")
        else:
            rows.append((SCHEMES[key], radii[-1], float(np.abs(radii - exact).max())))
            outcomes.append(f"{SCHEMES[key]} {radii[-1]:.4f}")
    finding = f"At t = {t_end:g} curvature flow leaves a radius of {exact[-1]:.4f}: {'; '.join(outcomes)}."
    series.append(reference_curve("Curvature flow", times, exact))
    return chart(f"Allen-Cahn front, h_t = {FRONT_STEP:g}", "t", "radius", series), finding, rows


def measure(lab: Lab, full: bool) -> Result:
    cases = (  # preset, n, h_t, t_end
        (("allen-cahn", 128, 0.02, 1.5), ("variable-coefficient", 256, 0.01, 1.0), ("sixth-order", 128, 0.01, 1.0))
        if full
        else (("allen-cahn", 96, 0.02, 0.5), ("variable-coefficient", 96, 0.01, 0.2), ("sixth-order", 48, 0.01, 0.25))
    )
    front_n, front_end = (256, 1.5) if full else (96, 0.75)
    lab.stage(0.65, "Errors at a large step")
    parts = [
        _compare_errors(lab, flow_preset(name, n=n), h_t, t_end) for name, n, h_t, t_end in lab.each(cases, (1, 4, 1))
    ]
    lab.stage(0.35, "The front's position")
    front = _compare_fronts(lab, flow_preset("allen-cahn", n=front_n), front_end)
    figures, findings, rows = zip(*parts, front, strict=True)
    error_rows = [row for part in rows[:-1] for row in part]
    tables = [
        ResultTable("Error and cost", ("equation", "scheme", "h_t", "mean L¹ distance", "CPU time (s)"), error_rows),
        ResultTable("The Allen-Cahn front", ("scheme", f"radius at t = {front_end:g}", "largest error"), rows[-1]),
    ]
    sizes = ", ".join(f"{PRESETS[name].title} on {n}² to t = {t_end:g}" for name, n, _, t_end in cases)
    size = f"{sizes}; the front on {front_n}² to t = {front_end:g}. Auto PDHG solves the implicit steps."
    return Result(size, findings, tables, figures)


EXPERIMENT = Experiment(
    "large-steps",
    "Implicit against IMEX and convex splitting",
    "At a large step the implicit scheme stays closer to a small-step benchmark than IMEX or convex splitting, and "
    "it follows the shrinking Allen-Cahn disc, which convex splitting lags behind.",
    measure,
)
