"""What `rdviz` takes from the solver besides its public names and `solver.checks`.

These modules only gather names, so that the rest of the solver can be rearranged freely. They are not public.
"""
