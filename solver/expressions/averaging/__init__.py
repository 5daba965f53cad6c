"""Means of a formula over a grid's cells and edges, for whatever is too thin or too sudden to sample at points.

`separation` takes out the factors that depend on position alone, `tiling` gives the boxes, and `quadrature` integrates
over them. `averages` decides where that is needed. `sampling` applies it to a start, and `kernel_weights` to a kernel.
"""
