"""The PDHG flow, the iteration's limit for small steps, against the bounds proven for it. With F̂ = M⁻¹F:

Q′ = −εQ + F̂(U)
U′ = −DF̂(U)ᵀ((1 − γε)Q + γF̂(U))
"""

import math
from dataclasses import dataclass

import numpy as np

from rdviz.display.palette import SERIES
from rdviz.experiments.figures import chart, curve
from rdviz.experiments.lab import Experiment, Lab, preconditioned_norm, slope
from rdviz.experiments.results import Result, ResultTable, Rows
from solver import PDHG, preset
from solver.backend.analysis import guarantees
from solver.backend.problems import PRESETS
from solver.backend.solving import BlockSystem
from solver.checks import Array

CASES = (("allen-cahn", 0.001, 1), ("allen-cahn", 0.0005, 4), ("cahn-hilliard", 0.001, 1))  # preset, h_t, N_t
TIMES = np.linspace(0, 16, 33)  # of the flow, at which the bounds are checked
LIMIT_TIME = 2.0  # the time of the flow at which the iteration is compared with it
LIMIT_STEPS = (0.1, 0.05, 0.025)  # the iteration's step sizes τ in that comparison


@dataclass(frozen=True)
class Theorem:
    """The paper's parameters and proven rates for a block whose singular values of DF̂ lie within θ of 1."""

    theta: float

    @property
    def kappa(self) -> float:
        return (1 + self.theta) / (1 - self.theta)

    @property
    def eps(self) -> float:
        return self.kappa - 0.5

    @property
    def gamma(self) -> float:
        return self.eps / self.kappa**2

    @property
    def mu(self) -> float:
        return (1 - self.theta) ** 2

    @property
    def residual_rate(self) -> float:
        return 5 / 32 * (1 - self.theta) ** 3 / (1 + self.theta)

    @property
    def lyapunov_rate(self) -> float:
        """The lemma's rate 2β: the least value of a concave function of z = σ², and so its value at an end."""
        z = np.array([1 - self.theta, 1 + self.theta]) ** 2
        primal, dual = self.gamma * z, self.mu * self.eps
        return float(np.min(primal + dual - np.hypot(primal - dual, self.mu - (1 - self.gamma * self.eps) * z)))


def integrate(lab: Lab, system: BlockSystem, theorem: Theorem) -> Array:
    """The flow's (U, Q) at each of `TIMES`. It starts with Q = 0 and the initial field at every time level."""
    from scipy.integrate import solve_ivp  # slow to import

    def velocity(t: float, flat: Array) -> Array:
        lab.tick(t / TIMES[-1])
        system.u[:], q = flat.reshape(2, *system.shape)
        system.evaluate()
        system.preconditioner.apply(system.f, system.f)
        out = np.empty((2, *system.shape))
        du, dq = out
        dq[:] = system.f - theorem.eps * q
        system.preconditioner.apply_transposed(q + theorem.gamma * dq, system.f)
        system.jacobian_transpose(-system.f, du)
        return out.ravel()

    start = np.stack([np.broadcast_to(system.before, system.shape), np.zeros(system.shape)]).ravel()
    path = solve_ivp(velocity, TIMES[[0, -1]], start, t_eval=TIMES, rtol=1e-8, atol=1e-11).y
    return path.T.reshape(TIMES.size, 2, *system.shape)


def _gap_to_iteration(lab: Lab, system: BlockSystem, theorem: Theorem, tau: float, target: Array) -> float:
    """How far PDHG with steps τ and (1 + ω)τ = γ lands from the flow, as a share of the way travelled."""
    system.u[:] = system.before
    count = round(LIMIT_TIME / tau)
    for k in lab.iterates(system, PDHG(tau, tau, theorem.gamma / tau - 1, theorem.eps), count):
        if k == count:
            return float(np.linalg.norm(system.u - target) / np.linalg.norm(system.before - target))
    return math.nan


