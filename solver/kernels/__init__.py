"""Compiled loops, transforms and recurrences. They work on arrays and numbers, and know nothing of equations.

A *kernel* is a function that Numba compiles. A *block* is an array with one *level* (the fields at one time) for each
of the time steps that are solved together.
"""
