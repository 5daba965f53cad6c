"""Reads the mathematics that a user types, and compiles it to loops over arrays.

- Text becomes a SymPy expression, called a *tree*, in `parsing`.
- A pointwise tree becomes a `program.Program` in `compiler`.
- A system with derivatives in space goes through `terms`, `stages`, `graph` and `schedule`, and runs in a `workspace`.
- `formula`, `landscape` and `potential` turn a typed potential into an object that the solver can use.

Nothing is imported here, so that running a compiled program never loads SymPy.
"""
