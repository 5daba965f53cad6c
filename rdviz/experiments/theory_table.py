"""The paper's Table 1: PDHG's proven rate of convergence Φ beside the actual rate.

θ bounds how far the preconditioned Jacobian is from the identity, and the proof gives Φ and PDHG's parameters from θ.
"""

from typing import NamedTuple

import numpy as np

from rdviz.display.drawing import Series
from rdviz.experiments.figures import chart, curve, thinned
from rdviz.experiments.lab import Experiment, Lab, slope
from rdviz.experiments.results import Result, ResultTable
from solver import PDHG, Newton
from solver.backend.analysis import corollary, guarantees
from solver.backend.problems import PRESETS, GradientFlow, flow_preset
from solver.backend.solving import BlockSystem
from solver.checks import Array

ROUND_OFF = 1e-20  # of the first squared error
AGREEMENT = 0.05  # a rate within this fraction of the paper's counts as the same


class Printed(NamedTuple):
    """A row of the table as the paper prints it."""

    name: str
    eps0: float
    h_t: float
    n_t: int
    tau_p: float
    tau_u: float
    omega: float
    theta: float
    phi: float
    actual: float


PRINTED = (
    Printed("allen-cahn", 1.0, 0.005, 20, 0.0498, 0.0996, 5.0181, 0.3, 0.0112, 0.0723),
    Printed("allen-cahn", 0.1, 0.001, 7, 0.0574, 0.1147, 4.3587, 0.21, 0.0141, 0.0821),
    Printed("allen-cahn", 0.01, 0.0005, 1, 0.0936, 0.1872, 2.6702, 0.15, 0.0307, 0.1325),
    Printed("cahn-hilliard", 10.0, 0.005, 10, 0.0842, 0.1684, 2.9695, 0.164, 0.026, 0.0537),
    Printed("cahn-hilliard", 1.0, 0.001, 5, 0.0475, 0.0949, 5.2662, 0.2874, 0.0103, 0.0301),
    Printed("cahn-hilliard", 0.1, 0.0005, 1, 0.0286, 0.0572, 8.7392, 0.2741, 0.0043, 0.0169),
)


def squared_errors(lab: Lab, problem: GradientFlow, method: PDHG, h_t: float, root: Array) -> Array:
    """‖U_k − U*‖² for as many iterations as the paper fits, short of round-off."""
    system = BlockSystem(problem, problem.u0, h_t, len(root))
    errors: list[float] = []
    for _ in lab.iterates(system, method, 500 if problem.conserved else 400):
        errors.append(float(np.square(system.u - root).sum()))
        if errors[-1] < ROUND_OFF * errors[0]:
            break
    return np.array(errors)


def _rate(errors: Array) -> float:
    """The fitted fall of the error's natural logarithm in one iteration."""
    return -slope(range(1, errors.size), np.log(errors[1:]))


def measure(lab: Lab, full: bool) -> Result:
    n = 128 if full else 48
    rows, phis, printed_rates, proven_rates = [], [], [], []
    curves: dict[str, list[Series]] = {row.name: [] for row in PRINTED}
    lab.stage(1.0, "Six blocks")
    for row in lab.each(PRINTED, [row.n_t for row in PRINTED]):
        problem = flow_preset(row.name, n=n, eps0=row.eps0)
        (root,) = lab.blocks(problem, Newton(tol=1e-12), h_t=row.h_t, n_t=row.n_t, t_end=row.n_t * row.h_t)
        theta = guarantees(problem, h_t=row.h_t, n_t=row.n_t, closed_form=True).theta
        proven, phi = corollary(theta)
        methods = (
            PDHG(row.tau_u, row.tau_p, row.omega, 1.0),
            PDHG(proven["tau_u"], proven["tau_p"], proven["omega"], proven["eps"]),
        )
        printed_errors, proven_errors = (
            squared_errors(lab, problem, method, row.h_t, root.fields) for method in lab.each(methods)
        )
        curves[row.name].append(thinned(curve(f"ε₀ = {row.eps0:g}", range(printed_errors.size), printed_errors)))
        phis.append(phi)
        printed_rates.append(_rate(printed_errors))
        proven_rates.append(_rate(proven_errors))
        case = (PRESETS[row.name].title, row.eps0, row.h_t, row.n_t)
        rows.append((*case, row.theta, theta, row.phi, phi, row.actual, printed_rates[-1], proven_rates[-1]))

    margins = np.divide(proven_rates, phis)
    agreement = np.divide(printed_rates, [row.actual for row in PRINTED])
    findings = [
        f"With the theorem's parameters the actual rate is {margins.min():.1f} to {margins.max():.1f} times Φ.",
        f"With the printed parameters, {(abs(agreement - 1) < AGREEMENT).sum()} of the {len(PRINTED)} actual rates "
        f"are within {AGREEMENT:.0%} of the paper's.",
        *(
            f"{PRESETS[row.name].title} at ε₀ = {row.eps0:g} converges {ratio:.2f} times as fast as printed, "
            f"or {ratio / np.log(10):.2f} times if the printed rate is in decades."
            for row, ratio in zip(PRINTED, agreement, strict=True)
            if abs(ratio - 1) >= AGREEMENT
        ),
    ]
    columns = ("equation", "ε₀", "h_t", "N_t", "θ, paper", "θ", "Φ, paper", "Φ", "actual, paper")
    table = ResultTable(
        "Rates of ln‖U − U*‖²", (*columns, "actual, printed parameters", "actual, theorem's parameters"), rows
    )
    figures = [
        chart(f"{PRESETS[name].title}, printed parameters", "iteration", "‖U − U*‖²", series, log_y=True)
        for name, series in curves.items()
    ]
    return Result(f"The first block on a {n}² grid, fitted over 400 or 500 iterations.", findings, [table], figures)


EXPERIMENT = Experiment(
    "theory",
    "Proven against actual rate",
    "With the corollary's parameters PDHG converges linearly, and two to six times faster than the proven rate Φ.",
    measure,
)
