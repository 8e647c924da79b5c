"""cpsched solve"""

import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpsched.cli import options
from cpsched.cli.interrupts import Interrupts
from cpsched.cli.progress import ProgressDisplay
from cpsched.cli.reading import Reading, with_reading_options
from cpsched.cli.terminal import INTERRUPTED, note, say, visible
from cpsched.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from cpsched.data.problem import Problem

Hint = Annotated[
    str | None, typer.Option(metavar="FILE|METHOD", help="Start from an earlier result or plan, or from a method's.")
]
Outputs = Annotated[
    list[str] | None,
    typer.Option("-o", "--output", metavar="FILE", help="Save the result as .json, .xlsx or .csv. May be repeated."),
]
Charts = Annotated[
    list[str] | None,
    typer.Option("--gantt", metavar="FILE", help="Save a chart as .html, .png, .svg or .pdf. May be repeated."),
]


@with_reading_options
def solve(
    file: options.ProblemFile,
    outputs: Outputs = None,
    charts: Charts = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")] = False,
    quiet: Annotated[bool, typer.Option("-q", "--quiet", help="Show no progress.")] = False,
    objective: options.Objective = None,
    time_limit: options.TimeLimit = 60,
    gap: options.Gap = 0,
    stall: options.Stall = None,
    iterations: options.Iterations = None,
    method: options.Method = "auto",
    params: options.Params = None,
    hint: Hint = None,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    *,
    reading: Reading,
) -> None:
    """Find a checked schedule, and a bound on the best one.

    It stops at a proof or at the time limit. Ctrl-C stops it sooner, and still shows and saves the best schedule.
    """
    from cpsched.cli.summary import describe_problem, describe_result
    from cpsched.formats import json_text

    outputs, charts = outputs or [], charts or []
    weights, settings = options.parse_objective(objective), options.parse_params(params)
    hint_file = _hint_file(hint)
    _check_outputs(outputs, charts, [file, hint_file] if hint_file else [file])
    problem, format = reading.problem(file)
    problem = problem.with_objective(weights)
    hinted = _read_hint(hint_file, problem, reading) if hint_file else hint

    from cpsched.api import solving  # only now, so that bad input is refused without waiting for Numba

    interrupts = Interrupts()
    display = ProgressDisplay(time_limit, interrupts)
    with interrupts.watching():
        with nullcontext() if quiet else display.showing():
            result = solving.solve(
                problem,
                method=method,
                time_limit=time_limit,
                gap=gap,
                stall=stall,
                iterations=iterations,
                workers=workers,
                seed=seed,
                hint=hinted,
                params=settings,
                on_progress=display.update,
                on_compile=display.announce_compilation,
            )
            interrupts.start_saving()
        # Files come first, as a closed pipe ends the printing; and one that fails does not cost the others.
        faults = _save(outputs, result.write) | _save(charts, result.gantt)
        if as_json:
            print(json_text.render(result.to_dict()), end="", flush=True)
        else:
            say(f"{visible(file)} ({format}): {describe_problem(problem)}\n\n{describe_result(problem, result)}")
    if saved := [path for path in (*outputs, *charts) if path not in faults]:
        tell = note if as_json else say
        tell(f"\nSaved {visible(', '.join(saved))}")
    if faults:
        raise InputError(*faults.values())
    if interrupts.happened or result.stopped_by == "interrupt":
        raise typer.Exit(INTERRUPTED)


def _hint_file(hint: str | None) -> str | None:
    """The hint, unless it names a method."""
    if hint is None:
        return None
    from cpsched.methods import METHODS

    if hint in METHODS:
        return None
    if not os.path.exists(hint) and not any(sign in hint for sign in "./\\"):
        raise InputError(f"--hint: there is no file or method {quoted(hint)}. {suggestion(hint, METHODS)}")
    return hint


def _read_hint(path: str, problem: "Problem", reading: Reading) -> Sequence[Any]:
    operations = reading.schedule(path, problem)
    known, placed = {job.id for job in problem.jobs}, {operation.job for operation in operations}
    if known != placed:
        changes = f"jobs added: {len(known - placed):,}, removed: {len(placed - known):,}"
        note(f"note: the problem has changed since {visible(path)} was made ({changes}).")
    return operations


def _check_outputs(outputs: list[str], charts: list[str], inputs: list[str]) -> None:
    from cpsched.cli.outputs import check_outputs
    from cpsched.formats.writing import result_format

    check_outputs([*outputs, *charts], inputs)
    for path in outputs:
        result_format(path)
    for path in charts:
        from cpsched.charts import require

        require(path)


def _save(paths: list[str], write: Callable[[str], object]) -> dict[str, str]:
    """The fault of each path that could not be written."""
    faults = {}
    for path in paths:
        try:
            write(path)
        except InputError as error:
            faults[path] = str(error)
    return faults
