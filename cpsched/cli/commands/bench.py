"""cpsched bench"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from cpsched.cli import options
from cpsched.cli.terminal import INTERRUPTED, VIOLATIONS, counted, figure, note, percent, say, table, visible
from cpsched.errors import InputError, quoted

if TYPE_CHECKING:
    from cpsched.studies.benchmark import Benchmark, Row, Summary

_ERRORS_SHOWN = 20
_MOST_SEEDS = 10_000


def bench(
    folder: Annotated[str, Argument(metavar="FOLDER", help="Problem files, and perhaps a best.csv.")],
    method: Annotated[
        list[str] | None, Option(metavar="NAME", help="May be repeated, or a list with commas.  [default: auto]")
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Run each file with N seeds, counting from --seed.")] = 1,
    seed: Annotated[int, Option(metavar="N", help="The first seed.")] = 0,
    time_limit: options.TimeLimit = 60,
    files: Annotated[
        list[str] | None, Option(metavar="GLOB", help="Only files whose names match, as 'I_50_*'. May be repeated.")
    ] = None,
    unproven: Annotated[bool, Option("--unproven", help="Only files that best.csv does not mark optimal.")] = False,
    sample: Annotated[int | None, Option(metavar="N", help="Only N files, evenly spaced.")] = None,
    reference: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of best.csv to compare with.  [default: best]")
    ] = None,
    output: Annotated[
        str | None,
        Option(
            "--output", "-o", metavar="FILE", help="The results, which a rerun resumes.  [default: bench-FOLDER.csv]"
        ),
    ] = None,
    fresh: Annotated[bool, Option("--fresh", help="Repeat the runs that the results already hold.")] = False,
    plot: Annotated[str | None, Option(metavar="FILE", help="Quality over time, as html, png, svg or pdf.")] = None,
    objective: options.Objective = None,
    param: options.Params = None,
    hint: Annotated[str | None, Option(metavar="METHOD", help="Start each run from this method's schedule.")] = None,
    gap: options.Gap = 0,
    stall: options.Stall = None,
    iterations: options.Iterations = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Threads for each run.  [default: its share of the cores; 1 on Dask]")
    ] = None,
    parallel: Annotated[int | None, Option(metavar="N", help="Runs at a time on this machine.  [default: 1]")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Spread the runs over this Dask cluster.")] = None,
) -> None:
    """Solve a folder of problems, and compare with its best.csv."""
    from cpsched import charts
    from cpsched.files import check_output
    from cpsched.studies import benchmark

    if not 1 <= seeds <= _MOST_SEEDS:
        raise InputError(f"--seeds: {seeds} will not do. Give a number of seeds from 1 to {_MOST_SEEDS}.")
    if output is None:
        output = f"bench-{os.path.basename(os.path.abspath(folder))}.csv"
    if plot is not None:
        charts.require(plot, is_gantt=False)
        check_output(plot, [output])
    with _progress(output) as on_row:
        report = benchmark.bench(
            folder,
            methods=[name.strip() for names in method or ["auto"] for name in names.split(",")],
            seeds=range(seed, seed + seeds),
            time_limit=time_limit,
            output=output,
            fresh=fresh,
            files=files or (),
            unproven=unproven,
            sample=sample,
            reference=reference,
            objective=options.parse_objective(objective),
            params=options.parse_params(param),
            hint=hint,
            gap=gap,
            stall=stall,
            iterations=iterations,
            workers=workers,
            parallel=parallel,
            client=scheduler,
            on_row=on_row,
        )
    if report.rows:
        say(_summary_table(report))
    faults = _report_faults(report)
    note(f"The rows are in {visible(output)}." + (" Run the command again to go on." if report.interrupted else ""))
    if plot is not None:
        report.plot(plot)
    if report.interrupted or faults:
        raise Exit(INTERRUPTED if report.interrupted else VIOLATIONS)


@contextmanager
def _progress(output: str) -> Iterator[Callable[["Row | None", int, int], None]]:
    """A bar on a terminal; elsewhere, a line for each run."""
    from rich import progress
    from rich.console import Console

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn())
    last = progress.TextColumn("{task.description}", markup=False)
    bar = progress.Progress(*columns, last, console=Console(stderr=True), transient=True, refresh_per_second=2)
    task = bar.add_task("")
    live = sys.stderr.isatty()

    def on_row(row: "Row | None", done: int, total: int) -> None:
        bar.update(task, completed=done, total=total, description=_outcome(row) if row else "")
        if row is None:
            if done:
                note(f"{done} of {counted(total, 'run')} are already in {visible(output)}; --fresh repeats them.")
            if live:
                bar.start()
        elif not live:
            note(f"{done}/{total} {_outcome(row)}")

    try:
        yield on_row
    finally:
        if live:
            bar.stop()


def _outcome(row: "Row") -> str:
    run = visible(f"{row.file}, {row.method}, seed {row.seed}")
    if row.objective is None:
        return f"{run}: {'infeasible' if row.breaks_rules else 'failed'}"
    distance = "" if row.distance is None else f" ({row.distance:+.2%})"
    return f"{run}: {figure(row.objective)}{distance}, {row.status}, {row.seconds:.2f} s"


def _summary_table(report: "Benchmark") -> str:
    def shown(value: float | None, style: str) -> str:
        return "" if value is None else format(value, style)

    columns: dict[str, Callable[[Summary], object]] = {
        "size": lambda line: line.size,
        "method": lambda line: line.method,
        "runs": lambda line: line.runs,
        "failed": lambda line: line.errors or "",
        "break rules": lambda line: line.unknown or "",
        f"to {report.reference}": lambda line: shown(line.distance, "+.2%"),
        "worst": lambda line: shown(line.worst, "+.2%"),
        "below/at/above": lambda line: "" if line.distance is None else f"{line.below}/{line.equal}/{line.above}",
        "gap": lambda line: "" if line.gap is None else percent(line.gap),
        "proofs": lambda line: line.proofs,
        "mean s": lambda line: shown(line.seconds, ".2f"),
        "max s": lambda line: shown(line.longest, ".2f"),
        "first s": lambda line: shown(line.first_seconds, ".3f"),
        "MB": lambda line: shown(line.peak_mb, ".0f"),
    }
    lines = report.summary()
    filled = {header: cell for header, cell in columns.items() if any(cell(line) != "" for line in lines)}
    return table(list(filled), ([cell(line) for cell in filled.values()] for line in lines))


def _report_faults(report: "Benchmark") -> bool:
    errors = (f"{quoted(row.file)}, {row.method}: {row.error}" for row in report.errors)
    faults = [*report.contradictions(), *dict.fromkeys(errors)]
    for fault in faults[:_ERRORS_SHOWN]:
        note(visible(fault))
    if faults[_ERRORS_SHOWN:]:
        note(f"... and {len(faults) - _ERRORS_SHOWN} more.")
    return bool(faults)
