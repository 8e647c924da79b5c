"""Problems and results in a few lines."""

from collections.abc import Mapping
from contextlib import suppress

from cpsched.cli.terminal import counted, figure, percent, table, visible
from cpsched.data.problem import Problem
from cpsched.data.result import Operation, Result
from cpsched.errors import InputError

_LISTED_IN_FULL = 300  # operations
_JOBS_LISTED = 8  # for each machine of a larger schedule
_DUE_DATE_METRICS = ("weighted_tardiness", "max_tardiness", "tardy_jobs")
_ENDINGS = {
    "proof": "proved optimal",
    "gap": "reached the gap",
    "stall": "stopped improving",
    "time_limit": "reached the time limit",
    "iterations": "finished its iterations",
    "interrupt": "was interrupted",
}


def describe_problem(problem: Problem) -> str:
    stages = f" in {counted(len(problem.stages), 'stage')}" if problem.stages else ""
    return f"{counted(len(problem.jobs), 'job')} on {counted(len(problem.machines), 'machine')}{stages}"


def describe_objective(problem: Problem, value: float) -> str:
    terms = (name if weight == 1 else f"{weight:g} * {name}" for name, weight in problem.objective_weights.items())
    return f"{figure(value)} ({' + '.join(terms)})"


def metric_rows(problem: Problem, metrics: Mapping[str, float]) -> list[tuple[str, str]]:
    has_due_dates = any(job.due is not None for job in problem.jobs)
    shown = (name for name in metrics if has_due_dates or name not in _DUE_DATE_METRICS)
    rows = [(name, figure(metrics[name])) for name in shown]
    return [*rows, ("time unit", problem.time_unit or "minute")] if problem.time_unit or problem.start else rows


def describe_result(problem: Problem, result: Result) -> str:
    ending = _ENDINGS.get(result.stopped_by or "", "finished")
    figures = [
        ("status", result.status),
        ("objective", describe_objective(problem, result.objective)),
        ("bound", f"{figure(result.bound)} (gap {percent(result.gap)})"),
        ("method", f"{result.method}; {ending} after {result.seconds:.2f} s"),
        ("", ""),
        *metric_rows(problem, result.metrics),
    ]
    return f"{table((), figures)}\n\n{_run_lists(problem, result)}"


def _run_lists(problem: Problem, result: Result) -> str:
    run_lists: dict[str, list[Operation]] = {machine.id: [] for machine in problem.machines}
    for operation in result.operations:
        run_lists[operation.machine].append(operation)
    most = _LISTED_IN_FULL if len(result.operations) <= _LISTED_IN_FULL else _JOBS_LISTED
    rows = [
        (machine, _time(problem, operations[-1].end) if operations else "-", _jobs(operations, most))
        for machine, operations in run_lists.items()
    ]
    is_cut = any(len(operations) > most for operations in run_lists.values())
    return table(("machine", "ends", "first jobs (-o FILE saves them all)" if is_cut else "jobs in order"), rows)


def _jobs(operations: list[Operation], most: int) -> str:
    listed = ", ".join(visible(operation.job) for operation in operations[:most])
    hidden = len(operations) - most
    return f"{listed} and {hidden:,} more" if hidden > 0 else listed or "(none)"


def _time(problem: Problem, time: float) -> str:
    with suppress(InputError):  # the problem has no start, or the date is beyond the calendar
        return f"{problem.moment(time):%Y-%m-%d %H:%M{':%S' if problem.time_unit == 'second' else ''}}"
    return figure(time)