def _residual_norms(system: BlockSystem, iterates: Array) -> Array:
    norms = np.empty(len(iterates))
    for index, u in enumerate(iterates):
        system.u[:] = u
        system.evaluate()
        norms[index] = preconditioned_norm(system)
    return norms


def measure(lab: Lab, full: bool) -> Result:
    n = 128 if full else 48
    rows, findings, figures = [], [], []
    gaps: dict[str, list[float]] = {}
    lab.stage(1.0, "Integrating the flow")
    for name, h_t, n_t in lab.each(CASES, [n_t for *_, n_t in CASES]):
        problem = preset(name, n=n)
        title = f"{PRESETS[name].title}, h_t = {h_t:g}, N_t = {n_t}"
        theorem = Theorem(guarantees(problem, h_t=h_t, n_t=n_t).theta)
        system = BlockSystem(problem, problem.u0, h_t, n_t)
        path = integrate(lab, system, theorem)
        primal, dual = path[:, 0], path[:, 1]
        norms = _residual_norms(system, primal)
        lyapunov = (norms**2 + theorem.mu * np.square(dual).sum(axis=(1, 2, 3))) / 2
        lyapunov = lyapunov / lyapunov[0]
        norms = norms / norms[0]
        lemma_bound = np.exp(-theorem.lyapunov_rate * TIMES)
        bound = np.exp(-theorem.residual_rate * TIMES)
        lyapunov_rate = -slope(TIMES, np.log(lyapunov))
        residual_rate = -slope(TIMES, np.log(norms))
        breaches = int(((lyapunov > lemma_bound) | (norms > bound)).sum())
        rates = (theorem.lyapunov_rate, lyapunov_rate, theorem.residual_rate, residual_rate)
        rows.append((title, theorem.theta, *rates, float(np.abs(primal).max())))
        findings.append(
            f"{title}: a bound is broken at {breaches} of {TIMES.size} times. The Lyapunov function decays "
            f"{lyapunov_rate / theorem.lyapunov_rate:.1f} times as fast as its bound, and the residual "
            f"{residual_rate / theorem.residual_rate:.0f} times."
        )
        series = [
            curve("Lyapunov function", TIMES, lyapunov, "line", SERIES[0]),
            curve("its bound (lemma)", TIMES, lemma_bound, "dashed", SERIES[0]),
            curve("residual ‖M⁻¹F‖", TIMES, norms, "line", SERIES[1]),
            curve("its bound (theorem)", TIMES, bound, "dashed", SERIES[1]),
        ]
        figures.append(chart(title, "time of the flow", "share of the first value", series, log_y=True))
        target = primal[np.searchsorted(TIMES, LIMIT_TIME)]
        gaps[title] = [_gap_to_iteration(lab, system, theorem, tau, target) for tau in LIMIT_STEPS]

    orders = [slope(np.log(LIMIT_STEPS), np.log(row)) for row in gaps.values()]
    gap_rows: Rows = [(title, *row) for title, row in gaps.items()]
    findings.append(f"The iteration approaches the flow at order {min(orders):.2f} to {max(orders):.2f} in τ.")
    columns = ("block", "θ", "Lyapunov, proven", "Lyapunov, actual", "residual, proven", "residual, actual", "max |u|")
    gap_columns = ("block", *(f"τ = {tau:g}" for tau in LIMIT_STEPS))
    tables = [
        ResultTable("Rates of exponential decay", columns, rows),
        ResultTable(f"Relative distance of the iteration from the flow at time {LIMIT_TIME:g}", gap_columns, gap_rows),
    ]
    return Result(f"The first block on a {n}² grid, to time {TIMES[-1]:g} of the flow.", findings, tables, figures)


EXPERIMENT = Experiment(
    "flow",
    "The PDHG flow",
    "As its steps shrink, PDHG becomes a flow. Where θ < 1, that flow's Lyapunov function decays exponentially, and "
    "its residual at a rate of at least 5/32·(1 − θ)³/(1 + θ).",
    measure,
)
