"""The words of a printed problem: those that name a wall, those that say where, and those that only lead in."""

import re

from solver.equations.notation.idioms.idiom import END, PIECE, START, Idiom
from solver.expressions.parsing.notes import note
from solver.expressions.parsing.system_tokens import GROUP, LETTER, NAME

WALLS = {
    "periodic": r"(?:doubly[ -])?periodic|PBCs?",
    "no flux": r"(?:no|zero)[ -]flux(?: \(?Neumann\)?)?|reflect(?:ing|ive)|impermeable|sealed",
    "insulated": r"(?:thermally |perfectly )?insulat(?:ed|ing)|adiabatic",
    "Neumann": r"(?:homogeneous |zero )?Neumann|zero[ -]gradient|(?<!al )symmetr(?:y|ic)(?= at| cond| bound)",
    "zero Dirichlet": r"(?:homogeneous|zero) Dirichlet",
    "absorbing": "absorbing",
    "Dirichlet": r"(?<!zero )Dirichlet|fixed(?= ends)",
}
"""The plain name of each kind of wall, and its other names."""
PLAIN_WALL = "|".join(WALLS)

_ANY_WALL = f"(?i:{'|'.join(WALLS.values())})"
_NOUNS = r"(?i:[ -]+(?:boundary|boundaries|walls?|ends?|edges|sides|b\.?c\.?'?s?|conditions?|domain|box)(?!\w))*"
_ALL_WALLS = r"(?i:(?:both|the|all) )+(?:ends|walls|boundaries|sides|edges|boundary)"
_THEN_A_PLACE = rf"(?:{END}|(?= at | on ))"
_THEN_A_FORMULA = rf"(?: *:| )(?! *(?:and|at|on|in|of|for|with|where)\b)(?={PIECE}*=)"
_AT_THE_START = rf"\((?:(?:(?!t){LETTER}, *)*(?:t *= *)?(?<!\()0|0(?:, *(?!t){LETTER})+)\)"  # (x, 0), (t = 0) or (0, x)
_NOT_A_WALL = rf"(?! *(?:at|on|in|of|for)\b)(?:{PIECE}*?{_AT_THE_START} *=|starting|using|taking)"
_SIDE = "left|right|top|bottom"
_GLOSSES = r"conditions?|coefficient|rate|constant|equation|diffusivity|viscosity|speed|length|end|Robin|IC|BC|PDE"
_LEAD_INS = (
    rf"(?:let|find) {NAME}(?:\([a-z, ]+\))? (?:satisfy|solve|be the solution (?:of|to)|(?=such))",
    rf"(?:the [a-z]+ )?{NAME}(?:\([a-z, ]+\))? (?:satisfies|solves|obeys|is governed by)|impose|apply",
    r"solve|consider|let|take|taking|set|use|using|assume|suppose|choose|here|we|given(?: by)?|subject(?:ed)? to",
    r"(?:holds?|posed|defined|valid)(?= (?:for|on|in) )|starting (?:from|with)",
    r"such that|satisf(?:ies|ying)|(?:together|along|supplemented|equipped) with|parameters?(?: values)?|constants",
    r"(?<!in the )(?<!on the )(?:spatial |computational )?domain(?= is| *[\[(Ω])",
    r"(?:initial|boundary)(?: and (?:initial|boundary))? (?:conditions?|data|values?)",
    r"initial (?:profile|temperature|concentration|distribution|density|displacement|velocity|state)",
    r"(?:Robin|mixed|convective) (?:boundary )?conditions?|(?:I\.?C|B\.?C)\.?s?(?= +\S*\()",
    r"the(?: (?!spher|cylind|periodic|radial)[\w'’–-]{3,}){0,3} (?:equations?|problem|system|model|PDE)",
)
_IDLE_WORD = rf"(?!(?i:spher|cylind|radial)|{_ANY_WALL})[A-Za-z'’–-]{{2,}}"  # which cannot change the problem
_A_CONDITION = rf"(?:, *t\) *=|\bat |\bon (?:∂|the (?:bound|wall|edge)))(?:{PIECE}|=)*?\S"


def _without_subject(match: re.Match[str]) -> str:
    if match[1].lower() in ("no", "non", "not"):
        note(f"{match[1]} periodic", "periodic", "remove both words to have walls")
    return " "


def _before_the_start(match: re.Match[str]) -> str:
    """Make a statement of a wall that leads into the initial value, unless it lacks its value or has a rival."""
    wall, text = match[1], match.string
    has_rival = any(other != wall for other in re.findall(rf"\b(?:{PLAIN_WALL})(?!\w){END}", text, re.MULTILINE))
    if wall != "Dirichlet" and not has_rival:
        return f"{wall};"
    if has_rival or not re.search(_A_CONDITION, text):
        note(wall, "a mere label", "give each wall one condition, such as u = 0 on the walls")
    return ";"


def _of_subject(match: re.Match[str]) -> str:
    name, wall = match.groups()
    if re.search(rf"(?<![A-Za-ce-z]){name}(?![A-Za-z]|_?\d)", match.string.replace(match[0], "")):  # d, as in du/dt
        return f"; {wall} of {name}"
    note(match[0], "a condition on every field", f"for one field write {wall} for it by name")
    return f"; {wall}"


