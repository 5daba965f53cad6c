"""The category under which Python issues the warnings about a run's accuracy."""


class AccuracyWarning(UserWarning):
    """A run converged, but its result may be inaccurate.

    `solve` and `evolve` issue at most one for a run. Its text is that of `Solution.warnings` or `Block.warnings`, and
    names the cure.

    Notes
    -----
    These are checked when the steps are not chosen by `rtol`. The cure is a shorter step, or `rtol`.

    - A step passed over a pulse in a source, a coefficient or a wall.
    - The energy of a gradient flow rose by 1e-7 of its scale.
    - A step moved against the flow, and h_t times the growth rate along the move is over 0.9.
    - The estimated time error is a quarter of the field's range; or 6% of it, with the run 5% ahead of its time or
      behind.

    These are always checked: after each block, or with `rtol` after every sixteenth step and the last.

    - Part of a typed text has two readings, as ``e^-2t`` has. ``Problem.notes`` says which was taken.
    - A front or layer that the equation makes spans under two grid cells, or the shortest fifth of a series' waves
      holds 0.5% of the field's variation. The cure is a larger n.
    - Part of a region, or a wall through it, is thinner than a cell. The cure is a larger n.
    - A region of over 300,000 cells has separate parts, or walls narrower than a tenth of the box. A trace of each
      field then crosses them, and grows if the state beyond is unstable. The cure is a smaller n.
    - Part of a system is thinner than a cell and cannot be averaged, as a source that moves cannot. The cure is to
      widen it, or a larger n.
    - A wall is "no-flux" or is given a flux, but a term such as ``u*d_dx(u)`` or ``d_dx(J)`` still carries a field
      through it. Write that term as the derivative of the field's own flux, or give the wall a slope or a value.
    - In a system, the coefficient of a field's highest derivative fell below -0.1 of its largest value, so diffusion
      runs backwards. Check the equation.
    - In a system, a field that its equation keeps non-negative fell below -1% of its greatest value. The cure is a
      larger n or shorter steps, whichever is to blame.
    - Part of the domain began at rest to 1e-14, and has since reached 1e-4 no faster than the equation magnifies a
      disturbance there, so what grew is rounding. End sooner, or add the disturbance that you mean.

    White noise makes every field rough, so a run with it is checked only for pulses, thin parts, walls, backward
    diffusion, and a step that is long beside the reaction or beside a noise that multiplies a field.

    Examples
    --------
    >>> import warnings
    >>> import solver
    >>> problem = solver.preset("allen-cahn", n=16, eps0=0.01)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     run = solver.solve(problem, t_end=0.001)
    >>> caught[-1].category.__name__
    'AccuracyWarning'
    >>> print(run.warnings[0])
    The interface is too thin for the grid (0.9 cells wide), so fronts may wrongly stand still. Raise n to 54 or more.
    """
