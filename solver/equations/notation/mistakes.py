"""Reports all the mistakes in a text at once: those of syntax first, then the others in the order of their lines."""

import re
from collections.abc import Iterator, Mapping, Sequence

from solver.checks import BadArgument
from solver.equations.notation.draft import Draft
from solver.equations.notation.statements import Mistake, Statement
from solver.expressions.parsing.tokens import Malformed, Token
from solver.model.data import Datum
from solver.model.grid import Span

MOST_SHOWN = 8


class FaultySystem(BadArgument):
    """The mistakes in a system's text."""

    undefined: tuple[str, ...] = ()
    """The names that the text uses and does not define. Each could be given as data."""


def report(draft: Draft, known: Sequence[Mistake], data: Mapping[str, Datum] | None = None) -> FaultySystem:
    """Return one error, with a line for each of the `known` mistakes and for each that proofreading finds."""
    undefined: list[str] = []
    proofread = list(_proofread(draft, data or {}, undefined))
    unreadable = {mistake.line for mistake in known if mistake.syntax}
    found = [*known, *(mistake for mistake in proofread if not (mistake.syntax and mistake.line in unreadable))]
    if found != list(known):  # the parser stops at the first unknown name, and proofreading has them all
        found = [mistake for mistake in found if not _is_superseded(mistake, known, proofread)]
    found.sort(key=lambda mistake: (not mistake.syntax, mistake.line))

    lines = []
    for mistake in found:
        # LaTeX is rewritten before it is read, which moves every position.
        complaint = re.sub(r",? at position \d+", "", mistake.complaint) if draft.is_latex else mistake.complaint
        if mistake.line:
            lines.append(f"line {mistake.line}: {complaint}")
        else:
            lines.append(f"it {complaint}" if lines else complaint)
    lines = list(dict.fromkeys(lines))
    if len(lines) > MOST_SHOWN:
        lines[MOST_SHOWN:] = [f"and {len(lines) - MOST_SHOWN} more"]
    error = FaultySystem("system", (": " if found[0].line else "") + "\n".join(lines))
    error.undefined = tuple(name for name in dict.fromkeys(undefined) if name != "y")  # y lacks its interval
    return error


def _is_superseded(mistake: Mistake, known: Sequence[Mistake], proofread: Sequence[Mistake]) -> bool:
    is_unknown_name = mistake.complaint.startswith("unknown name")
    return mistake in known and is_unknown_name and any("unknown name" in other.complaint for other in proofread)


def _proofread(draft: Draft, data: Mapping[str, Datum], undefined: list[str]) -> Iterator[Mistake]:
    """Parse every formula without compiling any. Yield their mistakes, and one for all the names with no value.

    Those names are added to `undefined`.
    """
    from solver.expressions.data_calls import add_data  # loads SymPy
    from solver.expressions.parsing.scope import Scope, UnknownName
    from solver.expressions.parsing.system_parser import SystemParser
    from solver.expressions.terms import DEFINED, Term, Terms, own_symbol

    terms = Terms(draft.fields, draft.numbers, "".join(draft.letters.values()))
    terms.letters = draft.letters
    own = (*draft.varying, *draft.numbers, *draft.unreadable_names, *data)
    for key, datum in data.items():  # nothing is evaluated, so any domain will do
        add_data(terms, key, datum, (Span(0, 1, 1, periodic=False),) * datum.arrays[0].ndim)
    formulas: list[tuple[Statement, str, tuple[str, str] | None]] = []
    formulas += [(formula, name, None) for name, formula in draft.formulas["define"].items()]
    others = [*draft.fields.values(), *draft.formulas["initial"].values(), *draft.lone_formulas.values()]
    formulas += [(formula, "", None) for formula in others]
    formulas += [(wall.formula, "", (wall.name, wall.side.replace("*", "x+"))) for wall in draft.walls]

    missing: dict[str, tuple[int, int]] = {}
    for formula, defined, wall in formulas:
        undeclared: list[Token] = []
        scope = Scope(terms, own, (*draft.letters, "t", "noise"), rates=True, wall=wall, undeclared=undeclared)
        try:
            parser = SystemParser(formula.padded, scope)
            if defined:
                tree = parser.read_definition(defined)
                if own_symbol(defined) not in terms.reached(tree):  # a circle is reported already
                    terms[own_symbol(defined)] = Term(DEFINED, tree)
            else:
                parser.read_sides(equation=True)
        except ValueError as error:
            if isinstance(error, UnknownName):
                undefined.append(error.name)
            is_syntax = isinstance(error, Malformed)
            if is_syntax or "unknown name" in str(error):  # any other may come from a name that has no value
                yield formula.mistake(str(error), syntax=is_syntax)
        for token in undeclared:
            undefined.append(token.typed)
            missing.setdefault(token.typed, (formula.line, token.position))
    if missing:
        names = sorted(missing, key=missing.__getitem__)
        line, position = missing[names[0]]
        what = f"name {names[0]!r} at position {position}"
        if len(names) > 1:
            what = f"names {', '.join(names[:-1])} and {names[-1]}"
        cures = [f"{name} in [0, 1]" if name == "y" else f"{name} = 1" for name in names]
        advice = f"add a line such as {', '.join(cures)}"
        if "i" in names:
            advice += ". If i is √−1, write one equation for the real part and one for the imaginary part"
        yield Mistake(line, f"unknown {what}: {advice}")
