"""`rdviz sweep`: a run for each cell of a grid of settings, and a CSV row for each run."""

import argparse
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from tqdm import tqdm

from rdviz.commands import flags, workers
from rdviz.commands.axes import SweepAxis, combinations, parse_axes
from rdviz.commands.cell import Row, SweepCell, refused, run_cell
from rdviz.commands.columns import Columns
from rdviz.commands.terminal import FAILED, SIGNALLED, on_stop, redraw_interval, reporting_errors, say, writing_to
from rdviz.files.sweep_table import SweepTable
from rdviz.run.machine import usable_cores
from rdviz.run.scenario import checked, problem_for
from rdviz.settings import Settings
from rdviz.settings.flags import flag, flag_values, given_plan, given_values
from rdviz.settings.frozen import Frozen
from rdviz.settings.names import in_ascii
from rdviz.settings.overrides import as_dict
from solver import checks
from solver.backend.analysis import as_finished


class _Signalled(BaseException):
    """Raised by a signal handler to end the sweep. Its argument is the signal's number."""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "sweep",
        help="run a grid of settings, into a CSV table",
        description="Run every combination of the varied settings, and add a CSV row as each finishes. "
        "Run it again to carry on: finished cells are skipped.",
        usage="%(prog)s [LINK] --vary NAME=VALUES [--vary ...] [-o FILE] [--blocks N] [settings]",
        epilog=flags.EPILOG,
        allow_abbrev=False,
    )
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=VALUES",
        help="a setting or a system's parameter, and a list (n=64,128), a range (omega=0:2:5) or a log range "
        "(tau_u=0.01:10:7:log)",
    )
    parser.add_argument(
        "-o", "--output", type=Path, default="sweep.csv", metavar="FILE", help="the table (default: %(default)s)"
    )
    parser.add_argument("--blocks", type=int, metavar="N", help="stop each run after N blocks (default: at t_end)")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster there; needs rdviz[dask]")
    flags.add_settings(parser)
    parser.set_defaults(run=run)


@reporting_errors
def run(args: argparse.Namespace) -> int:
    for name in ("blocks", "workers"):
        if getattr(args, name) is not None:
            checks.integer(f"--{name}", getattr(args, name))
    flags.read_files(args)
    base = given_values(args)
    if given_plan(args):
        raise ValueError("a sweep cannot follow changes in mid-run: take changes=… out of the link, or use rdviz run")
    axes = parse_axes(args.vary, base)
    _refuse_if_also_set(args, axes)
    field = flags.OwnField.given(args)
    digest = field.fingerprint() if field else ""
    cells = [SweepCell(values, args.blocks, digest) for values in combinations(base, axes)]
    varied = ["parameters" if axis.is_parameter else axis.name for axis in axes]
    _check_some_cell_runs(cells, field, [*flag_values(args), *varied])

    columns = Columns(axes, cells)
    with writing_to(args.output):
        table = SweepTable(args.output, columns.names)
    if table.dropped:
        say(f"Removed the unfinished last line of {args.output}: {table.dropped!r}")
    waiting = [cell for cell in cells if cell.key not in table.finished]
    skipped = len(cells) - len(waiting)
    others = len(table.finished) - skipped
    if others:
        say(f"{args.output} also holds {others} cells with other settings, which stay as they are.")

    try:
        with on_stop(_stop):
            statuses = _run_cells(waiting, skipped, field, table, columns, args) if waiting else Counter()
    except (_Signalled, workers.WorkersLost) as reason:
        if isinstance(reason, workers.WorkersLost):
            say(str(reason))
        done = sum(cell.key in table.finished for cell in cells)
        say(f"Stopped with {done} of {len(cells)} cells in {args.output}. Run the same command to carry on.")
        return SIGNALLED + reason.args[0] if isinstance(reason, _Signalled) else FAILED
    counts = [f"{count} {status}" for status, count in (statuses + Counter({"already done": skipped})).items()]
    print(f"{len(cells)} cells in {args.output}: {', '.join(counts)}")
    return 0


def _stop(number: int) -> NoReturn:
    raise _Signalled(number)


def _refuse_if_also_set(args: argparse.Namespace, axes: Sequence[SweepAxis]) -> None:
    flagged = flag_values(args)
    for name, is_parameter, _ in axes:
        if is_parameter and {name, in_ascii(name)} & as_dict(flagged.get("parameters", "")).keys():
            raise ValueError(f"{name} is both varied and set by --parameters")
        if not is_parameter and name in flagged and name != "data":
            raise ValueError(f"{name} is both varied and set by {flag(name)}")


def _check_some_cell_runs(cells: Sequence[SweepCell], field: flags.OwnField | None, named: Sequence[str]) -> None:
    """Raise if every cell is refused, and otherwise warn of any of the `named` settings that has no effect.

    It is normal for some cells to be refused, as where a method does not suit an equation.
    """
    refusal = None
    for cell in cells:
        try:
            problem = problem_for(checked(cell.settings()))
            if field is not None:
                field.on(problem)
        except ValueError as error:
            refusal = refusal or error
        else:
            flags.warn_of_unused(named, (Frozen.changed(Settings(), **cell.values) for cell in cells))  # of any size
            settings = cell.settings()
            flags.warn_of_unused_data(settings.data, settings)
            return
    raise refusal or ValueError("the sweep has no cells")


def _job(cell: SweepCell, field: flags.OwnField | None) -> Callable[[], tuple[SweepCell, Row]]:
    """A call that a worker can make to get the cell's row."""
    try:  # the field is read here, since a cluster's workers may not see the file
        return partial(run_cell, cell, field.on(problem_for(cell.settings())) if field else None)
    except ValueError as error:
        return partial(refused, cell, str(error))


def _run_cells(
    cells: Sequence[SweepCell],
    skipped: int,
    field: flags.OwnField | None,
    table: SweepTable,
    columns: Columns,
    args: argparse.Namespace,
) -> Counter[str]:
    """Run the cells, adding each to the table as it finishes, and count how many ended with each status."""
    count = min(args.workers or usable_cores(), len(cells))
    statuses: Counter[str] = Counter()
    total = skipped + len(cells)
    warned = 0
    pool = workers.local(count) if args.scheduler is None else workers.cluster(args.scheduler)
    with (
        pool as (executor, in_flight),
        closing(as_finished((_job(cell, field) for cell in cells), executor, in_flight)) as results,
        tqdm(total=total, initial=skipped, unit="cell", disable=args.quiet, mininterval=redraw_interval()) as bar,
    ):
        for cell, row in results:
            given = {"max_blocks": cell.max_blocks, "field": field.label if field else None}
            with writing_to(table.path):
                table.append(cell.key, {**columns.settings_of(cell), **given, **row})
            statuses[str(row["status"])] += 1
            if row.get("warnings"):
                warned += 1
            bar.update()
    if warned:
        say(f"Warning: {warned} of these results {'is' if warned == 1 else 'are'} in doubt. See the column warnings.")
    return statuses
