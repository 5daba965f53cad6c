"""Rewrites ∫ … dx and the differentials of a stochastic equation as the calls and names that the parser reads."""

import re
from collections.abc import Collection

from solver.expressions.parsing.notes import note
from solver.expressions.parsing.tokens import Malformed

OVER = "integral_over"
"""The call integral_over(s, f) stands for the integral of f over a variable s that is not a coordinate."""
NOISE_NAME = re.compile(r"white_noise|(?:ξ|xi)(?:_?[0-9]|_[a-su-wA-Z]|[₀-₉])?")

_LIMIT = r"\{[^{}]*\}|\([^()]*\)|[-−+]?(?:\d+(?:\.\d+)?|pi|\S)"
_SIGN = re.compile(rf"(?:∫ *)?[∫∬] *(?:_ *(?P<low>{_LIMIT}) *(?:\^ *(?P<high>{_LIMIT}))?)?")
_DIFFERENTIALS = re.compile(r"(?:[*·] *)?(?<![A-Za-z_/])(?:d *[A-Za-zα-ωΩ]['′]? *){1,2}(?![\w/])")
_WHOLE_DOMAIN = ("V", "A", "Ω")  # as in dV
_WIENER = re.compile(r"(?<![A-Za-z_])(?:(?:d|∂) *W(?:_t)?(?: */ *[d∂]t)?|∂_t +(?:W|\{W\})(?:_t)?)(?!\w)")
_DT = re.compile(r"(?:[*·] *)?(?<![A-Za-z_/])d *t(?!\w)")


def with_plain_noise(text: str, own: Collection[str]) -> str:
    """Return `text` with dW, dW/dt or ∂_t W as ξ, and then without the dt of du = … dt + … dW."""
    if not {"W", "dW", "ξ"}.isdisjoint(own) or not _WIENER.search(text):
        return text
    text = _WIENER.sub(lambda found: "ξ".rjust(len(found[0])), text)
    return text if "dt" in own else _DT.sub(lambda found: " " * len(found[0]), text)


def mentions_noise(text: str, own: Collection[str]) -> bool:
    """Return whether a plain formula uses white noise, in any spelling that the user's names do not hide."""
    names = re.finditer(rf"(?<![A-Za-z_])(?:{NOISE_NAME.pattern})(?![A-Za-z0-9])", with_plain_noise(text, own))
    return any(name[0] not in own for name in names)


def with_integral_calls(text: str, letters: Collection[str], curved: bool) -> str:
    """Return `text` with each integral sign and its differentials as a call. `letters` are the coordinates."""
    while signs := list(_SIGN.finditer(text)):
        sign = signs[-1]
        end = _DIFFERENTIALS.search(text, sign.end())
        if end is None:
            raise _mistake(sign, "has no dx", "write ∫ u dx, or integral(u)")
        variables = re.findall(r"d *(\w['′]?)", end[0])
        call = _call(sign, text[sign.end() : end.start()].strip() or "1", variables, list(letters), curved)
        text = f"{text[: sign.start()]} {call} {text[end.end() :]}"
    return text


def _call(sign: re.Match[str], integrand: str, variables: list[str], letters: list[str], curved: bool) -> str:
    variable = variables[0]
    low, high = ((sign[limit] or "").strip("{}") for limit in ("low", "high"))
    if low and not high and low.strip() not in ("Ω", "R", "ℝ", "V", "D"):
        raise _mistake(sign, f"is over {low}", "only the whole domain, Ω, can be named")
    if sign["high"] and high.isdigit() and sign.string.startswith(("π", "pi"), sign.end("high")):
        note(f"{sign[0]}π", f"π times an integral up to {high}", f"write ^({high}π), or else a space before π")
    bounds = [(limit, test) for limit, test in ((low, ">="), (high, "<=")) if high and "∞" not in limit]
    is_whole = variable in _WHOLE_DOMAIN or (sorted(variables) == sorted(letters) and not curved)
    if not bounds and (is_whole or (variables == ["x"] and low.strip() == "Ω")):
        return f"integral({integrand})"
    if len(letters) > 1 or len(variables) > 1 or curved or variable in ("t", *_WHOLE_DOMAIN):
        advice = "write integral(u) or ∫ u dV for the whole domain, by volume, or convolve(kernel, u)"
        raise _mistake(sign, "is not over the whole domain", advice)

    if variable[-1] in "'′":
        integrand, variable = integrand.replace(variable, "ς"), "ς"
    in_limits = {name for limit, _ in bounds for name in re.findall(r"[A-Za-z]+|\w", limit)}
    if "t" in in_limits and variable not in letters:
        advice = "for one over past times add a field, as in w_t = u with w(0) = 0"
        note(sign[0], f"an integral along {letters[0]}", advice)
    if letters[0] in in_limits:
        raise _mistake(sign, f"has {letters[0]} in a limit", "for an integral up to x write convolve(x > 0, u)")
    integrand = "*".join([f"({integrand})", *(f"({variable} {test} ({limit}))" for limit, test in bounds)])
    return f"integral({integrand})" if variable in letters else f"{OVER}({variable}, {integrand})"


def _mistake(sign: re.Match[str], complaint: str, advice: str) -> Malformed:
    return Malformed(f"the integral at position {sign.start() + 1} {complaint}: {advice}")
