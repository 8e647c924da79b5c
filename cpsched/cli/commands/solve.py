"""cpsched solve"""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpsched.cli import options
from cpsched.cli.delivery import AsJson, Charts, ColourBy, Delivery, Outputs, Quiet
from cpsched.cli.reading import Reading, with_reading_options
from cpsched.cli.terminal import note, visible
from cpsched.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from cpsched.data.problem import Problem
    from cpsched.data.result import Result

Hint = Annotated[
    str | None, typer.Option(metavar="FILE|METHOD", help="Start from an earlier result or plan, or from a method's.")
]


@with_reading_options
def solve(
    file: options.ProblemFile,
    outputs: Outputs = None,
    charts: Charts = None,
    colour_by: ColourBy = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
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
    During a long solve, the outputs are kept up to date.
    """
    from cpsched.cli.summary import describe_problem, describe_result

    weights, settings = options.parse_objective(objective), options.parse_params(params)
    hint_file = _hint_file(hint)
    delivery = Delivery(outputs, charts, [file, hint_file] if hint_file else [file], as_json, quiet)
    problem, format = reading.problem(file)
    delivery.colour_by(colour_by, problem)
    problem = problem.with_objective(weights)
    if format == "spreadsheet" and weights is None:
        _note_ignored_due_dates(problem)
    hinted = _read_hint(hint_file, problem, reading) if hint_file else hint

    def find(**hooks: Any) -> "Result":
        from cpsched.api import solving  # only now, so that bad input is refused without waiting for Numba

        return solving.solve(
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
            **hooks,
        )

    def describe(result: "Result") -> str:
        return f"{visible(file)} ({format}): {describe_problem(problem)}\n\n{describe_result(problem, result)}"

    delivery.carry_out(find, time_limit, describe)


def _note_ignored_due_dates(problem: "Problem") -> None:
    from cpsched.data.goals import DUE_DATE_GOALS

    minds_them = any(goal.get(name) for goal in problem.goals for name in DUE_DATE_GOALS)
    if not minds_them and any(job.due is not None for job in problem.jobs):
        cure = 'To mind them, give --objective weighted_tardiness, or the setting "Objective".'
        note(f"note: the jobs have due dates, but the goal ignores them. {cure}")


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
