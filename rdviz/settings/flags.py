"""Settings as command-line flags. A command may also be given a link, whose values the flags override."""

import argparse
from collections.abc import Sequence

from rdviz.settings import links, schedule
from rdviz.settings.frozen import parse_all
from rdviz.settings.kinds import Option, Role, Value, shorten
from rdviz.settings.overrides import merged
from rdviz.settings.page import DISPLAY_OPTIONS
from rdviz.settings.presets import suggested_by
from rdviz.settings.run import OPTIONS
from rdviz.settings.schedule import ScheduledChange

METAVARS = {str: "TEXT", int: "N", float: "X"}
"""What --help shows in place of a flag's value, by the value's type."""


def flag(name: str) -> str:
    """The flag for a setting, as --h-t for h_t."""
    return "--" + name.replace("_", "-")


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each setting of a run. A flag that is not given leaves None."""
    usual = parser.add_argument_group("settings")
    custom = parser.add_argument_group("settings of --preset custom")
    for name, option in OPTIONS.items():
        group = custom if option.group == "custom" else usual
        spellings = [flag(name), f"--{name}"] if "_" in name else [flag(name)]
        if isinstance(option.default, bool):
            group.add_argument(*spellings, action=argparse.BooleanOptionalAction, help=_help(option))
        elif name == "parameters":
            more = " It may be repeated, and adds to those of a link or a resumed run."
            group.add_argument("-p", "--parameters", action="append", metavar="NAME=X", help=option.doc + more)
        elif name == "data":
            more = " A table has two columns; in a picture black is 0 and white is 1. It may be repeated."
            group.add_argument("--data", action="append", metavar="NAME=FILE", help=option.doc + more)
        elif name == "system":
            group.add_argument("--system", metavar="FILE", help=f"{option.doc} A text file, or the text itself.")
        else:
            metavar = "NAME" if option.choices else METAVARS[type(option.default)]
            group.add_argument(*spellings, metavar=metavar, help=_help(option))


def _help(option: Option) -> str:
    choices = f" One of {', '.join(option.choices)}." if option.choices else ""
    depends_on_preset = Role.SUGGESTED in option.roles or option.name in suggested_by("system")
    default = "the preset's" if depends_on_preset else option.default
    text = f"{option.label}. {option.doc}{choices} (default: {default})"
    return text.replace("%", "%%")  # argparse takes help as a format string


def flag_values(args: argparse.Namespace) -> dict[str, Value]:
    """The settings that were given as flags, parsed."""
    raw = {name: getattr(args, name) for name in OPTIONS if getattr(args, name) is not None}
    if "parameters" in raw:
        raw["parameters"] = ",".join(raw["parameters"])
    return parse_all(OPTIONS, raw)


def given_values(args: argparse.Namespace) -> dict[str, Value]:
    """The settings in the link, if there is one, overridden by the flags."""
    flagged = flag_values(args)
    link = _link_in(args)
    if link and "=" not in link and "://" not in link:
        raise ValueError(f"“{shorten(link)}” is not a link; name a file with --output, an equation with --preset")
    query = links.parameters_in(link) if "=" in link else {}
    # A value that a flag replaces is not even parsed, so that a flag can mend a bad link.
    ignored = {*DISPLAY_OPTIONS, links.CHANGES, *flagged} - {"parameters"}
    try:
        linked = parse_all(OPTIONS, {name: raw for name, raw in query.items() if name not in ignored})
    except ValueError as error:
        raise ValueError(f"in the link, {error}") from None
    if "parameters" in linked and "parameters" in flagged:
        flagged["parameters"] = merged(linked["parameters"], flagged["parameters"])
    if "system" in flagged:
        linked["preset"] = "system"
    return linked | flagged


def given_plan(args: argparse.Namespace) -> tuple[ScheduledChange, ...]:
    """The changes that the link schedules for mid-run, less any that would undo a flag."""
    flagged = flag_values(args)
    try:
        plan = schedule.read(links.parameters_in(_link_in(args)).get(links.CHANGES, ""))
    except ValueError as error:
        raise ValueError(f"in the link's changes, {error}") from None
    return overridden(plan, flagged)


def overridden(plan: Sequence[ScheduledChange], flagged: dict[str, Value]) -> tuple[ScheduledChange, ...]:
    """Alter scheduled changes so that the values given as flags hold for the whole run."""
    changes = []
    for change in plan:
        if "parameters" in change.values and "parameters" in flagged:  # parameters that no flag names still change
            parameters = merged(change.values["parameters"], flagged["parameters"])
            change = change._replace(values={**change.values, "parameters": parameters})
        changes.append(change)
    return schedule.without(changes, flagged.keys() - {"parameters"})


def _link_in(args: argparse.Namespace) -> str:
    return "" if args.link is None else str(args.link).strip()
