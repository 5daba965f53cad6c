"""Warnings that a run converged but may be inaccurate: what each one records, and how that is put into words."""

from collections.abc import Sequence
from typing import Self

from solver.wording import Sentence

FINDINGS = {
    "pulse": "The step to t = {t:.3g} passed over a pulse without seeing it.",
    "energy": "At t = {t:.3g} the energy rose, which the equation never allows.",
    "growth": "At t = {t:.3g} the step was too long for the fastest growth, which it damps or reverses.",
    "error": "By t = {t:.3g} the estimated error of the time steps is large enough to see.",
    "grid": "The interface is too thin for the grid ({cells:.1f} cells wide), so fronts may stick.",
    "thin": "Part of the equation is thinner than a grid cell, and cannot be averaged over one.",
    "region": "Part of the region, or a wall through it, is thinner than a grid cell near {place}.",
    "backward": "At t = {t:.3g} a diffusivity is negative in places, where the equation has no solution.",
    "negative": "At t = {t:.3g} {name} has turned negative, which its equation never allows.",
    "rounding": "Soon after t = {t:.3g} rounding errors grew visibly, where a field rested on an unstable state.",
    "total": "Refinement could not bring the total error within the tolerance.",
}
"""The first sentence of each kind of warning. The kinds are written in saved runs, so they must not change."""

ABOUT_STEPS = ("pulse", "energy", "growth", "error")
"""The kinds of warning that shorter time steps cure."""


class RunWarning(Sentence):
    """A reason why a result may be inaccurate. As a string, it gives the finding and then the advice.

    Programs use the attributes, never the words.
    """

    kind: str
    """A key of `FINDINGS`."""
    t: float
    """The time at which the problem was first seen."""
    advised_n: int | None = None
    """The number of grid points along an axis that would cure the problem, if a finer grid is the cure."""

    @property
    def about_steps(self) -> bool:
        """Whether shorter time steps would cure the problem."""
        return self.kind in ABOUT_STEPS

    def within_size_limit(self, n: int, most_n: int) -> Self:
        """This warning about a grid of `n` points, with advice that can be taken where `most_n` is the limit."""
        if self.advised_n is None or self.advised_n <= most_n:
            return self
        finding = self.marked.rpartition(". ")[0]  # the advice is the last sentence
        advice = f"That needs `n` = {self.advised_n}, and the limit is {most_n}. Make the domain smaller"
        if n >= most_n:
            return self.with_text(f"{finding}. {advice}.", self.kind, self.t)
        advice += f", or raise `n` to {most_n} for a partial cure"
        return self.with_text(f"{finding}. {advice}.", self.kind, self.t, most_n)

    @classmethod
    def with_text(cls, text: str, kind: str, t: float, advised_n: int | None = None) -> Self:
        """Make a warning whose words are already known, as they are in a saved run."""
        warning = cls(text)
        warning.kind = kind
        warning.t = t
        warning.advised_n = advised_n
        return warning

    @classmethod
    def long_steps(cls, kind: str, t: float, advised_h_t: float, *, adaptive: bool, implicit: bool) -> Self:
        """Make one of the warnings in `ABOUT_STEPS`. The flags describe the run, so that the advice suits it."""
        step = "a fixed `h_t`" if adaptive else "`h_t`"
        control = "let `rtol` choose the steps"
        if not implicit:
            control += " of an implicit `method`"
        advice = f"Run again with {step} at {advised_h_t:.1g} or less, or {control}."
        return cls.with_text(f"{FINDINGS[kind].format(t=t)} {advice}", kind, t)

    @classmethod
    def long_noisy_steps(cls, kind: str, t: float, advised_h_t: float) -> Self:
        """Like `long_steps`, for a run with white noise, whose steps must be fixed."""
        finding = f"By t = {t:.3g} the steps are so long that they distort the statistics of the noise."
        advice = f"Run again with `h_t` at {advised_h_t:.1g} or less."
        return cls.with_text(f"{finding if kind == 'error' else FINDINGS[kind].format(t=t)} {advice}", kind, t)

    @classmethod
    def coarse_grid(cls, t: float, cells: float, advised_n: int, *, linear: bool) -> Self:
        """Make the warning that an interface, or a `linear` equation's layer, is only `cells` grid cells wide."""
        finding = FINDINGS["grid"].format(cells=cells)
        if linear:
            finding = "Reaction or drift makes a layer that is too thin for the grid, so values in it are inaccurate."
        return cls.with_text(f"{finding} Raise `n` to {advised_n} or more.", "grid", t, advised_n)

    @classmethod
    def short_series(cls, t: float, share: float, advised_n: int) -> Self:
        """Make the warning that the shortest waves of a series hold this share of its field."""
        finding = f"At t = {t:.3g} the grid does not resolve the field: its shortest waves hold {share:.1%} of it."
        return cls.with_text(f"{finding} Raise `n` to {advised_n} or more.", "grid", t, advised_n)

    @classmethod
    def thin_part(cls, t: float) -> Self:
        advice = "Widen that part, or raise `n` until it spans two cells."
        return cls.with_text(f"{FINDINGS['thin']} {advice}", "thin", t)

    @classmethod
    def thin_region(cls, t: float, point: Sequence[float]) -> Self:
        place = ", ".join(f"{axis} = {value:.3g}" for axis, value in zip("xy", point, strict=False))
        advice = "Such a wall acts up to a cell thicker, and such a channel may close. Widen it, or raise `n`."
        return cls.with_text(f"{FINDINGS['region'].format(place=place)} {advice}", "region", t)

    @classmethod
    def backward_diffusion(cls, t: float) -> Self:
        advice = "Check its sign, and that the fields stay where it is positive."
        return cls.with_text(f"{FINDINGS['backward'].format(t=t)} {advice}", "backward", t)

    @classmethod
    def negative_field(cls, t: float, name: str, advised_n: int | None) -> Self:
        """Make the warning about the field `name`. Without `advised_n`, the time steps are to blame."""
        advice = "Run again with a tenth of the `rtol`, or of a fixed `h_t`."
        if advised_n is not None:
            advice = f"The grid is too coarse for it: raise `n` to {advised_n} or more."
        return cls.with_text(f"{FINDINGS['negative'].format(t=t, name=name)} {advice}", "negative", t, advised_n)

    @classmethod
    def grown_rounding(cls, t: float) -> Self:
        advice = "End the run before then, or give the initial field the small disturbance that you mean."
        return cls.with_text(f"{FINDINGS['rounding'].format(t=t)} {advice}", "rounding", t)
