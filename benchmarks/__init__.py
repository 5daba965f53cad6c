"""Measurements. `python -m benchmarks` runs them all; each module's `main` prints a Markdown table."""
