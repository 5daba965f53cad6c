"""Settings as command-line flags."""

import argparse

from rdviz.settings import links, schedule
from rdviz.settings.frozen import parse_all
from rdviz.settings.kinds import Option, Role, Value, shorten
from rdviz.settings.overrides import merged
from rdviz.settings.page import DISPLAY_OPTIONS
from rdviz.settings.presets import suggested_by
from rdviz.settings.run import OPTIONS


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_flags(parser: argparse.ArgumentParser) -> None:
    usual, custom = parser.add_argument_group("settings"), parser.add_argument_group("settings of --preset custom")
    for name, option in OPTIONS.items():
        group = custom if option.group == "custom" else usual
        spellings = dict.fromkeys([flag(name), f"--{name}"])
        if isinstance(option.default, bool):
            group.add_argument(*spellings, action=argparse.BooleanOptionalAction, help=_help(option))
        elif name == "parameters":
            more = " It may be repeated, and adds to those of a link or a resumed run."
            group.add_argument("-p", "--parameters", action="append", metavar="NAME=X", help=option.doc + more)
        elif name == "system":
            group.add_argument("--system", metavar="FILE", help=f"{option.doc} A text file, or the text itself.")
        else:
            metavar = "NAME" if option.choices else {str: "TEXT", int: "N", float: "X"}[type(option.default)]
            group.add_argument(*spellings, metavar=metavar, help=_help(option))


def _help(option: Option) -> str:
    choices = f" One of {', '.join(option.choices)}." if option.choices else ""
    default = (
        "the preset's" if option.name in suggested_by("system") or Role.SUGGESTED in option.roles else option.default
    )
    return f"{option.label}. {option.doc}{choices} (default: {default})".replace("%", "%%")


def flag_values(args: argparse.Namespace) -> dict[str, Value]:
    raw = {name: given for name in OPTIONS if (given := getattr(args, name)) is not None}
    if "parameters" in raw:
        raw["parameters"] = ",".join(raw["parameters"])
    return parse_all(OPTIONS, raw)


def given_values(args: argparse.Namespace) -> dict[str, Value]:
    """The settings in the link, if there is one, overridden by the flags."""
    flagged, link = flag_values(args), (args.link or "").strip()
    if link and "=" not in link and "://" not in link:
        raise ValueError(f"“{shorten(link)}” is not a link; name a file with --output, an equation with --preset")
    linked = links.parameters_in(link) if "=" in link else {}
    replaced = {*DISPLAY_OPTIONS, links.CHANGES, *flagged} - {"parameters"}
    try:
        values = parse_all(OPTIONS, {name: raw for name, raw in linked.items() if name not in replaced})
    except ValueError as error:
        raise ValueError(f"in the link, {error}") from None
    if "parameters" in values and "parameters" in flagged:
        flagged["parameters"] = merged(values["parameters"], flagged["parameters"])
    if "system" in flagged:
        values["preset"] = "system"
    return values | flagged


def given_plan(args: argparse.Namespace) -> tuple[schedule.ScheduledChange, ...]:
    """The link's changes in mid-run. A flag holds for the whole run."""
    flagged, link = flag_values(args), (args.link or "").strip()
    try:
        plan = schedule.read(links.parameters_in(link).get(links.CHANGES, ""))
    except ValueError as error:
        raise ValueError(f"in the link's changes, {error}") from None
    return overridden(plan, flagged)


def overridden(
    plan: tuple[schedule.ScheduledChange, ...], flagged: dict[str, Value]
) -> tuple[schedule.ScheduledChange, ...]:
    def kept(turn: schedule.ScheduledChange) -> schedule.ScheduledChange:
        if "parameters" not in turn.values or "parameters" not in flagged:
            return turn
        both = merged(turn.values["parameters"], flagged["parameters"])
        return turn._replace(values={**turn.values, "parameters": both})

    return schedule.without([kept(turn) for turn in plan], flagged.keys() - {"parameters"})
