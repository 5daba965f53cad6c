"""Typed mathematics: text → `parser` → SymPy tree → `compiler` → `program` of `native` loops and NumPy calls.

Nothing is imported here, so that running a compiled program never loads SymPy.
"""
