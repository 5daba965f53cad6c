"""Warnings that a run converged but may be inaccurate: what each one records, and how that is put into words.

A warning's first sentence says what may be wrong, and the rest says what to do. Users' warning filters match on the
words, so a sentence should keep its opening.
"""

from typing import NamedTuple, Self

from solver.wording import Sentence


class Wording(NamedTuple):
    """The text of a warning, with places for the time `t` and for other details."""

    kind: str
    finding: str
    advice: str


_SHORTER_STEPS = "Run again with {step} at {h_t:.1g} or less{or_control}."
_FINER_GRID = "Raise `n` to {n} or more."
_NEGATIVE = "At t = {t:.3g} {name} has turned negative, which its equation never allows."

WORDINGS = {
    "reading": Wording("reading", "The text may not mean what you intend.", "{notes}"),
    "pulse": Wording(
        "pulse", "The step to t = {t:.3g} passed over a pulse, so the result lacks that pulse's effect.", _SHORTER_STEPS
    ),
    "energy": Wording(
        "energy",
        "At t = {t:.3g} the energy rose, which the equation never allows, so the steps are too long.",
        _SHORTER_STEPS,
    ),
    "growth": Wording(
        "growth",
        "At t = {t:.3g} the step was too long for the fastest growth, so a pattern may be weak or missing.",
        _SHORTER_STEPS,
    ),
    "error": Wording(
        "error",
        "By t = {t:.3g} the estimated error of the time steps is large enough to see, so things may happen too early "
        "or too late.",
        _SHORTER_STEPS,
    ),
    "noise": Wording(
        "error", "By t = {t:.3g} the steps are so long that they distort the statistics of the noise.", _SHORTER_STEPS
    ),
    "interface": Wording(
        "grid",
        "The interface is too thin for the grid ({cells:.1f} cells wide), so fronts may wrongly stand still.",
        _FINER_GRID,
    ),
    "layer": Wording(
        "grid",
        "Reaction or drift makes a layer that is too thin for the grid, so values in it are inaccurate.",
        _FINER_GRID,
    ),
    "series": Wording(
        "grid",
        "At t = {t:.3g} the grid does not resolve the field's finest detail ({share:.1%} of its pattern), so it may "
        "show false ripples.",
        _FINER_GRID,
    ),
    "thin": Wording(
        "thin",
        "Part of the equation is thinner than a grid cell, such as a narrow source, so the grid may miss or "
        "exaggerate it.",
        "Widen that part, or raise `n` until it spans two cells.",
    ),
    "region": Wording(
        "region",
        "Part of the region, or a wall through it, is thinner than a grid cell near {place}.",
        "A wall that thin acts as a thicker one, and a gap that thin may close. Widen it, or raise `n`.",
    ),
    "wall": Wording(
        "wall",
        "Something crosses a wall besides the flux that is given there, since a first derivative such as u u_x is not "
        "part of that flux.",
        "Write that term as the derivative of a flux, as in (u^2/2)_x, or give the wall a slope or a value instead.",
    ),
    "trace": Wording(
        "trace",
        "On a grid this large a trace of each field crosses narrow walls, so a front or a pattern may wrongly start "
        "beyond them.",
        "Lower `n` to {most_n} or less.",
    ),
    "backward": Wording(
        "backward",
        "At t = {t:.3g} a diffusivity is negative in places, so the equation has no solution and the result is false.",
        "Check the sign of the diffusion term, and that the fields keep to values at which it is positive.",
    ),
    "negative by grid": Wording("negative", _NEGATIVE, "The grid is too coarse for it: raise `n` to {n} or more."),
    "negative by steps": Wording(
        "negative", _NEGATIVE, "Run again with shorter steps: divide `rtol`, or a fixed `h_t`, by ten."
    ),
    "rounding": Wording(
        "rounding",
        "Soon after t = {t:.3g} rounding errors grew visibly where a field rested on an unstable state, so what "
        "appeared there is not real.",
        "End the run before then, or add a small disturbance of your own to the initial field.",
    ),
}

ABOUT_STEPS = ("pulse", "energy", "growth", "error")
"""The kinds of warning that shorter time steps cure."""

ABOUT_THE_EQUATION = ("reading", "wall")
"""The kinds of warning that no grid or step cures, since the equation is solved as it was read."""

KINDS = ("reading", *ABOUT_STEPS, "grid", "thin", "region", "trace", "wall", "backward", "negative", "rounding")
"""What the checks can find, in the order of their warnings. Saved runs hold these, so they must not change."""


class RunWarning(Sentence):
    """A reason why a result may be inaccurate. As a string, it gives the finding and then the advice.

    Programs use the attributes, never the words.
    """

    kind: str
    """One of `KINDS`, or "total" where refinement could not reach its goal."""
    t: float
    """The time at which the problem was first seen."""
    advised_n: int | None = None
    """The number of grid points along an axis that would cure the problem, if a finer grid is the cure."""
    _unlimited: "RunWarning | None" = None  # this warning as it was before a size limit cut its advice

    @classmethod
    def of(cls, case: str, t: float, n: int | None = None, **details: object) -> Self:
        """Make the warning for a key of `WORDINGS`. `n` is the grid that it advises, if it does."""
        kind, finding, advice = WORDINGS[case]
        return cls.with_text(f"{finding} {advice}".format(t=t, n=n, **details), kind, t, n)

    @classmethod
    def with_text(cls, text: str, kind: str, t: float, advised_n: int | None = None) -> Self:
        """Make a warning whose words are already known, as they are in a saved run."""
        warning = cls(text)
        warning.kind = kind
        warning.t = t
        warning.advised_n = advised_n
        return warning

    @property
    def about_steps(self) -> bool:
        """Whether shorter time steps would cure the problem."""
        return self.kind in ABOUT_STEPS

    def within_size_limit(self, n: int, most_n: int) -> Self:
        """This warning about a grid of `n` points, with advice that can be taken where `most_n` is the limit.

        A caller that has a lower limit of its own can apply that to the result.
        """
        if self.advised_n is None or self.advised_n <= most_n:
            return self
        unlimited = self._unlimited or self
        finding = unlimited.marked.rpartition(". ")[0]  # the advice is the last sentence
        advice = f"A cure needs `n` = {unlimited.advised_n}, but the limit is {most_n}. Make the domain smaller"
        has_room = n < most_n
        if has_room:
            advice += f", or raise `n` to {most_n} to come closer"
        limited = self.with_text(f"{finding}. {advice}.", self.kind, self.t, most_n if has_room else None)
        limited._unlimited = unlimited
        return limited
