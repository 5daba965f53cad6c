"""A run's settings in words, as the caption under a figure. Unlike on the page, numbers keep six digits."""

import re
from collections.abc import Iterable, Mapping
from itertools import pairwise

from rdviz.run.record import Record
from rdviz.run.scenario import problem_for
from rdviz.settings import OPTIONS, PDHG_PARAMETERS, TITLES, Settings, Value
from solver.backend.problems import EQUALS
from solver.backend.solving import METHODS

MOST_CHANGES_LISTED = 4  # more are summed up in one sentence

# The settings that a caption may name, in order.
OF_THE_EQUATION = ("space", "potential", "sigma", "a", "b", "length", "conserved", "eps0", "boundary", "wall_value")
OF_THE_START = ("initial", "u0", "mean", "seed")
OF_THE_METHOD = ("h_t", "n_t", "order", "adaptive", "rtol", *PDHG_PARAMETERS, "preconditioner", "start", "tol")
OMITTED_AT_DEFAULT = ("space", "sigma", "conserved", "initial", "order", "adaptive", "rtol", "preconditioner", "start")


def equation(settings: Settings) -> str:
    """A sentence about the problem, without the method."""
    parts = []
    system = settings.parsed_system
    if settings.preset == "system" and system is not None:  # a built-in system is known by its title
        rates = {f"∂{name}/∂t": rate for name, rate in system.arguments["equations"].items()}
        constraints = [("0", text) for text in system.arguments.get("constraints", {}).values()]
        for left, text in (*rates.items(), *constraints, *system.arguments["define"].items()):
            is_whole = re.search(EQUALS, text)  # as u_t + u u_x = 0 is
            parts.append(" ".join(text.split()) if is_whole else f"{left} = {text.strip()}")
    points = " × ".join(map(str, reversed(problem_for(settings).grid.shape)))
    parts.append(f"{points} points")
    parts += _parameter_phrases(settings.parameter_values)
    irrelevant = _irrelevant_to_the_problem(settings)
    parts += _phrases(settings, [name for name in (*OF_THE_EQUATION, *OF_THE_START) if name not in irrelevant])
    return f"{TITLES[settings.preset]}: {', '.join(parts)}."


def caption(settings: Settings) -> str:
    """A sentence about the problem, and one about the method."""
    uses_auto = settings.auto and settings.uses("auto")
    method = METHODS["auto" if uses_auto else settings.method].title
    names = [name for name in OF_THE_METHOD if not (name == "tol" and settings.controlled)]
    return f"{equation(settings)} {method}: {', '.join(_phrases(settings, names))}."


def of_run(record: Record, until: float | None = None) -> str:
    """The caption for the run's first settings, with all that was changed before `until`, by default the present."""
    if until is None:
        until = record.state.t
    sentences = [caption(record.changes[0].settings)]
    if record.has_own_start:
        sentences.append("The initial field is not the built-in one.")
    sentences += _change_sentences(record, until)
    if record.painted_at is not None and record.painted_at <= until:
        sentences.append(f"Painted by hand, first at t = {record.painted_at:.6g}.")
    return " ".join(sentences)


def _irrelevant_to_the_problem(settings: Settings) -> set[str]:
    """Settings that have a control on the page, but make no difference to this particular problem."""
    irrelevant = set()
    if settings.boundary != "dirichlet":
        irrelevant.add("wall_value")
    if settings.initial != "preset":
        irrelevant.add("u0")
    if settings.system_text:
        initial_formulas = settings.system_text
    elif settings.initial == "preset":
        initial_formulas = settings.u0
    else:
        initial_formulas = "noise"
    if not re.search("noise|rand", initial_formulas):
        irrelevant.add("seed")
    return irrelevant


def _change_sentences(record: Record, until: float) -> list[str]:
    described = []
    for earlier, change in pairwise(record.changes):
        if change.t < until and (text := _difference(earlier.settings, change.settings)):
            described.append((change, text))
    if len(described) <= MOST_CHANGES_LISTED:
        return [f"From t = {change.t:.6g}: {text}." for change, text in described]
    first, *_, last = (change for change, _ in described)
    net = _difference(record.changes[0].settings, last.settings) or "the first values"
    return [f"Changed {len(described)} times from t = {first.t:.6g} to {last.t:.6g}, ending with {net}."]


def _difference(earlier: Settings, later: Settings) -> str:
    """The values that have changed, or have come into effect, in words. A new end time is not worth a mention."""
    phrases = []
    for name, value in later.values().items():
        if name == "parameters":
            before = earlier.parameter_values
            changed = {key: number for key, number in later.parameter_values.items() if number != before.get(key)}
            phrases += _parameter_phrases(changed)
        elif name != "t_end" and later.uses(name):
            came_into_effect = name in OF_THE_METHOD and not earlier.uses(name)
            if value != getattr(earlier, name) or came_into_effect:
                phrases.append(_phrase(name, value))
    return ", ".join(phrases)


def _phrases(settings: Settings, names: Iterable[str]) -> list[str]:
    """A phrase for each of the named settings that has an effect and is worth a mention."""
    phrases = []
    for name in filter(settings.uses, names):
        value = getattr(settings, name)
        if name not in OMITTED_AT_DEFAULT or value != OPTIONS[name].default:
            phrases.append(_phrase(name, value))
    return phrases


def _phrase(name: str, value: Value) -> str:
    """One setting with its value, for the middle of a sentence."""
    option = OPTIONS[name]
    if isinstance(value, float):
        return f"{option.symbol or _uncapitalised(option.label)} = {value:.6g}"
    if name == "boundary":
        return f"{_uncapitalised(option.choices[str(value)])} walls"
    if option.choices and name != "method":  # a method's title is a proper name
        return option.show(value).lower()
    keeps_its_case = option.symbol or name == "data"  # which starts with a name of the user's
    return option.show(value) if keeps_its_case else _uncapitalised(option.show(value))


def _parameter_phrases(values: Mapping[str, float]) -> list[str]:
    return [f"{name} = {value:.6g}" for name, value in values.items()]


def _uncapitalised(text: str) -> str:
    return text[0].lower() + text[1:]
