"""`solver.pde`: text → `equations` → `differences` between `walls` → compiled stages → `problem`.

Nothing is imported here, so that SymPy is loaded only when a system is typed.
"""