IDIOMS = (
    Idiom("1. The", r"(?<=[\w)\]])\.(?= +(?:The|Here|We|Take|Use|Let|Assume|Initial|Initially|Boundary|At)\b)", ";"),
    Idiom("a = 1. b = 2", rf"(?<=[\w)\]²³])\. (?= *{NAME}(?:\([^()]*\))? *=)", "; "),
    Idiom("zero initial conditions", r"(?i:\b(?:zero|homogeneous) initial (?:conditions?|data|values?))", "zero start"),
    Idiom("periodic ones are imposed", r" (?:is |are )?(?:imposed|applied|assumed|used|prescribed)\b", ""),
    Idiom("Heat equation", rf"^(?:{_IDLE_WORD} ){{1,3}}(?i:equations?|model|system) *$", ""),
    Idiom("D = 1 (diffusion coefficient)", rf"(?<=\S) +\((?:{_IDLE_WORD} )*(?i:{_GLOSSES})\){END}", ""),
    Idiom(
        "D = 1 is the diffusivity", rf"(?<=[\d)]) +(?:is|denotes) (?:the|an?)(?: (?!and |with ){_IDLE_WORD})+{END}", ""
    ),
    # Walls.
    Idiom("u(0, t) = 0 (Dirichlet)", rf"({_A_CONDITION}) +\({_ANY_WALL}(?<!dic){_NOUNS}\){END}", r"\1"),
    Idiom("0 < x < 1 (periodic)", rf" \(({_ANY_WALL}){_NOUNS}\){END}", r"; \1"),
    Idiom("both ends are insulated", rf"\b{_ALL_WALLS} (?:are |is )?(?={_ANY_WALL})", ""),
    Idiom("the left end is insulated", rf"(?i:\b(?:the )?({_SIDE})){_NOUNS} (?:is )?({_ANY_WALL})", r"\2 on the \1"),
    Idiom("u is periodic", rf"{START}({NAME}) (?:is )?(?=periodic)", _without_subject),
    Idiom("2π-periodic", rf"(?:{NAME} (?:is )?)?(\d*[\dπL])-(?=periodic)", r"period \1; "),
    *(
        Idiom(f"{plain} boundary conditions", rf"(?i:\b(?:(?:the|an?|under) )*(?:{others})\b){_NOUNS}", plain)
        for plain, others in WALLS.items()
    ),
    Idiom("periodic u(0, t) = u(1, t)", rf"\bperiodic(?: *:| )(?= *{NAME}{GROUP} *= *{NAME}{GROUP})", ";"),
    Idiom("periodic u(0) = 1", rf"\bperiodic{_THEN_A_FORMULA}", "periodic;"),
    Idiom("Neumann subject to u(x, 0) = 1", rf"\b({PLAIN_WALL}):?(?= {_NOT_A_WALL})", _before_the_start),
    Idiom("Neumann u_x(0, t) = 1", rf"\b(?:{PLAIN_WALL}){_THEN_A_FORMULA}", ";"),
    Idiom("along the x direction", r"\b(?:along|in) (?:the )?([xyz])[ -]direction", r"in \1"),
    Idiom("in both directions", r"\b(?:in (?:both|all) directions|everywhere)|(?<=in )both (?=x)", ""),
    # Places.
    Idiom("the ends of the rod", r"\b(boundary|edges?|sides?|ends?|walls?) of (?:the [a-z]+|Ω)", r"\1"),
    Idiom("top and bottom", rf"\b({_SIDE}) and (?={_SIDE})", r"\1 & "),
    Idiom(
        "no flux for u and v",
        rf"({PLAIN_WALL}) (?:for|on) (?:both )?({NAME}) and ({NAME}){_THEN_A_PLACE}",
        r"\1 of \2 & \3",
    ),
    Idiom("u obeys no flux", rf"\b({LETTER}) (?:satisfies|obeys) (?!per)({PLAIN_WALL}){_THEN_A_PLACE}", _of_subject),
    Idiom("no flux for u", rf"({PLAIN_WALL}) for (?!t\b)({NAME}){_THEN_A_PLACE}", r"\1 of \2"),
    Idiom(
        "the other three sides",
        r"\b(?:the |all )+(?:other|remaining) (?:two |three )?(?=sides|walls|edges|bound)",
        "the other ",
    ),
    Idiom(
        "IC: u = 1",
        rf"(?i:\b(?:I\.?C\.?|initial conditions?|initially)(?!\w)[:,]?) *(?=(?>{NAME})(?<![0₀]) *=(?!.*\bt *=))",
        "; at t = 0, ",
    ),
    Idiom("u = 1 initially", rf"(?<=\S) +initially{END}", " at t = 0"),
    Idiom(
        "BC: u = 0",
        r"(?i:\b(?:BCs?|boundary conditions?)\b:?) *(?=(?!at |on )[^(=:\n]+=(?!.*(?:\b(?:at|on|in)\b|[=∈])))",
        "; on the walls, ",
    ),
    Idiom(
        "Left: u = 0",
        rf"{START}(?i:({_SIDE})){_NOUNS} *: *([^,;(\n]+=[^,;=\n]+|{PLAIN_WALL}){END}",
        r" \2 on the \1",
    ),
    Idiom("x = 0: u = 1", rf"{START}(?i:at |for )?({LETTER} *=[^=:,;\n?]+?):", r" at \1,"),
    # What is left only leads in.
    Idiom(
        "subject to the initial condition",
        rf"(?i:\b(?:(?:the|following|an?) )*(?:{'|'.join(_LEAD_INS)})(?!\w)"
        r"(?: (?:is|are|be|of)\b)?(?: \d(?=:))?:?)",
        ";",
    ),
    Idiom("for times t > 0", r"\bfor (?:all )?times?\b", "for"),
    Idiom(
        "1 if x < 0, else 0", r"(\bif [^,;]+), *(?:else|otherwise)(?= +[\w(.−-])(?! +(?:and|with|where)\b)", r"\1 else"
    ),
    Idiom("for all t", rf"(?:∀|\bfor (?:all|every|any)\b)(?: *[a-z](?: *, *[a-z])?{END})?", ","),
)
