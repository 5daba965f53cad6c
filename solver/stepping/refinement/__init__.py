"""The total error of a run, that of its grid and its steps together, found by solving it again ever more finely.

`trials` solves once, `grids` chooses each space's next grid and reads its convergence, and `study` joins the two.
`estimate` and `refine` each carry a study on until it is accurate enough for their purpose.
"""
