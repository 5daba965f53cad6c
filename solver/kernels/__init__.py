"""Compiled loops, transforms and recurrences. They know arrays and numbers, and nothing of equations."""
