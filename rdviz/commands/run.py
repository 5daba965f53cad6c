"""`rdviz run`: a run without a browser, written to the file that the page opens."""

import argparse
import itertools
import shlex
import time
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import solver
from rdviz.commands import flags
from rdviz.commands.refine import refined_record
from rdviz.commands.replay import check_replay, write_replay
from rdviz.commands.terminal import FAILED, SIGNALLED, on_stop, redraw_interval, reporting_errors, say, writing_to
from rdviz.commands.wording import findings_and_advice, in_flag_words
from rdviz.files import runfile
from rdviz.run import recipe
from rdviz.run.record import Record
from rdviz.run.scenario import blocks_for, checked, problem_for
from rdviz.settings import NamedData, Role, Settings
from rdviz.settings.flags import flag_values, given_plan, given_values, overridden
from rdviz.settings.overrides import merged
from solver import checks
from solver.backend.solving import RunWarning

DEFAULT_OUTPUT = Path("run.nc")
BAR = "{percentage:3.0f}%|{bar}| t = {n:.4g} of {total:.4g} [{elapsed}<{remaining}{postfix}]"


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "run",
        help="solve without a browser, into a file that the page opens",
        description="Solve without a browser. Ctrl-C or a failed block leaves a file that --resume continues.",
        usage="%(prog)s [LINK] [-o FILE] [--resume [FILE] | --refine] [--replay FILE] [settings]",
        epilog=flags.EPILOG,
        allow_abbrev=False,
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help=f"where to save (default: {DEFAULT_OUTPUT})")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="also write an HTML file that replays the run")
    parser.add_argument("--overwrite", action="store_true", help="replace the output if it exists")
    parser.add_argument(
        "--resume",
        nargs="?",
        const=True,
        metavar="FILE",
        help="continue a saved run (default: the output), in place unless --output names another file",
    )
    parser.add_argument(
        "--refine",
        action="store_true",
        help="choose --space, --n and the steps so that the total error meets --rtol (default: 1e-4)",
    )
    parser.add_argument(
        "--checkpoint", type=float, default=30.0, metavar="SECONDS", help="time between saves (default: 30)"
    )
    flags.add_settings(parser)
    parser.set_defaults(run=run)


@reporting_errors
def run(args: argparse.Namespace) -> int:
    interval = checks.number("--checkpoint", args.checkpoint, allow_low=True)
    flags.read_files(args)
    resume_file = Path(args.resume) if isinstance(args.resume, str) else None  # a bare --resume gives True
    output = args.output or resume_file or DEFAULT_OUTPUT
    source = None  # the saved run to continue
    if args.resume is not None and args.refine:
        raise ValueError("--refine starts at t = 0 on a grid of its choice, so it cannot be given with --resume")
    if args.resume is not None:
        source = resume_file or output
    if output.is_file() and not args.overwrite and not (source and source.samefile(output)):
        raise ValueError(f"{output} exists: continue it with --resume, replace it with --overwrite, or change --output")
    if args.replay:
        check_replay(args.replay, output, source, args.overwrite)
    record = _resumed_record(source, args) if source else _new_record(args)
    if args.refine:
        record = refined_record(record, args.quiet)
    flags.warn_of_unused(flag_values(args), [record.settings])
    flags.warn_of_unused_data(args.data, record.settings)

    signals: list[int] = []
    with on_stop(signals.append):
        failure = _solve(record, output, interval, signals, args.quiet)
    if args.replay:
        write_replay(record, args.replay)
    reached = f"t = {record.state.t:.6g} after {record.latest.block} blocks"
    for advice in findings_and_advice(record.warnings).advice:
        say(advice)
    if record.warnings:
        say(f"To start again in {output}, add --overwrite{' and leave out --resume' if source else ''}.")
    if failure is not None:
        say(f"The block from t = {record.state.t:.6g} failed. {in_flag_words(failure.message)}")
    if not record.finished:
        command = f"rdviz run --resume {shlex.quote(str(output))}"
        say(f"Stopped at {reached}. Continue{' with other settings' if failure else ''}: {command}")
        return FAILED if failure else SIGNALLED + signals[0]
    saved = f"{output} and {args.replay}" if args.replay else output
    print(f"Reached {reached}, with {_outcome(record)}. Saved {saved}")
    return 0


