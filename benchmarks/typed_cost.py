"""What Cahn-Hilliard costs when it is typed into solver.pde, over the preset, and how typed systems scale."""

import numpy as np

import solver
from benchmarks.iteration import iteration_timer
from benchmarks.report import alternately, seconds, table

SIZES = (128, 256, 512)
ROUNDS = 41


def typed(preset: solver.Problem) -> solver.Problem:
    return solver.pde(
        {"u": "laplace(u^3 - u - eps0^2*laplace(u))"},
        initial={"u": preset.u0},
        parameters=preset.parameters,
        domain=[(0, 2 * np.pi)] * 2,
        n=len(preset.u0),
        boundary="periodic",
    )


def row(n: int) -> list[object]:
    preset = solver.preset("cahn-hilliard", n=n)
    problem = typed(preset)
    timers = iteration_timer(problem), iteration_timer(preset)
    ours, theirs = np.array([[timer() for timer in timers] for _ in range(ROUNDS)]).T
    changing = np.median([seconds(lambda: problem.with_parameters({"eps0": 0.2})) for _ in range(ROUNDS)])
    figures = 1e3 * np.median(ours), np.median(ours / theirs), 1e3 * changing
    return [n, *(f"{figure:.2f}" for figure in figures)]


def main() -> None:
    titles = ["n", "a PDHG iteration, ms", "over the preset's", "a new parameter value, ms"]
    table(titles, [row(n) for n in SIZES])
    rows = []
    for name in ("gray-scott", "fitzhugh-nagumo", "keller-segel"):
        problems = [solver.preset(name, n=n) for n in (*SIZES, 1024)]
        times = alternately(9, *map(iteration_timer, problems))
        costs = [1e9 * time / problem.u0.size for time, problem in zip(times, problems, strict=True)]
        rows.append([name, *(f"{cost:.1f}" for cost in costs), f"{max(costs) / costs[0]:.2f}"])
    table(["ns a point and field", *(f"{n}²" for n in (*SIZES, 1024)), "worst over first"], rows)
