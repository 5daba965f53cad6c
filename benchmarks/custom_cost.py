"""What a PDHG iteration costs on a typed equation, over the preset of the same form."""

import numpy as np

import solver
from benchmarks.iteration import iteration_timer

SIZES = (64, 128, 256, 512)
ROUNDS = 25

# What is typed, and the preset it is compared with.
CASES = {
    "Double well": ({}, "allen-cahn"),
    "Double well, conserved": ({"conserved": True}, "cahn-hilliard"),
    "Double well, typed σ": ({"sigma": "1 + 2.5(sin(x)^2 + sin(y)^2)"}, "variable-coefficient"),
    "Triple well u²(u² − 1)²": ({"potential": "u^2(u^2 - 1)^2"}, "allen-cahn"),
    "Flory-Huggins, conserved": (
        {"potential": "0.35((1 + u)ln(1 + u) + (1 - u)ln(1 - u)) - u^2/2", "conserved": True},
        "cahn-hilliard",
    ),
    "Flory-Huggins": ({"potential": "0.35((1 + u)ln(1 + u) + (1 - u)ln(1 - u)) - u^2/2"}, "allen-cahn"),
    "Polymer blend (two logarithms), conserved": (
        {"potential": "u ln(u)/2 + (1 - u)ln(1 - u) + 2u(1 - u)", "u0": "0.5 + 0.1cos(x)", "conserved": True},
        "cahn-hilliard",
    ),
    "cos(πu)": ({"potential": "cos(pi u)"}, "allen-cahn"),
}


def ratio(typed: solver.Problem, preset: solver.Problem) -> float:
    """The median over rounds that alternate the two, so that both meet the same load."""
    ours, theirs = iteration_timer(typed), iteration_timer(preset)
    return float(np.median([ours() / theirs() for _ in range(ROUNDS)]))


def main() -> None:
    print("| typed equation | preset | " + " | ".join(f"n = {n}" for n in SIZES) + " |")
    print("|---" * (2 + len(SIZES)) + "|")
    for title, (arguments, name) in CASES.items():
        ratios = [ratio(solver.custom(n=n, **arguments), solver.preset(name, n=n)) for n in SIZES]
        print(f"| {title} | `{name}` | " + " | ".join(f"{value:.2f}" for value in ratios) + " |", flush=True)


if __name__ == "__main__":
    main()