def _outcome(record: Record) -> str:
    """The last energy, the range of each field of a system, and the largest estimated error, in words."""
    last = record.curves[-1]
    errors = record.curves["error"]
    parts = []
    if not np.isnan(last["energy"]):
        parts.append(f"energy {last['energy']:.6g}")
    if record.settings.parsed_system:
        for name in problem_for(record.settings).names:
            parts.append(f"{name} from {last[f'{name}_min']:.4g} to {last[f'{name}_max']:.4g}")
    if not (np.isnan(errors).all() or record.settings.has_noise):  # noisy steps have no estimate
        parts.append(f"an estimated error of up to {np.nanmax(errors):.2g} a step")
    if len(parts) == 1:
        return parts[0]
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def _new_record(args: argparse.Namespace) -> Record:
    """A run at t = 0. The settings are checked, as are those that its scheduled changes will bring."""
    settings = checked(Settings.of(**given_values(args)))
    own = flags.OwnField.given(args)
    plan = given_plan(args)
    for later in recipe.settings_along(settings, plan)[1:]:
        checked(later)
    return Record.begin(settings, own.on(problem_for(settings)) if own else None, plan)


def _resumed_record(source: Path, args: argparse.Namespace) -> Record:
    """The run saved in `source`, with the settings that the flags change. Any that would restart it are refused."""
    record = runfile.load(source)
    saved = record.settings
    values = given_values(args)
    if "parameters" in values and not args.link:
        values["parameters"] = merged(saved.parameters, values["parameters"])
    values["data"] = NamedData({**saved.data, **(args.data or {})})
    # A link leaves out what is at its default, so it stands for all the settings.
    settings = Settings.of(**values) if args.link else saved.changed(**values)
    plan = given_plan(args) if args.link else overridden(record.plan, flag_values(args))
    made = [change for change in plan if change.t <= record.state.t]
    settings = recipe.settings_along(settings, made)[-1]
    for name in settings.differences(saved):
        if name in settings.named(Role.RESTARTS) and (name == "preset" or saved.uses(name)):
            now = "differs from the one" if name == "system" else f"is {getattr(saved, name)}"
            raise ValueError(f"--resume cannot change {name}, which {now} in {source}")
    blocks_for(settings, record.state)  # refuses settings that do not fit together, or do not fit the field
    own = flags.OwnField.given(args)
    if own:
        first_problem = problem_for(record.changes[0].settings)
        field = first_problem.consistent(own.on(first_problem))
        if not np.allclose(field, record.snapshots[0].field, rtol=0, atol=1e-12, equal_nan=True):
            raise ValueError(f"--resume cannot change the initial field, and {source} did not start from {args.field}")
    if settings != saved:
        record.change(settings)
    record.plan = plan[len(made) :]
    return record


def _solve(record: Record, output: Path, interval: float, signals: list[int], quiet: bool) -> solver.Block | None:
    """Advance `record` until the end, a signal, or a failed block, which is returned. It is saved in every case."""

    def stop_if_asked(_: object) -> None:
        if signals:
            raise solver.Cancelled

    def say_findings(known: tuple[RunWarning, ...] = ()) -> None:
        """Print each new warning at once, so that a long run can be stopped. Advice waits, as later ones alter it."""
        known_kinds = [warning.kind for warning in known]
        new = [warning for warning in record.warnings if warning.kind not in known_kinds]
        for finding in findings_and_advice(new).findings:
            say(f"Warning: {finding}")

    say_findings()
    _save(record, output)  # finds an unwritable output before any work is done
    saved_at = time.monotonic()
    t_end = recipe.settings_along(record.settings, record.plan)[-1].t_end
    bar = tqdm(
        total=t_end,
        initial=record.state.t,
        bar_format=BAR,
        disable=quiet or record.finished,
        mininterval=redraw_interval(),
        miniters=0,
    )
    try:
        blocks = blocks_for(record.settings, record.state, stop_if_asked)
        while (block := next(blocks, None)) is not None:
            if not block.converged:
                return block
            known = record.warnings
            record.add(block)
            if record.follow_plan(block):
                blocks = blocks_for(record.settings, record.state, stop_if_asked)
            say_findings(known)
            bar.set_postfix_str(f"{block.iterations} iterations", refresh=False)
            bar.n = min(record.state.t, t_end)  # a sum of updates could overshoot the total by rounding
            bar.update(0)
            if time.monotonic() - saved_at >= interval:
                _checkpoint(record, output)
                saved_at = time.monotonic()
    finally:
        bar.close()
        _final_save(record, output)
    return None


def _save(record: Record, output: Path) -> None:
    with writing_to(output):
        runfile.save(record, output)


def _checkpoint(record: Record, output: Path) -> None:
    try:
        _save(record, output)
    except OSError as error:
        say(f"Warning: {error}. The run goes on, and tries again at the next checkpoint.")


def _final_save(record: Record, output: Path) -> None:
    """Save the run. If the output cannot be written, save it under a spare name, and raise an error that says so."""
    try:
        _save(record, output)
    except OSError as error:
        names = (output.with_stem(f"{output.stem}-{number}") for number in itertools.count(2))
        spare = next(name for name in names if not name.exists())
        try:
            runfile.save(record, spare)
        except OSError:
            raise error from None
        raise OSError(f"{error}. The run is saved as {spare} instead") from None
