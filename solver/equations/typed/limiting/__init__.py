"""Keeps a field within its bounds where drift outruns diffusion.

`drift` finds each field's speed, `limiter` builds the correction to the central differences, and `limited` runs it.
"""
