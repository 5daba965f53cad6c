"""The mean rate of convergence against h_t and N_t, and the longest block that converges."""

import math
from collections.abc import Sequence

import numpy as np

from rdviz.display.drawing import Drawing
from rdviz.experiments.figures import chart, curve, reference_curve
from rdviz.experiments.lab import Experiment, Lab, preconditioned_norm, slope
from rdviz.experiments.results import Result, ResultTable, TableValue
from solver import PDHG
from solver.backend.problems import PRESETS, GradientFlow, flow_preset
from solver.backend.solving import BlockSystem

METHOD = PDHG(tau_u=0.5, tau_p=0.5)
ITERATIONS = 500  # that a rate is averaged over
CHECK_EVERY = 10  # iterations between looks at the residual
DECADES = 10  # a residual that falls further meets round-off, and one that rises further has blown up
MOST_LEVELS = 64  # the largest N_t that is tried
RATE = "mean rate (decades an iteration)"
PRODUCTS = (0.15, 0.05, 0.01, 0.001)  # the values at which N_t·h_t, or N_t·√h_t, is held


def mean_rate(lab: Lab, problem: GradientFlow, h_t: float, n_t: int) -> float:
    """The decades by which ‖M⁻¹F‖ falls in an iteration on the first block; NaN if it does not fall."""
    system = BlockSystem(problem, problem.u0, h_t, n_t)
    for k in lab.iterates(system, METHOD, ITERATIONS):
        if k == 0:
            start = preconditioned_norm(system)
        elif k % CHECK_EVERY == 0:
            fall = float(np.log10(start / np.float64(preconditioned_norm(system))))
            if not abs(fall) < DECADES or k == ITERATIONS:
                return fall / k if fall > 0 else math.nan
    return math.nan


def longest_block(lab: Lab, problem: GradientFlow, h_t: float) -> int:
    """N_max, the largest N_t up to `MOST_LEVELS` that converges, found by doubling and then bisection."""
    good, bad = 0, MOST_LEVELS + 1
    while bad - good > 1:
        none_has_failed = bad > MOST_LEVELS
        n_t = min(max(2 * good, 1), MOST_LEVELS) if none_has_failed else (good + bad) // 2
        if mean_rate(lab, problem, h_t, n_t) > 0:
            good = n_t
        else:
            bad = n_t
    return good


def _sweep(lab: Lab, problem: GradientFlow, steps: Sequence[float], levels: Sequence[int]) -> tuple[Drawing, str]:
    """A chart and a finding on the rate against h_t (`steps`) or N_t (`levels`). The other has a single value."""
    blocks = [(h_t, n_t) for h_t in steps for n_t in levels]
    rates = np.array([mean_rate(lab, problem, *block) for block in lab.each(blocks, [n_t for _, n_t in blocks])])
    if len(levels) == 1:
        axis, x, fixed = "h_t", np.array(steps), "N_t = 1"
    else:
        axis, x, fixed = "N_t", np.array(levels), f"h_t = {steps[0]:g}"
    title = f"{PRESETS[problem.name].title}, {fixed}"
    converged = np.isfinite(rates)
    kept_x, kept = x[converged], rates[converged]
    finding = (
        f"{title}: the rate goes from {kept[0]:.3g} at {axis} = {kept_x[0]:g} to {kept[-1]:.3g} at {kept_x[-1]:g}, "
        f"and a straight line explains {np.corrcoef(kept_x, kept)[0, 1] ** 2:.0%} of its variance."
    )
    if not converged.all():
        diverged = x[~converged]
        finding += f" {diverged.size} of {x.size} blocks diverge, the first at {axis} = {diverged[0]:g}."
    return chart(title, axis, RATE, [curve("measured", kept_x, kept, "joined")]), finding


