"""Turns typed text into a SymPy tree. Nothing is ever run as Python.

- A pointwise formula is split by `tokens` and read by `parser`.
- A system's formula is made plain by `pasted` and `integral_signs`, and split by `system_tokens`. `operator_parser`,
  `integral_parser` and `system_parser` each add rules to the parser before. A `scope` has the names that it may use.
- `bounds` and `complexity` refuse what would take too long, and `errors` words what is wrong.
- `notes` records how a text that has two readings was read.

Nothing is imported here, so that splitting text never loads SymPy.
"""
