"""The machinery behind `solver.pde`, which turns a system typed as text into a problem that can be solved.

The steps, in order:

1. `text`, `boundary` and `data` check the arguments, and keep them as plain strings and arrays.
2. `equations` parses the strings into SymPy expressions, which are called trees here. `walls` and `inflows` decide what
   the boundary conditions mean, once `conormal` and `loose_drifts` have gathered each field's flux.
3. `layers` averages whatever the grid does not resolve, and `unaveraged` finds what is still too thin.
4. `differences` replaces each derivative by finite differences, with `wall_values`, `edge_values` and `metric` for the
   walls and the cells' shapes. `series` does the same by transforms, and `limiting` corrects a strong drift.
5. `system` compiles the result, with the preconditioner's coefficients from `linearised`, and `rates` evaluates it.
6. `problem` adds the grid, the `region` and the `initial` fields, and has `posedness` check them.

Nothing is imported here, so that SymPy is loaded only when a system is typed.
"""
