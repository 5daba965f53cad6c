"""The checks that warn when a run, though it converged, may be inaccurate.

`diagnostics` runs them and keeps their findings, `run_warning` has the words, and `accuracy_warning` lists what is
checked. Each other file is one kind of check.
"""