def _fixed_products(lab: Lab, problem: GradientFlow, levels: Sequence[int]) -> tuple[Drawing, str]:
    """The rate against N_t, while h_t shrinks to hold the product that the paper says decides the rate."""
    power, product = (2, "N_t·√h_t") if problem.conserved else (1, "N_t·h_t")
    series = []
    for value in lab.each(PRODUCTS):
        rates = [mean_rate(lab, problem, (value / n_t) ** power, n_t) for n_t in lab.each(levels, levels)]
        series.append(curve(f"{product} = {value:g}", levels, rates, "joined"))
    spreads = ", ".join(f"{np.nanmax(line.y) / np.nanmin(line.y):.2f}" for line in series)
    title = f"{PRESETS[problem.name].title}, fixed {product}"
    finding = (
        f"{title}: from N_t = 1 to {levels[-1]} the rate varies by factors of {spreads} "
        f"where that product is {', '.join(map(str, PRODUCTS))}."
    )
    return chart(title, "N_t", RATE, series, log_x=True), finding


def _longest_blocks(lab: Lab, problem: GradientFlow, steps: Sequence[float]) -> tuple[Drawing, str, ResultTable]:
    """N_max at each h_t in `steps`, beside the paper's scaling of 1/√h_t."""
    longest = [longest_block(lab, problem, h_t) for h_t in lab.each(steps)]
    found = {h_t: n_t for h_t, n_t in zip(steps, longest, strict=True) if 0 < n_t < MOST_LEVELS}
    shown: list[TableValue] = [n_t if n_t < MOST_LEVELS else f"at least {n_t}" for n_t in longest]
    series = [curve("measured", list(found), list(found.values()), "joined")]
    finding = f"Cahn-Hilliard: N_max is {shown[0]} at h_t = {steps[0]:g} and {shown[-1]} at {steps[-1]:g}."
    fitted = [(h_t, n_t) for h_t, n_t in found.items() if 0.05 <= h_t <= 0.11]
    if len(fitted) > 1:
        x, y = np.log(fitted).T
        line = np.exp(y.mean() - (np.log(list(found)) - x.mean()) / 2)
        series.append(reference_curve("slope −½", list(found), line))
        finding += f" Between 0.05 and 0.11 it scales as h_t to the power {slope(x, y):.2f}."
    title = "Cahn-Hilliard, longest block that converges"
    table = ResultTable(title, ("h_t", "N_max"), list(zip(steps, shown, strict=True)))
    return chart(title, "h_t", "N_max", series, log_x=True, log_y=True), finding, table


def measure(lab: Lab, full: bool) -> Result:
    n, stride = (64, 1) if full else (32, 4)
    allen_cahn, cahn_hilliard = flow_preset("allen-cahn", n=n), flow_preset("cahn-hilliard", n=n)
    sweeps = (  # the problem, its values of h_t, and its values of N_t
        (allen_cahn, [k / 10_000 for k in range(1, 51, stride)], [1]),
        (allen_cahn, [0.0005], range(1, 21, stride)),
        (allen_cahn, [0.01], range(1, 41, 1 if full else 9)),
        (cahn_hilliard, [k / 2000 for k in range(1, 41, stride)], [1]),
        (cahn_hilliard, [0.005], range(1, 23, stride)),
    )
    lab.stage(0.45, "Rates against h_t and N_t")
    parts = [_sweep(lab, *sweep) for sweep in lab.each(sweeps, (1, 2, 12, 1, 4))]
    lab.stage(0.1, "Rates at a fixed block length")
    levels = (1, 2, 4, 8, 16) if full else (1, 2, 4, 8)
    parts += [_fixed_products(lab, problem, levels) for problem in lab.each((allen_cahn, cahn_hilliard))]
    lab.stage(0.45, "The longest block")
    steps = [0.005, *(k / 100 for k in range(1, 14))] if full else [0.05, 0.08, 0.11]
    figure, finding, table = _longest_blocks(lab, cahn_hilliard, steps)
    figures, findings = zip(*parts, (figure, finding), strict=True)
    size = (
        f"The first block on a {n}² grid, with τ_U = τ_P = 0.5, over {ITERATIONS} iterations or until the residual "
        f"has fallen by {DECADES} decades. A rate here is the decades it falls an iteration, so higher is faster."
    )
    return Result(size, findings, [table], figures)


EXPERIMENT = Experiment(
    "rates",
    "Rate against h_t and N_t",
    "On short blocks the mean rate falls linearly with N_t·h_t for Allen-Cahn and with N_t·√h_t for Cahn-Hilliard. "
    "On long ones Allen-Cahn only slows, while Cahn-Hilliard diverges beyond an N_max that scales as 1/√h_t.",
    measure,
)
