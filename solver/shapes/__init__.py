"""The geometry of a region on a grid. Nothing here knows of equations.

1. `level` describes the region as a function of position that is positive inside.
2. `patches` samples that function finely in each cell that the region's edge may cross.
3. `cut_cells` gives each cell's share of volume, and each face's share of length, its aperture.
4. `edge` derives from those where the edge lies in each cell, which its conditions need.
5. `geometry` adds any radial widening, and gives the `Cells` that the rest of the solver sees.

A `mask` gives a region as whole cells instead, and `fine_mask` keeps its thin walls on a coarser grid. `laplacian` and
`narrow_walls` serve the preconditioner.
"""
