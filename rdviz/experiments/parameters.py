"""The cost of a run against the block length N_t, and against the ratio of PDHG's step sizes, τ_P/τ_U."""

from rdviz.display.drawing import Drawing
from rdviz.experiments.figures import chart, curve
from rdviz.experiments.lab import Experiment, Lab, TimedRun
from rdviz.experiments.results import Result, ResultTable, Rows
from solver import PDHG
from solver.backend.problems import PRESETS, flow_preset

# The preset, ε₀, h_t, τ_U and τ_P of each row of the paper's table.
BLOCK_CASES = (
    ("allen-cahn", 0.01, 0.01, 0.5, 0.5),
    ("allen-cahn", 0.1, 0.01, 0.5, 0.5),
    ("allen-cahn", 1.0, 0.01, 0.5, 0.5),
    ("cahn-hilliard", 0.1, 0.01, 0.5, 0.5),
    ("sixth-order", 0.18, 0.001, 0.8, 0.8),
    ("variable-coefficient", 0.01, 0.01, 0.95, 0.5),
    ("variable-coefficient", 0.01, 0.005, 0.95, 0.5),  # ours: the paper's step is not convex, and few blocks converge
)
RATIO_CASES = (("sixth-order", 0.01), ("variable-coefficient", 0.01), ("variable-coefficient", 0.005))  # preset, h_t
STEP_PAIRS = ((0.9, 0.5), (0.65, 0.65), (0.5, 0.9))  # τ_U, τ_P


def _block_lengths(
    lab: Lab, n: int, steps: int, levels: tuple[int, ...], max_iter: int
) -> tuple[ResultTable, list[Drawing], list[str]]:
    """Time `steps` time steps of each of `BLOCK_CASES`, at each block length N_t in `levels`."""
    rows, timings, counts, findings = [], [], [], []
    for name, eps0, h_t, tau_u, tau_p in lab.each(BLOCK_CASES):
        problem = flow_preset(name, n=n, eps0=eps0)
        label = f"{PRESETS[name].title}, ε₀ = {eps0:g}, h_t = {h_t:g}"
        method = PDHG(tau_u, tau_p, max_iter=max_iter)
        runs: dict[int, TimedRun] = {}
        for n_t in lab.each(levels):
            last_two_failed = len(runs) >= 2 and all(run.failure for run in list(runs.values())[-2:])
            if not last_two_failed:
                runs[n_t] = lab.run(problem, method, h_t=h_t, n_t=n_t, t_end=steps * h_t)
        rows.append((label, *(runs[n_t].cost if n_t in runs else "not run" for n_t in levels)))
        costs = {n_t: run.seconds[-1] for n_t, run in runs.items() if not run.failure}
        if not costs:
            findings.append(f"{label}: no block length tried converges (N_t = 1: {runs[1].failure}).")
            continue
        iterations = [runs[n_t].work / len(runs[n_t].times) for n_t in costs]
        timings.append(curve(label, list(costs), list(costs.values()), "joined"))
        counts.append(curve(label, list(costs), iterations, "joined"))
        if len(costs) == 1:
            findings.append(f"{label}: only N_t = {min(costs)} converges, in {iterations[0]:.0f} iterations a block.")
            continue
        findings.append(
            f"{label}: N_t = {min(costs, key=costs.__getitem__)} is cheapest. A block takes {iterations[0]:.0f} "
            f"iterations at N_t = {min(costs)}, and {iterations[-1]:.0f} at {max(costs)}, the longest that converges."
        )
    table = ResultTable(f"CPU time (s) for {steps} steps", ("equation", *(f"N_t = {n_t}" for n_t in levels)), rows)
    charts = [
        chart("Cost against block length", "N_t", "CPU time (s)", timings, log_x=True, log_y=True),
        chart("Iterations against block length", "N_t", "iterations a block", counts, log_x=True, log_y=True),
    ]
    return table, charts, findings


def _step_ratios(lab: Lab, sizes: tuple[int, ...], steps: int, max_iter: int) -> tuple[ResultTable, Drawing, list[str]]:
    """Count the iterations of each of `RATIO_CASES` with each of `STEP_PAIRS`, on grids of these `sizes`."""
    rows: Rows = []
    series, findings = [], []
    cases = [(name, h_t, n) for name, h_t in RATIO_CASES for n in sizes]
    for name, h_t, n in lab.each(cases, [n**2 for *_, n in cases]):
        label = f"{PRESETS[name].title}, {n}², h_t = {h_t:g}"
        runs = {
            pair: lab.run(flow_preset(name, n=n), PDHG(*pair, max_iter=max_iter), h_t=h_t, t_end=steps * h_t)
            for pair in lab.each(STEP_PAIRS)
        }
        rows += [(label, *pair, "" if run.failure else run.work, run.cost) for pair, run in runs.items()]
        work = {pair: run.work for pair, run in runs.items() if not run.failure}
        series.append(curve(label, [tau_p / tau_u for tau_u, tau_p in work], list(work.values()), "joined"))
        finding = f"{label}: {len(work)} of the {len(runs)} pairs (τ_U, τ_P) converge."
        if len(work) > 1:
            best = min(work, key=work.__getitem__)
            finding += (
                f" {best} takes the fewest iterations, and the worst {max(work.values()) / work[best] - 1:.0%} more."
            )
        findings.append(finding)
    table = ResultTable(f"Cost of {steps} steps", ("equation", "τ_U", "τ_P", "iterations", "CPU time (s)"), rows)
    return table, chart("Cost against the ratio of steps", "dual step over primal step", "iterations", series), findings


def measure(lab: Lab, full: bool) -> Result:
    n = 256 if full else 40
    steps = 100 if full else 6
    levels = (1, 2, 3, 4, 5, 10, 25, 50, 100) if full else (1, 2, 3, 6)
    sizes = (128, 256) if full else (40,)
    ratio_steps = 50 if full else 4
    max_iter = 5000 if full else 1000
    lab.stage(0.7, "Cost against N_t")
    length_table, length_charts, by_length = _block_lengths(lab, n, steps, levels, max_iter)
    lab.stage(0.3, "Cost against τ_P/τ_U")
    ratio_table, ratio_chart, by_ratio = _step_ratios(lab, sizes, ratio_steps, max_iter)
    size = (
        f"Block lengths over {steps} steps on a {n}² grid, until two in a row fail; ratios over {ratio_steps} steps on "
        f"{' and '.join(f'{n}²' for n in sizes)}. A block is given up after {max_iter} iterations."
    )
    return Result(size, by_length + by_ratio, [length_table, ratio_table], [*length_charts, ratio_chart])


EXPERIMENT = Experiment(
    "parameters",
    "Cost against N_t and τ_P/τ_U",
    "Short blocks, with N_t ≤ 5, are cheapest. Of three pairs with about the same product, (τ_U, τ_P) = (0.5, 0.9) "
    "is fastest.",
    measure,
)
