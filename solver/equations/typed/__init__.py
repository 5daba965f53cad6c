"""The machinery behind `solver.pde`, which turns a system typed as text into a problem that can be solved.

The steps, in order:

1. `text` and `boundary` check the arguments and keep them as plain strings.
2. `equations` parses the strings into SymPy expressions, which are called trees here.
3. `differences` replaces each derivative by finite differences. `walls` decides what the boundary conditions mean,
   `wall_values` gives their discrete form, and `degenerate` guards against a negative diffusivity.
4. `linearised` finds the coefficients that the preconditioner needs, and `posedness` detects backward diffusion.
5. `system` compiles the result, `rates` evaluates it on arrays, and `problem` adds the grid and the `initial` fields.

Nothing is imported here, so that SymPy is loaded only when a system is typed.
"""
