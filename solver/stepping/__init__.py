"""Marching through time. `solve` calls `evolve`, whose `stepper` joins these parts and yields each `block`.

- A scheme poses each step: `schemes` has BDF, with `guesses`, `polynomials` and `stability`. `line_steps` and
  `split_steps` are its shortcuts, `imex` and `convex_splitting` are `semi_implicit`, and `stochastic` adds noise.
- A rule chooses each step's length: `adaptive` by its work, or `control` by its `errors` and `tolerances`, with
  `landing` on jumps in time.
- `accuracy` warns of a doubtful result, `blow_up` and `constraints` end a hopeless run, and `refinement` measures the
  total error.
"""
