"""The checks that warn when a run, though it converged, may be inaccurate.

`diagnostics` runs them and keeps their findings, and `run_warning` has the words. Each other file is one kind of check.
"""
